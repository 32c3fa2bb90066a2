//! Fetching the accurate fix from an MSC.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use gmlc_proto::{
    NodeNumber, Subscriber,
    gad::OrientationStep,
    lg::{Psl, PslReply},
};
use gmlc_service::client::{HttpClient, HttpError, Url};
use tokio::sync::Semaphore;

use super::Node;
use crate::{
    call::{CallId, Estimate, Route},
    config::Msc,
    engine::PslOrder,
};

/// Each JSON PSL holds a connection while it waits, so one silent MSC must not get all of them.
const MOST_PSLS_PER_MSC: usize = 4_096;

/// Whose fix is wanted, from which MSC, and how soon.
#[derive(Clone)]
pub(crate) struct FixRequest {
    /// Absent when a phone is located by its number.
    pub(crate) call: Option<CallId>,
    pub(crate) subscriber: Subscriber,
    pub(crate) msc: Option<NodeNumber>,
    /// Present if the PSL goes over SS7.
    pub(crate) route: Option<Route>,
    pub(crate) timeout: Duration,
}

impl From<&PslOrder> for FixRequest {
    fn from(order: &PslOrder) -> Self {
        let PslOrder { call, subscriber, msc, timeout, .. } = *order;
        Self { call: Some(call), subscriber, msc, route: order.route.clone(), timeout }
    }
}

/// Why a PSL brought no fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PslFailure {
    /// The MSC answered that it could not.
    Error,
    /// Its answer had no location that could be read.
    Invalid,
    Timeout,
    Unreachable,
    /// There is no way to the MSC: no `[[msc]]` with a `url`, and no SS7 route.
    UnknownMsc,
    /// Too many PSLs wait for that MSC already.
    Busy,
}

impl PslFailure {
    pub(super) const ALL: [Self; 6] =
        [Self::Error, Self::Invalid, Self::Timeout, Self::Unreachable, Self::UnknownMsc, Self::Busy];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Invalid => "invalid",
            Self::Timeout => "timeout",
            Self::Unreachable => "unreachable",
            Self::UnknownMsc => "unknown_msc",
            Self::Busy => "busy",
        }
    }
}

/// A failure, and its cause in words that hold nothing about the caller.
type Explained = (PslFailure, String);

struct Switch {
    psl_url: Option<Url>,
    orientation: OrientationStep,
    client: HttpClient,
    room: Semaphore,
}

/// The MSCs of the settings.
pub(crate) struct Switches(HashMap<NodeNumber, Switch>);

impl Switches {
    pub(super) fn new(mscs: HashMap<NodeNumber, Msc>) -> Self {
        let switch = |msc: Msc| Switch {
            psl_url: msc.url.and_then(|url| url.join("/lg/v1/psl").ok()),
            orientation: msc.orientation,
            client: HttpClient::new(msc.credentials),
            room: Semaphore::new(MOST_PSLS_PER_MSC),
        };
        Self(mscs.into_iter().map(|(number, msc)| (number, switch(msc))).collect())
    }

    /// How an MSC codes the orientation of an ellipse.
    pub(crate) fn orientation(&self, msc: Option<NodeNumber>) -> OrientationStep {
        msc.and_then(|msc| self.0.get(&msc)).map(|switch| switch.orientation).unwrap_or_default()
    }

    /// Whether an MSC has a URL for PSLs.
    pub(crate) fn takes_json(&self, msc: NodeNumber) -> bool {
        self.0.get(&msc).is_some_and(|switch| switch.psl_url.is_some())
    }

    async fn locate(&self, msc: Option<NodeNumber>, psl: &Psl, timeout: Duration) -> Result<PslReply, Explained> {
        let (switch, url) = msc
            .and_then(|msc| self.0.get(&msc))
            .and_then(|switch| Some((switch, switch.psl_url.as_ref()?)))
            .ok_or((PslFailure::UnknownMsc, "no [[msc]] has its number and a url".into()))?;
        let _place =
            switch.room.try_acquire().map_err(|_| (PslFailure::Busy, format!("{MOST_PSLS_PER_MSC} are waiting")))?;
        let reply = switch.client.post_json(url, psl, timeout).await.map_err(|error| {
            (
                if matches!(error, HttpError::Timeout(_)) { PslFailure::Timeout } else { PslFailure::Unreachable },
                error.to_string(),
            )
        })?;
        if !reply.status.is_success() {
            return Err((PslFailure::Error, format!("status {}", reply.status)));
        }
        // The reader's own words could quote the position.
        let unreadable = |_| (PslFailure::Invalid, "the answer has no valid location".into());
        PslReply::from_json(&reply.body, switch.orientation).map_err(unreadable)
    }
}

impl Node {
    /// Sends a PSL, and logs and counts how it ends.
    pub(crate) async fn locate(&self, order: &FixRequest) -> Result<Estimate, PslFailure> {
        let (current, started) = (self.current.load_full(), Instant::now());
        let psl = Psl::new(order.subscriber, current.policy.accuracy.required.0 as u32);
        let result = match (&self.ss7, &order.route) {
            (Some(ss7), Some(route)) => {
                ss7.locate(route, psl, current.switches.orientation(order.msc), order.timeout).await
            }
            _ => current.switches.locate(order.msc, &psl, order.timeout).await,
        };
        self.metrics.psl_ended(result.as_ref().err().map(|&(failure, _)| failure), started.elapsed());
        let (call, msc) = (order.call.map(tracing::field::display), order.msc.map(tracing::field::display));
        match &result {
            Ok(_) => tracing::info!(call, msc, "fix received"),
            Err((failure, cause)) => tracing::warn!(call, msc, outcome = %failure.as_str(), cause, "no fix"),
        }
        result.map(Estimate::from).map_err(|(failure, _)| failure)
    }
}
