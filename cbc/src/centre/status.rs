//! The state of alerts and MMEs, as the status routes show it.

use std::collections::{BTreeMap, BTreeSet};

use gmlc_proto::Timestamp;
use gmlc_proto::alert::cap::{MessageType, Name, Status};
use gmlc_proto::alert::sbcap::Tai;
use gmlc_proto::alert::{MessageId, MessageRef, SerialNumber};
use serde::Serialize;
use utoipa::ToSchema;

use super::alert::{Alert, AlertId, Phase};
use super::delivery::{Job, JobState};
use super::{Centre, Purpose, RunId};
use crate::plan::{Schedule, Warnings};

/// One CAP message that was accepted.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct AlertStatus {
    /// Its number here.
    pub(crate) id: u64,
    #[serde(flatten)]
    pub(crate) name: Name,
    status: Status,
    msg_type: MessageType,
    /// The client that sent it.
    issuer: String,
    received: Timestamp,
    /// One for each text. A Cancel has none.
    pub(crate) messages: Vec<MessageStatus>,
    pub(crate) warnings: Vec<String>,
}

/// One text, and how far its broadcast has got.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct MessageStatus {
    message_id: MessageId,
    serial_number: SerialNumber,
    language: String,
    text: String,
    pub(crate) state: Phase,
    starts: Timestamp,
    ends: Timestamp,
    /// The Warning Area Coordinates, in hex.
    wac: Option<String>,
    /// How far outside the area a handset may be and still show the text.
    overshoot_m: Option<f64>,
    /// How many cells reach the area.
    cell_count: usize,
    triggers: Option<Schedule>,
    pub(crate) triggers_sent: u32,
    /// The text, its latest trigger and its stop, for each MME.
    pub(crate) deliveries: Vec<DeliveryStatus>,
}

/// How many cells an MME has taken a request for.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DeliveryStatus {
    mme: String,
    request: Purpose,
    pub(crate) accepted_cells: usize,
    /// Not sent yet, not answered yet, or to be sent again.
    pub(crate) pending_cells: usize,
    pub(crate) refused_cells: usize,
    /// The most times that one of its requests was sent.
    attempts: u32,
    /// What went wrong with the pending and refused cells.
    pub(crate) problems: BTreeSet<String>,
}

/// The connection to an MME.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct MmeStatus {
    pub(crate) name: String,
    pub(crate) connected: bool,
    /// Requests that it has yet to accept or refuse for good.
    pub(crate) pending_requests: usize,
}

impl Centre {
    pub(crate) fn status_of(&self, id: AlertId) -> Option<AlertStatus> {
        let jobs: Vec<_> = self.deliveries.jobs.iter().map(|(_, job)| job).filter(|job| job.run.alert == id).collect();
        Some(alert_status(id, self.alerts.get(id)?, &jobs))
    }

    /// Every live alert and the newest `ended` of the others, newest first.
    pub(crate) fn statuses(&self, mut ended: usize) -> Vec<AlertStatus> {
        let mut jobs: BTreeMap<AlertId, Vec<&Job>> = BTreeMap::new();
        self.deliveries.jobs.iter().for_each(|(_, job)| jobs.entry(job.run.alert).or_default().push(job));
        let mut has_room = || ended.checked_sub(1).map(|left| ended = left).is_some();
        let shown = self.alerts.iter().rev().filter(|(_, alert)| alert.is_live() || has_room());
        shown.map(|(id, alert)| alert_status(id, alert, &jobs.remove(&id).unwrap_or_default())).collect()
    }

    pub(crate) fn mme_statuses(&self) -> Vec<MmeStatus> {
        let pending = || self.deliveries.jobs.iter().filter(|(_, job)| matches!(job.state, JobState::Pending { .. }));
        let statuses = self.mmes.iter().map(|mme| MmeStatus {
            name: mme.name.to_string(),
            connected: self.deliveries.is_connected(&mme.name),
            pending_requests: pending().filter(|(_, job)| job.mme == mme.name).count(),
        });
        statuses.collect()
    }

    pub(crate) fn live_alerts(&self) -> usize {
        self.alerts.ids(Alert::is_live).len()
    }

    pub(crate) fn known_cells(&self) -> usize {
        self.cells.len()
    }
}

fn alert_status(id: AlertId, alert: &Alert, jobs: &[&Job]) -> AlertStatus {
    let Alert { plan, progress } = alert;
    let mut warnings = Warnings(plan.warnings.clone());
    progress.warnings.iter().chain(progress.runs.iter().flat_map(|run| &run.warnings)).for_each(|w| warnings.add(w));
    let mut messages = Vec::new();
    for (index, (broadcast, run)) in alert.runs().enumerate() {
        let coordinates = broadcast.coordinates.as_ref();
        messages.extend(broadcast.messages.iter().zip(&run.references).map(|(message, &reference)| MessageStatus {
            message_id: reference.message_id,
            serial_number: reference.serial_number,
            language: message.language.clone(),
            text: message.pages.text().unwrap_or_default(),
            state: run.phase,
            starts: run.starts,
            ends: run.ends,
            wac: coordinates.map(|coordinates| hex::encode(&coordinates.octets)),
            overshoot_m: coordinates.map(|coordinates| coordinates.overshoot.0),
            cell_count: run.cells,
            triggers: broadcast.triggers,
            triggers_sent: run.triggers_sent,
            deliveries: deliveries(jobs, RunId { alert: id, index }, reference),
        }));
    }
    AlertStatus {
        id,
        name: plan.name.clone(),
        status: plan.status,
        msg_type: plan.message_type,
        issuer: progress.issuer.clone(),
        received: progress.received,
        messages,
        warnings: warnings.0,
    }
}

fn deliveries(jobs: &[&Job], run: RunId, reference: MessageRef) -> Vec<DeliveryStatus> {
    let mut totals = BTreeMap::new();
    for job in
        jobs.iter().filter(|job| job.run == run && (job.reference == reference || job.purpose == Purpose::Trigger))
    {
        let total = totals.entry((&job.mme, job.purpose)).or_insert_with(|| DeliveryStatus {
            mme: job.mme.to_string(),
            request: job.purpose,
            accepted_cells: 0,
            pending_cells: 0,
            refused_cells: 0,
            attempts: 0,
            problems: BTreeSet::new(),
        });
        total.attempts = total.attempts.max(job.attempts);
        match &job.state {
            JobState::Pending { last_failure, .. } => {
                total.pending_cells += job.cells.len();
                total.problems.extend(last_failure.map(|failure| failure.to_string()));
            }
            JobState::Accepted { unknown_tracking_areas: unknown } => {
                let lost =
                    job.cells.iter().filter(|&&cell| Tai::of(cell).is_some_and(|tai| unknown.contains(&tai))).count();
                total.accepted_cells += job.cells.len() - lost;
                total.refused_cells += lost;
                total.problems.extend(unknown.iter().map(|tai| format!("unknown tracking area {tai}")));
            }
            JobState::Refused(cause) => {
                total.refused_cells += job.cells.len();
                total.problems.insert(cause.to_string());
            }
        }
    }
    totals.into_values().collect()
}
