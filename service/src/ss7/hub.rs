//! The node behind a lock, and the carrying out of what it decides.
//!
//! Whichever task has an input runs the node itself, so a message crosses no queue on its way through the stack.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gmlc_proto::ss7::map::{MapError, Request, Response};
use gmlc_proto::ss7::{DialogueId, Failure, LinkId, Neighbour, Node, NodeConfig, Notice, Output, Peer};
use parking_lot::Mutex;
use ring::rand::{SystemRandom, generate};
use tokio::sync::{Notify, mpsc, oneshot};

use super::capture::Capture;
use super::metrics::Metrics;
use super::{Incoming, Responder, Settings};

/// Messages waiting for one link's socket. A peer that lets this fill is not reading, and its link is closed.
const MAX_QUEUED: usize = 32_768;
/// A peer that sends nothing but garbage gets one log line of each kind in this time; the metrics count them all.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

type Outcome = Result<Response, Failure>;
/// Messages for a link's socket, each with its SCTP stream.
pub(super) type Outbox = mpsc::Receiver<(u16, Vec<u8>)>;

#[derive(Debug)]
pub(super) struct Hub {
    pub(super) settings: Settings,
    pub(super) state: Mutex<State>,
    pub(super) metrics: Metrics,
    pub(super) capture: Option<Capture>,
    pub(super) link_changed: Notify,
    requests: mpsc::Sender<Incoming>,
    deadline_moved: Notify,
}

#[derive(Debug)]
pub(super) struct State {
    pub(super) node: Node,
    pub(super) links: BTreeMap<LinkId, OpenLink>,
    /// Why each address to connect to has no link.
    pub(super) down: HashMap<String, String>,
    waiting: HashMap<DialogueId, oneshot::Sender<Outcome>>,
    next_link: u64,
    /// When the timer task will next wake.
    armed: Option<Instant>,
}

#[derive(Debug)]
pub(super) struct OpenLink {
    pub(super) name: String,
    pub(super) accepted: bool,
    pub(super) last_problem: Option<String>,
    outbox: mpsc::Sender<(u16, Vec<u8>)>,
    close: oneshot::Sender<&'static str>,
    logged: HashMap<&'static str, Instant>,
}

impl State {
    pub(super) fn invoke(
        &mut self,
        to: Peer,
        request: &Request,
        timeout: Duration,
        now: Instant,
    ) -> Result<oneshot::Receiver<Outcome>, Failure> {
        let (sender, outcome) = oneshot::channel();
        self.waiting.insert(self.node.invoke(to, request, timeout, now)?, sender);
        Ok(outcome)
    }

    /// Adds a link. Gives what to write to it, and a signal with the reason when it is to be closed.
    pub(super) fn open(
        &mut self,
        name: String,
        neighbour: Neighbour,
        now: Instant,
    ) -> (LinkId, Outbox, oneshot::Receiver<&'static str>) {
        self.next_link += 1;
        let id = LinkId(self.next_link);
        let ((outbox, queued), (close, closing)) = (mpsc::channel(MAX_QUEUED), oneshot::channel());
        let accepted = neighbour.is_caller();
        self.links.insert(id, OpenLink { name, accepted, last_problem: None, outbox, close, logged: HashMap::new() });
        self.node.link_opened(id, neighbour, now);
        (id, queued, closing)
    }

    pub(super) fn has_unsent(&self) -> bool {
        self.links.values().any(|link| link.outbox.capacity() < MAX_QUEUED)
    }

    pub(super) fn abandon_requests(&mut self) {
        self.waiting.clear();
    }

    pub(super) fn close(&mut self, id: LinkId, reason: &'static str) {
        self.node.link_closed(id);
        if let Some(link) = self.links.remove(&id) {
            _ = link.close.send(reason);
        }
    }
}

impl Hub {
    pub(super) fn new(settings: Settings, config: NodeConfig, requests: mpsc::Sender<Incoming>) -> io::Result<Self> {
        let seed = generate(&SystemRandom::new()).map_err(|_| io::Error::other("the system has no random numbers"))?;
        let node = Node::new(config, u32::from_ne_bytes(seed.expose()));
        let (links, down, waiting) = Default::default();
        Ok(Self {
            state: Mutex::new(State { node, links, down, waiting, next_link: 0, armed: None }),
            metrics: Metrics::new().map_err(io::Error::other)?,
            capture: settings.pcap.as_deref().map(|path| Capture::create(path, settings.variant)).transpose()?,
            link_changed: Notify::new(),
            deadline_moved: Notify::new(),
            requests,
            settings,
        })
    }

    /// Gives the node an input, and does all that follows from it.
    pub(super) fn update<T>(self: &Arc<Self>, input: impl FnOnce(&mut State, Instant) -> T) -> T {
        let state = &mut *self.state.lock();
        let now = Instant::now();
        let result = input(state, now);
        while let Some(output) = state.node.poll() {
            self.carry_out(state, output, now);
        }
        if let Some(deadline) = state.node.deadline().filter(|&deadline| state.armed.is_none_or(|at| deadline < at)) {
            state.armed = Some(deadline);
            self.deadline_moved.notify_one();
        }
        result
    }

    pub(super) async fn run_timers(self: Arc<Self>) {
        loop {
            let armed = self.update(|state, now| {
                state.node.tick(now);
                state.armed = state.node.deadline();
                state.armed
            });
            match armed {
                Some(deadline) => _ = tokio::time::timeout_at(deadline.into(), self.deadline_moved.notified()).await,
                None => self.deadline_moved.notified().await,
            }
        }
    }

    fn carry_out(self: &Arc<Self>, state: &mut State, output: Output, now: Instant) {
        match output {
            Output::Send(id, stream, message) => {
                if state.links.get(&id).is_some_and(|link| link.outbox.try_send((stream, message)).is_err()) {
                    state.close(id, "the peer has stopped reading");
                }
            }
            Output::Close(id) => state.close(id, "the peer did not answer the heartbeat"),
            Output::Invoked(invocation, from, request) => match self.requests.try_reserve() {
                Ok(place) => {
                    place.send(Incoming {
                        request: *request,
                        from,
                        responder: Responder { hub: self.clone(), invocation },
                    });
                }
                Err(_) => {
                    self.metrics.count_event("overloaded");
                    state.node.answer(invocation, Err(MapError::RESOURCE_LIMITATION), now);
                }
            },
            Output::Completed(dialogue, outcome) => {
                if let Some(waiter) = state.waiting.remove(&dialogue) {
                    _ = waiter.send(outcome);
                }
            }
            Output::Notice(id, notice) => {
                self.metrics.count_event(notice.kind());
                if let Some(link) = state.links.get_mut(&id) {
                    link.report(&notice, now);
                }
                self.link_changed.notify_waiters();
            }
        }
    }
}

impl OpenLink {
    fn report(&mut self, notice: &Notice, now: Instant) {
        self.last_problem = notice.is_problem().then(|| notice.to_string());
        if self.logged.get(notice.kind()).is_some_and(|&at| now < at + LOG_INTERVAL) {
            return;
        }
        self.logged.insert(notice.kind(), now);
        if notice.is_problem() {
            tracing::warn!(link = self.name, "SS7: {notice}");
        } else {
            tracing::info!(link = self.name, "SS7: {notice}");
        }
    }
}
