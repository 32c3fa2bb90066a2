//! The other side of the GMLC: the switch, its callers, and the tools that watch what happens to them.

mod demo;
mod sample;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Simulates the network around a GMLC.
#[derive(Parser)]
#[command(name = "gmlc-sim", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a ZDB and a GMLC on the sample map and route calls through them
    Demo(demo::Args),
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Demo(args) => demo::run(args).await,
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("gmlc-sim: {error:#}");
            ExitCode::FAILURE
        }
    }
}
