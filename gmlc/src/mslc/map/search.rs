//! A rough and quick ranking of all surveyed reports, by the cells that they share with a new one.
//!
//! It costs an addition for each time that the survey heard one of the report's cells, and a look at each score.

use super::fingerprint::Fingerprint;

/// How many surveyed reports are picked.
const SHORTLIST: usize = 96;

// A shared cell earns between these, by how close its levels are in dB. Each cell of a surveyed report costs.
const EQUAL_LEVELS: i16 = 24;
const DISTANT_LEVELS: i16 = 4;
const CELL_COST: i16 = 6;

/// A level in whole dBm is negative, which leaves these two free.
const NO_LEVEL: i16 = 0;
const NOT_HEARD: i16 = 1;

/// The surveyed reports that hear one cell, and at what level.
enum Listeners {
    Few(Vec<(u32, i16)>),
    /// A level for every report. Vector instructions get through this faster than through a long list.
    Many(Vec<i16>),
}

pub(super) struct Search {
    /// By the cell's number.
    listeners: Vec<Listeners>,
    /// Each report's score before any cell is shared.
    handicaps: Vec<i16>,
    groups: Vec<u32>,
}

impl Search {
    /// Takes each report with its group, of which at most one member is picked. A group's members are consecutive.
    pub(super) fn new<'a>(reports: impl Iterator<Item = (&'a Fingerprint, u32)>, cells: usize) -> Self {
        const LONG_LIST: usize = 2048;
        let (mut lists, mut handicaps, mut groups) = (vec![Vec::new(); cells], Vec::new(), Vec::new());
        for (number, (report, group)) in (0..).zip(reports) {
            report.heard.iter().for_each(|heard| lists[heard.cell as usize].push((number, whole(heard.dbm))));
            handicaps.push(-CELL_COST * report.heard.len() as i16);
            groups.push(group);
        }
        let listeners = |list: Vec<(u32, i16)>| {
            if list.len() < LONG_LIST.max(groups.len() / 8) {
                return Listeners::Few(list);
            }
            let mut levels = vec![NOT_HEARD; groups.len()];
            list.into_iter().for_each(|(number, level)| levels[number as usize] = level);
            Listeners::Many(levels)
        };
        Self { listeners: lists.into_iter().map(listeners).collect(), handicaps, groups }
    }

    /// The numbers of the best reports among those that share a cell, in no order.
    pub(super) fn most_similar(&self, report: &Fingerprint) -> Vec<usize> {
        const BLOCK: usize = 64;
        let scores = self.scores(report);
        let mut best: Vec<(i16, usize)> = Vec::with_capacity(4 * SHORTLIST);
        let (mut threshold, mut last_group) = (i16::MIN, None);
        for (block, (scores, handicaps)) in scores.chunks(BLOCK).zip(self.handicaps.chunks(BLOCK)).enumerate() {
            if scores == handicaps || scores.iter().fold(i16::MIN, |highest, &score| highest.max(score)) <= threshold {
                continue;
            }
            for (number, (&score, &handicap)) in (block * BLOCK..).zip(scores.iter().zip(handicaps)) {
                if score <= threshold || score == handicap {
                    continue;
                }
                if last_group.replace(self.groups[number]) == Some(self.groups[number]) {
                    best.last_mut().into_iter().for_each(|last| *last = (*last).max((score, number)));
                    continue;
                }
                if best.len() == 4 * SHORTLIST {
                    threshold = keep_best(&mut best);
                }
                best.push((score, number));
            }
        }
        keep_best(&mut best);
        best.into_iter().map(|(_, number)| number).collect()
    }

    fn scores(&self, report: &Fingerprint) -> Vec<i16> {
        let mut scores = self.handicaps.clone();
        for heard in &report.heard {
            let ours = whole(heard.dbm);
            let earned = |theirs: i16| {
                let difference = if ours == NO_LEVEL { EQUAL_LEVELS / 2 } else { (ours - theirs).abs() };
                (EQUAL_LEVELS - difference).max(DISTANT_LEVELS)
            };
            match self.listeners.get(heard.cell as usize) {
                Some(Listeners::Few(list)) => {
                    list.iter().for_each(|&(number, theirs)| scores[number as usize] += earned(theirs));
                }
                Some(Listeners::Many(levels)) => {
                    for (score, &theirs) in scores.iter_mut().zip(levels) {
                        *score += if theirs == NOT_HEARD { 0 } else { earned(theirs) };
                    }
                }
                None => {}
            }
        }
        scores
    }
}

fn whole(dbm: Option<f32>) -> i16 {
    dbm.map_or(NO_LEVEL, |dbm| dbm.round() as i16)
}

/// Cuts the list to the [`SHORTLIST`] highest scores, and returns the score that a newcomer must beat.
fn keep_best(scored: &mut Vec<(i16, usize)>) -> i16 {
    if scored.len() <= SHORTLIST {
        return i16::MIN;
    }
    let lowest = scored.select_nth_unstable_by(SHORTLIST - 1, |a, b| b.cmp(a)).1.0;
    scored.truncate(SHORTLIST);
    lowest
}

#[cfg(test)]
mod tests {
    use super::{super::fingerprint::Heard, *};

    fn hearing(cells: &[(u32, f32)]) -> Fingerprint {
        let heard = cells.iter().map(|&(cell, dbm)| Heard { cell, dbm: Some(dbm) }).collect();
        Fingerprint { heard, timing_advance: None, weakest: None }
    }

    #[test]
    fn the_closest_of_each_group_are_picked_from_long_and_short_lists() {
        // All but the last hear cell 0, and the pairs from 4,000 on hear cell 1 too, the first of each more alike.
        let report = |number: u32| match number {
            0..4000 => hearing(&[(0, -80.0)]),
            4000..4192 => hearing(&[(0, -80.0), (1, -90.0 - (number % 2) as f32)]),
            _ => hearing(&[(2, -80.0)]),
        };
        let reports: Vec<_> = (0..=4192).map(report).collect();
        let search = Search::new(reports.iter().zip((0..).map(|number| number / 2)), 3);
        let mut picked = search.most_similar(&hearing(&[(0, -80.0), (1, -90.0)]));
        picked.sort_unstable();
        assert_eq!(picked, (4000..4192).step_by(2).collect::<Vec<_>>());
        assert_eq!(search.most_similar(&hearing(&[(2, -50.0), (7, -60.0)])), [4192]);
    }
}
