//! The cells that answer for points.
//!
//! A flat table covers the map. Each of its cells names a zone outright, or divides into 4 × 4 smaller cells, or
//! lists the few edges that pass through it. Cell sides are powers of two of a degree, so finding a point's cell
//! involves no rounding.

use geo::Coord;

use super::Rank;
use super::borders::Borders;
use super::huge_pages::HugePages;
use crate::geometry::Bounds;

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
    /// A position in [`Grid::borders`].
    Border(usize),
}

/// A [`Cell`] in four bytes: two bits of kind, then a number. Zero is a cell in no zone.
pub(super) type Packed = u32;

impl Cell {
    pub(super) fn pack(self) -> Packed {
        match self {
            Self::Whole(zone) => zone.map_or(0, |zone| zone + 1),
            Self::Divided(block) => 1 << 30 | block as u32,
            Self::Border(start) => 2 << 30 | start as u32,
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
pub(super) type Block = [Packed; 16];

/// The top level of cells.
pub(super) struct Table {
    /// A cell is `1 << bits` units wide.
    pub bits: u32,
    pub first_column: u32,
    pub first_row: u32,
    pub columns: u32,
    pub rows: u32,
    pub cells: Vec<Packed>,
}

impl Table {
    /// Where a cell is in the table, unless it is off the map.
    #[inline]
    pub(super) fn position(&self, column: u32, row: u32) -> Option<usize> {
        let (column, row) = (column.wrapping_sub(self.first_column), row.wrapping_sub(self.first_row));
        (column < self.columns && row < self.rows).then(|| (row * self.columns + column) as usize)
    }

    #[inline]
    fn cell(&self, column: u32, row: u32) -> Option<Packed> {
        self.position(column, row).map(|at| self.cells[at])
    }
}

pub(super) struct Grid {
    pub table: Table,
    pub blocks: HugePages<Block>,
    pub borders: Borders,
}

impl Grid {
    #[inline]
    pub(super) fn zone_at(&self, point: Coord) -> Option<Rank> {
        let (x, y) = (to_units(point.x), to_units(point.y));
        let mut bits = self.table.bits;
        let mut packed = self.table.cell(x >> bits, y >> bits)?;
        loop {
            match Cell::unpack(packed) {
                Cell::Whole(zone) => return zone,
                Cell::Border(start) => return self.borders.zone_at(start, point),
                Cell::Divided(block) => {
                    bits -= 2;
                    packed = self.blocks[block][((y >> bits & 3) * 4 + (x >> bits & 3)) as usize];
                }
            }
        }
    }

    pub(super) fn is_uniform(&self, bounds: &Bounds) -> bool {
        let units = [bounds.west, bounds.south, bounds.east, bounds.north].map(to_units);
        let [west, south, east, north] = units.map(|units| units >> self.table.bits);
        if (east - west + 1).saturating_mul(north - south + 1) > MAX_CELLS_SCANNED {
            return false;
        }
        let search = EdgeSearch { grid: self, bounds, units };
        for row in south..north + 1 {
            for column in west..east + 1 {
                let cell = self.table.cell(column, row);
                if cell.is_some_and(|cell| search.finds_in(cell, column, row, self.table.bits)) {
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
    bounds: &'a Bounds,
    units: [u32; 4],
}

impl EdgeSearch<'_> {
    #[inline]
    fn finds_in(&self, packed: Packed, column: u32, row: u32, bits: u32) -> bool {
        match Cell::unpack(packed) {
            Cell::Whole(_) => false,
            Cell::Divided(block) => self.finds_in_block(&self.grid.blocks[block], column * 4, row * 4, bits - 2),
            Cell::Border(start) => self.grid.borders.any_meets(start, self.bounds),
        }
    }

    fn finds_in_block(&self, block: &Block, first_column: u32, first_row: u32, bits: u32) -> bool {
        let [west, south, east, north] = self.units.map(|units| units >> bits);
        (south.max(first_row)..north.min(first_row + 3) + 1).any(|row| {
            (west.max(first_column)..east.min(first_column + 3) + 1)
                .any(|column| self.finds_in(block[((row & 3) * 4 + (column & 3)) as usize], column, row, bits))
        })
    }
}
