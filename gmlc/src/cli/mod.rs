//! The command line.

mod calls;
mod check;
mod end_call;
mod output;
mod pools;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;
use gmlc_service::{
    cli::{self, LogArgs, Manuals},
    signals,
};

use crate::{Daemon, init};

/// Routes emergency calls by the caller's position, and tells the PSAP where the caller is
#[derive(Parser)]
#[command(name = "gmlc", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: LogArgs,
}

const EXAMPLES: &str = "Examples:
  gmlc init counties.shp --id-field GEOID
  gmlc check --config gmlc.toml
  gmlc serve --config gmlc.toml
  gmlc calls --since 1h --format csv
  gmlc pools";

#[derive(clap::Subcommand)]
enum Command {
    /// Write a lab set-up for a boundary file: settings, and test keys for every zone
    Init(init::Args),
    /// Run the GMLC. SIGHUP reloads its settings, and SIGTERM stops it
    #[command(after_help = "Examples:
  gmlc serve --config gmlc.toml
  gmlc serve --log-format json --log-level warn")]
    Serve(ConfigArg),
    /// Check the settings, and name the zones that have no pool
    #[command(after_help = "Examples:
  gmlc check --config gmlc.toml
  gmlc check --strict")]
    Check(check::Args),
    /// Search the records of calls
    Calls(calls::CallsArgs),
    /// Search the record of who was shown whose position
    Audit(calls::AuditArgs),
    /// Show how full each pool of keys is
    #[command(after_help = "Examples:
  gmlc pools
  gmlc pools --config /etc/gmlc/gmlc.toml --csv > pools-now.csv")]
    Pools(pools::Args),
    /// End a call whose release was lost, in a running GMLC
    EndCall(end_call::Args),
    /// Locate callers from radio measurements
    #[command(
        subcommand,
        after_help = "Examples:
  gmlc mslc build-map drive.csv --out city.map
  gmlc mslc locate reports.csv --cells cells.csv --map city.map"
    )]
    Mslc(crate::mslc::Command),
    #[command(flatten)]
    Manuals(Manuals),
}

#[derive(clap::Args)]
struct ConfigArg {
    /// The settings file
    #[arg(long, short, value_name = "FILE", default_value = "gmlc.toml", env = "GMLC_CONFIG")]
    config: PathBuf,
}

/// Runs the `gmlc` command.
pub fn main() -> ExitCode {
    let Cli { command, log } = Cli::parse();
    let log = if matches!(command, Command::Serve(_)) { log } else { log.or_level("warn") };
    cli::run(&log, async {
        match command {
            Command::Init(args) => init::run(&args),
            Command::Serve(args) => serve(args).await,
            Command::Check(args) => check::run(args).await,
            Command::Calls(args) => calls::list_calls(args).await,
            Command::Audit(args) => calls::list_audit(args).await,
            Command::Pools(args) => pools::run(args).await,
            Command::EndCall(args) => end_call::run(args).await,
            Command::Mslc(command) => command.run(),
            Command::Manuals(manuals) => manuals.run::<Cli>(),
        }
    })
}

async fn serve(args: ConfigArg) -> anyhow::Result<()> {
    let (shutdown, mut hangups) = (signals::shutdown()?, signals::hangups()?);
    let Some(daemon) = shutdown.run_until_cancelled(Daemon::start(&args.config)).await.transpose()? else {
        return Ok(());
    };
    while shutdown.run_until_cancelled(hangups.recv()).await.is_some() {
        // It logs its own failure.
        _ = daemon.reload().await;
    }
    daemon.stop().await;
    Ok(())
}
