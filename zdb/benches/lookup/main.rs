//! Zone lookups against `rstar` with `geo`'s interval trees, on one thread.
//!
//! `cargo bench -p gmlc-zdb --bench lookup [-- MAP ID_FIELD]`; the map is the US counties unless one is given.

mod maps;

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use geo::indexed::IntervalTreeMultiPolygon;
use geo::{BoundingRect, Contains, Coord};
use gmlc_proto::gad::{Arc, Confidence, Location, Point, Shape};
use gmlc_proto::{Degrees, Metres};
use gmlc_zdb::{Map, MapSource, Rules, Zone};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

const COUNTIES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/maps/cb_2016_us_county_500k.shp");
const POINTS: usize = 500_000;
const ROUNDS: usize = 5;

type Part<'a> = (&'a Zone, IntervalTreeMultiPolygon<f64>);

/// A box and an interval tree for each polygon, so that a zone with far-flung islands does not slow it down.
struct Peer<'a>(RTree<GeomWithData<Rectangle<[f64; 2]>, Part<'a>>>);

impl<'a> Peer<'a> {
    fn new(map: &'a Map) -> Self {
        let parts = map.zones().flat_map(|zone| zone.geometry().iter().map(move |part| (zone, part)));
        let entries = parts.filter_map(|(zone, part)| {
            let bounds = part.bounding_rect()?;
            let bounds = Rectangle::from_corners(bounds.min().into(), bounds.max().into());
            Some(GeomWithData::new(bounds, (zone, IntervalTreeMultiPolygon::new(&part.clone().into()))))
        });
        Self(RTree::bulk_load(entries.collect()))
    }

    fn zone_at(&self, point: Point) -> Option<&'a Zone> {
        let place = Coord { x: point.lon(), y: point.lat() };
        self.0.locate_all_at_point(place.into()).find(|entry| entry.data.1.contains(&place)).map(|entry| entry.data.0)
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let (path, field) = match arguments.as_slice() {
        [mode, path, field] if mode == "load" => return report_load(path, field),
        [path, field] => (Path::new(path), field.as_str()),
        _ => (Path::new(COUNTIES), "GEOID"),
    };
    let map = Map::load(&MapSource::new(path).id_field(field))?;
    let folder = tempfile::tempdir()?;
    let (dense_path, blocks_path) = (folder.path().join("dense.shp"), folder.path().join("blocks.shp"));
    maps::write_shapefile(&dense_path, map.zones().map(|zone| maps::tenfold(zone.geometry())))?;
    maps::write_shapefile(&blocks_path, maps::city_blocks())?;

    let (plain, dense) = (measure_load(path, field, 3)?, measure_load(&dense_path, "ID", 1)?);
    println!("load, {} vertices: {:.2} s, {:.0} MB at the peak", map.vertex_count(), plain[0], plain[1]);
    let [time, memory] = [0, 1].map(|figure| dense[figure] / plain[figure]);
    println!("load, ten times the vertices: {:.2} s ({time:.1}x), {:.0} MB ({memory:.1}x)", dense[0], dense[1]);

    let dense = Map::load(&MapSource::new(dense_path).id_field("ID"))?;
    let (land, borders) = (maps::over_land(&map, POINTS), maps::near_borders(&map, Metres(100.0), POINTS));
    let peer = Peer::new(&map);
    compare("over land", &map, &peer, Some(&dense), &land)?;
    compare("100 m from a vertex", &map, &peer, Some(&dense), &borders)?;
    let blocks = Map::load(&MapSource::new(blocks_path).id_field("ID"))?;
    compare("city blocks", &blocks, &Peer::new(&blocks), None, &maps::over_land(&blocks, POINTS))?;
    shapes(&map, &land, &borders)
}

/// Seconds and megabytes, each load in a process of its own.
fn measure_load(path: &Path, field: &str, rounds: usize) -> Result<[f64; 2]> {
    let mut best = [f64::MAX; 2];
    for _ in 0..rounds {
        let output = Command::new(std::env::current_exe()?).arg("load").arg(path).arg(field).output()?;
        let figures: [f64; 2] = serde_json::from_slice(&output.stdout).context("the load failed")?;
        best = [0, 1].map(|figure| best[figure].min(figures[figure]));
    }
    Ok(best)
}

fn report_load(path: &str, field: &str) -> Result<()> {
    let started = Instant::now();
    let _map = Map::load(&MapSource::new(path).id_field(field))?;
    let seconds = started.elapsed().as_secs_f64();
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1).context("no VmHWM")?;
    println!("[{seconds}, {}]", peak.parse::<f64>()? * 1024.0 / 1e6);
    Ok(())
}

/// The median of many short batches, so that a batch during which another process ran does not count.
fn nanoseconds_each<T, Answer>(questions: &[T], ask: impl Fn(&T) -> Answer) -> f64 {
    let time = |batch: &[T]| {
        let started = Instant::now();
        for question in batch {
            black_box(ask(black_box(question)));
        }
        started.elapsed().as_secs_f64() * 1e9 / batch.len() as f64
    };
    let mut times: Vec<f64> = questions.chunks(questions.len().div_ceil(2000)).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn compare(title: &str, map: &Map, peer: &Peer, dense: Option<&Map>, points: &[Point]) -> Result<()> {
    let differs = |&&point: &&Point| map.zone_at(point).map(Zone::id) != peer.zone_at(point).map(Zone::id);
    let differences = points.iter().filter(differs).count();
    ensure!(differences == 0, "{title}: {differences} answers differ from the peer's; does the map have overlaps?");
    let [mut ours, mut theirs, mut denser] = [f64::MAX; 3];
    for _ in 0..ROUNDS {
        ours = ours.min(nanoseconds_each(points, |&point| map.zone_at(point)));
        theirs = theirs.min(nanoseconds_each(points, |&point| peer.zone_at(point)));
        denser = dense.map_or(denser, |dense| denser.min(nanoseconds_each(points, |&point| dense.zone_at(point))));
    }
    println!("{title}: {ours:.0} ns, rstar + interval trees {theirs:.0} ns: {:.1}x as fast", theirs / ours);
    if dense.is_some() {
        println!("{title}, ten times the vertices: {denser:.0} ns, {:.2}x the time", denser / ours);
    }
    Ok(())
}

/// Whole replies, for each kind of shape.
fn shapes(map: &Map, land: &[Point], borders: &[Point]) -> Result<()> {
    let circle = |radius: f64| move |&centre: &Point| Location::new(Shape::Circle { centre, radius: Metres(radius) });
    let sector = |&origin: &Point| {
        let (inner_radius, uncertainty_radius) = (Metres(550.0), Metres(550.0));
        let (offset_angle, included_angle, confidence) = (Degrees(30.0), Degrees(120.0), Confidence::UNKNOWN);
        Location::new(Shape::Arc(Arc {
            origin,
            inner_radius,
            uncertainty_radius,
            offset_angle,
            included_angle,
            confidence,
        }))
    };
    let lookup = |location: &Location| map.lookup(location, Rules::default());
    // A Gaussian reaches well past its stated radius, so a circle is within one zone if one twice as wide is.
    let is_certain = |location: Location| lookup(&location).is_ok_and(|reply| reply.probability == Some(1.0));
    let clear = land.iter().filter(|centre| circle(200.0)(centre).is_ok_and(is_certain));
    let inside: Vec<Location> = clear.flat_map(circle(100.0)).take(200_000).collect();
    let cases: [(&str, Vec<Location>); 6] = [
        ("point", inside.iter().filter_map(|circle| circle.shape().centre()).map(Location::from).collect()),
        ("100 m circle within one zone", inside),
        ("300 m circle across a border", borders[..2000].iter().flat_map(circle(300.0)).collect()),
        ("120° arc across a border", borders[..2000].iter().flat_map(sector).collect()),
        ("10 km circle", borders[..300].iter().flat_map(circle(10e3)).collect()),
        ("1,800 km circle", borders[..30].iter().flat_map(circle(1800e3)).collect()),
    ];
    let mut best = [f64::MAX; 6];
    for _ in 0..ROUNDS {
        for (best, (_, locations)) in best.iter_mut().zip(&cases) {
            *best = best.min(nanoseconds_each(locations, lookup));
        }
    }
    for ((title, _), time) in cases.iter().zip(best) {
        println!("reply for a {title}: {:.3} µs, {:.1}x a point", time / 1000.0, time / best[0]);
    }
    Ok(())
}
