//! `gmlc mslc evaluate`.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Context, ensure};
use serde_json::json;

use super::{cell_table, warn};
use crate::mslc::{
    evaluation::{Score, cross_validate, plot},
    map::MAX_REPORTS,
    survey::Survey,
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A measurement file with GPS positions
    #[arg(value_name = "SURVEY.csv")]
    survey: PathBuf,
    /// The cell table; without it only the map is measured
    #[arg(long, value_name = "FILE")]
    cells: Option<PathBuf>,
    /// A track is held out in the fold of its number modulo this
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(2..=100))]
    folds: u8,
    /// Leave out the timing advance, to see what it is worth
    #[arg(long)]
    no_ta: bool,
    /// Draw the distribution of each method's errors
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    ensure!(args.plot.as_ref().is_none_or(is_svg), "the plot is an SVG, so give --plot a name that ends in .svg");
    let Survey { mut samples, warnings } = Survey::read(&args.survey)?;
    warn(warnings);
    let name = args.survey.display();
    ensure!(samples.len() <= MAX_REPORTS, "{name}: a map holds at most {MAX_REPORTS} reports");
    if args.no_ta {
        samples.iter_mut().for_each(|sample| sample.report.timing_advance = None);
    }
    let scores = cross_validate(&samples, &cell_table(args.cells.as_deref())?, args.folds.into())
        .with_context(|| format!("{name}: has only one track, so none can be held out"))?;

    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", json!({"reports": samples.len(), "folds": args.folds, "methods": scores}))?;
    } else {
        writeln!(out, "{} reports in {} folds of whole tracks; errors in metres\n", samples.len(), args.folds)?;
        print_table(&mut out, &scores)?;
    }
    if let Some(path) = &args.plot {
        fs::write(path, plot::svg(&scores)).with_context(|| format!("{}: cannot be written", path.display()))?;
    }
    Ok(())
}

fn print_table(out: &mut impl Write, scores: &[Score]) -> io::Result<()> {
    writeln!(out, "{:<24}{:>8}{:>9}{:>9}{:>9}{:>15}", "method", "located", "median", "67 %", "95 %", "within radius")?;
    for Score { method, located, median_m, p67_m, p95_m, within_radius, .. } in scores {
        let within = within_radius.map_or(String::new(), |share| format!("{:>13.1} %", 100.0 * share));
        writeln!(out, "{method:<24}{located:>8}{median_m:>9.1}{p67_m:>9.1}{p95_m:>9.1}{within}")?;
    }
    Ok(())
}
