//! The measurement map: a survey, and what it teaches about matching reports against it.

mod coverage;
mod file;
mod fingerprint;
mod index;
mod matching;
mod search;
mod squares;

use std::collections::HashSet;

use gmlc_proto::{CellId, trace::MeasurementReport};

pub(super) use self::matching::Match;
use self::{
    index::Index,
    matching::{Shortlist, Weights},
};
use super::survey::{self, Sample};

/// The most reports that a map holds.
pub(super) const MAX_REPORTS: usize = 2_000_000;

/// Learning holds out one of this many groups of tracks at a time.
const FOLDS: usize = 8;
/// It tries at most this many reports, in runs of consecutive ones so that it can learn how callers move.
const MAX_TRIALS: usize = 4000;
const RUN: usize = 40;
/// At most this many of those teach the weights.
const MAX_LESSONS: usize = 1600;

/// A surveyed report, matched against the survey without its own track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trial {
    /// Its place among the map's samples.
    pub(super) sample: usize,
    pub(super) found: Option<Match>,
}

/// What a map file holds.
#[derive(Debug, PartialEq)]
pub(super) struct SurveyMap {
    /// In the order of their tracks, and then of time.
    pub(super) samples: Vec<Sample>,
    /// In the order of their samples. They calibrate the map against whichever cell table it is used with.
    pub(super) trials: Vec<Trial>,
    weights: Weights,
}

impl SurveyMap {
    pub(super) fn build(mut samples: Vec<Sample>) -> Self {
        samples.sort_by_key(|sample| sample.track);
        let shortlists = held_out_shortlists(&samples);
        let lessons = shortlists.iter().step_by(shortlists.len().div_ceil(MAX_LESSONS).max(1));
        let lessons: Vec<_> =
            lessons.filter_map(|(sample, shortlist)| Some((shortlist.as_ref()?, samples[*sample].position))).collect();
        let weights = Weights::learn(&lessons);
        let trials = shortlists
            .iter()
            .map(|(sample, shortlist)| Trial {
                sample: *sample,
                found: shortlist.as_ref().map(|it| it.weigh(&weights)),
            })
            .collect();
        Self { samples, trials, weights }
    }

    /// Adds a survey's samples to `held`, on tracks of their own, and returns how many it already had.
    ///
    /// A report that stood on two tracks would find itself when held out, and teach the map false confidence.
    pub(super) fn merge(held: &mut Vec<Sample>, new: Vec<Sample>) -> usize {
        let identity = |sample: &Sample| {
            let readings = sample.report.readings().map(|it| (it.cell, it.level.map(|level| level.dbm().to_bits())));
            (sample.position.lat().to_bits(), sample.position.lon().to_bits(), readings.collect::<Vec<_>>())
        };
        let known: HashSet<_> = held.iter().map(identity).collect();
        let first_track = held.iter().map(|sample| sample.track.saturating_add(1)).max().unwrap_or(0);
        let expected = held.len() + new.len();
        let fresh = new.into_iter().filter(|sample| !known.contains(&identity(sample)));
        held.extend(fresh.map(|sample| Sample { track: sample.track.saturating_add(first_track), ..sample }));
        expected - held.len()
    }

    pub(super) fn matcher(&self) -> Matcher {
        Matcher { index: Index::new(self.samples.iter()), weights: self.weights }
    }
}

/// A map that is ready for reports.
pub(super) struct Matcher {
    index: Index,
    weights: Weights,
}

impl Matcher {
    /// `None` if the survey heard none of the report's cells.
    pub(super) fn find(&self, report: &MeasurementReport) -> Option<Match> {
        Some(self.index.shortlist(report)?.weigh(&self.weights))
    }

    pub(super) fn knows(&self, cell: CellId) -> bool {
        self.index.knows(cell)
    }
}

/// For each sample that is tried, its candidates among the other folds.
fn held_out_shortlists(samples: &[Sample]) -> Vec<(usize, Option<Shortlist>)> {
    let folds = survey::learning_folds(samples, FOLDS);
    let share = (MAX_TRIALS as f64 / samples.len() as f64).min(1.0);
    let is_tried = |sample: usize| ((sample / RUN) as f64 * share).fract() < share;

    let mut shortlists = Vec::new();
    for fold in 0..FOLDS {
        let tried: Vec<usize> =
            (0..samples.len()).filter(|&sample| folds[sample] == fold && is_tried(sample)).collect();
        if !tried.is_empty() {
            let others =
                Index::new(samples.iter().zip(&folds).filter(|(_, of)| **of != fold).map(|(sample, _)| sample));
            shortlists.extend(tried.into_iter().map(|sample| (sample, others.shortlist(&samples[sample].report))));
        }
    }
    shortlists.sort_unstable_by_key(|&(sample, _)| sample);
    shortlists
}
