//! The cells that answer for points.
//!
//! A flat table covers the map. Each of its cells names a zone outright, or divides into 4 × 4 smaller cells, or
//! lists the few edges that pass through it. Cell sides are powers of two of a degree, so finding a point's cell
//! involves no rounding.

use geo::Coord;

use super::Rank;
use crate::geometry::{Bounds, Meeting, meet_ray};

/// The smallest cell is one unit wide, 2.7 cm at the equator.
const UNITS_PER_DEGREE: f64 = (1 << 22) as f64;
/// Units count from -256°, so the world fits in a square of `1 << WORLD_BITS`.
pub(super) const WORLD_BITS: u32 = 31;
const ORIGIN: i64 = 1 << (WORLD_BITS - 1);
/// [`Grid::is_uniform`] leaves a box over more of the table than this to the R-tree.
const MAX_CELLS_SCANNED: u32 = 64;

#[inline]
pub(super) fn to_units(degrees: f64) -> u32 {
    let scaled = degrees * UNITS_PER_DEGREE;
    // `floor` would be a library call on x86-64.
    let truncated = i64::from(scaled as i32);
    (truncated - i64::from(truncated as f64 > scaled) + ORIGIN) as u32
}

pub(super) fn to_degrees(units: u32) -> f64 {
    (i64::from(units) - ORIGIN) as f64 / UNITS_PER_DEGREE
}

pub(super) enum Cell {
    /// The same answer everywhere.
    Whole(Option<Rank>),
    /// An index into [`Grid::blocks`].
    Divided(usize),
    /// The index of its first run in [`Grid::runs`].
    Border(usize),
}

/// A [`Cell`] in four bytes: two bits of kind, then a number. Zero is a cell in no zone.
pub(super) type Packed = u32;

impl Cell {
    pub(super) fn pack(self) -> Packed {
        match self {
            Self::Whole(zone) => zone.map_or(0, |zone| zone + 1),
            Self::Divided(block) => 1 << 30 | block as u32,
            Self::Border(run) => 2 << 30 | run as u32,
        }
    }

    #[inline]
    fn unpack(packed: Packed) -> Self {
        let number = packed & !(3 << 30);
        match packed >> 30 {
            0 => Self::Whole(number.checked_sub(1)),
            1 => Self::Divided(number as usize),
            _ => Self::Border(number as usize),
        }
    }
}

/// Four rows of four cells, in one cache line.
#[repr(align(64))]
pub(super) struct Block(pub [Packed; 16]);

/// Consecutive edges of one polygon that pass through a cell. The `patch` module explains the test they serve.
pub(super) struct Run {
    pub zone: Rank,
    pub first_vertex: u32,
    pub edge_count: u8,
    pub starts_east: bool,
    pub ends_east: bool,
    pub then: Then,
}

/// What follows a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Then {
    MoreOfPart,
    NextPart { base: Base },
    End { base: Base },
}

/// The answer for a polygon when the cell's own edges count even.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Outside,
    Inside,
}

impl Run {
    #[inline]
    fn vertices<'a>(&self, all: &'a [Coord]) -> &'a [Coord] {
        &all[self.first_vertex as usize..][..=usize::from(self.edge_count)]
    }
}

pub(super) struct Grid {
    /// A cell of the table is `1 << bits` units wide.
    pub bits: u32,
    pub first_column: u32,
    pub first_row: u32,
    pub columns: u32,
    pub rows: u32,
    pub table: Vec<Packed>,
    pub blocks: Vec<Block>,
    pub runs: Vec<Run>,
}

impl Grid {
    #[inline]
    pub(super) fn zone_at(&self, point: Coord, vertices: &[Coord]) -> Option<Rank> {
        let (x, y) = (to_units(point.x), to_units(point.y));
        let mut bits = self.bits;
        let mut packed = self.table[self.position(x >> bits, y >> bits)?];
        loop {
            match Cell::unpack(packed) {
                Cell::Whole(zone) => return zone,
                Cell::Border(first_run) => return self.zone_by_edges(first_run, point, vertices),
                Cell::Divided(block) => {
                    bits -= 2;
                    packed = self.blocks[block].0[((y >> bits & 3) * 4 + (x >> bits & 3)) as usize];
                }
            }
        }
    }

    /// Where a cell is in the table, unless it is off the map.
    #[inline]
    pub(super) fn position(&self, column: u32, row: u32) -> Option<usize> {
        let (column, row) = (column.wrapping_sub(self.first_column), row.wrapping_sub(self.first_row));
        (column < self.columns && row < self.rows).then(|| (row * self.columns + column) as usize)
    }

    fn zone_by_edges(&self, first_run: usize, point: Coord, vertices: &[Coord]) -> Option<Rank> {
        let mut odd = false;
        for run in &self.runs[first_run..] {
            let chain = run.vertices(vertices);
            odd ^= run.starts_east & (chain[0].y > point.y);
            odd ^= run.ends_east & (chain[chain.len() - 1].y > point.y);
            for edge in chain.windows(2) {
                match meet_ray(edge[0], edge[1], point) {
                    Meeting::Holds => return Some(run.zone),
                    meeting => odd ^= meeting == Meeting::Crosses,
                }
            }
            match run.then {
                Then::MoreOfPart => {}
                Then::NextPart { base } | Then::End { base } if odd != (base == Base::Inside) => return Some(run.zone),
                Then::NextPart { .. } => odd = false,
                Then::End { .. } => break,
            }
        }
        None
    }

    pub(super) fn is_uniform(&self, bounds: &Bounds, vertices: &[Coord]) -> bool {
        let units = [bounds.west, bounds.south, bounds.east, bounds.north].map(to_units);
        let [west, south, east, north] = units.map(|units| units >> self.bits);
        if (east - west + 1).saturating_mul(north - south + 1) > MAX_CELLS_SCANNED {
            return false;
        }
        let search = EdgeSearch { grid: self, vertices, bounds, units };
        for row in south..north + 1 {
            for column in west..east + 1 {
                let cell = self.position(column, row).map(|at| self.table[at]);
                if cell.is_some_and(|cell| search.finds_in(cell, column, row, self.bits)) {
                    return false;
                }
            }
        }
        true
    }
}

/// Looks for any edge in a box.
struct EdgeSearch<'a> {
    grid: &'a Grid,
    vertices: &'a [Coord],
    bounds: &'a Bounds,
    units: [u32; 4],
}

impl EdgeSearch<'_> {
    #[inline]
    fn finds_in(&self, packed: Packed, column: u32, row: u32, bits: u32) -> bool {
        match Cell::unpack(packed) {
            Cell::Whole(_) => false,
            Cell::Divided(block) => self.finds_in_block(&self.grid.blocks[block], column * 4, row * 4, bits - 2),
            Cell::Border(first_run) => self.finds_in_runs(first_run),
        }
    }

    fn finds_in_block(&self, block: &Block, first_column: u32, first_row: u32, bits: u32) -> bool {
        let [west, south, east, north] = self.units.map(|units| units >> bits);
        (south.max(first_row)..north.min(first_row + 3) + 1).any(|row| {
            (west.max(first_column)..east.min(first_column + 3) + 1)
                .any(|column| self.finds_in(block.0[((row & 3) * 4 + (column & 3)) as usize], column, row, bits))
        })
    }

    fn finds_in_runs(&self, first_run: usize) -> bool {
        for run in &self.grid.runs[first_run..] {
            if run.vertices(self.vertices).windows(2).any(|edge| self.bounds.meets_edge(edge[0], edge[1])) {
                return true;
            }
            if matches!(run.then, Then::End { .. }) {
                break;
            }
        }
        false
    }
}
