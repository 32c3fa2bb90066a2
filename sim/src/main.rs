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
#[command(name = "gmlc-sim", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: cli::LogArgs,
}

const EXAMPLES: &str = "Examples:
  gmlc-sim demo --keep-running
  gmlc-sim msc 38.9 -77.03
  gmlc-sim psap 2022110000
  gmlc-sim load --rate 200";

#[derive(Subcommand)]
enum Command {
    /// Start a ZDB and a GMLC on the sample map and route calls through them
    #[command(after_help = "Examples:
  gmlc-sim demo --keep-running
  gmlc-sim demo --fastfix-error 800
  gmlc-sim demo alert")]
    Demo(demo::Args),
    /// Place emergency calls as an MSC, and answer the requests to locate them
    #[command(after_help = "Examples:
  gmlc-sim msc 38.8965 -77.0725 --hold 2m
  gmlc-sim msc 38.9 -77.03 --ss7 tcp://127.0.0.1:2905 --pcap call.pcap
  gmlc-sim msc --scenario borders.toml")]
    Msc(Box<msc::Args>),
    /// Place many whole calls, check every answer, and report rates and latency
    #[command(after_help = "Examples:
  gmlc-sim load --rate 200 --duration 1m
  gmlc-sim load --concurrency 256 --hold 0s --psl-delay 0s
  gmlc-sim load --zdb-config zdb.toml --pools pools.csv")]
    Load(Box<load::Args>),
    /// Ask for a caller's position as a PSAP, in JSON, MLP or HELD
    Psap(Box<psap::Args>),
    /// Answer as an HLR which SIM has a phone number and which MSC serves it
    #[command(after_help = "Examples:
  gmlc-sim hlr --subscriber 12025550123=001010123456789
  gmlc-sim hlr --ss7 tcp://127.0.0.1:2905 --absent 15550000002")]
    Hlr(Box<locate::hlr::Args>),
    /// Print a simulated drive test, for `gmlc mslc`
    #[command(after_help = "Examples:
  gmlc-sim survey 38.9 -77.03 > drive.csv
  gmlc-sim survey 38.9 -77.03 --cells cells.csv --tracks 30 > drive.csv")]
    Survey(locate::survey::Args),
    /// Take alerts from a cell broadcast centre as an MME, and pass them to handsets
    #[command(after_help = "Examples:
  gmlc-sim mme --listen tcp://127.0.0.1:29168")]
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
