//! One broadcast from start to end, as the requests that it takes.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::alert::sbcap::{Ecgi, Stop, Target, WriteReplace};
use gmlc_proto::alert::{MessageRef, Trigger};
use gmlc_proto::{CellId, Timestamp};

use super::alert::{Alert, Phase, Run};
use super::delivery::{Job, JobId, JobState};
use super::routing::{self, Routes};
use super::{Centre, Purpose, RunId};
use crate::plan::{Broadcast, Warnings};

const MAX_REPETITION_S: u16 = 4095;

impl Centre {
    pub(super) fn start(&mut self, id: RunId, now: Timestamp) {
        if let Some(run) = self.run_mut(id) {
            (run.phase, run.starts) = (Phase::Active, now);
        }
        self.cover(id);
    }

    pub(super) fn end(&mut self, id: RunId, phase: Phase, now: Timestamp) {
        if let Some(run) = self.run_mut(id) {
            (run.phase, run.ends) = (phase, run.ends.min(now));
        }
        self.stop_outside(id, &Routes::new());
    }

    /// Makes the broadcast run in exactly the cells that reach its area.
    pub(super) fn cover(&mut self, id: RunId) {
        let Some((broadcast, run)) = self.run(id) else { return };
        let (cells, mut warnings) = (broadcast.place.cells(&self.cells), Warnings::default());
        routing::warn_of_gaps(&cells, Some(&self.mmes), &mut warnings);
        let routes = routing::routes(&cells, &self.mmes);
        let (count, references) = (cells.len(), run.references.clone());
        if let Some(run) = self.run_mut(id) {
            (run.cells, run.warnings) = (count, warnings.0);
        }
        self.stop_outside(id, &routes);
        for (mme, wanted) in &routes {
            for &reference in &references {
                self.start_in(id, mme, reference, wanted);
            }
        }
    }

    fn stop_outside(&mut self, id: RunId, routes: &Routes) {
        for job_id in self.deliveries.jobs.ids(|job| job.run == id && job.purpose != Purpose::Stop) {
            let unwanted = |job: &Job, cell: &CellId| routes.get(&job.mme).is_none_or(|cells| !cells.contains(cell));
            if let Some(part) = self.split_off(job_id, unwanted).filter(|part| part.may_be_on_air) {
                self.deliveries.jobs.add(part.renewed(Purpose::Stop));
            }
        }
    }

    fn start_in(&mut self, run: RunId, mme: &Arc<str>, reference: MessageRef, wanted: &BTreeSet<CellId>) {
        let (mut missing, mut may_be_on_air) = (wanted.clone(), false);
        for id in self.deliveries.jobs.ids(|job| job.mme == *mme && job.reference == reference) {
            match self.deliveries.jobs.get(id) {
                // A cell has come back, and a stop that is still on its way must not silence it.
                Some(Job { purpose: Purpose::Stop, .. }) => {
                    may_be_on_air |= self.split_off(id, |_, cell| wanted.contains(cell)).is_some();
                }
                Some(job) => {
                    job.cells.iter().for_each(|cell| _ = missing.remove(cell));
                    // The operator may have mended what it was refused for.
                    if matches!(job.state, JobState::Refused(_)) {
                        self.deliveries.jobs.get_mut(id).into_iter().for_each(|job| job.state = JobState::NEW);
                    }
                }
                None => {}
            }
        }
        for cells in routing::batches(missing) {
            let (purpose, state) = (Purpose::Alert, JobState::NEW);
            self.deliveries.jobs.add(Job {
                run,
                purpose,
                mme: mme.clone(),
                reference,
                cells,
                attempts: 0,
                may_be_on_air,
                state,
            });
        }
    }

    /// Sends the trigger of the period that has begun. Those missed while the centre was down are not made up for.
    pub(super) fn trigger(&mut self, id: RunId, now: Timestamp) {
        let Some((&Broadcast { triggers: Some(schedule), .. }, run)) = self.run(id) else { return };
        let periods =
            (now.since(run.starts).as_secs() / u64::from(schedule.period_seconds)).try_into().unwrap_or(u32::MAX);
        let (is_due, first_message) = (periods <= schedule.count, run.references.first().copied());
        if let Some(run) = self.run_mut(id) {
            (run.periods, run.triggers_sent) = (periods, run.triggers_sent + u32::from(is_due));
        }
        let jobs = &mut self.deliveries.jobs;
        let is_stale = |job: &Job| is_due || matches!(job.state, JobState::Pending { .. });
        jobs.remove_all(|job| job.run == id && job.purpose == Purpose::Trigger && is_stale(job));
        if !is_due {
            return;
        }
        let reference = self.serials.for_trigger();
        let texts =
            jobs.iter().filter(|(_, job)| job.purpose == Purpose::Alert && Some(job.reference) == first_message);
        let texts: Vec<_> = texts.map(|(_, job)| job.clone()).collect();
        for text in texts {
            jobs.add(Job { reference, ..text.renewed(Purpose::Trigger) });
        }
    }

    /// Cells that have restarted have forgotten their broadcasts, and are sent them again.
    pub(super) fn reload_cells(&mut self, mme: &str, restarted: &[Ecgi]) {
        let restarted: HashSet<_> = restarted.iter().collect();
        for id in self.deliveries.jobs.ids(|job| *job.mme == *mme && job.may_be_on_air) {
            if let Some(part) =
                self.split_off(id, |_, &cell| Ecgi::of(cell).is_some_and(|cell| restarted.contains(&cell)))
            {
                self.deliveries.jobs.add(part.renewed(Purpose::Alert));
            }
        }
    }

    /// Takes the chosen cells, if there are any, out of a job, and returns them as a copy of it.
    fn split_off(&mut self, id: JobId, chosen: impl Fn(&Job, &CellId) -> bool) -> Option<Job> {
        let jobs = &mut self.deliveries.jobs;
        let job = jobs.get(id)?;
        let (taken, kept): (Vec<_>, Vec<_>) = job.cells.iter().partition(|cell| chosen(job, cell));
        if taken.is_empty() {
            return None;
        }
        let part = Job { cells: taken, ..job.clone() };
        if kept.is_empty() {
            jobs.remove(id);
        } else {
            jobs.get_mut(id)?.cells = kept;
        }
        Some(part)
    }

    fn run(&self, id: RunId) -> Option<(&Broadcast, &Run)> {
        self.alerts.get(id.alert)?.runs().nth(id.index)
    }

    fn run_mut(&mut self, id: RunId) -> Option<&mut Run> {
        self.alerts.get_mut(id.alert)?.progress.runs.get_mut(id.index)
    }
}

/// The octets of a job's request.
pub(super) fn request(job: &Job, alert: &Alert, repetition: Duration, now: Timestamp) -> Option<Vec<u8>> {
    let (broadcast, run) = alert.runs().nth(job.run.index)?;
    let (reference, target) = (job.reference, Target::cells(&job.cells));
    let request = match job.purpose {
        Purpose::Stop => return Stop { reference, target }.encode().ok(),
        Purpose::Trigger => {
            let content = Trigger::new(run.references.clone(), false)?.encode();
            WriteReplace { reference, target, repetition_s: 0, broadcasts: 1, content, coordinates: None }
        }
        Purpose::Alert => {
            let (message, _) =
                broadcast.messages.iter().zip(&run.references).find(|(_, known)| **known == reference)?;
            // With a count, the cells fall silent on time even if the stop never reaches them.
            let period_s = repetition.as_secs().max(1);
            let broadcasts = run.ends.since(now).as_secs().div_ceil(period_s).max(1);
            WriteReplace {
                reference,
                target,
                repetition_s: period_s.try_into().unwrap_or(u16::MAX).min(MAX_REPETITION_S),
                broadcasts: broadcasts.try_into().unwrap_or(0),
                content: message.pages.clone(),
                coordinates: broadcast.coordinates.as_ref().map(|coordinates| coordinates.octets.clone()),
            }
        }
    };
    request.encode().ok()
}
