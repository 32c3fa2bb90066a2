//! Small maps for tests.

use geo::Coord;
use gmlc_proto::gad::Point;
use gmlc_service::FileError;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::geometry::Ring;
use crate::{Map, MapSource};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(911), failure_persistence: None, ..Config::default() }
}

pub(crate) fn point(lat: f64, lon: f64) -> Point {
    Point::new(lat, lon).unwrap()
}

pub(crate) fn ring(vertices: &[(f64, f64)]) -> Ring {
    vertices.iter().copied().map(Coord::from).collect()
}

pub(crate) fn rectangle(west: f64, south: f64, east: f64, north: f64) -> Ring {
    ring(&[(west, south), (east, south), (east, north), (west, north), (west, south)])
}

pub(crate) fn square(west: f64, south: f64, side: f64) -> Ring {
    rectangle(west, south, west + side, south + side)
}

pub(crate) fn feature(properties: Value, rings: &[Ring]) -> Value {
    let rings: Vec<Vec<[f64; 2]>> =
        rings.iter().map(|ring| ring.iter().map(|&vertex| vertex.into()).collect()).collect();
    json!({"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}})
}

pub(crate) fn collection(features: impl IntoIterator<Item = Value>) -> String {
    json!({"type": "FeatureCollection", "features": Vec::from_iter(features)}).to_string()
}

/// Loads a file with this name and content.
pub(crate) fn load(
    name: &str,
    content: impl AsRef<[u8]>,
    read: impl FnOnce(MapSource) -> Result<Map, FileError>,
) -> Result<Map, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    read(MapSource::new(folder.path().join(name))).map_err(|error| error.to_string())
}

pub(crate) fn load_by_id(name: &str, content: impl AsRef<[u8]>) -> Result<Map, String> {
    load(name, content, |source| Map::load(&source.id_field("id")))
}

/// A map of features that have an `id`.
pub(crate) fn map(features: impl IntoIterator<Item = Value>) -> Map {
    load_by_id("map.geojson", collection(features)).unwrap()
}

/// A map of zones that are one ring each.
pub(crate) fn zones<const N: usize>(zones: [(&str, Ring); N]) -> Map {
    map(zones.map(|(id, ring)| feature(json!({"id": id}), &[ring])))
}

/// The id of the zone at a point, or an empty string.
pub(crate) fn id_at(map: &Map, lat: f64, lon: f64) -> &str {
    map.zone_at(point(lat, lon)).map_or("", |zone| zone.id().as_str())
}
