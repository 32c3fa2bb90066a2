//! The methods and their files, on a toy street. Accuracy is measured elsewhere, on real surveys.

mod files;
mod methods;

use std::{path::Path, sync::Arc};

use gmlc_proto::{
    CellId,
    gad::Point,
    geodesy::{LocalPlane, distance},
    trace::{Level, MeasurementReport, Reading},
};
use gmlc_zdb::cells::CellTable;

use super::survey::Sample;

/// Metres east and north of a place just short of the date line, so that every test crosses it.
fn at(east: f64, north: f64) -> Point {
    LocalPlane::at(Point::new(-16.8, 179.997).unwrap()).unproject([east, north])
}

fn error(position: Point, east: f64, north: f64) -> f64 {
    distance(position, at(east, north)).0
}

fn cell(number: u64) -> CellId {
    format!("001-01-1-{number}").parse().unwrap()
}

/// Each cell's place, and the rest of its row as `radio,range,azimuth,beamwidth`. They are numbered from 1.
fn table(cells: &[([f64; 2], &str)]) -> Arc<CellTable> {
    let mut text = String::from("mcc,net,area,cell,lat,lon,radio,range,azimuth,beamwidth\n");
    for (number, &([east, north], rest)) in (1..).zip(cells) {
        text += &format!("001,01,1,{number},{},{},{rest}\n", at(east, north).lat(), at(east, north).lon());
    }
    Arc::new(CellTable::from_text(Path::new("cells.csv"), text).unwrap())
}

/// The first cell serves. A level of 0 is a missing one.
fn report(heard: &[(u64, f64)], timing_advance: Option<u16>) -> MeasurementReport {
    let mut readings = heard.iter().map(|&(number, dbm)| Reading { cell: cell(number), level: Level::from_dbm(dbm) });
    MeasurementReport::new(readings.next().unwrap(), timing_advance, readings.collect())
}

const MASTS: [[f64; 2]; 3] = [[0.0, 200.0], [300.0, -200.0], [600.0, 200.0]];

/// What is heard on the street that runs east between the masts, with a ripple that differs by drive.
fn heard_at(east: f64, drive: u32) -> MeasurementReport {
    let dbm = |number: u64, mast: [f64; 2]| {
        let ripple = (east * 0.37 + f64::from(drive) * 2.1 + number as f64).sin();
        (-70.0 - 0.08 * (mast[0] - east).hypot(mast[1]) + ripple).round()
    };
    let mut heard: Vec<(u64, f64)> = (1..).zip(MASTS).map(|(number, mast)| (number, dbm(number, mast))).collect();
    heard.sort_by(|a, b| b.1.total_cmp(&a.1));
    report(&heard, None)
}

fn street(drives: std::ops::Range<u32>) -> Vec<Sample> {
    let drive = |track| {
        let places = (0..30).map(move |step| f64::from(20 * step + 3 * track));
        places.map(move |east| Sample { report: heard_at(east, track), position: at(east, 0.0), track })
    };
    drives.flat_map(drive).collect()
}
