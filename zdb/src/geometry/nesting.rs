//! Sorts loose rings into outer rings and holes by what lies inside what, since real files wind either way.

use geo::{Area, Coord, LineString, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::{Bounds, Meeting, Ring, meet_ray};

/// How many vertices are tested to tell a ring inside another from one that only overlaps it.
const PROBES: usize = 8;

/// Groups closed rings into polygons, each with its outer ring first. A ring inside a hole is an island.
pub(super) fn nest(rings: Vec<Ring>) -> Vec<Vec<Ring>> {
    if rings.len() < 2 {
        return rings.into_iter().map(|ring| vec![ring]).collect();
    }
    let mut rings: Vec<(f64, Ring)> = rings.into_iter().map(|ring| (signed_area(&ring), ring)).collect();
    rings.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    let envelopes: Vec<_> = rings.iter().map(|(_, ring)| Bounds::of(ring).envelope()).collect();
    let boxes = envelopes.iter().enumerate().map(|(at, &bounds)| GeomWithData::new(Rectangle::from_aabb(bounds), at));
    let tree = RTree::bulk_load(boxes.collect());

    let mut shell_of: Vec<Option<usize>> = Vec::with_capacity(rings.len());
    for (at, (area, ring)) in rings.iter().enumerate() {
        let mut larger: Vec<usize> =
            tree.locate_in_envelope_intersecting(envelopes[at]).map(|other| other.data).filter(|&o| o < at).collect();
        larger.sort_unstable();
        let parent = larger.into_iter().rev().find(|&other| {
            // A ring wound against its container is meant as a hole, even if it pokes out a little.
            let opposed = (rings[other].0 > 0.0) != (*area > 0.0);
            let (inside, outside) = probe(ring, &rings[other].1);
            inside > 0 && (outside == 0 || (opposed && inside >= outside))
        });
        shell_of.push(parent.filter(|&parent| shell_of[parent].is_none()));
    }

    let mut polygons: Vec<Vec<Ring>> = vec![Vec::new(); rings.len()];
    for (at, (_, ring)) in rings.into_iter().enumerate() {
        polygons[shell_of[at].unwrap_or(at)].push(ring);
    }
    polygons.retain(|polygon| !polygon.is_empty());
    polygons
}

/// Whether a ring given as a hole takes nothing out of its outer ring.
pub(super) fn is_stray(hole: &Ring, shell: &Ring) -> bool {
    !hole.iter().any(|&vertex| is_inside(vertex, shell) == Some(true)) && probe(hole, shell).1 > 0
}

/// How many sample vertices of `ring` are inside `container`, and how many outside. Those on it do not count.
fn probe(ring: &Ring, container: &Ring) -> (usize, usize) {
    let stretches = ring.chunks(ring.len().div_ceil(PROBES));
    let samples = stretches.filter_map(|stretch| stretch.iter().find_map(|&vertex| is_inside(vertex, container)));
    samples.fold((0, 0), |(inside, outside), is_in| if is_in { (inside + 1, outside) } else { (inside, outside + 1) })
}

/// `None` for a point on the ring.
fn is_inside(point: Coord, ring: &Ring) -> Option<bool> {
    let mut inside = false;
    for edge in ring.windows(2) {
        match meet_ray(edge[0], edge[1], point) {
            Meeting::Holds => return None,
            Meeting::Crosses => inside = !inside,
            Meeting::Misses => {}
        }
    }
    Some(inside)
}

fn signed_area(ring: &Ring) -> f64 {
    Polygon::new(LineString(ring.clone()), Vec::new()).signed_area()
}
