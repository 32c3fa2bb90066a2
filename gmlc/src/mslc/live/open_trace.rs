//! Sees to it that every trace ends.
//!
//! A trace is written to the store as a chore before it is activated, and struck out only when the MSC has
//! confirmed its end. So one that a crash leaves behind is ended after the restart, or by another node.

use std::{sync::Arc, time::Duration};

use axum::http::StatusCode;
use gmlc_proto::{
    NodeNumber,
    trace::{self, Deactivate, TraceReference},
};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::mpsc;

use super::trace::REPLY_TIMEOUT;
use crate::{engine::Errand, node::Node, store::Chore};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(60);

/// The chore's task. It names no subscriber.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Task {
    end_trace_at: NodeNumber,
}

/// A trace that may be active at an MSC. Dropping it starts the deactivation, however its user ends.
pub(super) struct OpenTrace {
    node: Arc<Node>,
    chore: i64,
    msc: NodeNumber,
    /// Cleared once it is certain that the MSC did not activate it.
    pub(super) may_be_active: bool,
}

impl OpenTrace {
    /// An emergency caller is traced even while the store is away. Then the MSC's own time limit is the safeguard.
    pub(super) async fn record(node: &Arc<Node>, msc: NodeNumber) -> Self {
        let open = Self::new(node, rand::random::<i64>() & i64::MAX, msc);
        let task = json!({"endTraceAt": msc}).to_string();
        if !node.run_errand(Errand::StartChore { id: open.chore, task }).await {
            tracing::warn!(%msc, "a trace is not in the store yet, so a crash now would leave it to the MSC to end");
        }
        open
    }

    fn new(node: &Arc<Node>, chore: i64, msc: NodeNumber) -> Self {
        node.mslc_metrics.open_traces.inc();
        Self { node: node.clone(), chore, msc, may_be_active: true }
    }

    pub(super) fn reference(&self) -> TraceReference {
        TraceReference(format!("{:016x}", self.chore))
    }
}

impl Drop for OpenTrace {
    fn drop(&mut self) {
        let (node, chore, msc) = (self.node.clone(), self.chore, self.msc);
        let order = self.may_be_active.then(|| Deactivate::new(self.reference()));
        self.node.spawn(async move {
            if let Some(order) = order {
                deactivate(&node, msc, &order).await;
            }
            node.run_errand(Errand::FinishChore(chore)).await;
            node.mslc_metrics.open_traces.dec();
        });
    }
}

/// Tries until the MSC confirms, or says that it has no such trace.
async fn deactivate(node: &Node, msc: NodeNumber, order: &Deactivate) {
    let mut pause = FIRST_RETRY;
    loop {
        let current = node.current.load_full();
        let cause = match current.mslc.tracers.get(&msc) {
            None => "no [[msc]] has its number and a url or trace_url".into(),
            Some(tracer) => match tracer.post(trace::DEACTIVATE_PATH, order, REPLY_TIMEOUT).await {
                Ok(reply) if reply.status.is_success() || reply.status == StatusCode::NOT_FOUND => return,
                Ok(reply) => format!("status {}", reply.status),
                Err(error) => error.to_string(),
            },
        };
        drop(current);
        tracing::warn!(%msc, trace = order.trace_reference.0, cause, "a trace is not deactivated yet; trying again");
        tokio::time::sleep(pause).await;
        pause = (2 * pause).min(SLOWEST_RETRY);
    }
}

/// Ends the traces that an earlier run, or a dead node, left open.
pub(crate) fn resume_deactivations(node: &Arc<Node>, mut chores: mpsc::UnboundedReceiver<Chore>) {
    let owner = node.clone();
    node.spawn(async move {
        while let Some(chore) = chores.recv().await {
            match serde_json::from_str(&chore.task) {
                Ok(Task { end_trace_at: msc }) => {
                    tracing::info!(%msc, "ending a trace that was left open");
                    drop(OpenTrace::new(&owner, chore.id, msc));
                }
                Err(_) => tracing::warn!(chore = chore.id, "leaving a chore that this release does not know"),
            }
        }
    });
}
