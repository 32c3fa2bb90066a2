//! Turns a match on the map into a fix: how far to lean towards the cell table's answer, and what radius to state.
//!
//! Both are small regressions on how sure the two sides are and how far apart. In a dense survey the map learns
//! to stand alone, and in a sparse one to lean.

use std::collections::BTreeMap;

use gmlc_proto::{
    Metres,
    gad::Point,
    geodesy::{LocalPlane, distance},
};

use crate::mslc::{
    cloud::{CONFIDENCE, Estimate, between, squared_distance},
    learn::{add_scaled, dot, fit, quantile},
    map::Match,
};

/// A held-out report's two answers, and the truth.
#[derive(Clone, Copy)]
pub(super) struct Example {
    /// Which of [`FOLDS`] groups of tracks it is in.
    pub(super) fold: usize,
    pub(super) track: u32,
    pub(super) found: Match,
    pub(super) by_cells: Option<Estimate>,
    pub(super) truth: Point,
}

pub(super) const FOLDS: usize = 4;

/// No radius is smaller than the error of the survey's own GPS, in metres.
const FLOOR: f64 = 5.0;
/// The smallest radius for a report of a kind that was never tried. Its candidates may agree only because the survey
/// has no others.
pub(super) const UNTRIED_FLOOR: f64 = 200.0;
/// Neighbouring reports are much alike, so even thousands of examples may stray only so far from the priors.
const STIFFNESS: f64 = 0.01;

#[derive(Clone, Debug)]
pub(in crate::mslc) struct Blend {
    /// From [`lean_terms`] to the log odds of the cell table's share.
    lean: [f64; 5],
    /// From [`radius_terms`] to the logarithm of the radius.
    radius: [f64; 6],
    /// The smallest radius, in metres.
    floor: f64,
}

impl Default for Blend {
    /// Weights inverse to variance, and unknown cells count against the map.
    fn default() -> Self {
        Self { lean: [-1.0, 1.5, 0.0, 3.0, 1.0], radius: [0.3, 0.8, 0.0, 0.0, 1.5, 1.0], floor: UNTRIED_FLOOR }
    }
}

impl Blend {
    /// A fit flatters the tracks that it has seen, the more so the fewer they are. So the radius is then scaled by
    /// how well fits on some of the tracks hold the others.
    pub(super) fn learn(examples: &[Example]) -> Self {
        let mut excesses = Vec::new();
        for fold in 0..FOLDS {
            let (held_out, others): (Vec<Example>, Vec<Example>) = examples.iter().partition(|it| it.fold == fold);
            let fitted = Self::fitted(&others);
            excesses.extend(held_out.iter().map(|example| {
                let fix = fitted.apply(&example.found, example.by_cells);
                (example.track, (distance(fix.position, example.truth).0.max(1.0) / fix.radius.0).ln())
            }));
        }
        let mut blend = Self::fitted(examples);
        blend.radius[0] += cautious_quantile(&excesses).unwrap_or(0.0);
        blend
    }

    fn fitted(examples: &[Example]) -> Self {
        let mut blend = Self { floor: FLOOR, ..Self::default() };
        blend.lean = learn_lean(examples, blend.lean);

        let lesson = |Example { found, by_cells, truth, .. }: &Example| {
            let error = distance(blend.position(found, *by_cells), *truth).0.max(1.0);
            (radius_terms(found, *by_cells), error.ln() - TYPICAL.ln())
        };
        let lessons: Vec<_> = examples.iter().map(lesson).collect();
        blend.radius = fit(&lessons, blend.radius, STIFFNESS, |(terms, error), weights, gradient| {
            // The pinball loss of quantile regression, with its corner rounded.
            const ROUNDING: f64 = 0.1;
            let excess = error - dot(weights, terms);
            let size = excess.hypot(ROUNDING);
            add_scaled(gradient, -(CONFIDENCE - 0.5 + 0.5 * excess / size), terms);
            (CONFIDENCE - 0.5) * excess + 0.5 * size
        });
        let excesses = lessons.iter().map(|(terms, error)| error - dot(&blend.radius, terms));
        blend.radius[0] += quantile(excesses, CONFIDENCE).unwrap_or(0.0);
        blend
    }

    pub(in crate::mslc) fn apply(&self, found: &Match, by_cells: Option<Estimate>) -> Estimate {
        let radius = TYPICAL * dot(&self.radius, &radius_terms(found, by_cells)).exp();
        Estimate { position: self.position(found, by_cells), radius: Metres(radius.clamp(self.floor, 1e6)) }
    }

    fn position(&self, found: &Match, by_cells: Option<Estimate>) -> Point {
        by_cells.map_or(found.estimate.position, |by_cells| {
            let share = logistic(dot(&self.lean, &lean_terms(found, by_cells)));
            between(found.estimate.position, by_cells.position, share)
        })
    }
}

/// The quantile at [`CONFIDENCE`] plus half the standard error of that share, counted over tracks.
///
/// Where a few tracks disagree, the survey cannot say what holds 67 %, and too small a radius is the worse mistake.
fn cautious_quantile(by_track: &[(u32, f64)]) -> Option<f64> {
    let values = || by_track.iter().map(|&(_, value)| value);
    let plain = quantile(values(), CONFIDENCE)?;
    let mut surpluses: BTreeMap<u32, f64> = BTreeMap::new();
    for &(track, value) in by_track {
        *surpluses.entry(track).or_default() += f64::from(value <= plain) - CONFIDENCE;
    }
    let standard_error = surpluses.values().map(|it| it * it).sum::<f64>().sqrt() / by_track.len() as f64;
    quantile(values(), CONFIDENCE + standard_error / 2.0)
}

fn learn_lean(examples: &[Example], prior: [f64; 5]) -> [f64; 5] {
    let lesson = |Example { found, by_cells, truth, .. }: &Example| {
        let (by_cells, plane) = ((*by_cells)?, LocalPlane::at(found.estimate.position));
        Some((lean_terms(found, by_cells), plane.project(by_cells.position), plane.project(*truth)))
    };
    let lessons: Vec<_> = examples.iter().filter_map(lesson).collect();
    let errors = lessons.iter().map(|(_, _, truth)| truth[0].hypot(truth[1]));
    let usual = quantile(errors, 0.5).unwrap_or(0.0).max(FLOOR);
    fit(&lessons, prior, STIFFNESS / 2.0, |(terms, other, truth), weights, gradient| {
        // Cauchy's loss, under which a few hopeless reports cannot outvote the rest.
        let share = logistic(dot(weights, terms));
        let position = other.map(|metres| metres * share);
        let spread = usual * usual + squared_distance(position, *truth);
        let slope = 2.0 * ((position[0] - truth[0]) * other[0] + (position[1] - truth[1]) * other[1]) / spread;
        add_scaled(gradient, slope * share * (1.0 - share), terms);
        spread.ln()
    })
}

/// Lengths enter as the logarithm of their ratio to this many metres, so that the terms are of like size.
const TYPICAL: f64 = 50.0;

fn log_length(length: Metres) -> f64 {
    ((length.0 + FLOOR) / TYPICAL).ln()
}

/// How far apart the two answers are, against the radius of the cell table's.
fn disagreement(found: &Match, by_cells: Estimate) -> f64 {
    (distance(found.estimate.position, by_cells.position).0 / (by_cells.radius.0 + FLOOR)).ln_1p()
}

fn lean_terms(found: &Match, by_cells: Estimate) -> [f64; 5] {
    let vagueness = log_length(found.estimate.radius) - log_length(by_cells.radius);
    [1.0, vagueness, disagreement(found, by_cells), found.unknown_share, found.mismatch]
}

fn radius_terms(found: &Match, by_cells: Option<Estimate>) -> [f64; 6] {
    let (size, apart) = by_cells.map_or((0.0, 0.0), |it| (log_length(it.radius), disagreement(found, it)));
    [1.0, log_length(found.estimate.radius), size, apart, found.unknown_share, found.mismatch]
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}
