//! The life cycle of alerts, as a state machine. It is told what has happened and when, and says what to do.
//! It opens no socket and reads no clock.
//!
//! After each event the caller calls [`Centre::poll`], stores what has changed, and only then carries out the
//! actions. So whatever may be on the air is on disk, and can be stopped after a crash.

mod accept;
pub(crate) mod alert;
mod broadcast;
pub(crate) mod delivery;
pub(crate) mod journal;
pub(crate) mod routing;
pub(crate) mod serials;
pub(crate) mod status;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::Timestamp;
use gmlc_proto::alert::MessageRef;
use gmlc_proto::alert::sbcap::{Cause, Pdu};
use gmlc_zdb::cells::CellTable;
use serde::{Deserialize, Serialize};

pub use self::accept::Receipt;
use self::alert::{Alert, AlertId, Phase, Timer};
use self::delivery::{Deliveries, Job};
use self::journal::Journal;
pub use self::routing::Mme;
use self::serials::Serials;

/// The centre's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Timers {
    /// How often cells repeat an alert, for handsets that arrive or switch on.
    #[serde(with = "gmlc_service::config::duration")]
    pub repetition: Duration,
    /// How long an MME has to answer.
    #[serde(with = "gmlc_service::config::duration")]
    pub response: Duration,
    /// How long an alert lasts that does not say.
    #[serde(with = "gmlc_service::config::duration")]
    pub default_lifetime: Duration,
}

impl Default for Timers {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self { repetition: seconds(30), response: seconds(5), default_lifetime: seconds(24 * 3600) }
    }
}

/// What the caller of [`Centre::poll`] is to do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named in the variants' descriptions")]
pub enum Action {
    /// Send the octets of an SBc-AP request to an MME.
    Send { mme: Arc<str>, octets: Vec<u8> },
    /// Count and log the outcome of a request.
    Report { alert: AlertId, mme: Arc<str>, purpose: Purpose, reference: MessageRef, outcome: Outcome },
}

/// What a request is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub enum Purpose {
    /// To start broadcasting a text.
    Alert,
    /// To broadcast a geo-fencing trigger once.
    Trigger,
    /// To stop broadcasting a text.
    Stop,
}

/// How one attempt at a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    /// The MME has done it.
    Accepted,
    /// The MME said no. If the cause is transient, the request is sent again.
    Refused(Cause),
    /// The time ran out or the connection was lost. The request is sent again.
    Unanswered,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Accepted => f.write_str("accepted"),
            Self::Refused(cause) => cause.fmt(f),
            Self::Unanswered => f.write_str("no answer"),
        }
    }
}

/// All that must outlive the process.
#[derive(Debug)]
pub(crate) struct Memory {
    pub(crate) alerts: Journal<Alert>,
    pub(crate) jobs: Journal<Job>,
    pub(crate) serials: Serials,
}

impl Memory {
    pub(crate) fn blank(now: Timestamp) -> Self {
        Self { alerts: Journal::default(), jobs: Journal::default(), serials: Serials::starting(now) }
    }
}

/// A cell broadcast centre without its I/O.
#[derive(Debug)]
pub struct Centre {
    timers: Timers,
    mmes: Vec<Mme>,
    cells: Arc<CellTable>,
    alerts: Journal<Alert>,
    deliveries: Deliveries,
    serials: Serials,
    actions: Vec<Action>,
}

impl Centre {
    /// A centre with no alerts, and no MME connected.
    pub fn new(timers: Timers, mmes: Vec<Mme>, cells: Arc<CellTable>, now: Timestamp) -> Self {
        Self::restore(timers, mmes, cells, Memory::blank(now))
    }

    /// Carries on from a store. The cells and the MMEs may have changed in the meantime.
    pub(crate) fn restore(timers: Timers, mmes: Vec<Mme>, cells: Arc<CellTable>, memory: Memory) -> Self {
        let Memory { alerts, jobs, serials } = memory;
        let mut centre =
            Self { timers, mmes, cells, alerts, deliveries: Deliveries::restore(jobs), serials, actions: Vec::new() };
        centre.follow(centre.cells.clone());
        centre
    }

    /// Takes a new cell table. Live alerts start in the cells that now reach their areas, and stop in the others.
    pub fn follow(&mut self, cells: Arc<CellTable>) {
        self.cells = cells;
        for run in self.runs_in(Phase::Active) {
            self.cover(run);
        }
    }

    /// An MME can now be sent requests.
    pub fn connected(&mut self, mme: &str) {
        self.deliveries.connect(mme);
    }

    /// The connection to an MME is lost, and with it the answers to its open requests.
    pub fn disconnected(&mut self, mme: &str, now: Timestamp) {
        self.deliveries.disconnect(mme, now, &mut self.actions);
    }

    /// An MME has sent something.
    pub fn received(&mut self, mme: &str, message: Pdu, now: Timestamp) {
        match message {
            Pdu::Response(response) => self.deliveries.answer(mme, response, now, &mut self.actions),
            Pdu::Restart(cells) => self.reload_cells(mme, &cells),
            _ => {}
        }
    }

    /// Does all that is due by `now`.
    pub fn poll(&mut self, now: Timestamp) -> Vec<Action> {
        let due: Vec<_> = self.timers_at(now).filter(|&(at, ..)| at <= now).collect();
        for (_, timer, run) in due {
            match timer {
                Timer::Start => self.start(run, now),
                Timer::Trigger => self.trigger(run, now),
                Timer::Expiry => self.end(run, Phase::Expired, now),
            }
        }
        for id in self.alerts.ids(|alert| alert.forgotten_at() <= now && !alert.is_live()) {
            self.alerts.remove(id);
            self.deliveries.jobs.remove_all(|job| job.run.alert == id);
        }
        let encode = |job: &Job| broadcast::request(job, self.alerts.get(job.run.alert)?, self.timers.repetition, now);
        self.deliveries.poll(now, self.timers.response, encode, &mut self.actions);
        std::mem::take(&mut self.actions)
    }

    /// When [`Self::poll`] next has something to do, if nothing happens before.
    pub fn next_deadline(&self) -> Option<Timestamp> {
        let forgetting = self.alerts.iter().map(|(_, alert)| alert.forgotten_at());
        self.timers_at(Timestamp::MIN).map(|(at, ..)| at).chain(forgetting).chain(self.deliveries.next_deadline()).min()
    }

    /// Hands what must outlive the process to `store`. Changes that it fails to take are offered again next time.
    pub(crate) fn save<E>(
        &mut self,
        store: impl FnOnce(&Journal<Alert>, &Journal<Job>, Serials) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.alerts.unsaved().next().is_some() || self.deliveries.jobs.unsaved().next().is_some() {
            store(&self.alerts, &self.deliveries.jobs, self.serials)?;
            self.alerts.mark_saved();
            self.deliveries.jobs.mark_saved();
        }
        Ok(())
    }

    fn timers_at(&self, now: Timestamp) -> impl Iterator<Item = (Timestamp, Timer, RunId)> {
        self.alerts.iter().flat_map(move |(alert, record)| {
            record.runs().enumerate().filter_map(move |(index, (broadcast, run))| {
                run.next_timer(broadcast.triggers, now).map(|(at, timer)| (at, timer, RunId { alert, index }))
            })
        })
    }

    fn runs_in(&self, phase: Phase) -> Vec<RunId> {
        let runs = self.alerts.iter().flat_map(|(alert, record)| {
            let runs = record.progress.runs.iter().enumerate();
            runs.filter(|(_, run)| run.phase == phase).map(move |(index, _)| RunId { alert, index })
        });
        runs.collect()
    }
}

/// Names one broadcast of one alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunId {
    pub(crate) alert: AlertId,
    pub(crate) index: usize,
}
