//! The cell table: where each cell stands, what it reaches, and which cells cover an area.

mod area;
mod cell;
mod coverage;
mod geojson;
mod read;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::path::Path;

use gmlc_proto::{CellId, Plmn};
use gmlc_service::{FileError, text};

pub use self::area::{Area, AreaError, Circle};
pub use self::cell::{Cell, Radio, Sector};
use self::coverage::{Bounds, IndexedArea};
pub(crate) use self::geojson::GeoJson;

const MAX_FILE_BYTES: u64 = 1024 * text::MIB;

/// The cells of one CSV file, in the order of their ids. The default is an empty table.
#[derive(Debug, Default)]
pub struct CellTable {
    cells: Vec<Cell>,
    /// A box around each cell's reach. Scanning these is faster than building a tree for the few searches there are.
    bounds: Vec<Bounds>,
    /// Networks whose code may have lost a leading zero in the file.
    unsure_networks: HashSet<Plmn>,
    version: String,
    notes: Vec<String>,
}

impl CellTable {
    /// Reads a table with OpenCellID's columns, or one of OpenCellID's own files, which may lack the header.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        Self::from_text(path, text::read(path, MAX_FILE_BYTES)?)
    }

    /// As [`Self::load`], for text that is already read. `path` only names it in messages.
    pub fn from_text(path: &Path, text: String) -> Result<Self, FileError> {
        read::table(path, text)
    }

    /// The cell with this id. Where radio generations share an id, it is the oldest generation's.
    ///
    /// A file that drops leading zeros cannot tell `310-012` from `310-12`, and answers for both.
    pub fn get(&self, id: CellId) -> Option<&Cell> {
        self.exactly(id).or_else(|| {
            let plmn = Plmn::new(id.plmn.mcc(), id.plmn.mnc(), !id.plmn.has_three_digit_mnc()).ok()?;
            self.unsure_networks.contains(&plmn).then(|| self.exactly(CellId { plmn, ..id }))?
        })
    }

    fn exactly(&self, id: CellId) -> Option<&Cell> {
        self.cells.get(self.cells.partition_point(|cell| cell.id < id)).filter(|cell| cell.id == id)
    }

    /// The cells that reach any part of `area`, in the order of their ids.
    pub fn covering(&self, area: &Area) -> Vec<&Cell> {
        let area = IndexedArea::new(area);
        let near = self.cells.iter().zip(&self.bounds).filter(|(_, bounds)| area.may_touch(bounds));
        near.filter(|(cell, bounds)| area.is_reached_by(cell, bounds)).map(|(cell, _)| cell).collect()
    }

    /// Every cell, in the order of their ids.
    pub fn iter(&self) -> std::slice::Iter<'_, Cell> {
        self.cells.iter()
    }

    /// How many cells there are.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Changes when the file's text does.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// What the operator should know about how the file was read, such as rows that were left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
