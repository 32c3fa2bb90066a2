//! Traces a subscriber for a bounded time, and computes a fix from the reports.

use std::{sync::Arc, time::Duration};

use axum::http::StatusCode;
use gmlc_proto::{
    NodeNumber,
    trace::{self, Activate, Collect, Collected, TraceReference},
};
use gmlc_service::client::{HttpClient, HttpError, Reply, Url};
use serde::Serialize;
use tokio::time::{Instant, sleep_until};

use super::{Centre, TraceMode, open_trace::OpenTrace};
use crate::{
    call::Estimate,
    mslc::Track,
    node::{FixRequest, Node},
};

/// Traces that are running or not yet known to have ended. At this many, no more are started.
const MOST_OPEN_TRACES: i64 = 4_096;
/// A GSM handset reports every 480 ms.
const POLL_PERIOD: Duration = Duration::from_millis(500);
pub(super) const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
/// What the MSC is told beyond the time that is needed, as its own safeguard.
const GRACE: Duration = Duration::from_secs(30);

/// The way to one MSC's trace.
pub(super) struct Tracer {
    pub(super) mode: TraceMode,
    pub(super) url: Url,
    pub(super) client: HttpClient,
}

impl Tracer {
    pub(super) async fn post(
        &self,
        path: &str,
        message: &impl Serialize,
        timeout: Duration,
    ) -> Result<Reply, HttpError> {
        let url = self.url.join(path).map_err(HttpError::Connect)?;
        self.client.post_json(&url, message, timeout.min(REPLY_TIMEOUT)).await
    }
}

/// Why a trace brought no fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// The MSC would not or could not activate it.
    NotActivated,
    NoReports,
    UnknownCells,
    CallEnded,
    Busy,
}

impl Failure {
    pub(super) const ALL: [Self; 5] =
        [Self::NotActivated, Self::NoReports, Self::UnknownCells, Self::CallEnded, Self::Busy];

    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::NotActivated => "not_activated",
            Self::NoReports => "no_reports",
            Self::UnknownCells => "unknown_cells",
            Self::CallEnded => "call_ended",
            Self::Busy => "busy",
        }
    }
}

/// A failure, and its cause in words that hold nothing about the caller.
type Explained = (Failure, String);

/// One attempt to get a fix by trace.
pub(super) struct Session<'a> {
    pub(super) node: &'a Arc<Node>,
    pub(super) centre: &'a Centre,
    pub(super) msc: NodeNumber,
    pub(super) tracer: &'a Tracer,
    pub(super) request: &'a FixRequest,
    pub(super) deadline: Instant,
}

impl Session<'_> {
    pub(super) async fn run(self) -> Option<Estimate> {
        let outcome = self.trace().await;
        self.node.mslc_metrics.trace_ended(outcome.as_ref().map_err(|&(failure, _)| failure));
        let (call, msc) = (self.request.call.map(tracing::field::display), self.msc);
        match &outcome {
            Ok(estimate) => tracing::info!(call, %msc, method = estimate.method, "fix computed from a trace"),
            Err((failure, cause)) => tracing::warn!(call, %msc, outcome = %failure.as_str(), cause, "no fix by trace"),
        }
        outcome.ok()
    }

    async fn trace(&self) -> Result<Estimate, Explained> {
        self.check_call()?;
        if self.node.mslc_metrics.open_traces.get() >= MOST_OPEN_TRACES {
            return Err((Failure::Busy, format!("{MOST_OPEN_TRACES} traces are open")));
        }
        let mut open = OpenTrace::record(self.node, self.msc).await;
        self.activate(&mut open).await?;
        self.collect(open.reference()).await
    }

    /// An emergency is the only ground for tracing a caller, so it must still be going on.
    fn check_call(&self) -> Result<(), Explained> {
        let has_ended = |call| self.node.with_calls(|calls| calls.get(call).is_some_and(|call| !call.is_live()));
        if self.request.call.is_some_and(has_ended) {
            Err((Failure::CallEnded, "the call has ended".into()))
        } else {
            Ok(())
        }
    }

    async fn activate(&self, open: &mut OpenTrace) -> Result<(), Explained> {
        let seconds = (self.centre.trace_time + GRACE).as_secs();
        let order = Activate::new(open.reference(), self.request.subscriber, seconds);
        let (may_be_active, cause) = match self.tracer.post(trace::ACTIVATE_PATH, &order, self.time_left()).await {
            Ok(reply) if reply.status.is_success() => return Ok(()),
            Ok(Reply { status, .. }) => {
                (!status.is_client_error() && status != StatusCode::NOT_IMPLEMENTED, format!("status {status}"))
            }
            Err(error) => (!matches!(error, HttpError::Connect(_)), error.to_string()),
        };
        open.may_be_active = may_be_active;
        Err((Failure::NotActivated, cause))
    }

    /// A poll that fails costs only its own reports.
    async fn collect(&self, reference: TraceReference) -> Result<Estimate, Explained> {
        /// So that the fix arrives before the asker's own timer runs out.
        const MARGIN: Duration = Duration::from_millis(250);
        let end = Instant::now() + self.centre.trace_time.min(self.time_left().saturating_sub(MARGIN));
        let (order, mut track) = (Collect::new(reference), Track::default());
        let mut outcome = Err((Failure::NoReports, "the MSC had none".to_owned()));
        loop {
            sleep_until(end.min(Instant::now() + POLL_PERIOD)).await;
            self.check_call()?;
            let news = match self.poll(&order).await {
                Ok(Collected { measurements, .. }) if measurements.is_empty() => outcome.clone(),
                Ok(Collected { measurements, .. }) => self
                    .centre
                    .estimate(&mut track, &measurements)
                    .ok_or((Failure::UnknownCells, "no cell is in the cell table or the map".into())),
                Err(cause) => Err((Failure::NoReports, cause)),
            };
            if news.is_ok() || outcome.is_err() {
                outcome = news;
            }
            if Instant::now() >= end {
                return outcome;
            }
        }
    }

    async fn poll(&self, order: &Collect) -> Result<Collected, String> {
        let reply =
            self.tracer.post(trace::COLLECT_PATH, order, self.time_left()).await.map_err(|it| it.to_string())?;
        if !reply.status.is_success() {
            return Err(format!("status {}", reply.status));
        }
        // The reader's own words could quote a cell, which is a position.
        reply.json().map_err(|error| format!("the reports cannot be read at column {}", error.column()))
    }

    fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }
}
