//! Finds the surveyed reports that are most like a new one, and gathers the evidence for each.

use std::collections::HashMap;

use gmlc_proto::{CellId, trace::MeasurementReport};

use super::{
    coverage::{Coverage, Observation},
    fingerprint::{CellNumber, Fingerprint, UNKNOWN_CELL},
    matching::{Candidate, Shortlist},
    search::Search,
    squares::Tiling,
};
use crate::mslc::survey::Sample;

/// The reports of one track in one square are a visit. A wait at a red light is no more evidence than a pass.
const VISIT: Tiling = Tiling(10.0);
/// A visit is cut into this many parts, and each may put one report on a shortlist.
const PARTS: usize = 3;

pub(super) struct Index {
    numbers: HashMap<CellId, CellNumber>,
    /// In order of place, with each visit's together.
    observations: Vec<Observation>,
    search: Search,
    coverage: Coverage,
}

impl Index {
    pub(super) fn new<'a>(samples: impl Iterator<Item = &'a Sample>) -> Self {
        let mut samples: Vec<_> =
            samples.map(|sample| ((VISIT.square_of(sample.position), sample.track), sample)).collect();
        samples.sort_by_key(|&(visit, _)| visit);

        let (mut numbers, mut observations, mut parts) = (HashMap::new(), Vec::new(), Vec::new());
        for (visit, members) in samples.chunk_by(|a, b| a.0 == b.0).enumerate() {
            for (member, (_, sample)) in members.iter().enumerate() {
                let fingerprint = Fingerprint::new(&sample.report, |cell| {
                    let next = numbers.len() as CellNumber;
                    *numbers.entry(cell).or_insert(next)
                });
                observations.push(Observation {
                    fingerprint,
                    position: sample.position,
                    visit_size: members.len() as u32,
                });
                parts.push((visit * PARTS + member * PARTS / members.len()) as u32);
            }
        }
        let search = Search::new(observations.iter().map(|it| &it.fingerprint).zip(parts), numbers.len());
        Self { coverage: Coverage::new(&observations), numbers, observations, search }
    }

    pub(super) fn knows(&self, cell: CellId) -> bool {
        self.numbers.contains_key(&cell)
    }

    /// The candidates for a report, or `None` if the survey heard none of its cells.
    pub(super) fn shortlist(&self, report: &MeasurementReport) -> Option<Shortlist> {
        let report = Fingerprint::new(report, |cell| self.numbers.get(&cell).copied().unwrap_or(UNKNOWN_CELL));
        let candidate = |number: usize| {
            let Observation { fingerprint, position, visit_size } = &self.observations[number];
            let likelihoods = self.coverage.likelihoods(&report, number);
            Candidate::new(*position, *visit_size, &report.compare(fingerprint), &likelihoods)
        };
        Shortlist::new(self.search.most_similar(&report).into_iter().map(candidate).collect(), report.unknown_share())
    }
}
