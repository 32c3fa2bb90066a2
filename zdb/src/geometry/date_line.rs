//! Cuts rings at 180°, so that everything else can treat the map as flat.

use geo::{Coord, LineString, MultiPolygon, Polygon, Translate};

use super::{Bounds, Ring, overlay};

/// Redraws a closed ring without jumps: an edge that spans more than 180° goes the short way, past ±180°.
/// Returns `None` for a ring that needs no cut.
pub(crate) fn unwrap(ring: &[Coord]) -> Option<Ring> {
    let jumps = || ring.windows(2).map(|edge| (edge[1].x - edge[0].x).abs()).filter(|&span| span > 180.0);
    let in_range = ring.iter().all(|point| point.x.abs() <= 180.0);
    if in_range && jumps().next().is_none() {
        return None;
    }
    let mut unwrapped = vec![ring[0]];
    let mut shift = 0.0;
    for edge in ring.windows(2) {
        let span = edge[1].x - edge[0].x;
        if span.abs() > 180.0 {
            shift -= 360.0 * (span / 360.0).round();
        }
        unwrapped.push(Coord { x: edge[1].x + shift, y: edge[1].y });
    }
    // An edge from -180° to 180° that is the only way to close the ring, or to give it a width, spans the world.
    let bounds = Bounds::of(&unwrapped);
    if in_range && jumps().all(|span| span == 360.0) && (shift != 0.0 || bounds.west == bounds.east) {
        return None;
    }
    if shift != 0.0 {
        let pole = 90f64.copysign(bounds.south + bounds.north);
        unwrapped.extend([Coord { x: ring[0].x + shift, y: pole }, Coord { x: ring[0].x, y: pole }, ring[0]]);
        unwrapped.dedup();
    }
    Some(unwrapped)
}

/// The area of one polygon's unwrapped rings, in pieces between -180° and 180°.
pub(super) fn cut(rings: &[Ring]) -> Result<MultiPolygon, String> {
    const TURNS: [f64; 5] = [-720.0, -360.0, 0.0, 360.0, 720.0];
    let mut pieces: Vec<Polygon> = Vec::new();
    for ring in rings {
        let bounds = Bounds::of(ring);
        if bounds.west < -900.0 || bounds.east > 900.0 {
            return Err("a ring winds around the Earth more than once".to_owned());
        }
        let area = overlay::fill(&LineString(ring.clone()));
        for turn in TURNS {
            let world = Bounds { west: turn - 180.0, south: -90.0, east: turn + 180.0, north: 90.0 };
            if world.meets(&bounds) {
                pieces.extend(overlay::intersection(&area, [&world.polygon()]).translate(-turn, 0.0));
            }
        }
    }
    Ok(overlay::alternate(&pieces))
}
