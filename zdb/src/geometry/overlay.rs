//! Union, intersection and difference that leave every vertex where it is.
//!
//! `geo`'s own operations round to 32 bits, which moves borders and closes the slivers that `zdb check` must find.
//! This drives the same engine with 64 bits. Polygons must wind as GeoJSON's do; their parts may overlap.

use geo::{Coord, LineString, MultiPolygon, Polygon};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{IntOverlayOptions, Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::{Bounds, rings};

/// Holds every `f64` from 4° up exactly, and keeps 4,096° within the engine's range.
const UNITS_PER_DEGREE: f64 = (1u64 << 50) as f64;

pub(crate) fn union<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> MultiPolygon {
    combine(polygons, [], OverlayRule::Subject, FillRule::NonZero)
}

pub(crate) fn intersection<'a>(
    first: impl IntoIterator<Item = &'a Polygon>,
    second: impl IntoIterator<Item = &'a Polygon>,
) -> MultiPolygon {
    combine(first, second, OverlayRule::Intersect, FillRule::NonZero)
}

pub(crate) fn difference<'a>(
    whole: impl IntoIterator<Item = &'a Polygon>,
    removed: impl IntoIterator<Item = &'a Polygon>,
) -> MultiPolygon {
    combine(whole, removed, OverlayRule::Difference, FillRule::NonZero)
}

/// Whatever lies in an odd number of the polygons.
pub(super) fn alternate<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> MultiPolygon {
    combine(polygons, [], OverlayRule::Subject, FillRule::EvenOdd)
}

/// All that a ring winds around, in either direction and however often it crosses itself.
pub(crate) fn fill(ring: &LineString) -> MultiPolygon {
    union([&Polygon::new(ring.clone(), Vec::new())])
}

/// Polygons that cover the same ground within `bounds` with fewer vertices, and are meaningless outside it.
/// This makes a small zone cheap to compare with a huge neighbour.
pub(crate) fn trimmed<'a>(polygons: impl IntoIterator<Item = &'a Polygon>, bounds: &Bounds) -> Vec<Polygon> {
    let sides = |&Coord { x, y }: &Coord| {
        let beyond = [x < bounds.west, x > bounds.east, y < bounds.south, y > bounds.north];
        beyond.into_iter().fold(0, |sides, is_beyond| sides << 1 | u8::from(is_beyond))
    };
    let trim = |ring: &LineString| {
        let mut kept: Vec<Coord> = Vec::new();
        for vertex in ring {
            if matches!(kept.as_slice(), [.., a, b] if sides(a) & sides(b) & sides(vertex) != 0) {
                kept.pop();
            }
            kept.push(*vertex);
        }
        LineString(kept)
    };
    let trim =
        |polygon: &Polygon| Polygon::new(trim(polygon.exterior()), polygon.interiors().iter().map(trim).collect());
    polygons.into_iter().map(trim).collect()
}

fn combine<'a>(
    subject: impl IntoIterator<Item = &'a Polygon>,
    clip: impl IntoIterator<Item = &'a Polygon>,
    rule: OverlayRule,
    fill_rule: FillRule,
) -> MultiPolygon {
    // A vertex in a straight stretch stays, since the neighbouring zone has it too.
    let options = IntOverlayOptions { ogc: true, ..IntOverlayOptions::keep_all_points() };
    let mut overlay = Overlay::<i64>::new_custom(0, options, Default::default());
    let subject = subject.into_iter().flat_map(rings).map(|ring| (ring, ShapeType::Subject));
    let clip = clip.into_iter().flat_map(rings).map(|ring| (ring, ShapeType::Clip));
    for (ring, role) in subject.chain(clip) {
        overlay.add_path_iter(ring.0.iter().skip(1).map(to_units), role);
    }
    let polygons = overlay.overlay(rule, fill_rule).into_iter().filter_map(|shape| {
        let mut rings = shape.into_iter().map(|ring| ring.iter().map(to_degrees).collect::<LineString>());
        Some(Polygon::new(rings.next()?, rings.collect()))
    });
    polygons.collect()
}

fn to_units(point: &Coord) -> IntPoint<i64> {
    IntPoint::new((point.x * UNITS_PER_DEGREE) as i64, (point.y * UNITS_PER_DEGREE) as i64)
}

fn to_degrees(point: &IntPoint<i64>) -> Coord {
    Coord { x: point.x as f64 / UNITS_PER_DEGREE, y: point.y as f64 / UNITS_PER_DEGREE }
}
