//! The two methods that need only the cell table: sector with timing advance, and the propagation model.

mod hata;
pub(super) mod propagation;
pub(super) mod sector;

use std::{f64::consts::TAU, ops::Range, sync::LazyLock};

use gmlc_proto::{Metres, trace::MeasurementReport};
use gmlc_zdb::cells::{Cell, CellTable, Radio};

use super::cloud::Offset;

/// Half the distance that light covers in one bit period of 48/13 µs.
const GSM_STEP: Metres = Metres(553.46);
/// The same for 16 samples at 30.72 MHz.
const LTE_STEP: Metres = Metres(78.07);

/// How a timing advance is read. A survey shows which way fits a cell table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum AdvanceReading {
    /// In the steps of the cell's radio, which is GSM unless the table says otherwise.
    #[default]
    ByRadio,
    /// In LTE's steps.
    AsLte,
    /// Not at all, because the table's positions are too poor for a ring around them to help.
    Ignored,
}

impl AdvanceReading {
    pub(super) const ALL: [Self; 3] = [Self::ByRadio, Self::AsLte, Self::Ignored];

    /// The distances from the serving cell that round to the report's timing advance.
    fn ring(self, report: &MeasurementReport, serving: &Cell) -> Option<Range<f64>> {
        let (step, highest) = match (self, serving.radio) {
            (Self::ByRadio, None | Some(Radio::Gsm)) => (GSM_STEP, 219),
            (Self::ByRadio, Some(Radio::Lte)) | (Self::AsLte, _) => (LTE_STEP, 1282),
            _ => return None,
        };
        let steps = f64::from(report.timing_advance.filter(|&steps| steps <= highest)?);
        Some((steps - 0.5).max(0.0) * step.0..(steps + 0.5) * step.0)
    }
}

/// A cell that the handset hears and the table has.
#[derive(Clone, Copy)]
pub(super) struct KnownCell<'a> {
    cell: &'a Cell,
    dbm: Option<f64>,
    is_serving: bool,
}

/// The report's cells that the table has: the serving cell, and then the others from the loudest down.
pub(super) fn known_cells<'a>(report: &MeasurementReport, table: &'a CellTable) -> Vec<KnownCell<'a>> {
    let known = report.readings().enumerate().filter_map(|(index, reading)| {
        let dbm = reading.level.map(|level| f64::from(level.dbm()));
        Some(KnownCell { cell: table.get(reading.cell)?, dbm, is_serving: index == 0 })
    });
    let rank = |known: &KnownCell| if known.is_serving { f64::MAX } else { known.dbm.unwrap_or(f64::MIN) };
    let mut known: Vec<_> = known.collect();
    known.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    known
}

/// Points spread evenly over a ring around the origin, like the seeds of a sunflower.
fn sunflower(ring: Range<f64>) -> impl Iterator<Item = Offset> {
    static DIRECTIONS: LazyLock<Vec<(f64, f64)>> =
        LazyLock::new(|| (0..SEEDS).map(|seed| (TAU * golden_turn(seed)).sin_cos()).collect());
    DIRECTIONS.iter().enumerate().map(move |(seed, (east, north))| {
        let radius = seed_radius(&ring, seed);
        [east * radius, north * radius]
    })
}

const SEEDS: usize = 256;

/// The share of a turn at which a seed lies. Steps of the golden ratio leave the smallest gaps.
fn golden_turn(seed: usize) -> f64 {
    (seed as f64 * 0.618_033_988_749_895).fract()
}

fn seed_radius(ring: &Range<f64>, seed: usize) -> f64 {
    let share = (seed as f64 + 0.5) / SEEDS as f64;
    (ring.start * ring.start * (1.0 - share) + ring.end * ring.end * share).sqrt()
}
