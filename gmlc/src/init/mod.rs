//! `gmlc init`: from a boundary file to a lab set-up that runs.

mod files;
mod test_keys;

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};
use geo::InteriorPoint;
use gmlc_proto::{Esrk, gad::Point};
use gmlc_zdb::{Map, MapOptions, MapSource, Zone};

use self::test_keys::TestPool;

const EXAMPLES: &str = "Examples:
  gmlc init psap-boundaries.gpkg
  gmlc init counties.zip --id-field GEOID --dir lab
  gmlc init esn.shp --id-field ESN --crs EPSG:2274 --keys 10";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The boundaries: GeoJSON, a Shapefile, a GeoPackage or KML, or a folder or zip that holds one
    map: PathBuf,
    /// Where to write gmlc.toml, zdb.toml and pools.csv
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    dir: PathBuf,
    /// How many test keys each zone gets
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    keys: u16,
    /// Replace those three files if they exist
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    options: MapOptions,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let paths = [files::GMLC, files::ZDB, files::POOLS].map(|name| args.dir.join(name));
    if let Some(taken) = paths.iter().find(|path| !args.force && path.symlink_metadata().is_ok()) {
        bail!("{} exists; choose another folder with --dir, or replace it with --force", taken.display());
    }
    let map = Map::load(&MapSource::with_options(&args.map, args.options.clone()))?;
    let zones = map.zones().map(|zone| zone.id().clone()).chain(map.future_zone_ids());
    let pools = test_keys::share_out(zones.collect(), args.keys.into())?;

    fs::create_dir_all(&args.dir).with_context(|| format!("cannot make {}", args.dir.display()))?;
    let zdb_settings = files::zdb(&path_from(&args.dir, &args.map)?, &args.options)?;
    for (path, content) in paths.iter().zip([files::gmlc().into(), zdb_settings.into(), files::pools(&pools)?]) {
        fs::write::<_, Vec<u8>>(path, content).with_context(|| format!("cannot write {}", path.display()))?;
    }

    let mut out = std::io::stdout().lock();
    map.warnings().iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
    let [gmlc, zdb, pool_file] = paths.each_ref().map(|path| path.display());
    let count = if pools.len() == 1 { "1 zone".to_owned() } else { format!("{} zones", pools.len()) };
    writeln!(out, "Read {count} from {} ({}), and wrote:", args.map.display(), map.crs_name())?;
    writeln!(out, "  {gmlc}: a GMLC on 127.0.0.1:8080, with the zone database built in")?;
    writeln!(out, "  {zdb}: how to read the map")?;
    writeln!(out, "  {pool_file}: {} test keys for each zone; no real network routes them", args.keys)?;
    writeln!(out, "\nStart it, and open its console at http://127.0.0.1:8080/")?;
    writeln!(out, "  gmlc serve --config {}", shell_word(&gmlc.to_string()))?;
    if let Some((zone, place, key)) = first_call(&map, &pools) {
        writeln!(out, "\nIn a second terminal, call from {}", zone.name().escape_debug())?;
        writeln!(out, "  gmlc-sim msc {:.5} {:.5} --hold 5s", place.lat(), place.lon())?;
        writeln!(out, "\nAsk where that caller is, by the key that the call got")?;
        writeln!(out, "  gmlc-sim psap {key}")?;
    }
    writeln!(out, "\nPlace calls all over the map")?;
    Ok(writeln!(out, "  gmlc-sim load --zdb-config {} --rate 2 --duration 10s", shell_word(&zdb.to_string()))?)
}

/// The map's path as a config in `folder` names it: relative if it is in there, so that the folder can be moved.
fn path_from(folder: &Path, map: &Path) -> anyhow::Result<PathBuf> {
    // The file's own name is kept, since a link's target may lack its extension or its sibling files.
    let (parent, name) = match (map.parent(), map.file_name()) {
        (Some(parent), Some(name)) => (Path::new(".").join(parent), Path::new(name)),
        _ => (map.to_owned(), Path::new(".")),
    };
    let map = parent.canonicalize()?.join(name);
    Ok(match map.strip_prefix(folder.canonicalize()?) {
        Ok(inside) if inside.as_os_str().is_empty() => ".".into(),
        Ok(inside) => inside.to_owned(),
        Err(_) => map,
    })
}

/// A place in the largest zone, where a FastFix's error is least likely to cross a border, and the key it will get.
fn first_call<'a>(map: &'a Map, pools: &[TestPool]) -> Option<(&'a Zone, Point, Esrk)> {
    let largest = map.zones().max_by(|a, b| a.area_m2().total_cmp(&b.area_m2()))?;
    let inside = largest.geometry().interior_point()?;
    let place = Point::new(inside.y(), inside.x()).ok()?;
    let zone = map.zone_at(place)?;
    Some((zone, place, pools.iter().find(|pool| pool.zone == *zone.id())?.first))
}

fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
