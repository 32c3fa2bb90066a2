//! The serving cell's sector, cut down to the ring that the timing advance names.

use gmlc_proto::{
    Degrees, Metres,
    gad::{Arc, Confidence},
    geodesy::{LocalPlane, distance},
    trace::MeasurementReport,
};

use super::{AdvanceReading, KnownCell, SEEDS, golden_turn, seed_radius};
use crate::mslc::{
    cloud::{Cloud, Estimate},
    learn::quantile,
};

/// The arc that holds the handset, and its middle. `None` if no cell is known.
///
/// If the table lacks the serving cell, the loudest neighbour stands in, without the timing advance.
pub(in crate::mslc) fn locate(
    report: &MeasurementReport,
    known: &[KnownCell],
    advance: AdvanceReading,
) -> Option<(Estimate, Arc)> {
    let (first, others) = known.split_first()?;
    let ring =
        advance.ring(report, first.cell).filter(|_| first.is_serving).unwrap_or_else(|| 0.0..reach(first, others));
    let (start, opening) = match first.cell.sector {
        Some(sector) => ((sector.azimuth.0 - sector.beamwidth.0 / 2.0).rem_euclid(360.0), sector.beamwidth.0),
        None => (0.0, 360.0),
    };
    let point = |seed| {
        let (east, north) = (start + opening * golden_turn(seed)).to_radians().sin_cos();
        ([east, north].map(|part| part * seed_radius(&ring, seed)), 0.0)
    };
    let cloud = Cloud::from_scores((0..SEEDS).map(point).collect());
    let middle = if first.cell.sector.is_some() { cloud.mean(|_| 1.0) } else { [0.0; 2] };
    let arc = Arc {
        origin: first.cell.position,
        inner_radius: Metres(ring.start),
        uncertainty_radius: Metres(ring.end - ring.start),
        offset_angle: Degrees(start),
        included_angle: Degrees(opening),
        confidence: Confidence::UNKNOWN,
    };
    Some((cloud.around(&LocalPlane::at(first.cell.position), middle), arc))
}

/// How far a cell reaches: as the table says, or else as far as the other sites that are heard with it.
pub(super) fn reach(known: &KnownCell, others: &[KnownCell]) -> f64 {
    const ASSUMED: f64 = 2000.0;
    const SAME_SITE: f64 = 50.0;
    const FARTHEST: f64 = 120_000.0;
    let to_others = others.iter().map(|other| distance(known.cell.position, other.cell.position).0);
    let stated = known.cell.range.map(|range| range.0);
    let reach = stated.or_else(|| quantile(to_others.filter(|&metres| metres > SAME_SITE), 0.5));
    reach.unwrap_or(ASSUMED).clamp(SAME_SITE, FARTHEST)
}
