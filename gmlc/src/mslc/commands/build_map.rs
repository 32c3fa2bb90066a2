//! `gmlc mslc build-map`.

use std::{
    collections::HashSet,
    io::{self, Write},
    path::PathBuf,
};

use anyhow::ensure;
use gmlc_proto::geodesy::distance;

use super::warn;
use crate::mslc::{
    calibration::MIN_EXAMPLES,
    learn::quantile,
    map::{MAX_REPORTS, SurveyMap},
    survey::{self, Survey},
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Measurement files with GPS positions: report,track,lat,lon,cell,serving,dbm,ta
    #[arg(required = true, value_name = "SURVEY.csv")]
    surveys: Vec<PathBuf>,
    /// Where to write the map
    #[arg(long, value_name = "MAP")]
    out: PathBuf,
    /// An earlier map whose reports are kept; it may be the same file as --out
    #[arg(long, value_name = "MAP")]
    extend: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    SurveyMap::check_replaceable(&args.out)?;
    let mut samples = args.extend.as_deref().map(SurveyMap::read).transpose()?.map_or(Vec::new(), |map| map.samples);
    for path in &args.surveys {
        let survey = Survey::read(path)?;
        warn(survey.warnings);
        let repeated = SurveyMap::merge(&mut samples, survey.samples);
        if repeated > 0 {
            warn([format!("{}: {repeated} reports are in the map already and are left out", path.display())]);
        }
        ensure!(samples.len() <= MAX_REPORTS, "{}: a map holds at most {MAX_REPORTS} reports", path.display());
    }
    let map = SurveyMap::build(samples);
    map.write(&args.out)?;

    let cells: HashSet<_> = map.samples.iter().flat_map(|it| it.report.readings()).map(|it| it.cell).collect();
    let (reports, tracks) = (map.samples.len(), survey::track_sizes(&map.samples).len());
    let mut out = io::stdout().lock();
    writeln!(out, "{}: {reports} reports on {tracks} tracks, {} cells", args.out.display(), cells.len())?;
    let errors = map
        .trials
        .iter()
        .filter_map(|trial| Some(distance(trial.found?.estimate.position, map.samples[trial.sample].position).0));
    match quantile(errors.clone(), 0.5).filter(|_| errors.count() >= MIN_EXAMPLES) {
        Some(median) => writeln!(out, "median error on held-out tracks, without a cell table: {median:.0} m")?,
        None => warn(["too few reports share a cell with another track to learn from, so radii are only a guess"]),
    }
    Ok(())
}
