//! Builds the [`Grid`] by quartering the world until each cell holds few edges.

use geo::Coord;

use super::grid::{Base, Block, Cell, Grid, Packed, Run, Then, WORLD_BITS, to_units};
use super::patch::Patch;
use crate::geometry::Bounds;

/// A cell with more edges than this is divided.
const MAX_EDGES_IN_CELL: usize = 24;
/// An edge this many times longer than a cell is no reason to divide it, or a bundle of them would divide for ever.
const LONG_EDGE_IN_CELLS: f64 = 8.0;
const TABLE_CELLS: std::ops::RangeInclusive<usize> = 1 << 12..=1 << 21;

pub(super) fn grid(world: Patch, vertices: &[Coord]) -> Grid {
    let allowance = (4 * vertices.len() + (1 << 22)).min(1 << 28);
    let mut builder = Builder { grid: empty_grid(vertices), vertices, allowance };
    builder.fill_table(world);
    builder.grid.blocks.shrink_to_fit();
    builder.grid.runs.shrink_to_fit();
    builder.grid
}

/// The finest table over the map that has no more than a few cells to a vertex.
fn empty_grid(vertices: &[Coord]) -> Grid {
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
    let table = vec![0; (columns * rows) as usize];
    Grid { bits, first_column, first_row, columns, rows, table, blocks: Vec::new(), runs: Vec::new() }
}

struct Builder<'a> {
    grid: Grid,
    vertices: &'a [Coord],
    /// The most runs and blocks to make. Past it cells stay large: slower to search, and still exact.
    allowance: usize,
}

impl Builder<'_> {
    fn fill_table(&mut self, patch: Patch) {
        if patch.bits > self.grid.bits && self.may_divide(&patch) {
            return patch.quarters(self.vertices).into_iter().for_each(|quarter| self.fill_table(quarter));
        }
        let Grid { bits, first_column, first_row, columns, rows, .. } = self.grid;
        let (column, row, side) = (patch.x >> bits, patch.y >> bits, 1 << (patch.bits - bits));
        let cell = self.cell(patch);
        // Leaving empty cells unwritten keeps the oceans out of memory.
        if cell == Cell::Whole(None).pack() {
            return;
        }
        for row in row.max(first_row)..(row + side).min(first_row + rows) {
            for column in column.max(first_column)..(column + side).min(first_column + columns) {
                if let Some(at) = self.grid.position(column, row) {
                    self.grid.table[at] = cell;
                }
            }
        }
    }

    fn may_divide(&self, patch: &Patch) -> bool {
        !patch.edges.is_empty() && patch.bits >= 2 && self.grid.runs.len() + self.grid.blocks.len() < self.allowance
    }

    fn cell(&mut self, patch: Patch) -> Packed {
        if patch.edges.is_empty() {
            return Cell::Whole(patch.parts().next().map(|(zone, ..)| zone)).pack();
        }
        // A border cell of the table is always divided, since most of it is still interior.
        if self.may_divide(&patch) && (patch.bits == self.grid.bits || self.is_crowded(&patch)) {
            self.divide(patch)
        } else {
            self.list_edges(&patch)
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
        let block = self.grid.blocks.len();
        self.grid.blocks.push(Block([0; 16]));
        for quarter in patch.quarters(self.vertices) {
            for small in quarter.quarters(self.vertices) {
                let at = (small.y >> small.bits & 3) * 4 + (small.x >> small.bits & 3);
                self.grid.blocks[block].0[at as usize] = self.cell(small);
            }
        }
        Cell::Divided(block).pack()
    }

    fn list_edges(&mut self, patch: &Patch) -> Packed {
        let (first_run, east) = (self.grid.runs.len(), patch.bounds().east);
        let run = |zone, first_vertex: u32, edge_count: usize| Run {
            zone,
            first_vertex,
            edge_count: edge_count as u8,
            starts_east: self.vertices[first_vertex as usize].x > east,
            ends_east: self.vertices[first_vertex as usize + edge_count].x > east,
            then: Then::MoreOfPart,
        };
        let mut parts = patch.parts().peekable();
        while let Some((zone, inside, edges)) = parts.next() {
            let chains = edges.chunk_by(|a, b| a + 1 == *b).flat_map(|chain| chain.chunks(usize::from(u8::MAX)));
            self.grid.runs.extend(chains.map(|chain| run(zone, chain[0], chain.len())));
            if edges.is_empty() {
                self.grid.runs.push(run(zone, 0, 0));
            }
            let base = if inside { Base::Inside } else { Base::Outside };
            if let Some(last) = self.grid.runs.last_mut() {
                last.then = if parts.peek().is_some() { Then::NextPart { base } } else { Then::End { base } };
            }
        }
        Cell::Border(first_run).pack()
    }
}
