//! The generated maps, and the points to look up.

use std::io;
use std::path::Path;

use geo::{Coord, LineString, MultiPolygon, Polygon};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::LocalPlane;
use gmlc_proto::{Degrees, Metres};
use gmlc_zdb::Map;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn rings(polygon: &Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}

/// Points spread evenly over the zones.
pub(crate) fn over_land(map: &Map, count: usize) -> Vec<Point> {
    let corners: Vec<Coord> =
        map.zones().flat_map(|zone| [zone.bounding_box().min(), zone.bounding_box().max()]).collect();
    let range = |axis: fn(&Coord) -> f64| {
        corners.iter().map(axis).fold(f64::MAX, f64::min)..corners.iter().map(axis).fold(f64::MIN, f64::max)
    };
    let (lats, lons, mut random) = (range(|c| c.y), range(|c| c.x), ChaCha8Rng::seed_from_u64(1));
    let anywhere =
        std::iter::repeat_with(|| Point::new(random.random_range(lats.clone()), random.random_range(lons.clone())));
    anywhere.flatten().filter(|&point| map.zone_at(point).is_some()).take(count).collect()
}

/// Points at `distance` from a vertex, in any direction.
pub(crate) fn near_borders(map: &Map, distance: Metres, count: usize) -> Vec<Point> {
    let vertices = map.zones().flat_map(|zone| zone.geometry()).flat_map(rings).flatten();
    let vertices: Vec<Point> = vertices.flat_map(|vertex| Point::new(vertex.y, vertex.x)).collect();
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let near = |_| {
        let plane = LocalPlane::at(vertices[random.random_range(0..vertices.len())]);
        plane.towards(Degrees(random.random_range(0.0..360.0)), distance)
    };
    (0..count).map(near).collect()
}

/// Each edge as ten that zigzag a little, alike for the zones on its two sides.
pub(crate) fn tenfold(zone: &MultiPolygon) -> MultiPolygon {
    let divide = |edge: &[Coord]| {
        let forwards = edge[0].x_y() < edge[1].x_y();
        let (start, run) = if forwards { (edge[0], edge[1] - edge[0]) } else { (edge[1], edge[0] - edge[1]) };
        let aside = Coord { x: -run.y, y: run.x } * 0.000_5;
        let at = move |step: u32| start + run * (f64::from(step) / 10.0) + aside * f64::from(1 - step % 2);
        std::iter::once(edge[0]).chain((1..10).map(move |step| at(if forwards { step } else { 10 - step })))
    };
    let ring = |ring: &LineString| ring.0.windows(2).flat_map(divide).collect::<LineString>();
    zone.iter().map(|part| Polygon::new(ring(part.exterior()), part.interiors().iter().map(ring).collect())).collect()
}

/// 40,000 blocks of about 100 m on a turned street grid, each with 16 vertices.
pub(crate) fn city_blocks() -> Vec<MultiPolygon> {
    let place = |(column, row): (u32, u32)| {
        let (across, up) = (f64::from(column) * 0.000_25, f64::from(row) * 0.000_25);
        let bend = f64::from((column * 7 + row * 13) % 5) * 0.000_005;
        Coord { x: -74.0 + 0.87 * across + 0.49 * up + bend, y: 40.7 - 0.49 * across + 0.87 * up - bend }
    };
    let block = |number: u32| {
        let (west, south) = (number % 200 * 4, number / 200 * 4);
        let side = |step: u32| [(step, 0), (4, step), (4 - step, 4), (0, 4 - step)];
        let outline = (0..4).flat_map(|which| (0..4).map(move |step| side(step)[which]));
        Polygon::new(outline.map(|(x, y)| place((west + x, south + y))).collect(), Vec::new()).into()
    };
    (0..200 * 200).map(block).collect()
}

/// Writes a Shapefile whose `ID` field numbers the zones.
pub(crate) fn write_shapefile(path: &Path, zones: impl IntoIterator<Item = MultiPolygon>) -> io::Result<()> {
    let (mut shapes, mut rows, mut count) = (Vec::new(), Vec::new(), 0_u32);
    for zone in zones {
        count += 1;
        let rings: Vec<&LineString> = zone.iter().flat_map(rings).collect();
        let starts = rings.iter().scan(0, |next, ring| Some(std::mem::replace(next, *next + ring.0.len())));
        let counts = [rings.len(), rings.iter().map(|ring| ring.0.len()).sum()];
        let mut shape = [&5_u32.to_le_bytes()[..], &[0; 32]].concat();
        shape.extend(counts.into_iter().chain(starts).flat_map(|number| (number as u32).to_le_bytes()));
        let vertices = rings.iter().flat_map(|ring| ring.0.iter().rev());
        shape.extend(vertices.flat_map(|vertex| [vertex.x, vertex.y]).flat_map(f64::to_le_bytes));
        shapes.extend([&count.to_be_bytes()[..], &(shape.len() as u32 / 2).to_be_bytes(), &shape].concat());
        rows.extend(format!(" {count:8}").bytes());
    }
    let words = (50 + shapes.len() as u32 / 2).to_be_bytes();
    std::fs::write(
        path,
        [&9994_u32.to_be_bytes()[..], &[0; 20], &words, &[232, 3, 0, 0, 5], &[0; 67], &shapes].concat(),
    )?;
    let header = [&[3, 0, 0, 0][..], &count.to_le_bytes(), &[65, 0, 9, 0], &[0; 20]].concat();
    let field = [&b"ID"[..], &[0; 9], b"N", &[0; 4], &[8], &[0; 15], b"\r"].concat();
    std::fs::write(path.with_extension("dbf"), [header, field, rows].concat())
}
