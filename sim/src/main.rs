//! The other side of the GMLC: the switch, its callers, and the tools that watch what happens to them.

mod alert;
mod demo;
mod load;
mod locate;
mod msc;
mod nodes;
mod psap;
mod quantity;
mod sample;
mod switch;
mod traffic;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use gmlc_service::cli;

/// Simulates the network around a GMLC.
#[derive(Parser)]
#[command(name = "gmlc-sim", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: cli::LogArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Start a ZDB and a GMLC on the sample map and route calls through them
    Demo(demo::Args),
    /// Place emergency calls as an MSC, and answer the requests to locate them
    Msc(Box<msc::Args>),
    /// Place many whole calls, check every answer, and report rates and latency
    Load(Box<load::Args>),
    /// Ask for a caller's position as a PSAP, in JSON, MLP or HELD
    Psap(Box<psap::Args>),
    /// Answer as an HLR which SIM has a phone number and which MSC serves it
    Hlr(Box<locate::hlr::Args>),
    /// Print a simulated drive test, for `gmlc mslc`
    Survey(locate::survey::Args),
    /// Take alerts from a cell broadcast centre as an MME, and pass them to handsets
    Mme(alert::serve::Args),
    #[command(flatten)]
    Manuals(cli::Manuals),
}

fn main() -> ExitCode {
    let Cli { command, log } = Cli::parse();
    cli::run(&log.or_level("warn"), async {
        match command {
            Command::Demo(args) => demo::run(args).await,
            Command::Msc(args) => msc::run(*args).await,
            Command::Psap(args) => psap::run(*args).await,
            Command::Load(args) => load::run(*args).await,
            Command::Hlr(args) => locate::hlr::run(*args).await,
            Command::Survey(args) => locate::survey::run(&args),
            Command::Mme(args) => alert::serve::run(args).await,
            Command::Manuals(manuals) => manuals.run::<Cli>(),
        }
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_options_do_not_clash() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
