//! Finds where rings cross themselves or each other, in about linear time.

use std::collections::BTreeMap;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Line};
use rstar::{RTree, RTreeObject};

use super::{Bounds, Envelope};

const EDGES_PER_STRETCH: usize = 12;
/// Real rings have two or three neighbours to a stretch. Only scribbles come near this many.
const MAX_PAIRS_PER_STRETCH: usize = 200;
/// Repair costs time and memory for every crossing.
const MAX_CROSSINGS: usize = 100_000;

/// For each pair of ring numbers that cross, one place where they do. A ring may be paired with itself.
pub(super) type Crossings = BTreeMap<(usize, usize), Coord>;

/// Consecutive edges of one ring.
struct Stretch<'a> {
    ring: usize,
    first_edge: usize,
    points: &'a [Coord],
    bounds: Bounds,
}

impl RTreeObject for Stretch<'_> {
    type Envelope = Envelope;

    fn envelope(&self) -> Envelope {
        self.bounds.envelope()
    }
}

/// A ring that merely touches itself counts too; two rings may touch. The rings are closed and repeat no vertex
/// twice in a row.
pub(super) fn find(rings: &[&[Coord]]) -> Result<Crossings, String> {
    let too_tangled = || "its rings are too tangled to repair; are the vertices out of order?".to_owned();
    let tree = RTree::bulk_load(stretches(rings));
    let mut pairs_left = MAX_PAIRS_PER_STRETCH * tree.size() + 100_000;
    let (mut crossings, mut count) = (Crossings::new(), 0);
    for one in &tree {
        for other in tree.locate_in_envelope_intersecting(one.envelope()) {
            if (other.ring, other.first_edge) < (one.ring, one.first_edge) {
                continue;
            }
            pairs_left = pairs_left.checked_sub(1).ok_or_else(too_tangled)?;
            compare(one, other, rings[one.ring].len() - 1, |place| {
                crossings.entry((one.ring, other.ring)).or_insert(place);
                count += 1;
            });
            if count > MAX_CROSSINGS {
                return Err(too_tangled());
            }
        }
    }
    Ok(crossings)
}

fn stretches<'a>(rings: &[&'a [Coord]]) -> Vec<Stretch<'a>> {
    let mut stretches = Vec::new();
    for (ring, vertices) in rings.iter().enumerate() {
        for first_edge in (0..vertices.len() - 1).step_by(EDGES_PER_STRETCH) {
            let points = &vertices[first_edge..vertices.len().min(first_edge + EDGES_PER_STRETCH + 1)];
            stretches.push(Stretch { ring, first_edge, points, bounds: Bounds::of(points) });
        }
    }
    stretches
}

fn compare(one: &Stretch, later: &Stretch, edges_in_ring: usize, mut found: impl FnMut(Coord)) {
    let same_ring = one.ring == later.ring;
    for (offset, edge) in one.points.windows(2).enumerate() {
        let (number, bounds) = (one.first_edge + offset, Bounds::of(edge));
        if !bounds.meets(&later.bounds) {
            continue;
        }
        // Within a ring each pair is met once, and an edge always touches the two beside it.
        let first = if same_ring { (number + 2).saturating_sub(later.first_edge) } else { 0 };
        for at in first..later.points.len() - 1 {
            let (start, end) = (later.points[at], later.points[at + 1]);
            let closes_ring = same_ring && number == 0 && later.first_edge + at + 1 == edges_in_ring;
            if closes_ring || !bounds.meets_edge(start, end) {
                continue;
            }
            match line_intersection(Line::new(edge[0], edge[1]), Line::new(start, end)) {
                Some(LineIntersection::SinglePoint { intersection, is_proper }) if is_proper || same_ring => {
                    found(intersection);
                }
                Some(LineIntersection::Collinear { intersection }) if same_ring => found(intersection.start),
                _ => {}
            }
        }
    }
}
