//! Reading a cell table: an operator's own, or one of OpenCellID's files.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::Path;

use gmlc_proto::gad::Point;
use gmlc_proto::{CellId, Degrees, Metres, Plmn};
use gmlc_service::FileError;
use gmlc_service::table::{Column, Row, Table};

use super::cell::Details;
use super::coverage::Bounds;
use super::{Cell, CellTable, Radio, Sector};

const MCC: &[&str] = &["mcc"];
const NET: &[&str] = &["net", "mnc"];
const AREA: &[&str] = &["area", "tac", "lac"];
const CELL: &[&str] = &["cell", "cell id", "cid", "ci", "eci"];
const LAT: &[&str] = &["lat", "latitude"];
const LON: &[&str] = &["lon", "longitude", "lng", "long"];
const REQUIRED: &[&[&str]] = &[MCC, NET, AREA, CELL, LAT, LON];

const OPENCELLID_COLUMNS: [&str; 14] = [
    "radio",
    "mcc",
    "net",
    "area",
    "cell",
    "unit",
    "lon",
    "lat",
    "range",
    "samples",
    "changeable",
    "created",
    "updated",
    "averageSignal",
];

const MAX_RANGE_M: f64 = 200_000.0;
const USUAL_BEAMWIDTH: f64 = 120.0;

pub(super) fn table(path: &Path, text: String) -> Result<CellTable, FileError> {
    let version = fingerprint(&text);
    let mut table = if is_headerless_export(&text) {
        Table::from_headerless_text(path, text, &OPENCELLID_COLUMNS)
    } else {
        Table::from_text(path, text, REQUIRED)?
    };
    let columns = Columns::of(&table)?;
    let (mut rows, mut countries_with_zeros) = (Vec::new(), HashSet::new());
    let (mut left_out, mut first_left_out) = (0, None);
    while let Some(row) = table.next_row()? {
        match columns.cell(&row) {
            Ok(cell) => {
                if columns.has_leading_zero(&row) {
                    countries_with_zeros.insert(cell.id.plmn.mcc());
                }
                rows.push((cell, row.line()));
            }
            // Crowd-sourced files hold CDMA cells and junk, and nobody can be asked to mend them.
            Err(error) if columns.is_export => {
                left_out += 1;
                first_left_out.get_or_insert(error);
            }
            Err(error) => return Err(error),
        }
    }
    if rows.is_empty() {
        return Err(first_left_out.unwrap_or_else(|| FileError::new(path, "has no cells")));
    }

    let mut unsure_networks = HashSet::new();
    for (cell, _) in rows.iter_mut().filter(|(cell, _)| !cell.id.plmn.has_three_digit_mnc()) {
        let plmn = &mut cell.id.plmn;
        if !countries_with_zeros.contains(&plmn.mcc()) {
            if uses_three_digit_codes(plmn.mcc()) && (columns.is_export || plmn.mnc() < 10) {
                *plmn = Plmn::new(plmn.mcc(), plmn.mnc(), true).unwrap_or(*plmn);
            }
            unsure_networks.insert(*plmn);
        }
    }
    let cells = without_repeats(path, rows)?;
    let notes = first_left_out.map(|first| format!("{left_out} unusable rows were left out; the first is {first}"));
    let bounds = cells.iter().map(Bounds::of_cell).collect();
    Ok(CellTable { cells, bounds, unsure_networks, version, notes: notes.into_iter().collect() })
}

/// Canada, the United States, Mexico and Colombia.
fn uses_three_digit_codes(mcc: u16) -> bool {
    matches!(mcc, 302 | 310..=316 | 334 | 732)
}

fn is_headerless_export(text: &str) -> bool {
    let first: Vec<_> = text.trim_start().lines().next().unwrap_or_default().split(',').collect();
    first.len() == OPENCELLID_COLUMNS.len()
        && (first[0] == "CDMA" || first[0].parse::<Radio>().is_ok())
        && first[1].parse::<u16>().is_ok()
}

/// Sorts the cells. A row may be repeated, but two rows may not disagree about one cell.
fn without_repeats(path: &Path, mut rows: Vec<(Cell, u64)>) -> Result<Vec<Cell>, FileError> {
    rows.sort_unstable_by_key(|(cell, line)| (cell.id, cell.radio, *line));
    rows.dedup_by(|later, earlier| later.0 == earlier.0);
    match rows.windows(2).find(|pair| (pair[0].0.id, pair[0].0.radio) == (pair[1].0.id, pair[1].0.radio)) {
        Some([(cell, earlier), (_, later)]) => {
            let problem = format_args!("cell {} is also on line {earlier}, with other values", cell.id);
            Err(FileError::at_line(path, *later, problem))
        }
        _ => Ok(rows.into_iter().map(|(cell, _)| cell).collect()),
    }
}

/// FNV-1a, which unlike the standard hasher is the same in every release.
fn fingerprint(text: &str) -> String {
    let hash =
        text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash: u64, b| (hash ^ u64::from(b)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x}")
}

struct Columns {
    is_export: bool,
    radio: Column,
    mcc: Column,
    net: Column,
    area: Column,
    cell: Column,
    lat: Column,
    lon: Column,
    range: Column,
    azimuth: Column,
    beamwidth: Column,
    height: Column,
    power: Column,
    frequency: Column,
    esrd: Column,
    address: Column,
}

impl Columns {
    fn of(table: &Table) -> Result<Self, FileError> {
        Ok(Self {
            is_export: table.column(&["changeable"])?.is_present() && table.column(&["samples"])?.is_present(),
            radio: table.column(&["radio"])?,
            mcc: table.column(MCC)?,
            net: table.column(NET)?,
            area: table.column(AREA)?,
            cell: table.column(CELL)?,
            lat: table.column(LAT)?,
            lon: table.column(LON)?,
            range: table.column(&["range", "range m"])?,
            azimuth: table.column(&["azimuth"])?,
            beamwidth: table.column(&["beamwidth"])?,
            height: table.column(&["height", "height m"])?,
            power: table.column(&["power", "power dbm"])?,
            frequency: table.column(&["frequency", "frequency mhz"])?,
            esrd: table.column(&["esrd"])?,
            address: table.column(&["address"])?,
        })
    }

    fn cell(&self, row: &Row) -> Result<Cell, FileError> {
        let radio = row.optional(self.radio)?;
        let mnc = row.integer(self.net)?;
        let plmn = Plmn::new(row.integer(self.mcc)?, mnc, mnc > 99 || self.network_digits(row).len() > 2);
        let id = CellId {
            plmn: plmn.map_err(|error| row.error(error))?,
            area: row.integer(self.area)?,
            cell: row.integer(self.cell)?,
        };
        let details = Details {
            height: bounded(row, self.height, 0.0..=10_000.0, "metres")?.map(Metres),
            power_dbm: bounded(row, self.power, -50.0..=100.0, "dBm")?,
            frequency_mhz: bounded(row, self.frequency, 100.0..=100_000.0, "MHz")?,
            esrd: row.optional(self.esrd)?,
            address: Some(row.text(self.address)).filter(|address| !address.is_empty()).map(Box::from),
        };
        Ok(Cell {
            id,
            radio,
            position: Point::new(row.number(self.lat)?, row.number(self.lon)?).map_err(|error| row.error(error))?,
            range: bounded(row, self.range, 0.0..=MAX_RANGE_M, "metres")?.filter(|&range| range > 0.0).map(Metres),
            sector: self.sector(row)?,
            details: (details != Details::default()).then(|| Box::new(details)),
        })
    }

    fn sector(&self, row: &Row) -> Result<Option<Sector>, FileError> {
        let azimuth = bounded(row, self.azimuth, -360.0..=360.0, "degrees")?;
        let beamwidth = bounded(row, self.beamwidth, 0.0..=360.0, "degrees")?.unwrap_or(USUAL_BEAMWIDTH);
        let directed = azimuth.filter(|_| beamwidth > 0.0 && beamwidth < 360.0);
        Ok(directed
            .map(|azimuth| Sector { azimuth: Degrees(azimuth.rem_euclid(360.0)), beamwidth: Degrees(beamwidth) }))
    }

    /// The network code as written, without the `.0` that some programs add.
    fn network_digits<'a>(&self, row: &Row<'a>) -> &'a str {
        row.text(self.net).split(|c: char| !c.is_ascii_digit()).find(|run| !run.is_empty()).unwrap_or_default()
    }

    fn has_leading_zero(&self, row: &Row) -> bool {
        matches!(self.network_digits(row).as_bytes(), [b'0', _, ..])
    }
}

fn bounded(row: &Row, column: Column, range: RangeInclusive<f64>, unit: &str) -> Result<Option<f64>, FileError> {
    match row.optional_number(column)? {
        Some(value) if !range.contains(&value) => {
            Err(row.error_in(column, format_args!("{value} is not from {} to {} {unit}", range.start(), range.end())))
        }
        value => Ok(value),
    }
}
