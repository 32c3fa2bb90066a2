//! The `cbc` command.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, bail};
use clap::{Parser, Subcommand};
use gmlc_cbc::{Daemon, MAX_DOCUMENT_BYTES, Planner, Setup};
use gmlc_service::{cli, signals, text};
use gmlc_zdb::cells::CellTable;
use gmlc_zdb::{Map, MapSource};

/// A cell broadcast centre for geo-fenced public alerts.
#[derive(Parser)]
#[command(name = "cbc", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: cli::LogArgs,
}

const EXAMPLES: &str = "Examples:
  cbc plan tornado.xml --cells cells.csv
  cbc check --config cbc.toml
  cbc serve --config cbc.toml";

#[derive(Subcommand)]
enum Command {
    /// Take CAP alerts over HTTP and broadcast them through MMEs
    #[command(after_help = "Examples:
  cbc serve --config cbc.toml")]
    Serve(ConfigArg),
    /// Check a config file and the files that it names
    #[command(after_help = "Examples:
  cbc check --config cbc.toml")]
    Check(ConfigArg),
    /// Show what would be broadcast for a CAP file, and send nothing
    #[command(after_help = "Examples:
  cbc plan tornado.xml --cells cells.csv
  cbc plan flood.xml --map counties.shp --id-field GEOID
  cbc plan tornado.xml --config cbc.toml --json")]
    Plan(PlanArgs),
    #[command(flatten)]
    Manuals(cli::Manuals),
}

#[derive(clap::Args)]
struct ConfigArg {
    /// The config file
    #[arg(long, value_name = "FILE", default_value = "cbc.toml")]
    config: PathBuf,
}

#[derive(clap::Args)]
struct PlanArgs {
    /// The CAP file; its expiry is ignored
    alert: PathBuf,
    /// The cell table to choose cells from
    #[arg(long, value_name = "FILE")]
    cells: Option<PathBuf>,
    /// A zone map that gives geocodes their shapes, such as one of counties
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The map's field that holds the zone id
    #[arg(long, value_name = "FIELD", requires = "map")]
    id_field: Option<String>,
    /// The kind of geocode that the map is for
    #[arg(long, value_name = "NAME", default_value = "SAME", requires = "map")]
    geocode: String,
    /// Plan as the daemon with this config file would, with its cells and maps
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cells", "map"])]
    config: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    let Cli { command, log } = Cli::parse();
    let log = if matches!(command, Command::Serve(_)) { log } else { log.or_level("warn") };
    cli::run(&log, async {
        match command {
            Command::Serve(args) => serve(&args.config).await,
            Command::Check(args) => check(&args.config),
            Command::Plan(args) => plan(&args),
            Command::Manuals(manuals) => manuals.run::<Cli>(),
        }
    })
}

async fn serve(config: &Path) -> anyhow::Result<()> {
    let (shutdown, mut hangups) = (signals::shutdown()?, signals::hangups()?);
    let daemon = Daemon::start(config).await?;
    loop {
        tokio::select! {
            () = shutdown.cancelled() => break,
            () = daemon.failed() => bail!("the alert life cycle has stopped"),
            // A failure is logged and counted.
            _ = hangups.recv() => drop(daemon.reload().await),
        }
    }
    daemon.stop().await;
    Ok(())
}

fn check(config: &Path) -> anyhow::Result<()> {
    let (setup, mut out) = (Setup::load(config)?, io::stdout().lock());
    setup.check()?.iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
    Ok(writeln!(out, "{} is in order: {} cells", config.display(), setup.cells.len())?)
}

fn plan(args: &PlanArgs) -> anyhow::Result<()> {
    let document = text::read_bytes(&args.alert, MAX_DOCUMENT_BYTES as u64)?;
    let (planner, cells) = match &args.config {
        Some(config) => Setup::load(config).map(|setup| (setup.planner, Some(setup.cells)))?,
        None => (args.planner()?, args.cells.as_deref().map(CellTable::load).transpose()?.map(Arc::new)),
    };
    let plan = planner.plan(&document).with_context(|| args.alert.display().to_string())?;
    let mut preview = plan.preview(cells.as_deref());
    preview.warnings.extend(cells.iter().flat_map(|cells| cells.notes()).cloned());
    let output = if args.json { serde_json::to_string_pretty(&preview)? + "\n" } else { preview.to_string() };
    Ok(io::stdout().write_all(output.as_bytes())?)
}

impl PlanArgs {
    fn planner(&self) -> anyhow::Result<Planner> {
        let mut planner = Planner::default();
        if let Some(path) = &self.map {
            let source = self.id_field.iter().fold(MapSource::new(path), |source, field| source.id_field(field));
            planner.geocodes.insert(&self.geocode, Map::load(&source)?);
        }
        Ok(planner)
    }
}
