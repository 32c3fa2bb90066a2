//! Where a request applies: tracking areas and E-UTRAN cells.

use std::fmt;
use std::str::FromStr;

use super::per::{self, Criticality, Fields, Reader, Writer};
use super::{CELLS, TAIS};
use crate::alert::DecodeError;
use crate::{CellId, Plmn};

/// A tracking area, written `MCC-MNC-area`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tai {
    /// Its network.
    pub plmn: Plmn,
    /// Its code.
    pub tac: u16,
}

impl Tai {
    /// The tracking area of a cell, if its code fits 16 bits.
    pub fn of(cell: CellId) -> Option<Self> {
        Some(Self { plmn: cell.plmn, tac: cell.area.try_into().ok()? })
    }
}

impl fmt::Display for Tai {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.plmn, self.tac)
    }
}

impl FromStr for Tai {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.trim().rsplit_once('-');
        let tai = parts.and_then(|(plmn, tac)| Some(Self { plmn: plmn.parse().ok()?, tac: tac.parse().ok()? }));
        tai.ok_or("a tracking area is written MCC-MNC-area in decimal, with an area of at most 65535")
    }
}

impl serde::Serialize for Tai {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

crate::read_as_string!(Tai, "A tracking area: MCC-MNC-area, in decimal.", "001-01-4660");

/// An E-UTRAN cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ecgi {
    plmn: Plmn,
    cell: u32,
}

impl Ecgi {
    /// The cell, if its number fits 28 bits.
    pub fn of(cell: CellId) -> Option<Self> {
        (cell.cell < 1 << 28).then_some(Self { plmn: cell.plmn, cell: cell.cell as u32 })
    }
}

/// The MME passes a request to the base stations of the tracking areas, and they apply it to the cells.
/// An empty list restricts nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// The tracking areas.
    pub tracking_areas: Vec<Tai>,
    /// The cells.
    pub cells: Vec<Ecgi>,
}

impl Target {
    /// Exactly these cells, less any that have no E-UTRAN identity.
    pub fn cells(cells: &[CellId]) -> Self {
        let (mut tracking_areas, cells): (Vec<_>, _) =
            cells.iter().filter_map(|&c| Tai::of(c).zip(Ecgi::of(c))).unzip();
        tracking_areas.sort_unstable();
        tracking_areas.dedup();
        Self { tracking_areas, cells }
    }

    pub(super) fn write(&self, writer: &mut Writer) {
        if !self.tracking_areas.is_empty() {
            writer.put(TAIS, Criticality::Reject, write_tais(&self.tracking_areas));
        }
        if !self.cells.is_empty() {
            // The choice of a cell list, its size, and the first cell's preamble. Each later cell's preamble lies
            // in the four bits that the cell before leaves over.
            let mut list = [&[0][..], &per::count(self.cells.len()), &[0]].concat();
            for cell in &self.cells {
                list.extend(cell.plmn.to_octets());
                list.extend((cell.cell << 4).to_be_bytes());
            }
            writer.put(CELLS, Criticality::Ignore, list);
        }
    }

    pub(super) fn read(fields: &Fields) -> Result<Self, DecodeError> {
        let cells = fields.optional(CELLS, |list| {
            if list.u8()? != 0 {
                return Err(list.error("is not a list of cells, which is the only kind supported"));
            }
            let count = list.count()?;
            read_cells(list, count)
        })?;
        let tracking_areas = fields.optional(TAIS, read_tais)?;
        Ok(Self { tracking_areas: tracking_areas.unwrap_or_default(), cells: cells.unwrap_or_default() })
    }
}

pub(super) fn write_tais(areas: &[Tai]) -> Vec<u8> {
    let items = areas.iter().flat_map(|tai| [&[0][..], &tai.plmn.to_octets(), &tai.tac.to_be_bytes()].concat());
    per::count(areas.len()).into_iter().chain(items).collect()
}

pub(super) fn read_tais(list: &mut Reader) -> Result<Vec<Tai>, DecodeError> {
    let items = (0..list.count()?).map(|_| {
        let preamble = list.u8()?;
        Ok(Tai { plmn: read_plmn(list, preamble)?, tac: list.u16()? })
    });
    items.collect()
}

pub(super) fn read_cells(list: &mut Reader, count: usize) -> Result<Vec<Ecgi>, DecodeError> {
    let mut preamble = list.u8()?;
    let items = (0..count).map(|_| {
        let (plmn, bits) = (read_plmn(list, preamble)?, u32::from_be_bytes(list.array()?));
        preamble = bits as u8 & 0xf;
        Ok(Ecgi { plmn, cell: bits >> 4 })
    });
    items.collect()
}

/// Reads the network that starts an item, whose `preamble` says whether the item has extensions.
fn read_plmn(list: &mut Reader, preamble: u8) -> Result<Plmn, DecodeError> {
    if preamble != 0 {
        return Err(list.error("has an item with extensions, which are not supported"));
    }
    Plmn::from_octets(list.array()?).map_err(|_| list.error("names a network that is not decimal"))
}
