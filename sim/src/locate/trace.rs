//! The simulated MSC's subscriber trace.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use gmlc_proto::trace::{self, Activate, Collect, Collected, Deactivate, TraceReference};
use gmlc_service::Problem;
use gmlc_service::extract::Json;
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::switch::{Handset, Handsets, PslFailure};

/// A GSM handset on a call reports once in each SACCH period.
const REPORT_PERIOD: Duration = Duration::from_millis(480);
const MAX_TRACES: usize = 10_000;
const MAX_UNCOLLECTED: u32 = 64;
const LONGEST: Duration = Duration::from_secs(3600);

struct Trace {
    handset: Arc<Handset>,
    next_report: Instant,
    ends: Instant,
}

/// The traces that are active.
#[derive(Default)]
pub(crate) struct Traces(Mutex<HashMap<TraceReference, Trace>>);

impl Traces {
    pub(crate) fn active(&self) -> usize {
        self.0.lock().len()
    }
}

pub(crate) fn routes() -> Router<Arc<Handsets>> {
    Router::new()
        .route(trace::ACTIVATE_PATH, post(activate))
        .route(trace::COLLECT_PATH, post(collect))
        .route(trace::DEACTIVATE_PATH, post(deactivate))
}

async fn activate(State(handsets): State<Arc<Handsets>>, Json(order): Json<Activate>) -> Result<StatusCode, Problem> {
    let unknown = || Problem::not_found("UNKNOWN_SUBSCRIBER", PslFailure::UnknownSubscriber);
    let handset = handsets.find(&order.subscriber).ok_or_else(unknown)?;
    let (mut traces, now) = (handsets.traces.0.lock(), Instant::now());
    traces.retain(|_, trace| trace.ends > now);
    if traces.len() >= MAX_TRACES {
        return Err(Problem::unavailable("TOO_MANY_TRACES", format!("{MAX_TRACES} traces are active")));
    }
    let ends = now + Duration::from_secs(order.max_seconds).min(LONGEST);
    traces.entry(order.trace_reference).or_insert(Trace { handset, next_report: now, ends });
    Ok(StatusCode::NO_CONTENT)
}

async fn collect(
    State(handsets): State<Arc<Handsets>>,
    Json(order): Json<Collect>,
) -> Result<Json<Collected>, Problem> {
    let (mut traces, now) = (handsets.traces.0.lock(), Instant::now());
    let trace = traces.get_mut(&order.trace_reference).filter(|trace| trace.ends > now);
    let trace = trace.ok_or_else(|| Problem::not_found("UNKNOWN_TRACE", "no such trace is active"))?;
    let elapsed = now.checked_duration_since(trace.next_report);
    let due = elapsed.map_or(0, |elapsed| 1 + elapsed.div_duration_f64(REPORT_PERIOD) as u32);
    trace.next_report += REPORT_PERIOD * due;
    Ok(Json(Collected::new((0..due.min(MAX_UNCOLLECTED)).filter_map(|_| trace.handset.measure()).collect())))
}

async fn deactivate(State(handsets): State<Arc<Handsets>>, Json(order): Json<Deactivate>) -> StatusCode {
    handsets.traces.0.lock().remove(&order.trace_reference);
    StatusCode::NO_CONTENT
}
