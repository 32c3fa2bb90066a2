//! What a simulated GSM handset hears.
//!
//! Levels follow a power law with shadowing that belongs to the place and fading that is new each time. That is
//! enough to exercise positioning, and far tidier than a real street: it shows nothing about accuracy.

use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{LocalPlane, distance};
use gmlc_proto::trace::{Level, MeasurementReport, Reading};
use gmlc_zdb::cells::{Cell, CellTable};
use parking_lot::Mutex;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const DBM_AT_100_M: f64 = -48.0;
const DB_PER_DECADE: f64 = 33.0;
const FADING_DB: f64 = 2.5;
/// Shadowing takes a new value, up to this far from zero, at each corner of a grid of blocks.
const SHADOWING_DB: f64 = 12.0;
const BLOCK_DEGREES: f64 = 0.001;
const WEAKEST_DBM: f64 = -110.0;
const REPORTED_CELLS: usize = 7;
const TIMING_STEP_M: f64 = 553.46;

/// The cells that might be heard around a place.
pub(super) struct Surroundings(Vec<Cell>);

impl Surroundings {
    pub(super) fn new(table: &CellTable, place: Point) -> Self {
        const NEAREST: usize = 36;
        let mut cells: Vec<_> = table.iter().map(|cell| (distance(cell.position, place).0, cell)).collect();
        if cells.len() > NEAREST {
            cells.select_nth_unstable_by(NEAREST, |a, b| a.0.total_cmp(&b.0));
        }
        Self(cells.into_iter().take(NEAREST).map(|(_, cell)| cell.clone()).collect())
    }

    /// `None` where no cell is heard.
    pub(super) fn measure(&self, position: Point, rng: &mut impl Rng) -> Option<MeasurementReport> {
        let level = |cell| (cell, mean_dbm(cell, position) + FADING_DB * rng.sample::<f64, _>(StandardNormal));
        let mut heard: Vec<(&Cell, f64)> = self.0.iter().map(level).filter(|&(_, dbm)| dbm >= WEAKEST_DBM).collect();
        heard.sort_by(|a, b| b.1.total_cmp(&a.1));
        let steps = (distance(heard.first()?.0.position, position).0 / TIMING_STEP_M).round().min(63.0);
        let reading =
            |&(cell, dbm): &(&Cell, f64)| Reading { cell: cell.id, level: Level::from_dbm(dbm.round().min(-48.0)) };
        let mut readings = heard.iter().take(REPORTED_CELLS).map(reading);
        Some(MeasurementReport::new(readings.next()?, Some(steps as u16), readings.collect()))
    }
}

/// One handset's radio.
pub(crate) struct Receiver {
    /// Where the call began.
    pub(crate) start: Point,
    surroundings: Surroundings,
    fading: Mutex<Box<ChaCha8Rng>>,
}

impl Receiver {
    pub(crate) fn new(table: &CellTable, start: Point, seed: u64) -> Self {
        let fading = Mutex::new(Box::new(ChaCha8Rng::seed_from_u64(seed)));
        Self { start, surroundings: Surroundings::new(table, start), fading }
    }

    pub(crate) fn measure(&self, position: Point) -> Option<MeasurementReport> {
        self.surroundings.measure(position, &mut **self.fading.lock())
    }
}

fn mean_dbm(cell: &Cell, position: Point) -> f64 {
    let [east, north] = LocalPlane::at(cell.position).project(position);
    let antenna = cell.sector.map_or(0.0, |sector| {
        let off_axis = (east.atan2(north).to_degrees() - sector.azimuth.0 + 180.0).rem_euclid(360.0) - 180.0;
        (30.0 * (off_axis / sector.beamwidth.0).powi(2)).min(25.0)
    });
    let spreading = DB_PER_DECADE * (east.hypot(north).max(30.0) / 100.0).log10();
    DBM_AT_100_M - spreading - antenna + shadowing(cell, position)
}

/// Blends the values at the four corners around the position. They depend on nothing but the site and the corner,
/// so that a survey and a later call meet the same streets.
fn shadowing(cell: &Cell, position: Point) -> f64 {
    let site = cell.position.lat().to_bits() ^ cell.position.lon().to_bits().rotate_left(32);
    let corner = |row: f64, column: f64| {
        let bits = scramble(scramble(site ^ row.to_bits()) ^ column.to_bits());
        SHADOWING_DB * (2.0 * bits as f64 / u64::MAX as f64 - 1.0)
    };
    let (y, x) = (position.lat() / BLOCK_DEGREES, position.lon() / BLOCK_DEGREES);
    let blend = |low: f64, high: f64, at: f64| low + (high - low) * (at - at.floor());
    let along = |row: f64| blend(corner(row, x.floor()), corner(row, x.floor() + 1.0), x);
    blend(along(y.floor()), along(y.floor() + 1.0), y)
}

/// SplitMix64's finaliser.
fn scramble(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
