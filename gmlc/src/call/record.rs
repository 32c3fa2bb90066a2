//! All that is known of one call. Its serde form is the stored format: see `store::FORMAT`.

use std::{sync::Arc, time::Duration};

use gmlc_proto::{
    CellId, Esrd, Esrk, NodeNumber, Subscriber, Timestamp, ZoneId,
    lg::{NoOverride, Slr, SlrReply},
    lz::{Alternative, ZoneReply},
};
use serde::{Deserialize, Serialize};

use super::{CallId, CallToken, Fixes, NodeId};

/// Rule 5: for this long, the same report again is a retransmission.
const RETRANSMISSION_WINDOW: Duration = Duration::from_secs(30);
/// How many steps of a call are kept, besides its end.
const KEPT_STEPS: usize = 40;
/// How many other zones are kept with a call.
const KEPT_ALTERNATIVES: usize = 16;

/// What the MSC said in its origination, apart from the FastFix.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Report {
    pub(crate) subscriber: Subscriber,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) msc: Option<NodeNumber>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) esrk: Option<Esrk>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) esrd: Option<Esrd>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cell: Option<CellId>,
    pub(crate) override_esrk: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) invalid_location: bool,
    pub(crate) age_seconds: u32,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) invalid_age: bool,
}

impl From<&Slr> for Report {
    fn from(slr: &Slr) -> Self {
        let Slr {
            subscriber, msc, esrk, esrd, cell, override_esrk, invalid_location, age_seconds, invalid_age, ..
        } = *slr;
        Self { subscriber, msc, esrk, esrd, cell, override_esrk, invalid_location, age_seconds, invalid_age }
    }
}

/// The way back to an MSC that reported over SS7. Only the SS7 adapter reads it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Route(pub(crate) Arc<[u8]>);

/// Where the ZDB put the FastFix.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Zone {
    pub(crate) id: ZoneId,
    pub(crate) map_version: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) probability: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) alternatives: Vec<Alternative>,
}

impl From<ZoneReply> for Zone {
    fn from(reply: ZoneReply) -> Self {
        let alternatives = reply.alternatives.into_iter().flatten().take(KEPT_ALTERNATIVES).collect();
        Self { id: reply.zone_id, map_version: reply.map_version, probability: reply.probability, alternatives }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum EndCause {
    Released,
    /// The same caller called again.
    Replaced,
    /// Nothing was heard for `call_lifetime`.
    Expired,
    Admin,
}

impl EndCause {
    pub(crate) const ALL: [Self; 4] = [Self::Released, Self::Replaced, Self::Expired, Self::Admin];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Released => "released",
            Self::Replaced => "replaced",
            Self::Expired => "expired",
            Self::Admin => "admin",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct End {
    pub(crate) at: Timestamp,
    pub(crate) cause: EndCause,
}

/// Something that happened between a call's start and its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Step {
    ZoneAnswered,
    /// The SLR's answer was decided. It leaves once the commit is through.
    ReportAnswered,
    ReportRepeated,
    PslSent,
    PslAnswered,
    PslFailed,
    PositionAsked,
    PositionShown,
    HandedOver,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Call {
    pub(crate) token: CallToken,
    pub(crate) report: Report,
    pub(crate) started_at: Timestamp,
    pub(crate) active_at: Timestamp,
    /// When a step of the clock restarted the window for retransmissions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) window_restarted_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) end: Option<End>,
    /// The MSC that serves the call now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) msc: Option<NodeNumber>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) route: Option<Route>,
    /// The cell that serves the call now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cell: Option<CellId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) zone: Option<Zone>,
    /// Our key. It can stand beside `no_override` when two nodes may have given the MSC different answers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) esrk: Option<Esrk>,
    /// Which issue of that key this is. Unlike a time, it orders the key's holders whatever the clock does.
    #[serde(default)]
    pub(crate) issue: u32,
    /// The zone's routing digits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) esrd: Option<Esrd>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) no_override: Option<NoOverride>,
    /// Rule 9: another call without an override had the MSC's key at the same time.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) shares_key: bool,
    /// The MSC was answered before the store had the call.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) recorded_late: bool,
    pub(crate) fixes: Fixes,
    /// Milliseconds from the start, and what happened then.
    pub(crate) timeline: Vec<(u32, Step)>,
}

impl Call {
    pub(crate) fn id(&self) -> CallId {
        self.token.id
    }

    pub(crate) fn is_live(&self) -> bool {
        self.end.is_none()
    }

    pub(crate) fn zone_id(&self) -> Option<&ZoneId> {
        self.zone.as_ref().map(|zone| &zone.id)
    }

    /// The key that the voice call carries to the PSAP.
    pub(crate) fn routed_esrk(&self) -> Option<Esrk> {
        if self.no_override.is_some() { self.report.esrk } else { self.esrk }
    }

    /// What the MSC is told.
    pub(crate) fn slr_reply(&self) -> SlrReply {
        let mut reply = SlrReply::default();
        reply.zone_id = self.zone_id().cloned();
        reply.no_override = self.no_override;
        if self.no_override.is_none() {
            reply.esrk = self.esrk;
            reply.esrd = self.esrd.filter(|_| self.esrk.is_none());
        }
        reply
    }

    /// The keys that cannot be handed out while the call lives (rule 4).
    pub(super) fn keys_in_use(&self) -> impl Iterator<Item = Esrk> + use<> {
        let live = self.is_live();
        [self.esrk, self.report.esrk].into_iter().flatten().filter(move |_| live)
    }

    /// Whether its report, arriving at that time, would be a retransmission. A late copy may predate the call.
    pub(super) fn can_be_repeated_at(&self, time: Timestamp) -> bool {
        let mut starts = std::iter::once(self.started_at).chain(self.window_restarted_at);
        starts.any(|start| time.since(start).max(start.since(time)) <= RETRANSMISSION_WINDOW)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let outlasts_start_of = |one: &Self, other: &Self| one.end.is_none_or(|end| end.at > other.started_at);
        outlasts_start_of(self, other) && outlasts_start_of(other, self)
    }

    pub(super) fn note(&mut self, step: Step, at: Timestamp) {
        if self.timeline.len() < KEPT_STEPS {
            self.timeline.push((u32::try_from(at.since(self.started_at).as_millis()).unwrap_or(u32::MAX), step));
        }
    }

    pub(super) fn start_psl(&mut self, node: NodeId, at: Timestamp) {
        self.fixes.attempts = self.fixes.attempts.saturating_add(1);
        self.fixes.pending = Some(node);
        self.note(Step::PslSent, at);
    }
}
