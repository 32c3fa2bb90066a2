//! Reads a measurement file: CSV with a row for each cell heard, and the rows of a report sharing its name.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use gmlc_proto::{
    Metres,
    gad::Point,
    geodesy::distance,
    trace::{Level, MeasurementReport, Reading},
};
use gmlc_service::{
    FileError,
    table::{Column, Row, Table},
    text,
};

const MAX_BYTES: u64 = 2048 * text::MIB;
/// More rows than this in one report mean that the `report` column does not tell reports apart.
const MAX_ROWS_IN_REPORT: usize = 256;
/// LTE's is the highest of any radio.
const MAX_TIMING_ADVANCE: f64 = 1282.0;

const REPORT: &[&str] = &["report"];
const CELL: &[&str] = &["cell"];
const LAT: &[&str] = &["lat", "latitude"];
const LON: &[&str] = &["lon", "longitude", "lng"];

/// Whether the GPS columns are read. They are not when positions are wanted, so that no fix can depend on them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Truth {
    Read,
    Ignored,
}

/// A report as the file names it.
pub(super) struct Entry {
    pub(super) name: String,
    /// Empty if it has none.
    pub(super) track: String,
    pub(super) position: Option<Point>,
    pub(super) report: MeasurementReport,
}

pub(super) struct MeasurementFile {
    /// In the order of their first rows.
    pub(super) entries: Vec<Entry>,
    /// Values that were passed over.
    pub(super) warnings: Vec<FileError>,
}

impl MeasurementFile {
    pub(super) fn read(path: &Path, truth: Truth) -> Result<Self, FileError> {
        Self::from_text(path, text::read(path, MAX_BYTES)?, truth)
    }

    pub(super) fn from_text(path: &Path, text: String, truth: Truth) -> Result<Self, FileError> {
        let required: &[&[&str]] = if truth == Truth::Read { &[REPORT, CELL, LAT, LON] } else { &[REPORT, CELL] };
        let mut table = Table::from_text(path, text, required)?;
        let mut reader = Reader::new(&table, truth)?;
        while let Some(row) = table.next_row()? {
            reader.add(&row)?;
        }
        reader.finish(path)
    }
}

/// A report whose rows are still coming.
#[derive(Default)]
struct Draft {
    name: String,
    track: String,
    position: Option<Point>,
    rows: Vec<DraftRow>,
}

struct DraftRow {
    reading: Reading,
    is_serving: bool,
    timing_advance: Option<u16>,
}

impl Draft {
    /// With no row marked as serving, the one with a timing advance serves, or else the loudest.
    fn into_entry(mut self) -> Option<Entry> {
        let loudness = |row: &DraftRow| row.reading.level.map_or(f32::MIN, Level::dbm);
        let role = |row: &DraftRow| (row.is_serving, row.timing_advance.is_some());
        self.rows.sort_by(|a, b| loudness(b).total_cmp(&loudness(a)).then(a.reading.cell.cmp(&b.reading.cell)));
        let serving = (0..self.rows.len()).rev().max_by_key(|&index| role(&self.rows[index]))?;
        let serving = self.rows.remove(serving);
        let neighbours = self.rows.iter().map(|row| row.reading).collect();
        let report = MeasurementReport::new(serving.reading, serving.timing_advance, neighbours);
        Some(Entry { name: self.name, track: self.track, position: self.position, report })
    }
}

const BAD_DBM: &str = "a dbm that is not from -160 to -10";
const BAD_RXLEV: &str = "an rxlev that is not from 0 to 63";
const BAD_ADVANCE: &str = "a ta that is not from 0 to 1282";

struct Reader {
    name: Column,
    track: Column,
    position: Option<(Column, Column)>,
    cell: Column,
    serving: Column,
    dbm: Column,
    rxlev: Column,
    timing_advance: Column,
    drafts: Vec<Draft>,
    /// By track and name, since names may start again on each track.
    numbers: HashMap<(String, String), usize>,
    latest: usize,
    levels: usize,
    /// Loggers write such values for "not measured". For each kind, the first line and the count.
    passed_over: BTreeMap<&'static str, (u64, usize)>,
}

impl Reader {
    fn new(table: &Table, truth: Truth) -> Result<Self, FileError> {
        Ok(Self {
            name: table.column(REPORT)?,
            track: table.column(&["track"])?,
            position: if truth == Truth::Read { Some((table.column(LAT)?, table.column(LON)?)) } else { None },
            cell: table.column(CELL)?,
            serving: table.column(&["serving"])?,
            dbm: table.column(&["dbm"])?,
            rxlev: table.column(&["rxlev"])?,
            timing_advance: table.column(&["ta", "timing_advance"])?,
            drafts: Vec::new(),
            numbers: HashMap::new(),
            latest: 0,
            levels: 0,
            passed_over: BTreeMap::new(),
        })
    }

    fn add(&mut self, row: &Row) -> Result<(), FileError> {
        let dbm = self.in_range(row, self.dbm, BAD_DBM, Level::from_dbm)?;
        let level = dbm.or(self.in_range(row, self.rxlev, BAD_RXLEV, Level::from_rxlev)?);
        let steps = |steps: f64| (0.0..=MAX_TIMING_ADVANCE).contains(&steps).then(|| steps.round() as u16);
        let new = DraftRow {
            reading: Reading { cell: row.parse(self.cell)?, level },
            is_serving: self.is_serving(row)?,
            timing_advance: self.in_range(row, self.timing_advance, BAD_ADVANCE, steps)?,
        };
        self.levels += usize::from(level.is_some());

        let position = self.position(row)?;
        let draft = self.draft(row)?;
        let cause = "give each report a name of its own";
        if draft.position.zip(position).is_some_and(|(earlier, now)| distance(earlier, now) > Metres(100.0)) {
            return Err(
                row.error(format_args!("report {:?} has another position on an earlier line; {cause}", draft.name))
            );
        }
        if draft.rows.len() == MAX_ROWS_IN_REPORT {
            return Err(row.error(format_args!("report {:?} has over {MAX_ROWS_IN_REPORT} rows; {cause}", draft.name)));
        }
        draft.position = draft.position.or(position);
        draft.rows.push(new);
        Ok(())
    }

    fn draft(&mut self, row: &Row) -> Result<&mut Draft, FileError> {
        // Taken for a name, R's or SQL's word for no value would make one caller of all the reports.
        let is_absent =
            |text: &str| ["NA", "N/A", "NULL", "NaN", "None"].iter().any(|word| text.eq_ignore_ascii_case(word));
        let (name, track) = (row.text(self.name), Some(row.text(self.track)).filter(|it| !is_absent(it)).unwrap_or(""));
        if name.is_empty() {
            return Err(row.error_in(self.name, "has no value"));
        }
        let continues = |draft: &Draft| draft.name == name && (track.is_empty() || draft.track == track);
        if !self.drafts.get(self.latest).is_some_and(continues) {
            self.latest = *self.numbers.entry((track.into(), name.into())).or_insert_with(|| {
                self.drafts.push(Draft { name: name.into(), track: track.into(), ..Draft::default() });
                self.drafts.len() - 1
            });
        }
        Ok(&mut self.drafts[self.latest])
    }

    fn position(&self, row: &Row) -> Result<Option<Point>, FileError> {
        let Some((lat, lon)) = self.position else { return Ok(None) };
        match (row.optional_number(lat)?, row.optional_number(lon)?) {
            // A receiver without a fix writes zeros.
            (None, None) | (Some(0.0), Some(0.0)) => Ok(None),
            (Some(lat), Some(lon)) => Point::new(lat, lon).map(Some).map_err(|error| row.error(error)),
            _ => Err(row.error("has only one of lat and lon")),
        }
    }

    fn is_serving(&self, row: &Row) -> Result<bool, FileError> {
        match row.text(self.serving).to_ascii_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "x" => Ok(true),
            "false" | "f" | "no" | "n" => Ok(false),
            _ => match row.optional_number(self.serving) {
                Ok(Some(1.0)) => Ok(true),
                Ok(Some(0.0) | None) => Ok(false),
                _ => Err(row.error_in(self.serving, "must be 1 for the serving cell and 0 for a neighbour")),
            },
        }
    }

    fn in_range<T>(
        &mut self,
        row: &Row,
        column: Column,
        fault: &'static str,
        convert: impl Fn(f64) -> Option<T>,
    ) -> Result<Option<T>, FileError> {
        let Some(value) = row.optional_number(column)?.map(convert) else { return Ok(None) };
        if value.is_none() {
            self.passed_over.entry(fault).or_insert((row.line(), 0)).1 += 1;
        }
        Ok(value)
    }

    fn finish(self, path: &Path) -> Result<MeasurementFile, FileError> {
        let mut warnings = Vec::new();
        for (fault, (line, count)) in self.passed_over {
            if fault != BAD_ADVANCE && count > self.levels {
                let cause = "most levels are like it. Levels in dBm belong in a column dbm, and GSM codes in rxlev";
                return Err(FileError::at_line(path, line, format_args!("has {fault}, and {cause}")));
            }
            let message = format_args!("{fault} is taken as not measured ({count} in all)");
            warnings.push(FileError::at_line(path, line, message));
        }
        if !self.dbm.is_present() && !self.rxlev.is_present() {
            warnings.push(FileError::new(path, "has no column dbm or rxlev, so its reports have no levels"));
        }
        Ok(MeasurementFile { entries: self.drafts.into_iter().filter_map(Draft::into_entry).collect(), warnings })
    }
}
