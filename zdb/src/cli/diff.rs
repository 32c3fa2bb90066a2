//! `zdb diff`.

use std::io::{self, Write};
use std::path::PathBuf;

use gmlc_proto::{Timestamp, ZoneId};
use gmlc_zdb::{Map, MapOptions, Transfer, Zone};
use serde::Serialize;

use super::report::{Output, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The map in use
    old: PathBuf,
    /// The map that would replace it
    new: PathBuf,
    #[command(flatten)]
    options: MapOptions,
    /// The id field of NEW, if it is another
    #[arg(long, value_name = "FIELD")]
    new_id_field: Option<String>,
    /// Take NEW as it will be at this time; give one file twice to preview its own change [default: now]
    #[arg(long, value_name = "TIME", value_parser = super::parse_time)]
    at: Option<Timestamp>,
    /// Leave out transfers under this many square metres, which saving in another format can cause
    #[arg(long, value_name = "M2", default_value_t = 1.0)]
    min_area: f64,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Report<'a> {
    added_zones: Vec<&'a str>,
    removed_zones: Vec<&'a str>,
    /// Zones whose name, URI or URN differs.
    relabelled_zones: Vec<&'a str>,
    transfers: Vec<Transfer>,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let mut new_options = args.options.clone();
    new_options.zone_id_field = args.new_id_field.clone().or(new_options.zone_id_field);
    let (old, new) = (super::load(&args.old, &args.options, None)?, super::load(&args.new, &new_options, args.at)?);
    super::print_warnings(&args.old, &old);
    super::print_warnings(&args.new, &new);

    let mut transfers = super::with_progress("comparing", |progress| old.diff(&new, progress));
    transfers.retain(|transfer| transfer.ground.area_m2 >= args.min_area);
    args.output.write_geojson(&[&args.old, &args.new], || Transfer::to_geojson(&transfers))?;
    let relabelled =
        |zone: &Zone, twin: &Zone| (zone.name(), zone.uri(), zone.urn()) != (twin.name(), twin.uri(), twin.urn());
    let report = Report {
        added_zones: ids_where(&new, &old, |_, twin| twin.is_none()),
        removed_zones: ids_where(&old, &new, |_, twin| twin.is_none()),
        relabelled_zones: ids_where(&old, &new, |zone, twin| twin.is_some_and(|twin| relabelled(zone, twin))),
        transfers,
    };
    if args.output.json { print_json(&report) } else { Ok(report.print(&args.output)?) }
}

/// The zones of `map` that pass a test against their twin in `other`.
fn ids_where<'a>(map: &'a Map, other: &Map, test: impl Fn(&Zone, Option<&Zone>) -> bool) -> Vec<&'a str> {
    map.zones().filter(|zone| test(zone, other.zone(zone.id().as_str()))).map(|zone| zone.id().as_str()).collect()
}

impl Report<'_> {
    fn print(&self, output: &Output) -> io::Result<()> {
        for (title, ids) in [
            ("Zones added", &self.added_zones),
            ("Zones removed", &self.removed_zones),
            ("Zones with a new name or address", &self.relabelled_zones),
        ] {
            writeln!(io::stdout(), "{title}: {}", if ids.is_empty() { "none".to_owned() } else { ids.join(", ") })?;
        }
        let name = |zone: &Option<ZoneId>| zone.as_ref().map_or("no zone", ZoneId::as_str).to_owned();
        let lines = self.transfers.iter().map(|t| (&t.ground, format!("from {} to {}", name(&t.from), name(&t.to))));
        output.print_section("Areas that change hands", &lines.collect::<Vec<_>>())
    }
}
