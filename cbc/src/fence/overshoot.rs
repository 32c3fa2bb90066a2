//! The worst overshoot: how far from the original area a point inside the fence can be.
//!
//! The worst point may be on the fence or deep in a bay that it has closed, and sampling can miss either. So this is
//! a branch and bound over boxes. The distance to any one edge of the original is convex, so within a box it is
//! greatest at a corner of the surplus ground. That bounds the distance to the whole original from above.

use std::collections::BinaryHeap;

use geo::{BoundingRect, Coord, Line, MultiPoint, Rect};

use super::plane::Plane;
use super::ranked::Ranked;
use super::region::{Probe, Region};

const TOLERANCE_M: f64 = 0.5;
const TOLERANCE_SHARE: f64 = 0.002;
/// After handling this many edges and boxes the search settles for the bound that it has.
const MAX_WORK: usize = 5_000_000;
const WORK_PER_BOX: usize = 50;

/// An upper bound in metres, within 0.5 m or 0.2 % of the truth.
pub(super) fn worst(fence: &Region, original: &Region, plane: &Plane) -> f64 {
    let corners: MultiPoint = fence.edges().map(|edge| edge.start).collect();
    let Some(bounds) = corners.bounding_rect() else { return 0.0 };
    let mut search = Search { fence, original, plane, found: 0.0, work: 0 };
    let whole = Patch::new(bounds, fence.edges(), original.edges());
    let mut open = BinaryHeap::from_iter(search.rank(whole));
    while let Some(Ranked(bound, patch)) = open.pop() {
        if bound <= search.found + TOLERANCE_M.max(search.found * TOLERANCE_SHARE) || search.work > MAX_WORK {
            return bound.max(search.found);
        }
        open.extend(patch.halves().into_iter().filter_map(|half| search.rank(half)));
    }
    search.found
}

struct Search<'a> {
    fence: &'a Region,
    original: &'a Region,
    plane: &'a Plane,
    /// The greatest distance seen at an actual point.
    found: f64,
    work: usize,
}

impl Search<'_> {
    /// Ranks a patch by its upper bound, unless it cannot hold anything worse than is known.
    fn rank(&mut self, patch: Patch) -> Option<Ranked<Patch>> {
        self.work += WORK_PER_BOX + patch.fence.len() + patch.original.len();
        let (min, max) = (patch.bounds.min(), patch.bounds.max());
        let corners = [min, max, Coord { x: min.x, y: max.y }, Coord { x: max.x, y: min.y }];
        let surplus = corners.into_iter().filter(|&at| self.fence.contains(at)).chain(ends(&patch.fence));
        let surplus: Vec<_> = surplus.filter(|&at| !self.original.contains(at)).collect();

        let probes = surplus.iter().filter_map(|&at| self.original.probe_ground(at, self.plane));
        let farthest = probes.max_by(|a, b| a.distance.total_cmp(&b.distance));
        self.found = farthest.map_or(self.found, |probe| probe.distance.max(self.found));

        let bound_by = |probe: Probe| {
            let extremes = surplus.iter().copied().chain(ends(&patch.original));
            extremes.map(|at| self.plane.metres_to(at, probe.edge)).fold(0.0, f64::max)
        };
        let bound =
            farthest.into_iter().chain(self.original.probe(patch.bounds.center())).map(bound_by).reduce(f64::min)?;
        (bound > self.found).then_some(Ranked(bound, patch))
    }
}

/// A box, with the pieces of both boundaries that lie in it.
struct Patch {
    bounds: Rect,
    fence: Vec<Line>,
    original: Vec<Line>,
}

impl Patch {
    fn new(bounds: Rect, fence: impl Iterator<Item = Line>, original: impl Iterator<Item = Line>) -> Self {
        let (min, max) = (bounds.min(), bounds.max());
        let inside = |edge| {
            let edge = clipped(clipped(edge, |at| at.x - min.x)?, |at| max.x - at.x)?;
            clipped(clipped(edge, |at| at.y - min.y)?, |at| max.y - at.y)
        };
        Self { bounds, fence: fence.filter_map(inside).collect(), original: original.filter_map(inside).collect() }
    }

    fn halves(&self) -> [Self; 2] {
        let wide = self.bounds.width() > self.bounds.height();
        let halves = if wide { self.bounds.split_x() } else { self.bounds.split_y() };
        halves.map(|half| Self::new(half, self.fence.iter().copied(), self.original.iter().copied()))
    }
}

/// The part of an edge where the linear function `depth` is not negative.
fn clipped(edge: Line, depth: impl Fn(Coord) -> f64) -> Option<Line> {
    let (start, end) = (depth(edge.start), depth(edge.end));
    let kept = |at, depth| if depth >= 0.0 { at } else { edge.start + edge.delta() * (start / (start - end)) };
    (start.max(end) >= 0.0).then(|| Line::new(kept(edge.start, start), kept(edge.end, end)))
}

fn ends(edges: &[Line]) -> impl Iterator<Item = Coord> {
    edges.iter().flat_map(|edge| [edge.start, edge.end])
}
