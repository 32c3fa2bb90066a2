//! A report in the compact form in which the map compares it.

use gmlc_proto::{CellId, trace::MeasurementReport};
use smallvec::SmallVec;

/// A cell's number within one index.
pub(super) type CellNumber = u32;
/// The number of every cell that the index has not met.
pub(super) const UNKNOWN_CELL: CellNumber = CellNumber::MAX;

#[derive(Clone, Copy)]
pub(super) struct Heard {
    pub(super) cell: CellNumber,
    pub(super) dbm: Option<f32>,
}

pub(super) struct Fingerprint {
    /// The serving cell comes first.
    pub(super) heard: SmallVec<[Heard; 8]>,
    pub(super) timing_advance: Option<u16>,
    /// The lowest level. Cells that are not listed were presumably lower still.
    pub(super) weakest: Option<f32>,
}

impl Fingerprint {
    pub(super) fn new(report: &MeasurementReport, mut number: impl FnMut(CellId) -> CellNumber) -> Self {
        let heard: SmallVec<[Heard; 8]> = report
            .readings()
            .map(|reading| Heard { cell: number(reading.cell), dbm: reading.level.map(|level| level.dbm()) })
            .collect();
        let weakest = heard.iter().filter_map(|heard| heard.dbm).reduce(f32::min);
        Self { heard, timing_advance: report.timing_advance, weakest }
    }

    pub(super) fn serving(&self) -> CellNumber {
        self.heard[0].cell
    }

    /// The share of the cells that the index has not met.
    pub(super) fn unknown_share(&self) -> f64 {
        self.heard.iter().filter(|heard| heard.cell == UNKNOWN_CELL).count() as f64 / self.heard.len() as f64
    }

    /// How this report differs from a surveyed one.
    pub(super) fn compare(&self, surveyed: &Self) -> Comparison {
        /// Differences count as the logarithm of their square in this unit, so that one deep fade rules nothing out.
        const FADING_DB: f32 = 3.0;
        let misfit = |differences: &[f32], offset: f32| {
            let factors = differences.iter().map(|difference| f64::from((difference - offset) / FADING_DB));
            factors.map(|factor| 1.0 + factor * factor).product::<f64>().ln()
        };
        let above = |dbm: Option<f32>, floor: Option<f32>| match (dbm, floor) {
            (Some(dbm), Some(floor)) if dbm > floor => f64::from(dbm - floor) / 10.0,
            _ => 0.0,
        };

        let (ours, theirs) = (&self.heard[..], &surveyed.heard[..]);
        let mut result = Comparison::default();
        let (mut differences, mut measured) = ([0.0; MeasurementReport::MAX_CELLS], 0);
        let mut matched = [false; MeasurementReport::MAX_CELLS];
        for heard in ours {
            let Some(index) = theirs.iter().position(|other| other.cell == heard.cell) else {
                result.extra += 1.0;
                result.extra_loudness += above(heard.dbm, surveyed.weakest);
                continue;
            };
            matched[index] = true;
            result.shared += 1.0;
            if let (Some(dbm), Some(other)) = (heard.dbm, theirs[index].dbm) {
                differences[measured] = dbm - other;
                measured += 1;
            }
        }
        for (heard, _) in theirs.iter().zip(matched).filter(|&(_, matched)| !matched) {
            result.missing += 1.0;
            result.missing_loudness += above(heard.dbm, self.weakest);
        }

        let differences = &differences[..measured];
        let offset = differences.iter().sum::<f32>() / measured.max(1) as f32;
        result.level_gap_db = differences.iter().map(|difference| f64::from(difference.abs())).sum();
        result.level_misfit = misfit(differences, 0.0);
        result.pattern_misfit = misfit(differences, offset);
        result.offset = f64::from(offset.abs() / FADING_DB);
        if self.serving() == surveyed.serving() {
            result.same_serving = 1.0;
            if let (Some(ours), Some(theirs)) = (self.timing_advance, surveyed.timing_advance) {
                result.same_advance = f64::from(ours == theirs);
                result.advance_misfit = f64::from(ours.abs_diff(theirs)).ln_1p();
            }
        }
        result
    }
}

/// The ways in which a report can agree or disagree with a surveyed one. A survey teaches what each is worth.
#[derive(Default)]
pub(super) struct Comparison {
    /// Cells that both hear.
    pub(super) shared: f64,
    /// How far their levels differ: as a plain sum, and in a measure that forgives a deep fade.
    level_gap_db: f64,
    pub(super) level_misfit: f64,
    /// The same without the common `offset`, which a wall or another handset would cause.
    pub(super) pattern_misfit: f64,
    pub(super) offset: f64,
    /// Cells that only the report hears, and by how many bels the surveyed one should have listed them.
    pub(super) extra: f64,
    pub(super) extra_loudness: f64,
    /// The reverse.
    pub(super) missing: f64,
    pub(super) missing_loudness: f64,
    pub(super) same_serving: f64,
    pub(super) same_advance: f64,
    pub(super) advance_misfit: f64,
}

impl Comparison {
    /// The share of the cells that only one of the two reports hears.
    pub(super) fn mismatch(&self) -> f64 {
        (self.extra + self.missing) / self.cells()
    }

    /// By how much the two differ on the average cell.
    pub(super) fn gap_db(&self) -> f64 {
        /// How far under the weakest listed level an unlisted cell is taken to be.
        const UNLISTED_DB: f64 = 5.0;
        let unshared = UNLISTED_DB * (self.extra + self.missing) + 10.0 * (self.extra_loudness + self.missing_loudness);
        (self.level_gap_db + unshared) / self.cells()
    }

    fn cells(&self) -> f64 {
        self.shared + self.extra + self.missing
    }
}
