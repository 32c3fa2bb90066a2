//! Who was alerted, and who was disturbed.

use std::fmt;

use serde::Serialize;

use super::{DURATION_S, Delivery, Simulation, Story};
use crate::alert::handset::Verdict;
use crate::alert::mme;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Report {
    handsets: usize,
    cells: usize,
    /// In the area and in a cell's reach at the time of some broadcast.
    inside: usize,
    /// In the area at the time of a broadcast, but then never in a cell's reach.
    inside_without_coverage: usize,
    /// In the area only between two broadcasts.
    passed_through: usize,
    outside: usize,
    overshoot_m: f64,
    pub(super) deliveries: [Row; 4],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Row {
    pub(super) delivery: Delivery,
    cells: usize,
    inside_alerted: usize,
    pub(super) inside_alerted_share: f64,
    pub(super) outside_disturbed: usize,
    /// Of those, the ones that showed it for want of a fix.
    outside_without_fix: usize,
    /// Showings after a handset's first.
    duplicates: usize,
    /// The farthest from the area that a handset with a fix found itself inside the fence.
    farthest_with_fix_m: Option<f64>,
}

impl Report {
    pub(super) fn of(simulation: &Simulation) -> Self {
        let stories = || simulation.people.iter().map(|(_, story)| story);
        let count = |wanted: &dyn Fn(&Story) -> bool| stories().filter(|story| wanted(story)).count();
        let cells = || simulation.town.masts.iter().flat_map(|mast| mast.cells);
        let inside = count(&|story| story.covered_inside);
        let row = |delivery| {
            let shown = |story: &Story| story.showings(delivery).first().map(|showing| showing.verdict);
            let inside_alerted = count(&|story| story.covered_inside && shown(story).is_some());
            let with_fix =
                stories().flat_map(|story| story.showings(delivery)).filter(|s| s.verdict == Verdict::Inside);
            let farthest = with_fix.map(|showing| simulation.town.metres_from_area(showing.at)).reduce(f64::max);
            let target = simulation.target(delivery);
            Row {
                delivery,
                cells: cells().filter(|&cell| mme::includes(&target, cell)).count(),
                inside_alerted,
                inside_alerted_share: if inside == 0 { 1.0 } else { inside_alerted as f64 / inside as f64 },
                outside_disturbed: count(&|story| story.entered.is_none() && shown(story).is_some()),
                outside_without_fix: count(&|story| story.entered.is_none() && shown(story) == Some(Verdict::NoFix)),
                duplicates: stories().map(|story| story.showings(delivery).len().saturating_sub(1)).sum(),
                farthest_with_fix_m: farthest.map(|metres| (metres * 10.0).round() / 10.0),
            }
        };
        Self {
            handsets: simulation.people.len(),
            cells: cells().count(),
            inside,
            inside_without_coverage: count(&|story| story.inside_at_a_broadcast && !story.covered_inside),
            passed_through: count(&|story| story.entered.is_some() && !story.inside_at_a_broadcast),
            outside: count(&|story| story.entered.is_none()),
            overshoot_m: simulation.overshoot.0,
            deliveries: Delivery::ALL.map(row),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { handsets, cells, inside, outside, inside_without_coverage, passed_through, overshoot_m, .. } = self;
        writeln!(f, "Simulated: {handsets} handsets move for {DURATION_S} s among {cells} cells.")?;
        writeln!(f, "{inside} are in the area during a broadcast, and {outside} never enter it.\n")?;
        writeln!(f, "delivery       cells  inside alerted  outside disturbed  duplicates")?;
        for row in &self.deliveries {
            let (name, percent) = (row.delivery.name(), 100.0 * row.inside_alerted_share);
            writeln!(
                f,
                "{name:<13}{:>7}{percent:>14.1} %{:>19}{:>12}",
                row.cells, row.outside_disturbed, row.duplicates
            )?;
        }
        let [.., triggered] = &self.deliveries;
        writeln!(f, "\nWith triggers, {} of the disturbed had no fix in time.", triggered.outside_without_fix)?;
        if let Some(farthest) = triggered.farthest_with_fix_m {
            writeln!(
                f,
                "With a fix, none was alerted more than {farthest} m outside; the plan allows {overshoot_m} m."
            )?;
        }
        write!(
            f,
            "Not counted: {inside_without_coverage} inside without coverage, {passed_through} inside only between broadcasts."
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_triggers_all_inside_are_alerted_once_and_none_beyond_the_overshoot() {
        let report = Report::of(&super::super::simulate(1000, 0.02, 7).unwrap());
        let [by_area, by_cell, fenced, triggered] = &report.deliveries;
        assert!(report.inside > 50);
        assert_eq!([by_area, by_cell, triggered].map(|row| row.inside_alerted), [report.inside; 3]);
        assert!(fenced.inside_alerted < report.inside, "without triggers, those who walk in are missed");
        assert!(report.deliveries.iter().all(|row| row.duplicates == 0));
        assert!(triggered.farthest_with_fix_m.unwrap() <= report.overshoot_m);
        assert!(by_area.outside_disturbed > by_cell.outside_disturbed);
        assert!(by_cell.outside_disturbed > 10 * triggered.outside_disturbed);
    }
}
