//! What is usually heard around each surveyed place: which cells, how often and how loud.
//!
//! One surveyed report is noisy, and an average over many is blurred. So the averages are kept at three scales,
//! and where a fine one has few reports it falls back on the next coarser.

use std::collections::HashMap;

use gmlc_proto::{gad::Point, geodesy::distance};

use super::{
    fingerprint::{CellNumber, Fingerprint},
    squares::{Square, Tiling},
};

pub(super) const SCALES: [Tiling; 3] = [Tiling(160.0), Tiling(40.0), Tiling(10.0)];

/// Levels are summed from here, so that their squares keep their precision.
const TYPICAL_DBM: f32 = -85.0;

/// A surveyed report.
pub(super) struct Observation {
    pub(super) fingerprint: Fingerprint,
    pub(super) position: Point,
    /// How many reports its track made at this place. Together they count as one visit.
    pub(super) visit_size: u32,
}

/// The logarithm of how likely a report is at a place, in parts, at one scale.
#[derive(Clone, Copy, Default)]
pub(super) struct Likelihood {
    /// That its cells are heard there.
    pub(super) cells: f64,
    /// That they have those levels.
    pub(super) levels: f64,
    /// That its serving cell serves there.
    pub(super) serving: f64,
    /// That anybody is there.
    pub(super) visits: f64,
}

pub(super) struct Coverage {
    layers: [Vec<Area>; SCALES.len()],
    /// For each observation, its area in each layer.
    areas_of: Vec<[u32; SCALES.len()]>,
}

impl Coverage {
    pub(super) fn new(observations: &[Observation]) -> Self {
        let mut areas_of = vec![[0; SCALES.len()]; observations.len()];
        let layers = std::array::from_fn(|scale| {
            let mut numbers: HashMap<Square, u32> = HashMap::new();
            let mut squares: Vec<(Point, Area)> = Vec::new();
            for (observation, areas) in observations.iter().zip(&mut areas_of) {
                areas[scale] = *numbers.entry(SCALES[scale].square_of(observation.position)).or_insert_with(|| {
                    squares.push((observation.position, Area::default()));
                    squares.len() as u32 - 1
                });
                squares[areas[scale] as usize].1.observe(observation);
            }
            squares.iter().map(|&(place, _)| smoothed(place, SCALES[scale], &numbers, &squares)).collect()
        });
        Self { layers, areas_of }
    }

    /// How likely a report is around the place of an observation, from the coarsest scale to the finest.
    pub(super) fn likelihoods(&self, report: &Fingerprint, observation: usize) -> [Likelihood; SCALES.len()] {
        let areas: [&Area; SCALES.len()] =
            std::array::from_fn(|scale| &self.layers[scale][self.areas_of[observation][scale] as usize]);
        let mut parts = [Likelihood::default(); SCALES.len()];
        // Chances and variances are multiplied up, so that each scale costs two logarithms and not two a cell.
        let mut products = [(1.0, 1.0); SCALES.len()];
        for (index, heard) in report.heard.iter().enumerate() {
            let mut belief = Belief::IGNORANT;
            for scale in 0..SCALES.len() {
                belief = belief.updated(areas[scale].visits, areas[scale].tally(heard.cell));
                products[scale].0 *= f64::from(belief.heard.max(RARE));
                if let Some(dbm) = heard.dbm {
                    let (error, variance) = (dbm - TYPICAL_DBM - belief.level, belief.variance + RECEIVER_VARIANCE);
                    parts[scale].levels -= f64::from(0.5 * error * error / variance);
                    products[scale].1 *= f64::from(variance);
                }
                if index == 0 {
                    parts[scale].serving = f64::from(belief.serving + RARE).ln();
                }
            }
        }
        for ((part, (chance, variance)), area) in parts.iter_mut().zip(products).zip(areas) {
            part.cells = chance.ln();
            part.levels -= 0.5 * variance.ln();
            part.visits = f64::from(area.visits).ln();
        }
        parts
    }
}

/// The chance of what has never been seen.
const RARE: f32 = 1e-3;
/// The least by which two receivers at one place differ, in dB².
const RECEIVER_VARIANCE: f32 = 4.0;

/// What is expected of one cell at one place.
#[derive(Clone, Copy)]
struct Belief {
    heard: f32,
    serving: f32,
    level: f32,
    variance: f32,
}

impl Belief {
    const IGNORANT: Self = Self { heard: RARE, serving: RARE, level: 0.0, variance: 150.0 };

    /// The belief at the next finer scale, where this one counts for half a visit.
    fn updated(self, visits: f32, tally: &Tally) -> Self {
        const VISITS: f32 = 0.5;
        /// A variance takes more visits to learn than a mean does, and is smaller in a smaller area.
        const VARIANCE_VISITS: f32 = 2.5;
        const NARROWING: f32 = 0.6;
        let level = (tally.sum + VISITS * self.level) / (tally.measured + VISITS);
        let scatter = (tally.squares - 2.0 * level * tally.sum + level * level * tally.measured).max(0.0);
        Self {
            heard: (tally.heard + VISITS * self.heard) / (visits + VISITS),
            serving: (tally.serving + VISITS * self.serving) / (visits + VISITS),
            level,
            variance: (scatter + VARIANCE_VISITS * NARROWING * self.variance) / (tally.measured + VARIANCE_VISITS),
        }
    }
}

/// Sums over the visits that heard one cell.
#[derive(Clone, Copy)]
struct Tally {
    heard: f32,
    serving: f32,
    measured: f32,
    sum: f32,
    squares: f32,
}

impl Tally {
    const NONE: Self = Self { heard: 0.0, serving: 0.0, measured: 0.0, sum: 0.0, squares: 0.0 };
}

#[derive(Default)]
struct Area {
    visits: f32,
    /// In order, and in step with `tallies`.
    cells: Vec<CellNumber>,
    tallies: Vec<Tally>,
}

impl Area {
    fn tally(&self, cell: CellNumber) -> &Tally {
        self.cells.binary_search(&cell).map_or(&Tally::NONE, |index| &self.tallies[index])
    }

    fn observe(&mut self, observation: &Observation) {
        let weight = 1.0 / observation.visit_size as f32;
        self.visits += weight;
        for (index, heard) in observation.fingerprint.heard.iter().enumerate() {
            let level = heard.dbm.map_or(0.0, |dbm| dbm - TYPICAL_DBM);
            let (serving, measured) = (f32::from(index == 0), f32::from(heard.dbm.is_some()));
            let tally = Tally { heard: 1.0, serving, measured, sum: level, squares: level * level };
            self.add(heard.cell, &tally, weight);
        }
    }

    fn add(&mut self, cell: CellNumber, more: &Tally, weight: f32) {
        let index = self.cells.binary_search(&cell).unwrap_or_else(|index| {
            self.cells.insert(index, cell);
            self.tallies.insert(index, Tally::NONE);
            index
        });
        let tally = &mut self.tallies[index];
        tally.heard += weight * more.heard;
        tally.serving += weight * more.serving;
        tally.measured += weight * more.measured;
        tally.sum += weight * more.sum;
        tally.squares += weight * more.squares;
    }
}

/// The squares around a place, summed under a Gaussian that is one square wide.
fn smoothed(place: Point, tiling: Tiling, numbers: &HashMap<Square, u32>, squares: &[(Point, Area)]) -> Area {
    let mut area = Area::default();
    for &number in tiling.squares_around(place).filter_map(|square| numbers.get(&square)) {
        let (other_place, other) = &squares[number as usize];
        let weight = (-0.5 * (distance(place, *other_place).0 / tiling.0).powi(2)).exp() as f32;
        area.visits += weight * other.visits;
        other.cells.iter().zip(&other.tallies).for_each(|(&cell, tally)| area.add(cell, tally, weight));
    }
    area.cells.shrink_to_fit();
    area.tallies.shrink_to_fit();
    area
}
