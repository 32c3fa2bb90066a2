//! Finds the surveyed reports that are most like a new one, and gathers the evidence for each.

use std::collections::HashMap;

use gmlc_proto::{CellId, gad::Point, trace::MeasurementReport};

use super::{
    coverage::{Coverage, Observation},
    fingerprint::{CellNumber, Fingerprint, UNKNOWN_CELL},
    matching::{Candidate, Shortlist},
    squares::Tiling,
};
use crate::mslc::survey::Sample;

/// How many surveyed reports are examined closely.
const SHORTLIST: usize = 96;
/// The reports of one track in one square are a visit. A wait at a red light is no more evidence than a pass.
const VISIT: Tiling = Tiling(10.0);
/// A visit is cut into this many parts, and each may put one report on a shortlist.
const PARTS: usize = 3;

struct Reference {
    fingerprint: Fingerprint,
    position: Point,
    /// How many reports its visit has.
    visit_size: u32,
}

/// The references that hear one cell, and at what level in whole dBm.
#[derive(Default)]
struct Listeners {
    references: Vec<u32>,
    levels: Vec<i16>,
}

pub(super) struct Index {
    numbers: HashMap<CellId, CellNumber>,
    /// In order of place, with each visit's together.
    references: Vec<Reference>,
    listeners: Vec<Listeners>,
    /// Each reference's part of a visit and its number of cells, apart from the rest so that a search stays in the cache.
    summaries: Vec<(u32, u16)>,
    coverage: Coverage,
}

impl Index {
    pub(super) fn new<'a>(samples: impl Iterator<Item = &'a Sample>) -> Self {
        let mut samples: Vec<_> =
            samples.map(|sample| ((VISIT.square_of(sample.position), sample.track), sample)).collect();
        samples.sort_by_key(|&(visit, _)| visit);

        let (mut numbers, mut listeners) = (HashMap::new(), Vec::<Listeners>::new());
        let (mut references, mut summaries) = (Vec::with_capacity(samples.len()), Vec::with_capacity(samples.len()));
        for (visit, members) in samples.chunk_by(|a, b| a.0 == b.0).enumerate() {
            for (member, (_, sample)) in members.iter().enumerate() {
                let fingerprint = Fingerprint::new(&sample.report, |cell| {
                    *numbers.entry(cell).or_insert_with(|| {
                        listeners.push(Listeners::default());
                        listeners.len() as CellNumber - 1
                    })
                });
                for heard in &fingerprint.heard {
                    listeners[heard.cell as usize].references.push(references.len() as u32);
                    listeners[heard.cell as usize].levels.push(heard.dbm.map_or(0, |dbm| dbm.round() as i16));
                }
                let part = visit * PARTS + member * PARTS / members.len();
                summaries.push((part as u32, fingerprint.heard.len() as u16));
                references.push(Reference { fingerprint, position: sample.position, visit_size: members.len() as u32 });
            }
        }
        let observations: Vec<_> = references
            .iter()
            .map(|Reference { fingerprint, position, visit_size }| Observation {
                fingerprint,
                position: *position,
                weight: 1.0 / *visit_size as f32,
            })
            .collect();
        let coverage = Coverage::new(&observations);
        Self { numbers, references, listeners, summaries, coverage }
    }

    pub(super) fn knows(&self, cell: CellId) -> bool {
        self.numbers.contains_key(&cell)
    }

    /// The candidates for a report, or `None` if the survey heard none of its cells.
    pub(super) fn shortlist(&self, report: &MeasurementReport) -> Option<Shortlist> {
        let report = Fingerprint::new(report, |cell| self.numbers.get(&cell).copied().unwrap_or(UNKNOWN_CELL));
        let candidate = |number: usize| {
            let reference = &self.references[number];
            let comparison = report.compare(&reference.fingerprint);
            let likelihoods = self.coverage.likelihoods(&report, number);
            Candidate::new(reference.position, reference.visit_size, &comparison, &likelihoods)
        };
        let candidates = self.most_similar(&report).into_iter().map(candidate).collect();
        Shortlist::new(candidates, report.unknown_share())
    }

    /// A rough and quick ranking. It costs one addition for each time that the survey heard one of the report's
    /// cells, and one look at each reference.
    fn most_similar(&self, report: &Fingerprint) -> Vec<usize> {
        // A shared cell earns between these, by how close its levels are in dB. Each cell of the reference costs.
        const EQUAL_LEVELS: i16 = 24;
        const DISTANT_LEVELS: i16 = 4;
        const CELL_COST: i32 = 6;

        let mut votes = vec![0i16; self.references.len()];
        for heard in &report.heard {
            let Some(listeners) = self.listeners.get(heard.cell as usize) else { continue };
            let dbm = heard.dbm.map(|dbm| dbm.round() as i16);
            for (&reference, &level) in listeners.references.iter().zip(&listeners.levels) {
                let difference = dbm.map_or(EQUAL_LEVELS / 2, |dbm| (dbm - level).abs());
                votes[reference as usize] += (EQUAL_LEVELS - difference).max(DISTANT_LEVELS);
            }
        }

        let mut best: Vec<(i32, usize)> = Vec::with_capacity(4 * SHORTLIST);
        let (mut threshold, mut last_part) = (i32::MIN, None);
        for (reference, (&vote, &(part, cells))) in votes.iter().zip(&self.summaries).enumerate() {
            let score = i32::from(vote) - CELL_COST * i32::from(cells);
            if score <= threshold || vote == 0 {
                continue;
            }
            if last_part.replace(part) == Some(part) {
                best.last_mut().into_iter().for_each(|last| *last = (*last).max((score, reference)));
                continue;
            }
            if best.len() == 4 * SHORTLIST {
                threshold = keep_best(&mut best);
            }
            best.push((score, reference));
        }
        keep_best(&mut best);
        best.into_iter().map(|(_, reference)| reference).collect()
    }
}

/// Cuts the list to the [`SHORTLIST`] highest scores, and returns the score that a newcomer must beat.
fn keep_best(scored: &mut Vec<(i32, usize)>) -> i32 {
    if scored.len() <= SHORTLIST {
        return i32::MIN;
    }
    let lowest = scored.select_nth_unstable_by(SHORTLIST - 1, |a, b| b.cmp(a)).1.0;
    scored.truncate(SHORTLIST);
    lowest
}
