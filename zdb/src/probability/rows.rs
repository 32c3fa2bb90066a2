//! Cuts a distribution into east-west rows.

use std::f64::consts::SQRT_2;
use std::sync::LazyLock;

use geo::Coord;
use gmlc_proto::gad::Ellipse;

use super::frame::Frame;
use crate::geometry::spans::spans;

const ROWS: usize = 320;
/// A box this many standard deviations each way holds all but 0.0005 of a Gaussian.
pub(super) const REACH_IN_SIGMAS: f64 = 3.7;
/// An outline with less area than this is taken as a line.
const MIN_AREA_M2: f64 = 1e-3;

/// An east-west line, in metres, with its share of the probability.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub north: f64,
    pub west: f64,
    pub east: f64,
    /// In proportion to the other rows'.
    pub weight: f64,
    /// Whether it is a bell that reaches [`REACH_IN_SIGMAS`] each way, or even.
    is_bell: bool,
}

impl Row {
    pub(super) fn fraction_west_of(&self, east: f64) -> f64 {
        let along = (east - self.west) / (self.east - self.west);
        if self.is_bell { normal_fraction((2.0 * along - 1.0) * REACH_IN_SIGMAS) } else { along }
    }

    pub(super) fn east_at_fraction(&self, fraction: f64) -> f64 {
        let along = if self.is_bell { (normal_quantile(fraction) / REACH_IN_SIGMAS + 1.0) / 2.0 } else { fraction };
        self.west + along * (self.east - self.west)
    }
}

/// A two-dimensional Gaussian as a spread to the north, and a spread to the east for each step north.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gaussian {
    north_sigma: f64,
    /// How far east the middle of a row moves for each standard deviation north.
    lean: f64,
    row_sigma: f64,
}

impl Gaussian {
    pub(super) fn new(ellipse: &Ellipse) -> Self {
        let sigmas = ellipse.confidence.sigmas();
        let (major, minor) = (ellipse.semi_major.0 / sigmas, ellipse.semi_minor.0 / sigmas);
        if major == minor {
            return Self { north_sigma: major, lean: 0.0, row_sigma: major };
        }
        let (sin, cos) = ellipse.orientation.0.to_radians().sin_cos();
        let north_sigma = ((major * cos).powi(2) + (minor * sin).powi(2)).sqrt();
        if north_sigma < 1e-6 {
            return Self { north_sigma: 0.0, lean: 0.0, row_sigma: major.max(minor) };
        }
        let lean = (major * major - minor * minor) * sin * cos / north_sigma;
        Self { north_sigma, lean, row_sigma: major * minor / north_sigma }
    }

    /// The standard deviations to the east and to the north.
    pub(super) fn sigmas(&self) -> Coord {
        Coord { x: (self.lean * self.lean + self.row_sigma * self.row_sigma).sqrt(), y: self.north_sigma }
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let row = |number: usize| {
            let sigmas = normal_quantile((number as f64 + 0.5) / ROWS as f64);
            let (north, middle, reach) =
                (sigmas * self.north_sigma, sigmas * self.lean, REACH_IN_SIGMAS * self.row_sigma);
            Row { north, west: middle - reach, east: middle + reach, weight: 1.0, is_bell: true }
        };
        (0..ROWS).map(row).collect()
    }
}

/// Rows over the inside of a closed ring. Each band between two vertices gets rows in proportion to its area, so a
/// thin arm is not missed.
pub(super) fn even(outline: &[Coord], frame: &Frame) -> Vec<Row> {
    let mut levels: Vec<f64> = outline.iter().map(|vertex| vertex.y).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let band = |limits: &[f64]| {
        let (south, height) = (limits[0], limits[1] - limits[0]);
        let edges: Vec<&[Coord]> =
            outline.windows(2).filter(|edge| (edge[0].y > south) != (edge[1].y > south)).collect();
        let widths = [0.25, 0.75].into_iter().flat_map(|up| spans(edges.iter().copied(), south + up * height));
        let area = widths.map(|(west, east)| (east - west) * height / 2.0).sum::<f64>();
        (south, height, area, edges)
    };
    let bands: Vec<_> = levels.windows(2).map(band).collect();
    let total_area: f64 = bands.iter().map(|&(_, _, area, _)| area).sum();
    if total_area < MIN_AREA_M2 {
        return along(outline, ROWS);
    }
    let mut rows = Vec::with_capacity(2 * ROWS);
    for (south, height, area, edges) in bands {
        let count = (area / total_area * ROWS as f64).ceil();
        for number in 0..count as usize {
            let north = south + (number as f64 + 0.5) / count * height;
            // In a flat frame the metres of a row shrink towards the pole.
            let shrink = if frame.curved { 1.0 } else { (frame.origin.y + north / frame.scale.y).to_radians().cos() };
            let row = |(west, east)| Row {
                north,
                west,
                east,
                weight: (east - west) * shrink * height / count,
                is_bell: false,
            };
            rows.extend(spans(edges.iter().copied(), north).map(row));
        }
    }
    rows
}

/// About `count` rows of no width, spread along a line.
pub(super) fn along(line: &[Coord], count: usize) -> Vec<Row> {
    let dot = |at: Coord, weight: f64| Row { north: at.y, west: at.x, east: at.x, weight, is_bell: false };
    let length = |edge: &[Coord]| (edge[1].x - edge[0].x).hypot(edge[1].y - edge[0].y);
    let total: f64 = line.windows(2).map(length).sum();
    let mut rows = Vec::new();
    for edge in line.windows(2) {
        let steps = (length(edge) / total * count as f64).ceil();
        let at = |step: usize| edge[0] + (edge[1] - edge[0]) * ((step as f64 + 0.5) / steps);
        rows.extend((0..steps as usize).map(|step| dot(at(step), length(edge) / steps)));
    }
    if rows.is_empty() {
        rows.extend(line.first().map(|&at| dot(at, 1.0)));
    }
    rows.sort_by(|a, b| a.north.total_cmp(&b.north));
    rows
}

/// The part of a standard normal distribution below `sigmas`.
fn normal_fraction(sigmas: f64) -> f64 {
    (1.0 + libm::erf(sigmas / SQRT_2)) / 2.0
}

/// The inverse of [`normal_fraction`], from a table whose steps include the middle of every row.
fn normal_quantile(fraction: f64) -> f64 {
    const STEPS: usize = ROWS * 9;
    static TABLE: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let solve = |step: usize| {
            let fraction = (step as f64 + 0.5) / STEPS as f64;
            let closer = |guess: f64, stride: f64| guess + stride.copysign(fraction - normal_fraction(guess));
            (0..18).map(|halvings| 2.0 / f64::from(1 << halvings)).fold(0.0, closer)
        };
        (0..STEPS).map(solve).collect()
    });
    TABLE[((fraction * STEPS as f64) as usize).min(STEPS - 1)]
}
