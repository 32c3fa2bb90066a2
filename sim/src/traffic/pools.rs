//! Which zone's PSAP a key leads to.

use std::collections::BTreeMap;
use std::path::Path;

use gmlc_proto::{Esrk, ZoneId};
use gmlc_service::table::Table;
use gmlc_service::{FileError, text};

/// Read here, and not by the GMLC's own code, as this is what its answers are checked against.
pub(crate) struct Pools {
    /// The last key and the zone of each range, by its first key.
    ranges: BTreeMap<Esrk, (Esrk, ZoneId)>,
}

impl Pools {
    pub(crate) fn load(path: &Path) -> Result<Self, FileError> {
        let mut table = Table::open(path, 64 * text::MIB, &[&["zone"], &["first"]])?;
        let (zone, first, last) = (table.column(&["zone"])?, table.column(&["first"])?, table.column(&["last"])?);
        let mut ranges = BTreeMap::new();
        while let Some(row) = table.next_row()? {
            if let Some(first) = row.optional::<Esrk>(first)? {
                ranges.insert(first, (row.optional(last)?.unwrap_or(first), row.text(zone).into()));
            }
        }
        Ok(Self { ranges })
    }

    pub(crate) fn zone_of(&self, key: Esrk) -> Option<&ZoneId> {
        let (_, (last, zone)) = self.ranges.range(..=key).next_back()?;
        (key <= *last).then_some(zone)
    }
}
