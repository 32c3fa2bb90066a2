//! Locates a phone of which there is no report. This can locate anyone, so no request goes unrecorded.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use gmlc_proto::{
    Msisdn, Subscriber,
    e2::{PositionReply, PositionResult, Source},
};
use gmlc_service::{access::Grant, clock};

use super::fetch_fix;
use crate::{
    call::{Asker, AuditEntry, Estimate},
    engine::Errand,
    node::{FixRequest, Node},
};

/// The audit record's words for a request that was taken up, and for one that brought a position.
const REQUESTED: &str = "locateRequested";
pub(super) const LOCATED: &str = "located";

/// Why a number was not located.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NotLocated {
    #[error("locating by number is off; an [hlr] table in the settings turns it on")]
    Disabled,
    #[error("this client lacks the grant locate-by-number")]
    NotGranted,
    #[error("the request cannot be put in the audit record, as the store is unavailable")]
    StoreUnavailable,
    #[error("the HLR knows no subscriber with this number")]
    UnknownSubscriber,
    #[error("the phone is switched off or out of reach")]
    AbsentSubscriber,
    #[error("the HLR did not answer in time")]
    HlrTimeout,
    #[error("the HLR cannot be reached, or refused the question")]
    HlrFailed,
    #[error("the HLR named the serving MSC, but no fix came from it")]
    PositioningFailed,
}

impl NotLocated {
    pub(super) const ALL: [Self; 8] = [
        Self::Disabled,
        Self::NotGranted,
        Self::StoreUnavailable,
        Self::UnknownSubscriber,
        Self::AbsentSubscriber,
        Self::HlrTimeout,
        Self::HlrFailed,
        Self::PositioningFailed,
    ];

    /// Its name in the audit record and the metrics.
    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Disabled => "locateDisabled",
            Self::NotGranted => "notGranted",
            Self::StoreUnavailable => "storeUnavailable",
            Self::UnknownSubscriber => "unknownSubscriber",
            Self::AbsentSubscriber => "absentSubscriber",
            Self::HlrTimeout => "hlrTimeout",
            Self::HlrFailed => "hlrFailed",
            Self::PositioningFailed => "positioningFailed",
        }
    }
}

/// Asks the HLR and then the MSC, within `patience` if there is one, and records how that ended.
pub(crate) async fn locate_by_number(
    node: &Arc<Node>,
    asker: &Asker,
    number: Msisdn,
    patience: Option<Duration>,
) -> Result<PositionReply, NotLocated> {
    let mut subscriber = Subscriber { msisdn: Some(number), imsi: None, imei: None };
    let outcome = attempt(node, asker, &mut subscriber, patience.unwrap_or(Duration::MAX)).await;
    let reply = outcome.map(|estimate| describe(&estimate, subscriber.msisdn));

    let result = reply.as_ref().map_or_else(|failure| failure.as_str(), |_| LOCATED);
    node.mslc_metrics.asked_by_number(result);
    tracing::info!(client = asker.client.name(), result, "asked to locate a number");
    let source = reply.as_ref().ok().and_then(|reply| reply.source);
    node.run_errand(Errand::Audit(AuditEntry { source, ..AuditEntry::new(clock::now(), asker, subscriber, result) }))
        .await;
    reply
}

/// Adds to `subscriber` what the HLR says.
async fn attempt(
    node: &Arc<Node>,
    asker: &Asker,
    subscriber: &mut Subscriber,
    patience: Duration,
) -> Result<Estimate, NotLocated> {
    let (current, started) = (node.current.load_full(), Instant::now());
    let (hlr, number) = current.mslc.hlr.as_ref().zip(subscriber.msisdn).ok_or(NotLocated::Disabled)?;
    if !asker.client.has_grant(Grant::LocateByNumber) {
        return Err(NotLocated::NotGranted);
    }
    // On disk before the network hears of it, so that not even a crash hides who asked.
    if !node.run_errand(Errand::Audit(AuditEntry::new(clock::now(), asker, *subscriber, REQUESTED))).await {
        return Err(NotLocated::StoreUnavailable);
    }
    let found = hlr.find(node.ss7.as_ref(), number, patience.saturating_sub(started.elapsed())).await?;
    subscriber.imsi = found.imsi;
    let over_ss7 = node.ss7.as_ref().filter(|_| !current.switches.takes_json(found.node.number));
    let request = FixRequest {
        call: None,
        subscriber: *subscriber,
        msc: Some(found.node.number),
        route: over_ss7.and_then(|ss7| ss7.route_to(found.node)),
        timeout: current.policy.timers.psl.min(patience.saturating_sub(started.elapsed())),
    };
    fetch_fix(node, request).await.ok_or(NotLocated::PositioningFailed)
}

fn describe(estimate: &Estimate, callback: Option<Msisdn>) -> PositionReply {
    let mut reply = PositionReply::new(PositionResult::Updated);
    estimate.to_fix(Source::AccurateFix, clock::now()).describe(&mut reply);
    (reply.callback, reply.cell) = (callback, estimate.cell);
    reply
}
