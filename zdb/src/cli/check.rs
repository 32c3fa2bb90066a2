//! `zdb check`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gmlc_proto::Timestamp;
use gmlc_zdb::{Daemon, Defect, DefectKind, Map, MapOptions};
use serde::Serialize;

use super::report::{Output, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// GeoJSON, a Shapefile, a GeoPackage or KML, or a zip or folder that holds one
    #[arg(required_unless_present = "config")]
    map: Option<PathBuf>,
    /// Check this settings file and every map that it names
    #[arg(long, value_name = "FILE", conflicts_with_all = ["map", "MapOptions", "at"])]
    config: Option<PathBuf>,
    #[command(flatten)]
    options: MapOptions,
    /// Check the features that are in effect at this time [default: now]
    #[arg(long, value_name = "TIME", value_parser = super::parse_time)]
    at: Option<Timestamp>,
    /// Leave out overlaps and gaps under this many square metres; smaller ones come from rounding
    #[arg(long, value_name = "M2", default_value_t = 1e-6)]
    min_area: f64,
    /// Exit with status 1 if there is any defect
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Report {
    #[serde(skip_serializing_if = "Option::is_none")]
    service: Option<String>,
    #[serde(skip)]
    path: PathBuf,
    map: String,
    map_version: String,
    crs: String,
    zones: usize,
    vertices: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_change: Option<Timestamp>,
    warnings: Vec<String>,
    defects: Vec<Defect>,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut reports = Vec::new();
    if let Some(path) = &args.map {
        reports.push(Report::new(None, path, &super::load(path, &args.options, args.at)?, args));
    }
    if let Some(config) = &args.config {
        let (database, warnings) = Daemon::check(config)?;
        warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        for service in database.services().iter() {
            reports.push(Report::new(Some(service.id()), &service.source().path, &service.map(), args));
        }
    }
    let inputs: Vec<&Path> = reports.iter().map(|report| report.path.as_path()).collect();
    args.output.write_geojson(&inputs, || Defect::to_geojson(reports.iter().flat_map(|report| &report.defects)))?;
    match (args.output.json, &args.config) {
        (true, None) => reports.iter().try_for_each(print_json)?,
        (true, Some(_)) => print_json(&serde_json::json!({ "services": reports }))?,
        (false, _) => {
            for (number, report) in reports.iter().enumerate() {
                write!(io::stdout(), "{}", if number > 0 { "\n" } else { "" })?;
                report.print(&args.output)?;
            }
        }
    }
    let fails = args.strict && reports.iter().any(|report| !report.defects.is_empty());
    Ok(if fails { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

impl Report {
    fn new(service: Option<&str>, path: &Path, map: &Map, args: &Args) -> Self {
        let mut defects = super::with_progress("finding overlaps and gaps", |progress| map.defects(progress));
        defects.retain(|defect| defect.kind == DefectKind::InvalidRing || defect.ground.area_m2 >= args.min_area);
        Self {
            service: service.map(str::to_owned),
            path: path.to_owned(),
            map: path.display().to_string(),
            map_version: map.version().to_owned(),
            crs: map.crs_name().to_owned(),
            zones: map.zones().len(),
            vertices: map.vertex_count(),
            next_change: map.valid_until(),
            warnings: map.warnings_besides_defects().to_vec(),
            defects,
        }
    }

    fn print(&self, output: &Output) -> io::Result<()> {
        let Self { map, zones, vertices, crs, map_version, .. } = self;
        let mut out = io::stdout();
        let service = self.service.as_ref().map(|id| format!("service {id}, ")).unwrap_or_default();
        writeln!(out, "{service}{map}: {zones} zones, {vertices} vertices, {crs}, version {map_version}")?;
        if let Some(change) = self.next_change {
            writeln!(out, "The map next changes at {change}.")?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
        for (kind, title) in
            [(DefectKind::InvalidRing, "Invalid rings"), (DefectKind::Overlap, "Overlaps"), (DefectKind::Gap, "Gaps")]
        {
            let defects = self.defects.iter().filter(|defect| defect.kind == kind);
            output.print_section(title, &defects.map(|d| (&d.ground, d.detail.clone())).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}
