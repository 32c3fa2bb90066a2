//! Measures each method on a survey, by cross-validation that holds out whole tracks.

mod baselines;
pub(super) mod plot;

use std::{collections::HashMap, sync::Arc, thread};

use gmlc_proto::{gad::Point, geodesy::distance};
use gmlc_zdb::cells::CellTable;
use serde::Serialize;

use self::baselines::NearestFingerprints;
use super::{
    Fix, Locator, Method, Track,
    learn::quantile,
    map::SurveyMap,
    survey::{self, Sample},
};

/// The rows of the result: three baselines, our methods with one report, and the best with the earlier reports too.
const ROWS: [&str; 7] =
    ["serving cell", "weighted centroid", "5 nearest fingerprints", "sector", "propagation", "map", "map, tracked"];

/// How one method did on one report.
#[derive(Clone, Copy)]
struct Outcome {
    error_m: f64,
    radius_m: Option<f64>,
}

/// How one method did on all of them.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Score {
    pub(super) method: &'static str,
    /// How many reports it placed. The other figures are of those.
    pub(super) located: usize,
    pub(super) median_m: f64,
    pub(super) p67_m: f64,
    pub(super) p95_m: f64,
    /// The share of reports whose truth is within the stated radius. Baselines state none.
    pub(super) within_radius: Option<f64>,
    /// Rising.
    #[serde(skip)]
    errors_m: Vec<f64>,
}

impl Score {
    /// `None` if the method placed nothing.
    fn new(method: &'static str, outcomes: &[Outcome]) -> Option<Self> {
        let mut errors_m: Vec<f64> = outcomes.iter().map(|outcome| outcome.error_m).collect();
        errors_m.sort_unstable_by(f64::total_cmp);
        let at = |share| quantile(errors_m.iter().copied(), share);
        let inside: Option<usize> = outcomes.iter().map(|it| Some(usize::from(it.error_m <= it.radius_m?))).sum();
        Some(Self {
            method,
            located: outcomes.len(),
            median_m: at(0.5)?,
            p67_m: at(0.67)?,
            p95_m: at(0.95)?,
            within_radius: inside.map(|inside| inside as f64 / outcomes.len() as f64),
            errors_m,
        })
    }
}

/// Scores every method that can place anything. `None` if the survey is all one track.
///
/// A sample's fold is its track's number modulo `folds`, unless that would put them all in one.
pub(super) fn cross_validate(samples: &[Sample], table: &Arc<CellTable>, folds: usize) -> Option<Vec<Score>> {
    let by_number: Vec<usize> = samples.iter().map(|sample| sample.track as usize % folds).collect();
    let is_split = |fold_of: &Vec<usize>| fold_of.windows(2).any(|pair| pair[0] != pair[1]);
    let fold_of = [by_number, survey::balanced_folds(samples, folds)].into_iter().find(is_split)?;

    let test = |fold: usize| {
        let part = |held_out: bool| samples.iter().zip(&fold_of).filter(move |(_, of)| (**of == fold) == held_out);
        let held_out: Vec<&Sample> = part(true).map(|(sample, _)| sample).collect();
        if held_out.is_empty() {
            Vec::new()
        } else {
            test(part(false).map(|it| it.0.clone()).collect(), &held_out, table)
        }
    };
    let workers = thread::available_parallelism().map_or(1, usize::from).min(folds);
    let outcomes: Vec<_> = thread::scope(|scope| {
        let work = |first| scope.spawn(move || (first..folds).step_by(workers).flat_map(test).collect::<Vec<_>>());
        let running: Vec<_> = (0..workers).map(work).collect();
        running.into_iter().flat_map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    let score = |(row, method)| Score::new(method, &outcomes.iter().filter_map(|it| it[row]).collect::<Vec<_>>());
    Some(ROWS.into_iter().enumerate().filter_map(score).collect())
}

/// Everything is learnt from `survey`. A held-out sample's position is used only to measure the error.
fn test(survey: Vec<Sample>, held_out: &[&Sample], table: &Arc<CellTable>) -> Vec<[Option<Outcome>; ROWS.len()]> {
    let nearest = NearestFingerprints::new(&survey);
    let locator = Locator::new(table.clone(), Some(&SurveyMap::build(survey)));
    let mut tracks: HashMap<u32, Track> = HashMap::new();
    let outcomes = |&Sample { ref report, position: truth, track }: &Sample| {
        let outcome = |position: Point, radius_m| Outcome { error_m: distance(position, truth).0, radius_m };
        let baseline = |position: Option<Point>| position.map(|position| outcome(position, None));
        let ours = |fix: Option<Fix>| fix.map(|fix| outcome(fix.position, Some(fix.radius.0)));
        let [sector, propagation, map] = Method::ALL.map(|finest| locator.locate_up_to(finest, report));
        let tracked = map.clone().map(|fix| locator.sharpen(tracks.entry(track).or_default(), fix));
        [
            baseline(baselines::serving_cell(report, table)),
            baseline(baselines::weighted_centroid(report, table)),
            baseline(nearest.locate(report)),
            ours(sector),
            ours(propagation),
            ours(map),
            ours(tracked),
        ]
    };
    held_out.iter().copied().map(outcomes).collect()
}
