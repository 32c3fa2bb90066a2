//! Taking corners off outlines by only ever adding ground, the least harmful step first.
//!
//! Every step adds one triangle to an outline and leaves it one corner fewer. So whatever the outline held, it still
//! holds, and a step that would make it cross itself is passed over.

use std::collections::BinaryHeap;

use geo::{Coord, Intersects, Line, LineString, Triangle, Vector2DOps};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::plane::{Plane, distance_to};
use super::ranked::Ranked;
use super::region::{Probe, Region};

/// A step that was passed over may be possible later, so all are weighed again when this share of points is left.
const ROUND_SHARE: f64 = 0.6;
/// The search along a new edge stops when it is within this factor of the farthest point.
const COST_PRECISION: f64 = 1.05;

/// How a step's harm is judged.
#[derive(Clone, Copy)]
pub(super) enum Cost<'a> {
    /// By the thickness of the triangles piled up at that place. It is quick, and good while they are thin.
    Thickness,
    /// By how far the triangle reaches from the original area.
    DistanceFrom(&'a Region),
}

/// The points that outlines take on the wire, where each repeats its first.
pub(super) fn points(outlines: &[LineString]) -> usize {
    outlines.iter().map(|outline| outline.0.len()).sum()
}

/// Takes steps that cost at most `max_cost`, until only `target` points are left or no step is.
pub(super) fn reduced(
    mut outlines: Vec<LineString>,
    target: usize,
    max_cost: f64,
    cost: Cost,
    plane: &Plane,
) -> Vec<LineString> {
    loop {
        let before = points(&outlines);
        if before <= target {
            return outlines;
        }
        let share = if matches!(cost, Cost::Thickness) { 0.0 } else { ROUND_SHARE };
        let mut round = Round::new(&outlines, cost, plane);
        round.take_steps(before - target.max((before as f64 * share) as usize), max_cost);
        outlines = round.outlines();
        if points(&outlines) == before {
            return outlines;
        }
    }
}

#[derive(Clone, Copy)]
struct Corner {
    at: Coord,
    previous: usize,
    next: usize,
    outline: usize,
    /// Counts the changes nearby, so that a step weighed before one of them is recognised. `None` once removed.
    revision: Option<u32>,
    /// The thickness piled up under the edge that starts here.
    piled: f64,
}

/// With the corners `a, b, c, d` in a row, a step at `b` removes it and may move `c`.
#[derive(Clone, Copy)]
struct Step {
    b: usize,
    revision: Option<u32>,
    /// Where the lines `ab` and `cd` meet, to which `c` moves. Without it, `a` is joined straight to `c`.
    apex: Option<Coord>,
}

struct Round<'a> {
    corners: Vec<Corner>,
    /// Each edge, with the corner at which it starts.
    edges: RTree<GeomWithData<Line, usize>>,
    sizes: Vec<usize>,
    steps: BinaryHeap<Ranked<Step>>,
    cost: Cost<'a>,
    plane: &'a Plane,
}

impl<'a> Round<'a> {
    fn new(outlines: &[LineString], cost: Cost<'a>, plane: &'a Plane) -> Self {
        let sizes: Vec<_> = outlines.iter().map(|outline| outline.0.len() - 1).collect();
        let mut corners = Vec::new();
        for (outline, &size) in sizes.iter().enumerate() {
            let first = corners.len();
            corners.extend((0..size).map(|index| Corner {
                at: outlines[outline][index],
                previous: first + (index + size - 1) % size,
                next: first + (index + 1) % size,
                outline,
                revision: Some(0),
                piled: 0.0,
            }));
        }
        let mut round = Self { corners, edges: RTree::new(), sizes, steps: BinaryHeap::new(), cost, plane };
        round.edges = RTree::bulk_load((0..round.corners.len()).map(|start| round.edge(start)).collect());
        (0..round.corners.len()).for_each(|b| round.weigh_steps_at(b));
        round
    }

    fn take_steps(&mut self, mut count: usize, max_cost: f64) {
        while count > 0
            && let Some(Ranked(rank, step)) = self.steps.pop().filter(|Ranked(rank, _)| -rank <= max_cost)
        {
            let corner = self.corners[step.b];
            if corner.revision == step.revision && self.sizes[corner.outline] > 3 && !self.is_blocked(step) {
                self.take(step, -rank);
                count -= 1;
            }
        }
    }

    fn take(&mut self, step: Step, cost: f64) {
        let [a, b, c, d] = self.row(step.b);
        let changed = if step.apex.is_some() { &[a, b, c][..] } else { &[a, b] };
        for &start in changed {
            self.edges.remove(&self.edge(start));
        }
        (self.corners[a].next, self.corners[c].previous, self.corners[b].revision) = (c, a, None);
        self.corners[c].at = step.apex.unwrap_or(self.corners[c].at);
        self.sizes[self.corners[b].outline] -= 1;
        for &start in changed.iter().filter(|&&start| start != b) {
            self.corners[start].piled = cost;
            self.edges.insert(self.edge(start));
        }
        let neighbours = [self.corners[a].previous, a, c, d];
        for &corner in &neighbours[..changed.len() + 1] {
            self.corners[corner].revision = self.corners[corner].revision.map(|revision| revision + 1);
            self.weigh_steps_at(corner);
        }
    }

    fn weigh_steps_at(&mut self, corner: usize) {
        let row = self.row(corner);
        let [a, b, c, d] = row.map(|index| self.corners[index].at);
        let step = |apex| Step { b: corner, revision: self.corners[corner].revision, apex };
        let (arriving, across, leaving) = (b - a, c - b, d - c);
        let turn = arriving.wedge_product(leaving);
        let (past_b, past_c) = (across.wedge_product(leaving) / turn, across.wedge_product(arriving) / turn);
        let apex = b + arriving * past_b;
        let sendable = |from, to| self.plane.allows(Line::new(from, to));

        let fills_a_notch = arriving.wedge_product(across) <= 0.0 && sendable(a, c);
        let caps_an_edge = across.wedge_product(apex - b) < 0.0 && past_b > -1.0 && past_c < 1.0;
        let caps_an_edge = caps_an_edge && sendable(a, apex) && sendable(apex, d);
        let steps = [fills_a_notch.then(|| step(None)), caps_an_edge.then(|| step(Some(apex)))];
        for step in steps.into_iter().flatten() {
            self.steps.push(Ranked(-self.cost_of(step), step));
        }
    }

    fn cost_of(&self, step: Step) -> f64 {
        let ([first, middle, last], [a, b, ..]) = (self.triangle(step), self.row(step.b));
        match (self.cost, step.apex) {
            (Cost::Thickness, Some(_)) => self.corners[b].piled + distance_to(middle, Line::new(first, last)),
            (Cost::Thickness, None) => {
                let longest = [first - middle, middle - last, last - first].map(|side| side.magnitude());
                let longest = longest.into_iter().fold(f64::MIN_POSITIVE, f64::max);
                let thickness = (middle - first).wedge_product(last - first).abs() / longest;
                self.corners[a].piled.max(self.corners[b].piled) + thickness
            }
            (Cost::DistanceFrom(original), apex) => {
                let inside = original.probe((first + middle + last) / 3.0).map_or(0.0, |probe| probe.distance);
                let path = if apex.is_some() { &[first, middle, last][..] } else { &[first, last] };
                let probes: Vec<_> = path.iter().filter_map(|&at| original.probe(at)).collect();
                let at_corners = probes.iter().map(|probe| probe.distance).fold(inside, f64::max);
                probes.windows(2).fold(at_corners, |found, ends| farthest_between(ends[0], ends[1], found, original))
            }
        }
    }

    /// Whether another part of the same outline reaches into the step's triangle.
    fn is_blocked(&self, step: Step) -> bool {
        let ([a, b, c, _], corners) = (self.row(step.b), self.triangle(step));
        let touching = [a, b, c, if step.apex.is_some() { c } else { self.corners[a].previous }];
        let triangle = Triangle::from(corners);
        let nearby = self.edges.locate_in_envelope_intersecting(AABB::from_points(&corners.map(geo::Point)));
        nearby
            .filter(|edge| self.corners[edge.data].outline == self.corners[b].outline && !touching.contains(&edge.data))
            .map(GeomWithData::geom)
            .any(|edge| {
                triangle.to_lines().iter().any(|side| side.intersects(edge))
                    || (geo::Area::unsigned_area(&triangle) > 0.0 && triangle.intersects(&edge.start))
            })
    }

    fn triangle(&self, step: Step) -> [Coord; 3] {
        let [a, b, c, _] = self.row(step.b).map(|index| self.corners[index].at);
        step.apex.map_or([a, b, c], |apex| [b, apex, c])
    }

    fn row(&self, b: usize) -> [usize; 4] {
        let Corner { previous, next, .. } = self.corners[b];
        [previous, b, next, self.corners[next].next]
    }

    fn edge(&self, start: usize) -> GeomWithData<Line, usize> {
        GeomWithData::new(Line::new(self.corners[start].at, self.corners[self.corners[start].next].at), start)
    }

    /// Steps only remove corners, so those that are left are still stored in order.
    fn outlines(&self) -> Vec<LineString> {
        let mut outlines = vec![LineString::empty(); self.sizes.len()];
        for corner in self.corners.iter().filter(|corner| corner.revision.is_some()) {
            outlines[corner.outline].0.push(corner.at);
        }
        outlines.iter_mut().for_each(LineString::close);
        outlines
    }
}

/// The greater of `found` and the farthest that the line between two probes strays from `original`.
fn farthest_between(from: Probe, to: Probe, found: f64, original: &Region) -> f64 {
    // The distance to one edge is convex, so it is greatest at an end.
    let bound = distance_to(to.at, from.edge).min(distance_to(from.at, to.edge));
    let middle = (bound > found * COST_PRECISION + 1.0).then(|| original.probe((from.at + to.at) / 2.0)).flatten();
    middle.map_or(found, |middle| {
        let found = farthest_between(from, middle, found.max(middle.distance), original);
        farthest_between(middle, to, found, original)
    })
}
