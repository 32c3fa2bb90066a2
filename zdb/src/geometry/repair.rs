//! Turns the rings of one feature into valid polygons that keep its whole area, and says what was wrong.

use std::fmt;

use geo::orient::{Direction, Orient};
use geo::{Coord, LineString, MultiPolygon, Orientation, Polygon};

use super::{Ring, area_m2, crossings, date_line, nesting, overlay, side, signed_area_m2};

/// What a file says about which rings are holes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RingOrder {
    OuterFirst,
    /// Nothing reliable, as in a Shapefile.
    Loose,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    Unclosed,
    NoArea,
    SelfIntersection,
    RingsCross,
    StrayHole,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unclosed => "unclosed ring, now closed",
            Self::NoArea => "ring with no area, left out",
            Self::SelfIntersection => "self-intersecting ring, repaired",
            Self::RingsCross => "rings that cross each other, repaired",
            Self::StrayHole => "hole outside its outer ring, kept as area",
        })
    }
}

/// One fault that was put right.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Repair {
    pub fault: Fault,
    pub place: Coord,
    /// The area that other software could read differently.
    pub area_m2: f64,
}

/// Valid polygons come back with the same vertices, wound as in GeoJSON.
pub(crate) fn repair(groups: Vec<Vec<Ring>>, order: RingOrder) -> Result<(MultiPolygon, Vec<Repair>), String> {
    let mut repairs = Vec::new();
    let mut polygons: Vec<Vec<Ring>> = Vec::new();
    let mut cut_pieces: Vec<Polygon> = Vec::new();
    for group in groups {
        let mut rings: Vec<Ring> = group.into_iter().filter_map(|ring| tidy(ring, &mut repairs)).collect();
        if unwrap_all(&mut rings) {
            for ring in &rings {
                note_crossings(&[ring], &mut repairs)?;
            }
            cut_pieces.extend(date_line::cut(&rings)?);
        } else if order == RingOrder::Loose || has_stray_hole(&rings, &mut repairs) {
            polygons.extend(nesting::nest(rings));
        } else if !rings.is_empty() {
            polygons.push(rings);
        }
    }
    let all_rings: Vec<&[Coord]> = polygons.iter().flatten().map(Vec::as_slice).collect();
    let mut area = if note_crossings(&all_rings, &mut repairs)? {
        overlay::union(&polygons.into_iter().flat_map(rebuild).collect::<Vec<_>>())
    } else {
        polygons.into_iter().filter_map(assemble).collect()
    };
    area.0.extend(cut_pieces);
    Ok((area, repairs))
}

/// Closes a ring and drops repeated vertices, or the whole ring if it is a point or a line.
fn tidy(mut ring: Ring, repairs: &mut Vec<Repair>) -> Option<Ring> {
    let place = *ring.first()?;
    ring.dedup();
    let is_straight = || ring[2..].iter().all(|&point| side(ring[0], ring[1], point) == Orientation::Collinear);
    // A line of latitude that goes all the way round encloses a pole.
    if ring.len() < 3 || (is_straight() && date_line::unwrap(&ring).is_none()) {
        repairs.push(Repair { fault: Fault::NoArea, place, area_m2: 0.0 });
        return None;
    }
    if ring.last() != Some(&place) {
        repairs.push(Repair { fault: Fault::Unclosed, place, area_m2: 0.0 });
        ring.push(place);
    }
    Some(ring)
}

fn unwrap_all(rings: &mut [Ring]) -> bool {
    let mut any = false;
    for ring in rings {
        if let Some(unwrapped) = date_line::unwrap(ring) {
            (*ring, any) = (unwrapped, true);
        }
    }
    any
}

fn has_stray_hole(rings: &[Ring], repairs: &mut Vec<Repair>) -> bool {
    let stray = rings.iter().skip(1).find(|hole| nesting::is_stray(hole, &rings[0]));
    let repair = |hole: &Ring| Repair { fault: Fault::StrayHole, place: hole[0], area_m2: signed_area_m2(hole).abs() };
    repairs.extend(stray.map(repair));
    stray.is_some()
}

/// Whether any rings cross.
fn note_crossings(rings: &[&[Coord]], repairs: &mut Vec<Repair>) -> Result<bool, String> {
    let crossings = crossings::find(rings)?;
    let filled = |ring: usize| overlay::fill(&LineString(rings[ring].to_vec()));
    for (&(one, other), &place) in &crossings {
        repairs.push(if one == other {
            // A loop that winds backwards counts against the ring's signed area, and so twice in this difference.
            let area_m2 = (area_m2(&filled(one)) - signed_area_m2(rings[one]).abs()).abs() / 2.0;
            Repair { fault: Fault::SelfIntersection, place, area_m2 }
        } else {
            let shared = area_m2(&overlay::intersection(&filled(one), &filled(other)));
            Repair { fault: Fault::RingsCross, place, area_m2: shared }
        });
    }
    Ok(!crossings.is_empty())
}

fn rebuild(rings: Vec<Ring>) -> MultiPolygon {
    let mut areas = rings.into_iter().map(|ring| overlay::fill(&LineString(ring)));
    let outer = areas.next().unwrap_or_else(MultiPolygon::empty);
    overlay::difference(&outer, &areas.flatten().collect::<Vec<_>>())
}

fn assemble(rings: Vec<Ring>) -> Option<Polygon> {
    let mut rings = rings.into_iter().map(LineString);
    Some(Polygon::new(rings.next()?, rings.collect()).orient(Direction::Default))
}

#[cfg(test)]
mod tests {
    use geo::{Area, Intersects, Validation};

    use super::*;
    use crate::testing::{ring, square};

    fn repaired(rings: Vec<Ring>, order: RingOrder) -> (MultiPolygon, Vec<Fault>) {
        let (area, repairs) = repair(vec![rings], order).unwrap();
        assert!(area.is_valid(), "{area:?}");
        (area, repairs.into_iter().map(|repair| repair.fault).collect())
    }

    fn reversed(mut ring: Ring) -> Ring {
        ring.reverse();
        ring
    }

    #[test]
    fn a_bow_tie_keeps_both_halves() {
        let bow_tie = ring(&[(10., 10.), (12., 12.), (12., 10.), (10., 12.), (10., 10.)]);
        let (area, repairs) = repair(vec![vec![bow_tie]], RingOrder::OuterFirst).unwrap();
        assert_eq!(area.signed_area(), 2.0);
        assert_eq!((repairs[0].fault, repairs[0].place), (Fault::SelfIntersection, Coord { x: 11., y: 11. }));
    }

    #[test]
    fn a_ring_that_laps_itself_keeps_the_lapped_area() {
        let star = ring(&[(10., 13.), (12., 7.), (7., 11.), (13., 11.), (8., 7.), (10., 13.)]);
        let (area, faults) = repaired(vec![star], RingOrder::OuterFirst);
        assert!(area.intersects(&Coord { x: 10., y: 10. }));
        assert_eq!(faults, [Fault::SelfIntersection]);
    }

    #[test]
    fn a_repair_moves_no_vertex() {
        let spiked =
            ring(&[(-77.1, 38.1), (-77.0, 38.1), (-76.9, 38.1), (-77.0, 38.1), (-77.03, 38.27), (-77.1, 38.1)]);
        let (area, _) = repaired(vec![spiked.clone()], RingOrder::OuterFirst);
        assert_eq!(area.0[0].exterior().0.len(), 4);
        assert!(area.0[0].exterior().coords().all(|vertex| spiked.contains(vertex)));
    }

    #[test]
    fn unclosed_rings_are_closed_and_flat_ones_dropped() {
        let open = ring(&[(0., 0.), (4., 0.), (4., 4.), (4., 4.), (0., 4.)]);
        let flat = ring(&[(1., 1.), (2., 2.), (3., 3.), (1., 1.)]);
        let (area, faults) = repaired(vec![open, flat], RingOrder::OuterFirst);
        assert_eq!((area.signed_area(), faults), (16.0, vec![Fault::Unclosed, Fault::NoArea]));
    }

    #[test]
    fn loose_rings_nest_whichever_way_they_wind() {
        for flips in 0..16 {
            let rings = [square(4., 4., 1.), square(0., 0., 10.), square(20., 0., 2.), square(2., 2., 5.)];
            let wound = rings.into_iter().enumerate().map(|(at, r)| if flips >> at & 1 == 1 { reversed(r) } else { r });
            let (area, faults) = repaired(wound.collect(), RingOrder::Loose);
            assert_eq!((area.signed_area(), faults), (100. - 25. + 1. + 4., vec![]));
        }
    }

    #[test]
    fn a_ring_given_twice_is_not_its_own_hole() {
        for step in 1..30 {
            let triangle = ring(&[(0.1, 0.2), (0.7 * f64::from(step), 0.3), (0.3, 0.9), (0.1, 0.2)]);
            let (area, _) = repair(vec![vec![triangle.clone(), triangle]], RingOrder::Loose).unwrap();
            assert!(area.iter().all(|polygon| polygon.interiors().is_empty()));
        }
    }

    #[test]
    fn misplaced_holes_lose_no_area() {
        let outside = repaired(vec![square(0., 0., 2.), square(5., 5., 1.)], RingOrder::OuterFirst);
        assert_eq!((outside.0.signed_area(), outside.1), (5.0, vec![Fault::StrayHole]));
        let listed_first = repaired(vec![square(1., 1., 1.), square(0., 0., 3.)], RingOrder::OuterFirst);
        assert_eq!(listed_first.0.signed_area(), 8.0);
        let poking_out = repaired(vec![square(0., 0., 4.), square(3., 1., 2.)], RingOrder::OuterFirst);
        assert_eq!((poking_out.0.signed_area(), poking_out.1), (14.0, vec![Fault::RingsCross]));
    }

    #[test]
    fn rings_across_180_are_cut_in_either_spelling() {
        for east in [-178., 182.] {
            let outer = ring(&[(178., 50.), (east, 50.), (east, 54.), (178., 54.), (178., 50.)]);
            let (area, faults) = repaired(vec![outer, square(-179.5, 51., 1.)], RingOrder::OuterFirst);
            assert_eq!((area.0.len(), area.signed_area(), faults), (2, 15.0, vec![]));
            assert!(area.intersects(&Coord { x: -178.2, y: 52. }) && !area.intersects(&Coord { x: 0., y: 52. }));
        }
    }

    #[test]
    fn the_whole_world_and_a_polar_cap_keep_their_area() {
        let world = ring(&[(-180., -90.), (180., -90.), (180., 90.), (-180., 90.), (-180., -90.)]);
        assert_eq!(repaired(vec![world], RingOrder::OuterFirst).0.signed_area(), 360. * 180.);
        let cap = ring(&[(0., 80.), (120., 80.), (-120., 80.), (0., 80.)]);
        assert_eq!(repaired(vec![cap], RingOrder::OuterFirst).0.signed_area(), 3600.);
    }

    #[test]
    fn a_scribble_is_refused() {
        let scribble = (0..3000).map(|at| f64::from(at) * 3.0).map(|angle| Coord { x: angle.cos(), y: angle.sin() });
        assert!(repair(vec![vec![scribble.collect()]], RingOrder::Loose).unwrap_err().contains("too tangled"));
    }
}
