//! One accepted CAP message, and how far its broadcasts have got.

use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::Timestamp;
use gmlc_proto::alert::MessageRef;
use gmlc_proto::alert::cap::{MessageType, Name, Status};
use serde::{Deserialize, Serialize};

use crate::plan::{Broadcast, Plan, Schedule};

/// Handsets remember a serial number for a day. The extra hour allows for a stop that was slow to get through.
const REMEMBERED_FOR: Duration = Duration::from_secs(25 * 3600);

/// The number that the centre gives a CAP message.
pub(crate) type AlertId = u64;

#[derive(Clone, Debug)]
pub(crate) struct Alert {
    pub(crate) plan: Arc<Plan>,
    pub(crate) progress: Progress,
}

/// The part of an alert that is not its plan. It is stored as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The client that sent it.
    pub(crate) issuer: String,
    pub(crate) received: Timestamp,
    /// One for each of the plan's broadcasts.
    pub(crate) runs: Vec<Run>,
    /// What was found on accepting it.
    pub(crate) warnings: Vec<String>,
}

/// The life of one broadcast.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    /// One for each of the broadcast's messages.
    pub(crate) references: Vec<MessageRef>,
    pub(crate) starts: Timestamp,
    /// When it expires, or when it was withdrawn.
    pub(crate) ends: Timestamp,
    pub(crate) phase: Phase,
    /// How many trigger periods have been dealt with.
    pub(crate) periods: u32,
    /// How many triggers were sent: fewer, if the centre was down.
    pub(crate) triggers_sent: u32,
    /// The cells that reach the area, and what is amiss with them.
    pub(crate) cells: usize,
    pub(crate) warnings: Vec<String>,
}

/// Where a broadcast is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Phase {
    /// Its effective time is still to come.
    Scheduled,
    Active,
    Expired,
    /// An Update has taken its place.
    Replaced,
    Cancelled,
}

/// What a broadcast waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    Expiry,
    Start,
    Trigger,
}

impl Run {
    pub(crate) fn is_live(&self) -> bool {
        matches!(self.phase, Phase::Scheduled | Phase::Active)
    }

    /// The timer that is due at `now`, or else the next to be. Expiry overrides what was missed before it.
    pub(super) fn next_timer(&self, triggers: Option<Schedule>, now: Timestamp) -> Option<(Timestamp, Timer)> {
        let other = match self.phase {
            Phase::Scheduled => Some((self.starts, Timer::Start)),
            // One period past the last trigger, that trigger is dropped if it is still undelivered.
            Phase::Active => triggers
                .filter(|triggers| self.periods <= triggers.count)
                .map(|triggers| (self.starts + triggers.period() * (self.periods + 1), Timer::Trigger)),
            _ => return None,
        };
        other.filter(|_| now < self.ends).into_iter().chain([(self.ends, Timer::Expiry)]).min()
    }
}

impl Alert {
    pub(crate) fn runs(&self) -> impl Iterator<Item = (&Broadcast, &Run)> {
        self.plan.broadcasts.iter().zip(&self.progress.runs)
    }

    pub(crate) fn is_live(&self) -> bool {
        self.progress.runs.iter().any(Run::is_live)
    }

    /// Until then a repeat of the message is recognised, and its serial numbers are not used again.
    pub(super) fn forgotten_at(&self) -> Timestamp {
        let ends = self.runs().map(|(broadcast, run)| broadcast.expires.unwrap_or(run.ends).max(run.ends));
        ends.fold(self.progress.received, Timestamp::max) + REMEMBERED_FOR
    }
}

impl Plan {
    /// Whether this message takes the name of an `earlier` one. Some issuers keep one identifier for all updates.
    pub(super) fn repeats(&self, earlier: &Self) -> bool {
        same_identifier(&self.name, &earlier.name)
            && (self.name.sent == earlier.name.sent
                || (self.message_type, earlier.message_type) == (MessageType::Alert, MessageType::Alert))
    }

    /// Whether both would put the same words in the same places.
    pub(super) fn says_the_same_as(&self, other: &Self) -> bool {
        let same = |(a, b): (&Broadcast, &Broadcast)| (&a.place, &a.messages) == (&b.place, &b.messages);
        (self.message_type, &self.withdraws) == (other.message_type, &other.withdraws)
            && self.broadcasts.len() == other.broadcasts.len()
            && self.broadcasts.iter().zip(&other.broadcasts).all(same)
    }

    /// Whether this message ends `other`. A test or an exercise never ends a real alert.
    pub(super) fn ends(&self, other: &Self) -> bool {
        // With a reused identifier, only the time tells a message from its own successors.
        let names = |name: &Name| {
            same_identifier(name, &other.name) && (name.sent >= other.name.sent || other.name.sent < self.name.sent)
        };
        (self.status == Status::Actual || other.status != Status::Actual) && self.withdraws.iter().any(names)
    }
}

fn same_identifier(a: &Name, b: &Name) -> bool {
    (&a.sender, &a.identifier) == (&b.sender, &b.identifier)
}
