//! The `zdb` command.

mod cli;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use gmlc_service::cli::{LogArgs, Manuals};
use gmlc_service::signals;
use gmlc_zdb::Daemon;

/// The zone database: boundary maps in, the zone that holds a position out
#[derive(Parser)]
#[command(name = "zdb", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: LogArgs,
}

const EXAMPLES: &str = "Examples:
  zdb check counties.shp --id-field GEOID
  zdb lookup counties.shp --id-field GEOID 38.9 -77.03
  zdb serve --config zdb.toml";

#[derive(Subcommand)]
enum Command {
    /// Answer lookups over HTTP until SIGTERM; SIGHUP reloads the maps
    #[command(after_help = "Examples:
  zdb serve --config zdb.toml
  zdb serve --config zdb.toml --log-format json")]
    Serve {
        /// The settings
        #[arg(long, value_name = "FILE")]
        config: PathBuf,
    },
    /// Print the zone of a point, of a shape, or of each point in a CSV file
    #[command(after_help = "Examples:
  zdb lookup counties.shp --id-field GEOID 38.9 -77.03
  zdb lookup counties.shp --id-field GEOID 38.8965 -77.0725 --radius 500
  zdb lookup psap.gpkg --csv masts.csv > zones.csv")]
    Lookup(cli::lookup::Args),
    /// Report a map's invalid rings, overlaps and gaps, or check a settings file and all its maps
    #[command(after_help = "Examples:
  zdb check psap.gpkg
  zdb check esn.zip --id-field ESN --min-area 1 --strict
  zdb check --config zdb.toml")]
    Check(cli::check::Args),
    /// Report the ground that changes hands between two maps
    #[command(after_help = "Examples:
  zdb diff psap-may.gpkg psap-june.gpkg
  zdb diff psap.gpkg psap.gpkg --at 2030-01-01T00:00:00Z")]
    Diff(cli::diff::Args),
    #[command(flatten)]
    Manuals(Manuals),
}

fn main() -> ExitCode {
    let Cli { command, log } = Cli::parse();
    // The other commands print a map's warnings themselves.
    let log = if matches!(command, Command::Serve { .. }) {
        log
    } else {
        log.or_level("warn,gmlc_zdb::database::service=error")
    };
    gmlc_service::cli::run(&log, async {
        match command {
            Command::Serve { config } => serve(&config).await.map(|()| ExitCode::SUCCESS),
            Command::Lookup(args) => cli::lookup::run(&args),
            Command::Check(args) => cli::check::run(&args),
            Command::Diff(args) => cli::diff::run(&args).map(|()| ExitCode::SUCCESS),
            Command::Manuals(manuals) => manuals.run::<Cli>().map(|()| ExitCode::SUCCESS),
        }
    })
}

async fn serve(config: &Path) -> anyhow::Result<()> {
    let (shutdown, mut hangups) = (signals::shutdown()?, signals::hangups()?);
    let Some(daemon) = shutdown.run_until_cancelled(Daemon::start(config)).await.transpose()? else { return Ok(()) };
    let reloads = async {
        while hangups.recv().await.is_some() {
            // The outcome is in the log and the metrics.
            _ = daemon.reload().await;
        }
    };
    shutdown.run_until_cancelled(reloads).await;
    daemon.stop().await;
    Ok(())
}
