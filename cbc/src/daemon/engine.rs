//! The one thread that owns the centre and its store.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gmlc_proto::Timestamp;
use gmlc_service::signals::Shutdown;
use gmlc_service::{Problem, clock};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use super::metrics::Metrics;
use crate::store::Store;
use crate::{Action, Centre, Outcome};

/// How many events may wait, and how many share one commit.
const QUEUE: usize = 256;
/// Deadlines are in wall-clock time, which can be stepped. A failed save is also tried again this often.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

type Reply = Box<dyn FnOnce() + Send>;
type Event = Box<dyn FnOnce(&mut Centre, Timestamp) -> Reply + Send>;
/// Where the requests for each MME go.
pub(super) type Outboxes = HashMap<String, mpsc::Sender<Vec<u8>>>;

/// The way to the centre from any task.
#[derive(Clone)]
pub(super) struct Engine {
    events: mpsc::Sender<Event>,
    is_stored: Arc<AtomicBool>,
}

pub(super) struct Worker {
    centre: Centre,
    store: Store,
    events: mpsc::Receiver<Event>,
    outboxes: Outboxes,
    is_stored: Arc<AtomicBool>,
    metrics: Arc<Metrics>,
}

impl Engine {
    pub(super) fn new(centre: Centre, store: Store, outboxes: Outboxes, metrics: Arc<Metrics>) -> (Self, Worker) {
        let ((sender, events), is_stored) = (mpsc::channel(QUEUE), Arc::new(AtomicBool::new(true)));
        (
            Self { events: sender, is_stored: is_stored.clone() },
            Worker { centre, store, events, outboxes, is_stored, metrics },
        )
    }

    /// Runs `event` on the centre, and returns its result once its effects are stored.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        event: impl FnOnce(&mut Centre, Timestamp) -> T + Send + 'static,
    ) -> Result<T, Problem> {
        let (answer, answered) = oneshot::channel();
        let event: Event = Box::new(move |centre, now| {
            let result = event(centre, now);
            Box::new(move || _ = answer.send(result))
        });
        // If this fails, `answer` is dropped with the event.
        _ = self.events.send(event).await;
        answered.await.map_err(|_| Problem::unavailable("STOPPING", "the centre is shutting down"))
    }

    /// Whether the store has all that the centre knows.
    pub(super) fn is_stored(&self) -> bool {
        self.is_stored.load(Ordering::Relaxed)
    }

    pub(super) async fn ended(&self) {
        self.events.closed().await;
    }
}

impl Worker {
    pub(super) fn spawn(mut self, shutdown: Shutdown) -> JoinHandle<()> {
        let runtime = Handle::current();
        tokio::task::spawn_blocking(move || {
            let mut events = Vec::new();
            while !shutdown.is_cancelled() {
                self.step(events.drain(..));
                let deadline = self.centre.next_deadline().unwrap_or(Timestamp::MAX);
                let sleep = deadline.since(clock::now()).min(LONGEST_SLEEP);
                let arrival = shutdown.run_until_cancelled(self.events.recv_many(&mut events, QUEUE));
                _ = runtime.block_on(async { tokio::time::timeout(sleep, arrival).await });
            }
        })
    }

    fn step(&mut self, events: impl Iterator<Item = Event>) {
        let replies: Vec<_> = events.map(|event| event(&mut self.centre, clock::now())).collect();
        let actions = self.centre.poll(clock::now());
        self.save();
        actions.into_iter().for_each(|action| self.perform(action));
        replies.into_iter().for_each(|reply| reply());
    }

    /// A full disk is no reason to hold back an alert, so a failure only leaves the changes to be saved later.
    fn save(&mut self) {
        let result = self.centre.save(|alerts, jobs, serials| self.store.save(alerts, jobs, serials));
        self.metrics.store_failures.inc_by(result.is_err().into());
        match (self.is_stored.swap(result.is_ok(), Ordering::Relaxed), result) {
            (true, Err(error)) => {
                tracing::error!(%error, "the store has failed; alerts go on, but would not survive a restart")
            }
            (false, Ok(())) => tracing::info!("the store is up to date again"),
            _ => {}
        }
    }

    fn perform(&self, action: Action) {
        match action {
            // What a stalled link cannot take goes unanswered, and is sent again.
            Action::Send { mme, octets } => _ = self.outboxes.get(&*mme).map(|outbox| outbox.try_send(octets)),
            Action::Report { alert, mme, purpose, reference, outcome } => {
                self.metrics.count_request(&mme, purpose, outcome);
                if outcome == Outcome::Accepted {
                    tracing::info!(alert, %mme, ?purpose, %reference, "request accepted");
                } else {
                    tracing::warn!(alert, %mme, ?purpose, %reference, %outcome, "request failed");
                }
            }
        }
    }
}
