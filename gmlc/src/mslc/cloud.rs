//! Where a handset may be, as weighted points, and the one position and radius that sum them up.

use gmlc_proto::{Metres, gad::Point, geodesy::LocalPlane};

/// The chance that a stated radius holds the handset.
pub(super) const CONFIDENCE: f64 = 0.67;

/// Enough steps for an iteration to settle well within any radius.
const ROUNDS: usize = 10;

/// Metres east and north on a [`LocalPlane`].
pub(super) type Offset = [f64; 2];

/// A position, and the radius around it that holds the handset with [`CONFIDENCE`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Estimate {
    pub(super) position: Point,
    pub(super) radius: Metres,
}

/// One or more weighted points.
pub(super) struct Cloud {
    points: Vec<(Offset, f64)>,
}

impl Cloud {
    /// Takes each point with the logarithm of its weight, give or take a constant.
    pub(super) fn from_scores(mut points: Vec<(Offset, f64)>) -> Self {
        /// Points this far below the best change nothing, and leaving them out saves time.
        const NEGLIGIBLE: f64 = -9.0;
        let best = points.iter().map(|&(_, score)| score).fold(f64::MIN, f64::max);
        points.retain(|&(_, score)| score - best > NEGLIGIBLE);
        points.iter_mut().for_each(|(_, score)| *score = (*score - best).exp());
        Self { points }
    }

    /// The point with the least weighted sum of distances to the others, by Weiszfeld's iteration.
    ///
    /// Unlike the mean, it stays with the heavier of two distant clusters. Points within `softness` metres of each
    /// other are averaged.
    pub(super) fn median(&self, softness: f64) -> Offset {
        (0..ROUNDS).fold(self.mean(|_| 1.0), |centre, _| {
            self.mean(|point| 1.0 / (squared_distance(point, centre) + softness * softness).sqrt())
        })
    }

    /// The densest place near `start`, with the points blurred over `width` metres, by mean shift.
    pub(super) fn peak(&self, start: Offset, width: f64) -> Offset {
        (0..ROUNDS).fold(start, |centre, _| {
            self.mean(|point| {
                let squared = squared_distance(point, centre) + width * width;
                1.0 / (squared * squared.sqrt())
            })
        })
    }

    /// The estimate at `centre`.
    pub(super) fn around(&self, plane: &LocalPlane, centre: Offset) -> Estimate {
        Estimate { position: plane.unproject(centre), radius: Metres(self.radius(centre)) }
    }

    /// The distance from `centre` within which [`CONFIDENCE`] of the weight lies.
    pub(super) fn radius(&self, centre: Offset) -> f64 {
        let mut by_distance: Vec<_> =
            self.points.iter().map(|&(point, weight)| (squared_distance(point, centre), weight)).collect();
        by_distance.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut wanted = CONFIDENCE * by_distance.iter().map(|&(_, weight)| weight).sum::<f64>();
        let reached = by_distance.iter().find(|&&(_, weight)| {
            wanted -= weight;
            wanted <= 0.0
        });
        reached.map_or(0.0, |found| found.0.sqrt())
    }

    /// The mean, with each point's weight multiplied by `factor`.
    pub(super) fn mean(&self, factor: impl Fn(Offset) -> f64) -> Offset {
        let (mut east, mut north, mut total) = (0.0, 0.0, 0.0);
        for &(point, weight) in &self.points {
            let weight = weight * factor(point);
            east += weight * point[0];
            north += weight * point[1];
            total += weight;
        }
        [east / total, north / total]
    }
}

pub(super) fn squared_distance(a: Offset, b: Offset) -> f64 {
    let (east, north) = (a[0] - b[0], a[1] - b[1]);
    east * east + north * north
}

/// The point that lies `share` of the way from one point to another.
pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    let plane = LocalPlane::at(from);
    plane.unproject(plane.project(to).map(|metres| metres * share))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_ignores_a_distant_minority() {
        let cloud = Cloud::from_scores([0.0, 10.0, 20.0, 30.0, 9000.0].map(|east| ([east, 0.0], -500.0)).into());
        let centre = cloud.median(1.0);
        assert!((centre[0] - 20.0).abs() < 3.0, "{centre:?}");
        assert_eq!(cloud.radius([0.0, 0.0]), 30.0);
    }
}
