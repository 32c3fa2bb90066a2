//! Weighs the evidence for each candidate place, with weights that are learnt from the survey.

use gmlc_proto::{
    gad::Point,
    geodesy::{LocalPlane, distance},
};
use serde::{Deserialize, Serialize};

use super::{
    coverage::{Likelihood, SCALES},
    fingerprint::Comparison,
};
use crate::mslc::{
    cloud::{Cloud, Estimate},
    learn::{self, add_scaled, dot},
};

const PAIR_TERMS: usize = 12;
const TERMS: usize = PAIR_TERMS + 4 * SCALES.len();

/// A surveyed place where the handset may be.
pub(super) struct Candidate {
    position: Point,
    evidence: [f64; TERMS],
    mismatch: f64,
    gap_db: f64,
}

impl Candidate {
    pub(super) fn new(position: Point, visit_size: u32, pair: &Comparison, around: &[Likelihood]) -> Self {
        let mut evidence = [0.0; TERMS];
        evidence[..PAIR_TERMS].copy_from_slice(&[
            f64::from(visit_size).ln(),
            pair.shared,
            pair.level_misfit,
            pair.pattern_misfit,
            pair.offset,
            pair.extra,
            pair.extra_loudness,
            pair.missing,
            pair.missing_loudness,
            pair.same_serving,
            pair.same_advance,
            pair.advance_misfit,
        ]);
        for (terms, scale) in evidence[PAIR_TERMS..].chunks_exact_mut(4).zip(around) {
            terms.copy_from_slice(&[scale.cells, scale.levels, scale.serving, scale.visits]);
        }
        Self { position, evidence, mismatch: pair.mismatch(), gap_db: pair.gap_db() }
    }
}

/// What each term of the evidence adds to the logarithm of a candidate's chance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Weights([f64; TERMS]);

impl Weights {
    /// Where learning starts, and what a survey too small to learn from keeps. The order is that of
    /// [`Candidate::new`].
    #[rustfmt::skip]
    const PRIOR: [f64; TERMS] = [
        0.0, 0.5, -0.3, -0.2, 0.0, -0.3, 0.0, -0.2, -0.2, 0.2, 0.0, -0.3,
        0.0, 0.0, 0.0, 0.0,
        0.1, 0.1, 0.0, 0.0,
        0.1, 0.2, 0.0, 0.0,
    ];

    /// The weights that put the most chance near the truth, given shortlists drawn from other tracks than their own.
    pub(super) fn learn(held_out: &[(&Shortlist, Point)]) -> Self {
        let errors = |&(shortlist, truth): &(&Shortlist, Point)| -> Vec<f64> {
            shortlist.candidates.iter().map(|candidate| distance(candidate.position, truth).0).collect()
        };
        let errors: Vec<Vec<f64>> = held_out.iter().map(errors).collect();
        // "Near" is as near as the better candidates usually come: metres in a dense survey, blocks in a sparse one.
        let within_reach = errors.iter().filter_map(|errors| learn::quantile(errors.iter().copied(), 0.1));
        let near = 1.5 * learn::quantile(within_reach, 0.5).unwrap_or(0.0).max(5.0);
        let reward = |error: f64| (1.0 + (error / near).powi(2)).powf(-1.5) + 1e-4;
        let examples: Vec<(&Shortlist, Vec<f64>)> = std::iter::zip(held_out, errors)
            .map(|(&(shortlist, _), errors)| (shortlist, errors.into_iter().map(reward).collect()))
            .collect();

        let stiffness = 0.002 + 3.0 / examples.len().max(1) as f64;
        Self(learn::fit(&examples, Self::PRIOR, stiffness, |(shortlist, rewards), weights, gradient| {
            let chances = shortlist.chances(weights);
            let expected: f64 = chances.iter().zip(rewards).map(|(chance, reward)| chance * reward).sum();
            for ((candidate, chance), reward) in shortlist.candidates.iter().zip(chances).zip(rewards) {
                if chance > 1e-7 {
                    add_scaled(gradient, chance * (1.0 - reward / expected), &candidate.evidence);
                }
            }
            -expected.ln()
        }))
    }

    pub(super) fn are_plausible(&self) -> bool {
        self.0.iter().all(|weight| weight.abs() < 1e6)
    }
}

/// What the map makes of a report.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mslc) struct Match {
    /// Its radius is only the spread of the candidates, not yet a calibrated one.
    pub(in crate::mslc) estimate: Estimate,
    /// The share of the report's cells that the survey never heard.
    pub(in crate::mslc) unknown_share: f64,
    /// The share of cells on which the report and the closest surveyed one differ.
    pub(in crate::mslc) mismatch: f64,
    /// By how much it differs from the closest surveyed one, on the average cell.
    pub(in crate::mslc) gap_db: f64,
}

impl Match {
    /// Whether the survey never heard most of the report's cells.
    pub(in crate::mslc) fn is_mostly_unknown(&self) -> bool {
        self.unknown_share > 0.5
    }
}

/// One or more candidates for a report.
pub(super) struct Shortlist {
    candidates: Vec<Candidate>,
    unknown_share: f64,
}

impl Shortlist {
    pub(super) fn new(candidates: Vec<Candidate>, unknown_share: f64) -> Option<Self> {
        (!candidates.is_empty()).then_some(Self { candidates, unknown_share })
    }

    pub(super) fn weigh(&self, weights: &Weights) -> Match {
        /// About the error of the survey's own GPS, in metres.
        const SOFTNESS: f64 = 3.0;
        let plane = LocalPlane::at(self.candidates[0].position);
        let scored = |candidate: &Candidate| (plane.project(candidate.position), dot(&weights.0, &candidate.evidence));
        let cloud = Cloud::from_scores(self.candidates.iter().map(scored).collect());
        let median = cloud.median(SOFTNESS);
        let peak = cloud.peak(median, SOFTNESS + cloud.radius(median) / 2.0);
        Match {
            estimate: cloud.around(&plane, peak),
            unknown_share: self.unknown_share,
            mismatch: self.candidates.iter().map(|candidate| candidate.mismatch).fold(1.0, f64::min),
            gap_db: self.candidates.iter().map(|candidate| candidate.gap_db).fold(f64::MAX, f64::min),
        }
    }

    fn chances(&self, weights: &[f64; TERMS]) -> Vec<f64> {
        let mut chances: Vec<f64> = self.candidates.iter().map(|candidate| dot(weights, &candidate.evidence)).collect();
        let best = chances.iter().copied().fold(f64::MIN, f64::max);
        chances.iter_mut().for_each(|score| *score = (*score - best).exp());
        let total: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= total);
        chances
    }
}
