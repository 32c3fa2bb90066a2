//! Sharpens a caller's fix with the earlier ones: a Kalman filter that lets go when the caller jumps.

use gmlc_proto::{Metres, gad::Point, geodesy::distance};

use crate::mslc::{
    cloud::{CONFIDENCE, Estimate, between},
    learn::{cheapest, quantile},
};

/// How callers move from one report to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mslc) struct Motion {
    /// The usual step.
    step: Metres,
    /// A fix this many radii from the track means that the caller has moved, and not that the fix is poor.
    gate: f64,
    /// What tracking does to the radius. Successive errors are alike, so it shrinks far less than the filter thinks.
    shrink: f64,
}

impl Default for Motion {
    fn default() -> Self {
        Self { step: Metres(30.0), gate: 2.0, shrink: 1.0 }
    }
}

/// What is remembered of one caller.
#[derive(Clone, Copy, Debug)]
pub(in crate::mslc) struct Belief {
    /// Its radius is a running mean of the single fixes'.
    estimate: Estimate,
    variance: f64,
}

impl Motion {
    /// The motion that tracks these runs of single fixes, each with its truth, most closely.
    pub(super) fn learn(runs: &[Vec<(Estimate, Point)>]) -> Self {
        const STEPS: [f64; 9] = [1e5, 320.0, 160.0, 80.0, 40.0, 20.0, 10.0, 5.0, 2.5];
        const GATES: [f64; 3] = [1.0, 2.0, 4.0];
        let choices = STEPS.iter().flat_map(|&step| GATES.map(|gate| Self { step: Metres(step), gate, shrink: 1.0 }));
        let cost = |motion: &Self| motion.outcomes(runs).iter().map(|(error, _)| (error + 5.0).ln()).sum();
        let learnt = cheapest(choices, cost).and_then(|motion| {
            let tracked = quantile(motion.outcomes(runs).iter().map(|(error, radius)| error / radius), CONFIDENCE)?;
            let ratios = runs.iter().flatten().map(|&(fix, truth)| error(fix, truth) / fix.radius.0);
            let single = quantile(ratios, CONFIDENCE)?;
            Some(Self { shrink: (tracked / single).clamp(0.3, 3.0), ..motion })
        });
        learnt.unwrap_or_default()
    }

    /// The error and radius of every fix that had an earlier one.
    fn outcomes(self, runs: &[Vec<(Estimate, Point)>]) -> Vec<(f64, f64)> {
        let mut outcomes = Vec::new();
        for run in runs {
            let mut belief = None;
            let tracked = run.iter().map(|&(fix, truth)| (self.update(&mut belief, fix), truth)).skip(1);
            outcomes.extend(tracked.map(|(fix, truth)| (error(fix, truth), fix.radius.0)));
        }
        outcomes
    }

    /// Takes in a single fix, and returns the caller's position now.
    pub(in crate::mslc) fn update(self, belief: &mut Option<Belief>, fix: Estimate) -> Estimate {
        let noise = fix.radius.0 * fix.radius.0;
        let Some(Belief { estimate, variance }) = belief else {
            *belief = Some(Belief { estimate: fix, variance: noise });
            return fix;
        };
        let expected = *variance + self.step.0 * self.step.0;
        let surprise = distance(estimate.position, fix.position).0.powi(2) - self.gate * self.gate * (expected + noise);
        let predicted = expected + surprise.max(0.0);
        let gain = predicted / (predicted + noise);
        *variance = gain * noise;
        estimate.position = between(estimate.position, fix.position, gain);
        estimate.radius.0 += gain * (fix.radius.0 - estimate.radius.0);
        Estimate { position: estimate.position, radius: Metres(estimate.radius.0 * self.shrink) }
    }
}

/// At least a metre, so that ratios of errors are defined.
fn error(fix: Estimate, truth: Point) -> f64 {
    distance(fix.position, truth).0.max(1.0)
}

#[cfg(test)]
mod tests {
    use gmlc_proto::geodesy::LocalPlane;

    use super::*;

    fn east(metres: f64) -> Point {
        LocalPlane::at(Point::new(38.9, -77.0).unwrap()).unproject([metres, 0.0])
    }

    fn fix(metres: f64) -> Estimate {
        Estimate { position: east(metres), radius: Metres(100.0) }
    }

    #[test]
    fn scatter_is_averaged_and_a_jump_is_followed() {
        let (motion, mut belief) = (Motion::default(), None);
        let settled = [100.0, -100.0].repeat(5).into_iter().map(|at| motion.update(&mut belief, fix(at))).last();
        assert!(distance(settled.unwrap().position, east(0.0)).0 < 25.0);
        assert!(distance(motion.update(&mut belief, fix(5000.0)).position, east(5000.0)).0 < 5.0);
    }

    #[test]
    fn a_survey_decides_how_much_is_averaged() {
        let noise = |index: u32| if index.is_multiple_of(2) { 80.0 } else { -80.0 };
        let standing = (0..60).map(|index| (fix(noise(index)), east(0.0))).collect();
        let learnt = Motion::learn(&[standing]);
        assert!(learnt.step.0 <= 10.0 && learnt.shrink < 0.5, "{learnt:?}");
        let racing = (0..60).map(|index| 150.0 * f64::from(index)).map(|at| (fix(at), east(at))).collect();
        assert!(Motion::learn(&[racing]).step.0 >= 320.0);
    }
}
