//! `gmlc mslc locate`.

use std::{
    collections::{BTreeMap, HashMap},
    io,
    path::PathBuf,
};

use gmlc_service::table::TableWriter;

use super::{cell_table, warn};
use crate::mslc::{
    Caveat, Fix, Locator, Track,
    measurement_file::{MeasurementFile, Truth},
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A measurement file. Reports that share a track are one caller's, in the order of time
    #[arg(value_name = "REPORTS.csv")]
    reports: PathBuf,
    /// The cell table
    #[arg(long, value_name = "FILE", required_unless_present = "map")]
    cells: Option<PathBuf>,
    /// A map from build-map
    #[arg(long)]
    map: Option<PathBuf>,
    /// Use each report by itself, even if it has a track
    #[arg(long)]
    single: bool,
    /// Add a column with each fix's caveats: outsideMap, unknownCells, noLevels
    #[arg(long)]
    caveats: bool,
}

const HEADER: [&str; 6] = ["report", "lat", "lon", "radius_m", "method", "caveats"];

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let file = MeasurementFile::read(&args.reports, Truth::Ignored)?;
    warn(file.warnings);
    let locator = Locator::open(cell_table(args.cells.as_deref())?, args.map.as_deref())?;

    let columns = HEADER.len() - usize::from(!args.caveats);
    let mut out = TableWriter::new(io::stdout().lock(), &HEADER[..columns])?;
    let mut tracks: HashMap<&str, Track> = HashMap::new();
    let mut troubles: BTreeMap<&str, (usize, &str)> = BTreeMap::new();
    for entry in &file.entries {
        let fix = if args.single || entry.track.is_empty() {
            locator.locate(&entry.report)
        } else {
            locator.follow(tracks.entry(&entry.track).or_default(), &entry.report)
        };
        for trouble in troubles_of(fix.as_ref()) {
            troubles.entry(trouble).or_insert((0, &entry.name)).0 += 1;
        }
        out.row(&row(&entry.name, fix.as_ref())[..columns])?;
    }
    drop(out.finish()?);
    let total = file.entries.len();
    warn(
        troubles
            .iter()
            .map(|(what, (count, first))| format!("{count} of {total} reports {what}; the first is {first:?}")),
    );
    Ok(())
}

fn row(name: &str, fix: Option<&Fix>) -> [String; HEADER.len()] {
    let Some(fix) = fix else { return [name, "", "", "", "none", Caveat::UnknownCells.as_str()].map(String::from) };
    [
        name.into(),
        format!("{:.6}", fix.position.lat()),
        format!("{:.6}", fix.position.lon()),
        format!("{:.1}", fix.radius.0),
        fix.method.as_str().into(),
        fix.caveats.iter().map(|caveat| caveat.as_str()).collect::<Vec<_>>().join(" "),
    ]
}

fn troubles_of(fix: Option<&Fix>) -> Vec<&'static str> {
    let Some(fix) = fix else { return vec!["have no position, because all their cells are unknown"] };
    let words = |caveat: &Caveat| match caveat {
        Caveat::OutsideMap => "are outside the map",
        Caveat::UnknownCells => "name unknown cells, which were left out",
        Caveat::NoLevels => "have no signal levels",
    };
    fix.caveats.iter().map(words).collect()
}
