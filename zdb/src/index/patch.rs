//! A square of the map with only the edges that touch it, and enough besides to test any point in it.
//!
//! A point is in a polygon if a ray to the east crosses its edges an odd number of times. The edges that do not
//! touch the square need not be kept. Those west of it are never crossed. One east of it is crossed when exactly one
//! of its ends is north of the ray, and along a chain such terms cancel in pairs, leaving only the vertices where the
//! chain joins an edge that was kept. So for each point in the square,
//!
//! ```text
//! inside = base + kept edges crossed + their ends that are east of the square and north of the ray   (mod 2)
//! ```
//!
//! where `base` is one bit for each polygon. A quarter gets its `base` by making the sum agree with its parent's at
//! the corner they share. Every step is a comparison or an exact orientation test.

use geo::Coord;

use super::Rank;
use super::grid::{WORLD_BITS, to_degrees};
use crate::geometry::{Bounds, Meeting, meet_ray};

/// One polygon's share of a patch.
struct Part {
    zone: Rank,
    base: bool,
    edges_end: usize,
}

pub(super) struct Patch {
    /// The south-west corner, in units.
    pub x: u32,
    pub y: u32,
    /// The side is `1 << bits` units long.
    pub bits: u32,
    /// Edge numbers, part by part.
    pub edges: Vec<u32>,
    /// In order of rank. One with no edges covers the patch, and is the last.
    parts: Vec<Part>,
    covered: bool,
}

impl Patch {
    pub(super) fn world() -> Self {
        Self::empty(0, 0, WORLD_BITS)
    }

    fn empty(x: u32, y: u32, bits: u32) -> Self {
        Self { x, y, bits, edges: Vec::new(), parts: Vec::new(), covered: false }
    }

    /// Makes the edges added since the last call one polygon of `zone`.
    pub(super) fn end_part(&mut self, zone: Rank, base: bool) {
        let edges_start = self.parts.last().map_or(0, |part| part.edges_end);
        let has_edges = self.edges.len() > edges_start;
        if self.covered {
            self.edges.truncate(edges_start);
        } else if has_edges || base {
            self.parts.push(Part { zone, base, edges_end: self.edges.len() });
            self.covered = !has_edges;
        }
    }

    /// Each polygon's zone, base and edges.
    pub(super) fn parts(&self) -> impl Iterator<Item = (Rank, bool, &[u32])> {
        let mut start = 0;
        self.parts.iter().map(move |part| {
            let edges = &self.edges[std::mem::replace(&mut start, part.edges_end)..part.edges_end];
            (part.zone, part.base, edges)
        })
    }

    pub(super) fn bounds(&self) -> Bounds {
        let side = 1 << self.bits;
        let [west, south, east, north] = [self.x, self.y, self.x + side, self.y + side].map(to_degrees);
        Bounds { west, south, east, north }
    }

    /// Where polygons tile the patch, the last one is whatever the others leave, and needs no edges of its own.
    /// That halves the edges along a shared border.
    pub(super) fn drop_implied_edges(&mut self, vertices: &[Coord]) {
        let [.., before, last] = self.parts.as_slice() else { return };
        let (edges_before, zone) = (before.edges_end, last.zone);
        if self.covered || self.parts.iter().filter(|part| part.base).count() % 2 == 0 {
            return;
        }
        let ends = |&edge: &u32| {
            let [a, b] = [edge, edge + 1].map(|at| vertices[at as usize]).map(|end| (end.x.to_bits(), end.y.to_bits()));
            (a.min(b), a.max(b))
        };
        let mut edges: Vec<_> = self.edges.iter().map(ends).collect();
        edges.sort_unstable();
        // If the edges pair off, their terms cancel, and with an odd sum of bases every point is in some polygon.
        if edges.chunks(2).all(|pair| pair.len() == 2 && pair[0] == pair[1]) {
            self.parts.pop();
            self.edges.truncate(edges_before);
            self.end_part(zone, true);
        }
    }

    pub(super) fn quarters(self, vertices: &[Coord]) -> [Self; 4] {
        let half = 1 << (self.bits - 1);
        let corners = [(0, 0), (half, 0), (0, half), (half, half)];
        let mut quarters = corners.map(|(x, y)| Self::empty(self.x + x, self.y + y, self.bits - 1));
        let bounds = quarters.each_ref().map(Self::bounds);
        let centre = Coord { x: bounds[0].east, y: bounds[0].north };

        for (zone, base, edges) in self.parts() {
            let mut centre_inside = base;
            let mut counts_odd = [false; 4];
            for &edge in edges {
                let (a, b) = (vertices[edge as usize], vertices[edge as usize + 1]);
                let crosses = meet_ray(a, b, centre) == Meeting::Crosses;
                let counts = |east: f64| crosses ^ (a.x > east && a.y > centre.y) ^ (b.x > east && b.y > centre.y);
                centre_inside ^= counts(bounds[3].east);
                let mut keep = |quarter: usize| {
                    quarters[quarter].edges.push(edge);
                    counts_odd[quarter] ^= counts(bounds[quarter].east);
                };
                match clear_quarter(a, b, centre) {
                    Some(quarter) => keep(quarter),
                    None => (0..4).filter(|&quarter| bounds[quarter].meets_edge(a, b)).for_each(keep),
                }
            }
            for (quarter, odd) in quarters.iter_mut().zip(counts_odd) {
                quarter.end_part(zone, centre_inside != odd);
            }
        }
        quarters
    }
}

/// The quarter of an edge that stays clear of both dividing lines, as nearly all do.
#[inline]
fn clear_quarter(a: Coord, b: Coord, centre: Coord) -> Option<usize> {
    let half = |a: f64, b: f64, middle: f64| match (a > middle && b > middle, a < middle && b < middle) {
        (false, false) => None,
        (upper, _) => Some(usize::from(upper)),
    };
    Some(half(a.y, b.y, centre.y)? * 2 + half(a.x, b.x, centre.x)?)
}
