//! Which zone's PSAP a key leads to.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;

use gmlc_proto::{Esrk, ZoneId};
use gmlc_service::table::{Table, TableWriter};
use gmlc_service::{FileError, text};

/// Read here, and not by the GMLC's own code, as this is what its answers are checked against.
pub(crate) struct Pools {
    /// The last key and the zone of each range, by its first key.
    ranges: BTreeMap<Esrk, (Esrk, ZoneId)>,
}

impl Pools {
    pub(crate) fn load(path: &Path) -> Result<Self, FileError> {
        let names: [&[&str]; 3] = [&["zone", "zone_id"], &["first", "first_esrk"], &["last", "last_esrk"]];
        let mut table = Table::open(path, 64 * text::MIB, &names)?;
        let (zone, first, last) = (table.column(names[0])?, table.column(names[1])?, table.column(names[2])?);
        let mut ranges = BTreeMap::new();
        while let Some(row) = table.next_row()? {
            if let Some(first) = row.optional::<Esrk>(first)? {
                ranges.insert(first, (row.optional(last)?.unwrap_or(first), row.parse::<String>(zone)?.into()));
            }
        }
        if ranges.is_empty() {
            return Err(FileError::new(path, "has no keys"));
        }
        Ok(Self { ranges })
    }

    /// The same pools as a CSV file, with each range cut down to its first `keys`.
    pub(crate) fn write_smaller(&self, keys: u64, path: &Path) -> io::Result<()> {
        let mut table = TableWriter::new(File::create(path)?, &["zone", "first", "last"])?;
        for (first, (last, zone)) in &self.ranges {
            let last = Esrk::from_number(first.number() + keys - 1).map_or(*last, |cut| cut.min(*last));
            table.row([zone.to_string(), first.to_string(), last.to_string()])?;
        }
        table.finish().map(drop)
    }

    pub(crate) fn zone_of(&self, key: Esrk) -> Option<&ZoneId> {
        let (_, (last, zone)) = self.ranges.range(..=key).next_back()?;
        (key <= *last).then_some(zone)
    }
}
