//! MLP reports, pushed to PSAPs when their calls begin and end. No call waits for any of this.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::http::StatusCode;
use gmlc_proto::mlp::{Dialect, MEDIA_TYPE, Position, Target, Trigger};
use gmlc_service::{clock, signals::Shutdown};
use prometheus::{IntCounterVec, Opts, Registry};
use tokio::{
    sync::{broadcast, broadcast::error::RecvError, mpsc},
    task::{JoinHandle, JoinSet},
};

use super::settings::Peer;
use crate::{
    call::{
        Call,
        answer::{Answer, Wanted},
    },
    engine::Errand,
    node::{CallEvent, Node},
};

/// How many reports are on their way to one peer at once.
const LANES: usize = 16;
const LANE_LENGTH: usize = 1024;
/// How long queued reports may hold up a shutdown.
const LAST_CALL: Duration = Duration::from_secs(2);

/// The task that sends the reports.
pub(crate) struct Pusher {
    stopping: Shutdown,
    task: JoinHandle<()>,
}

impl Pusher {
    pub(crate) fn start(node: &Arc<Node>, registry: &Registry) -> prometheus::Result<Self> {
        let opts = Opts::new("gmlc_emerep_reports_total", "MLP reports for PSAPs: delivered, failed or dropped");
        let reports = IntCounterVec::new(opts, &["peer", "outcome"])?;
        registry.register(Box::new(reports.clone()))?;
        let courier = Courier { node: node.clone(), reports };
        node.current.load().psap.peers.iter().for_each(|peer| courier.declare(peer));

        let stopping = Shutdown::new();
        let sorter = Sorter { courier, lanes: HashMap::new(), senders: JoinSet::new() };
        Ok(Self { task: tokio::spawn(sorter.run(node.subscribe(), stopping.clone())), stopping })
    }

    /// Gives the queued reports a moment to leave.
    pub(crate) async fn stop(self) {
        self.stopping.cancel();
        _ = self.task.await;
    }
}

struct Report {
    peer: Arc<Peer>,
    trigger: Trigger,
    call: Arc<Call>,
    queued_at: Instant,
}

/// Puts each event into a lane of each peer that may know of it.
struct Sorter {
    courier: Courier,
    lanes: HashMap<(String, usize), mpsc::Sender<Report>>,
    senders: JoinSet<()>,
}

impl Sorter {
    async fn run(mut self, mut events: broadcast::Receiver<CallEvent>, stopping: Shutdown) {
        loop {
            let event = tokio::select! {
                biased;
                event = events.recv() => event,
                () = stopping.cancelled() => break,
            };
            match event {
                Ok(CallEvent::Started(call)) => self.sort(Trigger::Origination, &call),
                Ok(CallEvent::Ended(call)) => self.sort(Trigger::Release, &call),
                Err(RecvError::Lagged(missed)) => self.courier.miss(missed),
                Err(RecvError::Closed) => break,
            }
        }
        drop(self.lanes);
        if tokio::time::timeout(LAST_CALL, self.senders.join_all()).await.is_err() {
            tracing::warn!("stopping with emerep reports unsent");
        }
    }

    fn sort(&mut self, trigger: Trigger, call: &Arc<Call>) {
        // Calls with one key share a lane, so that a late report cannot overwrite the next caller's at the PSAP.
        let number = call.routed_esrk().map_or(call.id().to_bytes()[15].into(), |key| key.number()) as usize % LANES;
        let current = self.courier.node.current.load();
        for peer in current.psap.peers.iter().filter(|peer| peer.asker.is_granted(call)) {
            let lane = self.lanes.entry((peer.asker.client.name().to_owned(), number)).or_insert_with(|| {
                let (lane, reports) = mpsc::channel(LANE_LENGTH);
                self.senders.spawn(self.courier.clone().serve(reports));
                lane
            });
            if lane
                .try_send(Report { peer: peer.clone(), trigger, call: call.clone(), queued_at: Instant::now() })
                .is_err()
            {
                self.courier.count(peer, "dropped", 1);
            }
        }
    }
}

#[derive(Clone)]
struct Courier {
    node: Arc<Node>,
    reports: IntCounterVec,
}

impl Courier {
    async fn serve(self, mut lane: mpsc::Receiver<Report>) {
        while let Some(report) = lane.recv().await {
            let Peer { timeout, retries, .. } = &*report.peer;
            // A report that has queued for longer than two others could take is stale news.
            let longest_delivery = *timeout + retries.iter().map(|&pause| pause + *timeout).sum::<Duration>();
            if report.queued_at.elapsed() > 2 * longest_delivery {
                self.count(&report.peer, "dropped", 1);
            } else if let Err(cause) = self.deliver(&report).await {
                tracing::warn!(call = %report.call.id(), peer = report.peer.asker.client.name(), cause, "emerep failed");
                self.count(&report.peer, "failed", 1);
            } else {
                self.count(&report.peer, "delivered", 1);
            }
        }
    }

    async fn deliver(&self, Report { peer, trigger, call, .. }: &Report) -> Result<(), String> {
        let (current, now) = (self.node.current.load_full(), clock::now());
        let answer = Answer::new(call.clone(), Wanted::Initial, 0, &current.policy.accuracy);
        let mut target = Target::default();
        // A handset with no number has nothing else to be known by.
        target.subscriber.imei = call.report.subscriber.imei.filter(|_| call.report.subscriber.msisdn.is_none());
        let dialect = Dialect { version: peer.version, coordinates: current.psap.mlp.coordinates };
        let document = dialect.report(*trigger, &Position { target, outcome: Ok(self.node.describe(&answer)) }, now);
        drop(current);
        // Before sending, since a try that seems to fail may still have arrived.
        self.node.run_errand(Errand::Audit(answer.audit(now, &peer.asker))).await;

        let mut pauses = peer.retries.iter();
        loop {
            let (cause, may_pass) = match peer.http.post(&peer.url, MEDIA_TYPE, document.clone(), peer.timeout).await {
                Ok(reply) if reply.status.is_success() => return Ok(()),
                Ok(reply) => (format!("status {}", reply.status), is_transient(reply.status)),
                Err(error) => (error.to_string(), true),
            };
            tokio::time::sleep(*pauses.next().filter(|_| may_pass).ok_or(cause)?).await;
        }
    }

    /// Which peers the lost events were for is not known.
    fn miss(&self, events: u64) {
        self.node.current.load().psap.peers.iter().for_each(|peer| self.count(peer, "dropped", events));
    }

    /// Shows a peer's series from the start, so that an alert sees its first failure.
    fn declare(&self, peer: &Peer) {
        ["delivered", "failed", "dropped"].into_iter().for_each(|outcome| self.count(peer, outcome, 0));
    }

    fn count(&self, peer: &Peer, outcome: &str, reports: u64) {
        self.reports.with_label_values(&[peer.asker.client.name(), outcome]).inc_by(reports);
    }
}

fn is_transient(status: StatusCode) -> bool {
    status.is_server_error() || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS)
}
