//! Builds the [`Grid`] by quartering the world until each cell holds few edges.

use geo::Coord;

use super::borders::{self, Borders, Slot};
use super::grid::{Block, Cell, Grid, Packed, Table, WORLD_BITS, to_units};
use super::huge_pages::HugePages;
use super::patch::Patch;
use crate::geometry::Bounds;

/// A cell with more edges than this is divided.
const MAX_EDGES_IN_CELL: usize = 24;
/// An edge this many times longer than a cell is no reason to divide it, or a bundle of them would divide for ever.
const LONG_EDGE_IN_CELLS: f64 = 8.0;
const TABLE_CELLS: std::ops::RangeInclusive<usize> = 1 << 12..=1 << 21;

pub(super) fn grid(world: Patch, vertices: &[Coord]) -> Grid {
    let allowance = (200 * vertices.len() + (64 << 20)).min(8 << 30);
    let mut builder = Builder { vertices, table: empty_table(vertices), blocks: vec![], borders: vec![], allowance };
    builder.fill_table(world);
    let Builder { table, blocks, borders, .. } = builder;
    Grid { table, blocks: HugePages::from(blocks), borders: Borders(HugePages::from(borders)) }
}

/// The finest table over the map that has no more than a few cells to a vertex.
fn empty_table(vertices: &[Coord]) -> Table {
    let bounds = if vertices.is_empty() { Bounds::of(&[Coord::zero()]) } else { Bounds::of(vertices) };
    let corners = [bounds.west, bounds.south, bounds.east, bounds.north].map(to_units);
    let extent = |bits: u32| {
        let [west, south, east, north] = corners.map(|units| units >> bits);
        (west, south, east - west + 1, north - south + 1)
    };
    let max_cells = (4 * vertices.len()).clamp(*TABLE_CELLS.start(), *TABLE_CELLS.end()) as u64;
    let fits = |&bits: &u32| u64::from(extent(bits).2) * u64::from(extent(bits).3) <= max_cells;
    let bits = (0..WORLD_BITS).find(fits).unwrap_or(WORLD_BITS);
    let (first_column, first_row, columns, rows) = extent(bits);
    Table { bits, first_column, first_row, columns, rows, cells: vec![0; (columns * rows) as usize] }
}

struct Builder<'a> {
    vertices: &'a [Coord],
    table: Table,
    blocks: Vec<Block>,
    borders: Vec<Slot>,
    /// The most bytes to spend. Past it cells stay large: slower to search, and still exact.
    allowance: usize,
}

impl Builder<'_> {
    fn fill_table(&mut self, patch: Patch) {
        if patch.bits > self.table.bits && self.may_divide(&patch) {
            return patch.quarters(self.vertices).into_iter().for_each(|quarter| self.fill_table(quarter));
        }
        let Table { bits, first_column, first_row, columns, rows, .. } = self.table;
        let (column, row, side) = (patch.x >> bits, patch.y >> bits, 1 << (patch.bits - bits));
        let cell = self.cell(patch);
        // Leaving empty cells unwritten keeps the oceans out of memory.
        if cell == Cell::Whole(None).pack() {
            return;
        }
        for row in row.max(first_row)..(row + side).min(first_row + rows) {
            for column in column.max(first_column)..(column + side).min(first_column + columns) {
                if let Some(at) = self.table.position(column, row) {
                    self.table.cells[at] = cell;
                }
            }
        }
    }

    fn may_divide(&self, patch: &Patch) -> bool {
        let bytes = size_of_val(self.blocks.as_slice()) + size_of_val(self.borders.as_slice());
        !patch.edges.is_empty() && patch.bits >= 2 && bytes < self.allowance
    }

    fn cell(&mut self, mut patch: Patch) -> Packed {
        patch.drop_implied_edges(self.vertices);
        if patch.edges.is_empty() {
            return Cell::Whole(patch.parts().next().map(|(zone, ..)| zone)).pack();
        }
        // A border cell of the table is always divided, since most of it is still interior.
        if self.may_divide(&patch) && (patch.bits == self.table.bits || self.is_crowded(&patch)) {
            self.divide(patch)
        } else {
            Cell::Border(borders::append(&mut self.borders, &patch, self.vertices)).pack()
        }
    }

    fn is_crowded(&self, patch: &Patch) -> bool {
        let bounds = patch.bounds();
        let long = LONG_EDGE_IN_CELLS * (bounds.east - bounds.west);
        let is_short = |&&edge: &&u32| {
            let run = self.vertices[edge as usize + 1] - self.vertices[edge as usize];
            run.x.abs().max(run.y.abs()) < long
        };
        patch.edges.len() > MAX_EDGES_IN_CELL && patch.edges.iter().filter(is_short).nth(MAX_EDGES_IN_CELL).is_some()
    }

    fn divide(&mut self, patch: Patch) -> Packed {
        let block = self.blocks.len();
        self.blocks.push([0; 16]);
        for quarter in patch.quarters(self.vertices) {
            for small in quarter.quarters(self.vertices) {
                let at = (small.y >> small.bits & 3) * 4 + (small.x >> small.bits & 3);
                self.blocks[block][at as usize] = self.cell(small);
            }
        }
        Cell::Divided(block).pack()
    }
}
