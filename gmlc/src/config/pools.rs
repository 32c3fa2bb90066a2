//! Key pools, from `[[pool]]` tables and from `pools_file`. Entries for one zone add up to one pool.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::Display,
    path::Path,
};

use gmlc_proto::{Esrd, Esrk, ZoneId};
use gmlc_service::{FileError, config::ConfigFile, table::Table, text::MIB};
use serde::Deserialize;

use crate::call::Pool;

/// In all pools together. It also stops a mistyped range before that fills the memory.
pub(crate) const MOST_KEYS: u64 = 2_000_000;
const MOST_FILE_BYTES: u64 = 64 * MIB;

/// `[[pool]]`
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PoolSettings {
    zone: ZoneId,
    #[serde(default)]
    esrks: Vec<String>,
    esrd: Option<Esrd>,
}

/// Where an entry was written.
#[derive(Clone, Copy)]
enum Origin<'a> {
    Table { pool: usize },
    Row { path: &'a Path, line: u64 },
}

struct Range<'a> {
    first: Esrk,
    last: Esrk,
    zone: ZoneId,
    origin: Origin<'a>,
}

struct Builder<'a> {
    file: &'a ConfigFile,
    ranges: Vec<Range<'a>>,
    esrds: HashMap<ZoneId, Esrd>,
    keys: u64,
}

pub(super) fn load(
    file: &ConfigFile,
    tables: &[PoolSettings],
    pools_file: Option<&Path>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Pool>, FileError> {
    let path = pools_file.map(|path| file.resolve(path));
    let mut builder = Builder { file, ranges: Vec::new(), esrds: HashMap::new(), keys: 0 };
    for (pool, settings) in tables.iter().enumerate() {
        let range = |(index, text): (usize, &String)| {
            parse_range(text).ok_or_else(|| {
                let expected = "expected a key of 10 digits, or a range such as \"2022110000-2022110009\"";
                file.error(&format!("pool[{pool}].esrks[{index}]"), format_args!("{expected}, not {text:?}"))
            })
        };
        let ranges = settings.esrks.iter().enumerate().map(range).collect::<Result<Vec<_>, _>>()?;
        builder.add(&settings.zone, &ranges, settings.esrd, Origin::Table { pool })?;
    }
    if let Some(path) = &path {
        builder.add_rows(path)?;
    }
    builder.finish(warnings)
}

/// Keys may have dashes of their own, so the dash of a range is the one with a whole key on each side.
fn parse_range(text: &str) -> Option<(Esrk, Esrk)> {
    let mut splits = text.match_indices(['-', '\u{2013}']).map(|(at, dash)| (&text[..at], &text[at + dash.len()..]));
    let range = splits.find_map(|(first, last)| first.parse().ok().zip(last.parse().ok()));
    range.or_else(|| text.parse().ok().map(|key| (key, key)))
}

impl<'a> Builder<'a> {
    fn add_rows(&mut self, path: &'a Path) -> Result<(), FileError> {
        const ZONE: &[&str] = &["zone", "zone_id"];
        const FIRST: &[&str] = &["first", "first_esrk"];
        const LAST: &[&str] = &["last", "last_esrk"];
        let mut table = Table::open(path, MOST_FILE_BYTES, &[ZONE, FIRST, LAST])?;
        let [zone, first, last, esrd] =
            [table.column(ZONE)?, table.column(FIRST)?, table.column(LAST)?, table.column(&["esrd"])?];
        while let Some(row) = table.next_row()? {
            let range = match (row.optional::<Esrk>(first)?, row.optional::<Esrk>(last)?) {
                (None, Some(_)) => return Err(row.error_in(first, "is empty, though the range has a last key")),
                (first, last) => first.map(|first| (first, last.unwrap_or(first))),
            };
            if ["total", "totals", "sum"].iter().any(|word| row.text(zone).eq_ignore_ascii_case(word)) {
                return Err(row.error_in(zone, "this looks like a row of sums, which are no keys; remove it"));
            }
            let origin = Origin::Row { path, line: row.line() };
            self.add(&row.parse::<String>(zone)?.into(), range.as_slice(), row.optional(esrd)?, origin)?;
        }
        Ok(())
    }

    fn add(
        &mut self,
        zone: &ZoneId,
        ranges: &[(Esrk, Esrk)],
        esrd: Option<Esrd>,
        origin: Origin<'a>,
    ) -> Result<(), FileError> {
        if zone.as_str().is_empty() {
            return Err(self.error(origin, "the zone is empty"));
        }
        if ranges.is_empty() && esrd.is_none() {
            return Err(self.error(origin, format_args!("the pool of zone {zone} has neither keys nor an esrd")));
        }
        if let Some(earlier) =
            esrd.and_then(|esrd| self.esrds.insert(zone.clone(), esrd)).filter(|&old| Some(old) != esrd)
        {
            return Err(self.error(origin, format_args!("zone {zone} has the esrd {earlier} already")));
        }
        for &(first, last) in ranges {
            let Some(span) = last.number().checked_sub(first.number()) else {
                return Err(self.error(origin, format_args!("the range {first}-{last} runs backwards")));
            };
            self.keys += span + 1;
            if self.keys > MOST_KEYS {
                let message =
                    format!("with the range {first}-{last} there are {} keys; the limit is {MOST_KEYS}", self.keys);
                return Err(self.error(origin, message));
            }
            self.ranges.push(Range { first, last, zone: zone.clone(), origin });
        }
        Ok(())
    }

    fn finish(mut self, warnings: &mut Vec<String>) -> Result<Vec<Pool>, FileError> {
        self.ranges.sort_by_key(|range| range.first);
        if let Some([one, other]) = self.ranges.array_windows().find(|[one, other]| other.first <= one.last) {
            let place = self.error(one.origin, "");
            let message = format!(
                "key {} is in the pool of zone {} and also in that of zone {} ({}:{}): two calls would share it",
                other.first,
                other.zone,
                one.zone,
                place.path.display(),
                place.line.unwrap_or(1)
            );
            return Err(self.error(other.origin, message));
        }
        let is_dialable = |key: Esrk| !matches!(key.number() / 10_000 % 1_000, 211 | 511);
        if let Some(Range { first, zone, .. }) = self.ranges.iter().find(|range| is_dialable(range.first)) {
            warnings.push(format!(
                "some keys, such as {first} of zone {zone}, are not NPA-211 or NPA-511 numbers: they may be someone's phone number"
            ));
        }

        let mut keys: BTreeMap<ZoneId, Vec<Esrk>> = self.esrds.keys().map(|zone| (zone.clone(), Vec::new())).collect();
        for Range { first, last, zone, .. } in self.ranges {
            keys.entry(zone).or_default().extend((first.number()..=last.number()).filter_map(Esrk::from_number));
        }
        if keys.is_empty() {
            warnings.push("there are no pools, so no call will get a key: add [[pool]] or pools_file".into());
        }
        Ok(keys.into_iter().map(|(zone, esrks)| Pool { esrd: self.esrds.get(&zone).copied(), zone, esrks }).collect())
    }

    fn error(&self, origin: Origin, message: impl Display) -> FileError {
        match origin {
            Origin::Table { pool } => self.file.error(&format!("pool[{pool}].esrks"), message),
            Origin::Row { path, line } => FileError::at_line(path, line, message),
        }
    }
}
