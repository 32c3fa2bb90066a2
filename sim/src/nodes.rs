//! The GMLCs that the simulator speaks HTTP to: each in turn, and the next when one fails.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::anyhow;
use axum::body::Bytes;
use gmlc_proto::Timestamp;
use gmlc_service::client::{HttpClient, HttpError, Reply, Url};
use gmlc_service::clock;
use parking_lot::Mutex;
use serde::Serialize;

/// One message is tried at this many nodes at most, which share its time.
const MAX_ATTEMPTS: usize = 3;
const MAX_INCIDENTS: usize = 10_000;

/// An attempt that a node failed, whether or not another node then answered.
#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Incident {
    url: String,
    sent: Timestamp,
    failure: Failure,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
enum Failure {
    Timeout,
    NoConnection,
    BrokenOff,
    ServerError,
}

/// One route on each of several GMLCs. Clones share their turn and their incidents.
#[derive(Clone)]
pub(crate) struct Nodes(Arc<Shared>);

struct Shared {
    client: HttpClient,
    urls: Vec<Url>,
    turn: AtomicUsize,
    incidents: Mutex<Vec<Incident>>,
}

impl Nodes {
    pub(crate) fn new(client: HttpClient, bases: &[Url], path: &str) -> anyhow::Result<Self> {
        anyhow::ensure!(!bases.is_empty(), "no GMLC to speak to");
        let urls = bases.iter().map(|base| base.join(path)).collect::<Result<_, _>>().map_err(anyhow::Error::msg)?;
        Ok(Self(Arc::new(Shared { client, urls, turn: AtomicUsize::new(0), incidents: Mutex::default() })))
    }

    /// The first reply that is not a server error, within `patience` over all attempts.
    pub(crate) async fn post(&self, message: &impl Serialize, patience: Duration) -> anyhow::Result<Reply> {
        let Shared { client, urls, turn, .. } = &*self.0;
        let body = Bytes::from(serde_json::to_vec(message)?);
        let (first, attempts) = (turn.fetch_add(1, Relaxed), urls.len().min(MAX_ATTEMPTS));
        let mut last_error = None;
        for url in urls.iter().cycle().skip(first % urls.len()).take(attempts) {
            let sent = clock::now();
            let (failure, error) =
                match client.post(url, "application/json", body.clone(), patience / attempts as u32).await {
                    Ok(reply) if !reply.status.is_server_error() => return Ok(reply),
                    Ok(reply) => (Failure::ServerError, refusal(&reply)),
                    Err(error @ HttpError::Timeout(_)) => (Failure::Timeout, error.into()),
                    Err(error @ HttpError::Connect(_)) => (Failure::NoConnection, error.into()),
                    Err(error) => (Failure::BrokenOff, error.into()),
                };
            let mut incidents = self.0.incidents.lock();
            if incidents.len() < MAX_INCIDENTS {
                incidents.push(Incident { url: url.to_string(), sent, failure });
            }
            last_error = Some(anyhow!("{url}: {error}"));
        }
        Err(last_error.unwrap_or_else(|| anyhow!("no GMLC to speak to")))
    }

    pub(crate) fn incidents(&self) -> Vec<Incident> {
        self.0.incidents.lock().clone()
    }
}

/// What a reply with an error status says.
pub(crate) fn refusal(reply: &Reply) -> anyhow::Error {
    match reply.problem() {
        Some(problem) => anyhow!("{} {}: {}", problem.status, problem.cause, problem.detail),
        None => anyhow!("status {}", reply.status),
    }
}
