//! `gmlc mslc`: the positioning methods on files, with no daemon running.

mod build_map;
mod evaluate;
mod locate;

use std::{fmt::Display, path::Path, sync::Arc};

use gmlc_zdb::cells::CellTable;

/// The subcommands of `gmlc mslc`.
#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Build a measurement map from drive tests, or extend one
    #[command(after_help = "Examples:
  gmlc mslc build-map monday.csv tuesday.csv --out city.map
  gmlc mslc build-map friday.csv --extend city.map --out city-2.map")]
    BuildMap(build_map::Args),
    /// Print the position of each report in a measurement file
    #[command(after_help = "Examples:
  gmlc mslc locate reports.csv --cells cells.csv
  gmlc mslc locate reports.csv --cells cells.csv --map city.map > positions.csv")]
    Locate(locate::Args),
    /// Measure each method's error on a drive test, holding out whole tracks
    #[command(after_help = "Examples:
  gmlc mslc evaluate drive.csv --cells cells.csv --plot errors.svg")]
    Evaluate(evaluate::Args),
}

impl Command {
    /// Runs it, with results on standard output and warnings on standard error.
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::BuildMap(args) => build_map::run(&args),
            Self::Locate(args) => locate::run(&args),
            Self::Evaluate(args) => evaluate::run(&args),
        }
    }
}

fn warn(warnings: impl IntoIterator<Item: Display>) {
    warnings.into_iter().for_each(|warning| eprintln!("warning: {warning}"));
}

/// Without a path the table is empty, and only a map can place a report.
fn cell_table(path: Option<&Path>) -> anyhow::Result<Arc<CellTable>> {
    let table = path.map(CellTable::load).transpose()?.unwrap_or_default();
    warn(table.notes());
    Ok(Arc::new(table))
}
