//! What a survey teaches about using one cell table with its map.
//!
//! A map is built without a cell table, so this is learnt when the two are loaded together, from the trials that
//! the map keeps.

mod blend;
mod motion;

use gmlc_proto::{
    Metres,
    gad::{Arc, Point},
    geodesy::distance,
    trace::MeasurementReport,
};
use gmlc_zdb::cells::CellTable;

pub(super) use self::motion::Belief;
use self::{
    blend::{Blend, Example},
    motion::Motion,
};
use super::{
    cells::{self, AdvanceReading, KnownCell, propagation, propagation::Trust, sector},
    cloud::{CONFIDENCE, Estimate},
    learn::{cheapest, quantile},
    map::{Match, SurveyMap, Trial},
    survey::{self, Sample},
};

/// Fewer examples than this teach nothing, and the defaults stay.
pub(super) const MIN_EXAMPLES: usize = 30;
/// This many are enough to choose among a few settings.
const CHOOSING_EXAMPLES: usize = 250;

/// The default is what is used without a survey.
#[derive(Clone, Debug, Default)]
pub(super) struct Calibration {
    advance: AdvanceReading,
    trust: Option<Trust>,
    /// What the radius of each of the cell table's methods is multiplied by.
    sector_scale: Option<f64>,
    propagation_scale: Option<f64>,
    /// For a report that the cell table can place too, and for one that it cannot.
    blended: Blend,
    alone: Blend,
    /// Hardly any held-out report was further than this from every surveyed one.
    usual_gap_db: Option<f64>,
    pub(super) motion: Motion,
}

impl Calibration {
    pub(super) fn learn(map: &SurveyMap, table: &CellTable) -> Self {
        let tried = map.trials.iter().map(|trial| &map.samples[trial.sample]);
        let tried: Vec<_> = tried.map(|sample| (sample, cells::known_cells(&sample.report, table))).collect();
        let mut learnt = Self::default();
        learnt.choose_settings(&tried);

        let scale = |locate: &dyn Fn(&MeasurementReport, &[KnownCell]) -> Option<Estimate>| {
            let ratio = |(sample, known): &(&Sample, Vec<KnownCell>)| {
                locate(&sample.report, known).map(|it| distance(it.position, sample.position).0 / it.radius.0)
            };
            let ratios: Vec<f64> = spread(&tried, 4 * CHOOSING_EXAMPLES).filter_map(ratio).collect();
            enough(&ratios).and_then(|ratios| quantile(ratios.iter().copied(), CONFIDENCE)).map(|it| it.max(0.05))
        };
        (learnt.sector_scale, learnt.propagation_scale) = (
            scale(&|report, known| Some(learnt.by_sector(report, known)?.0)),
            scale(&|report, known| learnt.by_propagation(report, known)),
        );

        let by_cells: Vec<_> = tried.iter().map(|(sample, known)| learnt.by_cells(&sample.report, known)).collect();
        let gaps: Vec<f64> = map.trials.iter().filter_map(|trial| Some(trial.found?.gap_db)).collect();
        learnt.usual_gap_db = enough(&gaps).and_then(|gaps| quantile(gaps.iter().copied(), 0.99));
        learnt.learn_blends(map, &by_cells);
        learnt.learn_motion(map, &by_cells);
        learnt
    }

    fn choose_settings(&mut self, tried: &[(&Sample, Vec<KnownCell>)]) {
        let placed: Vec<_> = tried.iter().filter(|(_, known)| !known.is_empty()).collect();
        let timed: Vec<_> =
            placed.iter().copied().filter(|(sample, _)| sample.report.timing_advance.is_some()).collect();
        let cost = |calibration: Self, examples: &[&(&Sample, Vec<KnownCell>)]| -> f64 {
            let errors = spread(examples, CHOOSING_EXAMPLES).filter_map(|(sample, known)| {
                Some(distance(calibration.by_cells(&sample.report, known)?.position, sample.position).0)
            });
            errors.map(|error| (error + 20.0).ln()).sum()
        };
        if let Some(timed) = enough(&timed) {
            let best = cheapest(AdvanceReading::ALL, |&advance| cost(Self { advance, ..self.clone() }, timed));
            self.advance = best.unwrap_or_default();
        }
        if let Some(placed) = enough(&placed) {
            self.trust = cheapest(Trust::DEGREES, |&trust| cost(Self { trust: Some(trust), ..self.clone() }, placed));
        }
    }

    fn learn_blends(&mut self, map: &SurveyMap, by_cells: &[Option<Estimate>]) {
        let folds = survey::learning_folds(&map.samples, blend::FOLDS);
        let examples = map.trials.iter().zip(by_cells).filter_map(|(&Trial { sample, found }, &by_cells)| {
            let Sample { position: truth, track, .. } = map.samples[sample];
            Some(Example { fold: folds[sample], track, found: found?, by_cells, truth })
        });
        let alone: Vec<_> = examples.clone().map(|example| Example { by_cells: None, ..example }).collect();
        let blended: Vec<_> = examples.filter(|it| it.by_cells.is_some() && !it.found.is_mostly_unknown()).collect();
        self.alone = enough(&alone).map(Blend::learn).unwrap_or_default();
        self.blended = enough(&blended).map(Blend::learn).unwrap_or_default();
    }

    fn learn_motion(&mut self, map: &SurveyMap, by_cells: &[Option<Estimate>]) {
        let mut runs: Vec<Vec<(Estimate, Point)>> = Vec::new();
        let mut expected = None;
        for (trial, &by_cells) in map.trials.iter().zip(by_cells) {
            let sample = &map.samples[trial.sample];
            if expected.replace((trial.sample + 1, sample.track)) != Some((trial.sample, sample.track)) {
                runs.push(Vec::new());
            }
            let fix = trial.found.and_then(|found| self.by_map(&found, by_cells)).or(by_cells);
            runs.last_mut().into_iter().for_each(|run| run.extend(fix.map(|fix| (fix, sample.position))));
        }
        if runs.iter().map(|run| run.len().saturating_sub(1)).sum::<usize>() >= MIN_EXAMPLES {
            self.motion = Motion::learn(&runs);
        }
    }

    pub(super) fn by_sector(&self, report: &MeasurementReport, known: &[KnownCell]) -> Option<(Estimate, Arc)> {
        sector::locate(report, known, self.advance).map(|(estimate, arc)| (scaled(estimate, self.sector_scale), arc))
    }

    pub(super) fn by_propagation(&self, report: &MeasurementReport, known: &[KnownCell]) -> Option<Estimate> {
        propagation::locate(report, known, self.advance, self.trust).map(|it| scaled(it, self.propagation_scale))
    }

    fn by_cells(&self, report: &MeasurementReport, known: &[KnownCell]) -> Option<Estimate> {
        self.by_propagation(report, known).or_else(|| Some(self.by_sector(report, known)?.0))
    }

    /// `None` if the map knows few of the report's cells and the cell table can place it.
    pub(super) fn by_map(&self, found: &Match, by_cells: Option<Estimate>) -> Option<Estimate> {
        let mut estimate = match by_cells {
            Some(_) if found.is_mostly_unknown() => return None,
            Some(_) => self.blended.apply(found, by_cells),
            None => self.alone.apply(found, None),
        };
        if self.is_outside_map(found) {
            let floor = by_cells.map_or(0.0, |by_cells| by_cells.radius.0).max(blend::UNTRIED_FLOOR);
            estimate.radius = Metres(estimate.radius.0.max(floor));
        }
        Some(estimate)
    }

    /// Whether a report is unlike anything in the survey, as from a street that was not driven, or from indoors.
    pub(super) fn is_outside_map(&self, found: &Match) -> bool {
        /// Receivers differ by this much, however well the survey's own agreed.
        const LEAST_GAP_DB: f64 = 3.0;
        found.is_mostly_unknown() || self.usual_gap_db.is_some_and(|usual| found.gap_db > usual.max(LEAST_GAP_DB))
    }
}

fn enough<T>(examples: &[T]) -> Option<&[T]> {
    (examples.len() >= MIN_EXAMPLES).then_some(examples)
}

/// At most `count` items, from all over the list.
fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(count).max(1))
}

fn scaled(estimate: Estimate, scale: Option<f64>) -> Estimate {
    Estimate { radius: Metres(estimate.radius.0 * scale.unwrap_or(1.0)), ..estimate }
}
