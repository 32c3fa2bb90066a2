//! The edges of the cells that borders pass through. The `patch` module explains the test they serve.
//!
//! A lookup's time goes in waiting for memory, so each cell's edges are copied next to each other: a header, the
//! vertices of a run of edges, the next header, and so on.

use geo::Coord;

use super::Rank;
use super::huge_pages::HugePages;
use super::patch::Patch;
use crate::geometry::{Bounds, Meeting, meet_ray};

/// A vertex as its bits, or a [`Header`].
pub(super) type Slot = [u64; 2];

fn vertex([x, y]: Slot) -> Coord {
    Coord { x: f64::from_bits(x), y: f64::from_bits(y) }
}

/// Describes the run of consecutive edges that follows it.
#[derive(Clone, Copy)]
struct Header {
    zone: Rank,
    vertex_count: u32,
    starts_east: bool,
    ends_east: bool,
    /// Whether the run's polygon holds a point for which its edges count even.
    base: bool,
    ends_polygon: bool,
    ends_cell: bool,
}

impl Header {
    fn pack(self) -> Slot {
        let flags = [self.starts_east, self.ends_east, self.base, self.ends_polygon, self.ends_cell];
        let flags = flags.into_iter().rfold(0, |bits, flag| bits << 1 | u64::from(flag));
        [u64::from(self.zone) << 32 | u64::from(self.vertex_count), flags]
    }

    #[inline]
    fn unpack([numbers, flags]: Slot) -> Self {
        let (zone, vertex_count, flag) = ((numbers >> 32) as Rank, numbers as u32, |bit: u32| flags >> bit & 1 == 1);
        let (starts_east, ends_east, base, ends_polygon, ends_cell) = (flag(0), flag(1), flag(2), flag(3), flag(4));
        Self { zone, vertex_count, starts_east, ends_east, base, ends_polygon, ends_cell }
    }
}

/// Adds a patch's edges as a cell, and returns where that starts.
pub(super) fn append(slots: &mut Vec<Slot>, patch: &Patch, vertices: &[Coord]) -> usize {
    let (start, east) = (slots.len(), patch.bounds().east);
    let mut parts = patch.parts().peekable();
    while let Some((zone, base, edges)) = parts.next() {
        let runs = edges.chunk_by(|a, b| a + 1 == *b).map(|run| &vertices[run[0] as usize..][..=run.len()]);
        // A polygon that covers the cell has no edges, but still needs a header.
        let mut runs = runs.chain(edges.is_empty().then_some(&[][..])).peekable();
        while let Some(run) = runs.next() {
            let [starts_east, ends_east] = [run.first(), run.last()].map(|end| end.is_some_and(|end| end.x > east));
            let (vertex_count, ends_polygon) = (run.len() as u32, runs.peek().is_none());
            let ends_cell = ends_polygon && parts.peek().is_none();
            slots.push(Header { zone, vertex_count, starts_east, ends_east, base, ends_polygon, ends_cell }.pack());
            slots.extend(run.iter().map(|vertex| [vertex.x.to_bits(), vertex.y.to_bits()]));
        }
    }
    start
}

pub(super) struct Borders(pub HugePages<Slot>);

impl Borders {
    #[inline]
    fn runs(&self, start: usize) -> impl Iterator<Item = (Header, &[Slot])> {
        let (slots, mut next): (&[Slot], _) = (&self.0, Some(start));
        std::iter::from_fn(move || {
            let at = next?;
            let header = Header::unpack(slots[at]);
            let end = at + 1 + header.vertex_count as usize;
            next = (!header.ends_cell).then_some(end);
            Some((header, &slots[at + 1..end]))
        })
    }

    pub(super) fn zone_at(&self, start: usize, point: Coord) -> Option<Rank> {
        let mut odd = false;
        for (header, run) in self.runs(start) {
            if let [first, .., last] = *run {
                odd ^= header.starts_east & (vertex(first).y > point.y);
                odd ^= header.ends_east & (vertex(last).y > point.y);
            }
            for edge in run.windows(2) {
                match meet_ray(vertex(edge[0]), vertex(edge[1]), point) {
                    Meeting::Holds => return Some(header.zone),
                    meeting => odd ^= meeting == Meeting::Crosses,
                }
            }
            if header.ends_polygon && std::mem::take(&mut odd) != header.base {
                return Some(header.zone);
            }
        }
        None
    }

    /// Whether any of a cell's edges has a point in `bounds`.
    pub(super) fn any_meets(&self, start: usize, bounds: &Bounds) -> bool {
        let mut edges = self.runs(start).flat_map(|(_, run)| run.windows(2));
        edges.any(|edge| bounds.meets_edge(vertex(edge[0]), vertex(edge[1])))
    }
}
