//! Getting requests to the MMEs: one at a time for each message, again and again until each is answered.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::alert::MessageRef;
use gmlc_proto::alert::sbcap::{Cause, Procedure, Response, Tai};
use gmlc_proto::{CellId, Timestamp};
use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::{Action, Outcome, Purpose, RunId};

/// How many requests an MME is sent ahead of its answers.
pub(crate) const WINDOW: usize = 64;
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);

pub(crate) type JobId = u64;

/// One request that an MME must accept. It is stored as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) run: RunId,
    pub(crate) purpose: Purpose,
    pub(crate) mme: Arc<str>,
    pub(crate) reference: MessageRef,
    pub(crate) cells: Vec<CellId>,
    pub(crate) attempts: u32,
    /// Whether the cells need a stop in the end. A request without an answer may well have arrived.
    pub(crate) may_be_on_air: bool,
    pub(crate) state: JobState,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum JobState {
    Pending { due: Timestamp, last_failure: Option<Outcome> },
    Accepted { unknown_tracking_areas: Vec<Tai> },
    Refused(Cause),
}

impl JobState {
    pub(super) const NEW: Self = Self::Pending { due: Timestamp::MIN, last_failure: None };
}

impl Job {
    /// The same cells, for a request that has yet to be sent.
    pub(super) fn renewed(self, purpose: Purpose) -> Self {
        Self {
            purpose,
            attempts: 0,
            may_be_on_air: self.may_be_on_air && purpose == Purpose::Alert,
            state: JobState::NEW,
            ..self
        }
    }

    fn slot(&self) -> Slot {
        let procedure = if self.purpose == Purpose::Stop { Procedure::Stop } else { Procedure::WriteReplace };
        (self.mme.clone(), self.reference, procedure)
    }

    fn judge(&self, cause: Cause) -> Outcome {
        let is_done = match self.purpose {
            Purpose::Stop => cause == Cause::UNKNOWN_MESSAGE,
            // The MME may have taken the attempt that it did not answer.
            _ => {
                cause == Cause::REFERENCE_IN_USE
                    && matches!(self.state, JobState::Pending { last_failure: Some(Outcome::Unanswered), .. })
            }
        };
        if cause == Cause::ACCEPTED || is_done { Outcome::Accepted } else { Outcome::Refused(cause) }
    }
}

/// All that a response says about its request, so only one request with these may be open.
type Slot = (Arc<str>, MessageRef, Procedure);

#[derive(Debug, Default)]
pub(super) struct Deliveries {
    pub(super) jobs: Journal<Job>,
    connected: BTreeSet<Arc<str>>,
    /// The open requests, with the time at which each is given up. Its job may have been withdrawn since.
    open: BTreeMap<Slot, (JobId, Timestamp)>,
}

impl Deliveries {
    /// The answers that an earlier process waited for have gone with it.
    pub(super) fn restore(mut jobs: Journal<Job>) -> Self {
        for id in jobs.ids(|job| job.attempts > 0 && matches!(job.state, JobState::Pending { .. })) {
            jobs.get_mut(id).into_iter().for_each(|job| job.state = retry(job, Outcome::Unanswered, Timestamp::MIN));
        }
        Self { jobs, ..Self::default() }
    }

    pub(super) fn is_connected(&self, mme: &str) -> bool {
        self.connected.contains(mme)
    }

    pub(super) fn connect(&mut self, mme: &str) {
        self.connected.insert(mme.into());
        for id in self.jobs.ids(|job| *job.mme == *mme && matches!(job.state, JobState::Pending { .. })) {
            if let Some(Job { state: JobState::Pending { due, .. }, .. }) = self.jobs.get_mut(id) {
                *due = Timestamp::MIN;
            }
        }
    }

    pub(super) fn disconnect(&mut self, mme: &str, now: Timestamp, actions: &mut Vec<Action>) {
        self.connected.remove(mme);
        self.give_up(|slot, _| *slot.0 == *mme, now, actions);
    }

    pub(super) fn answer(&mut self, mme: &str, response: Response, now: Timestamp, actions: &mut Vec<Action>) {
        let slot = (mme.into(), response.reference, response.procedure);
        let Some(job) = self.open.remove(&slot).and_then(|(id, _)| self.jobs.get_mut(id)) else { return };
        let outcome = job.judge(response.cause);
        job.state = match outcome {
            Outcome::Accepted => JobState::Accepted { unknown_tracking_areas: response.unknown_tracking_areas },
            Outcome::Refused(cause) if !cause.is_transient() => JobState::Refused(cause),
            _ => retry(job, outcome, now),
        };
        actions.push(report(job, outcome));
    }

    /// Gives up on overdue answers, and sends every request that may go now, oldest first.
    pub(super) fn poll(
        &mut self,
        now: Timestamp,
        patience: Duration,
        encode: impl Fn(&Job) -> Option<Vec<u8>>,
        actions: &mut Vec<Action>,
    ) {
        self.give_up(|_, deadline| deadline <= now, now, actions);
        for id in self.jobs.ids(|job| self.due(job).is_some_and(|due| due <= now)) {
            // Each request that is sent can close the way for those after it.
            let Some(job) = self.jobs.get(id).filter(|job| self.due(job).is_some()) else { continue };
            let (slot, octets) = (job.slot(), encode(job));
            let (Some(job), Some(octets)) = (self.jobs.get_mut(id), octets) else {
                self.jobs.remove(id);
                continue;
            };
            job.attempts = job.attempts.saturating_add(1);
            job.may_be_on_air = job.purpose == Purpose::Alert;
            self.open.insert(slot, (id, now + patience));
            actions.push(Action::Send { mme: job.mme.clone(), octets });
        }
    }

    pub(super) fn next_deadline(&self) -> Option<Timestamp> {
        let retries = self.jobs.iter().filter_map(|(_, job)| self.due(job));
        self.open.values().map(|&(_, deadline)| deadline).chain(retries).min()
    }

    /// When a job is to be sent, unless it waits for something other than time.
    fn due(&self, job: &Job) -> Option<Timestamp> {
        let JobState::Pending { due, .. } = job.state else { return None };
        let has_room = || self.open.keys().filter(|slot| slot.0 == job.mme).count() < WINDOW;
        (self.connected.contains(&job.mme) && !self.open.contains_key(&job.slot()) && has_room()).then_some(due)
    }

    fn give_up(&mut self, which: impl Fn(&Slot, Timestamp) -> bool, now: Timestamp, actions: &mut Vec<Action>) {
        for (_, (id, _)) in self.open.extract_if(.., |slot, (_, deadline)| which(slot, *deadline)) {
            if let Some(job) = self.jobs.get_mut(id) {
                job.state = retry(job, Outcome::Unanswered, now);
                actions.push(report(job, Outcome::Unanswered));
            }
        }
    }
}

fn retry(job: &Job, failure: Outcome, now: Timestamp) -> JobState {
    let wait = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(job.attempts.saturating_sub(1))).min(LONGEST_RETRY);
    JobState::Pending { due: now + wait, last_failure: Some(failure) }
}

fn report(job: &Job, outcome: Outcome) -> Action {
    Action::Report {
        alert: job.run.alert,
        mme: job.mme.clone(),
        purpose: job.purpose,
        reference: job.reference,
        outcome,
    }
}
