//! A signalling point on the network: the sockets, tasks and clock around a [`Node`](gmlc_proto::ss7::Node).
//!
//! The GMLC and the simulated switch and HLR all use it, each serving its own operation.

mod capture;
mod connections;
mod hub;
mod metrics;
mod settings;
mod status;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::ss7::map::{MapError, Operation, Request, Response};
use gmlc_proto::ss7::{Failure, Invocation, Node, Peer};
use tokio::sync::mpsc;
use tokio_util::sync::DropGuard;

pub use settings::{InvalidSetting, PointCodeText, Settings};
pub use status::{LinkStatus, Status};

use crate::signals::Shutdown;
use crate::transport::{self, Address, Listener};
use hub::Hub;

/// Requests not yet taken by the owner. Beyond this they are answered with `resourceLimitation`.
const MAX_WAITING_REQUESTS: usize = 16_384;
const PATIENCE_TO_STOP: Duration = Duration::from_secs(1);

/// A running signalling point. Its links close when the last clone is dropped.
#[derive(Debug, Clone)]
pub struct Endpoint {
    hub: Arc<Hub>,
    listening: Option<Address>,
    stop: Arc<DropGuard>,
}

/// The requests that peers send.
pub type Requests = mpsc::Receiver<Incoming>;

/// A peer's request.
#[derive(Debug)]
pub struct Incoming {
    /// What it asks; always the operation that the endpoint serves.
    pub request: Request,
    /// Where it came from.
    pub from: Peer,
    /// The way to answer.
    pub responder: Responder,
}

/// Answers one request. If it is dropped instead, the dialogue is aborted after a minute.
#[derive(Debug)]
pub struct Responder {
    hub: Arc<Hub>,
    invocation: Invocation,
}

impl Responder {
    /// Sends the result or error.
    pub fn answer(self, answer: Result<Response, MapError>) {
        self.hub.update(|state, now| state.node.answer(self.invocation, answer, now));
    }
}

impl Endpoint {
    /// Starts listening and connecting, without waiting for any link. It fails if the kernel lacks a transport.
    pub async fn start(settings: &Settings, serves: Operation) -> io::Result<(Self, Requests)> {
        let config = settings.check(serves).map_err(io::Error::other)?;
        settings.addresses().try_for_each(transport::check_supported)?;
        let listener = match &settings.listen {
            Some(address) => Some(Listener::bind(address, connections::M3UA).await?),
            None => None,
        };
        let listening = listener.as_ref().map(Listener::address).transpose()?;
        let (requests, receiver) = mpsc::channel(MAX_WAITING_REQUESTS);
        let hub = Arc::new(Hub::new(settings.clone(), config, requests)?);

        let stop = Shutdown::new();
        tokio::spawn(stop.clone().run_until_cancelled_owned(hub.clone().run_timers()));
        if let Some((listener, address)) = listener.zip(listening.clone()) {
            tracing::info!(%address, "listening for M3UA");
            tokio::spawn(stop.clone().run_until_cancelled_owned(connections::accept(hub.clone(), listener)));
        }
        for address in &settings.connect {
            tokio::spawn(stop.clone().run_until_cancelled_owned(connections::maintain(hub.clone(), address.clone())));
        }
        Ok((Self { hub, listening, stop: Arc::new(stop.drop_guard()) }, receiver))
    }

    /// The address that it listens on, with the real port.
    pub fn listening(&self) -> Option<&Address> {
        self.listening.as_ref()
    }

    /// The settings that it runs with.
    pub fn settings(&self) -> &Settings {
        &self.hub.settings
    }

    /// Finds the way to a peer, by one of the node's `*_peer` methods.
    pub fn find<T>(&self, lookup: impl FnOnce(&mut Node) -> T) -> T {
        lookup(&mut self.hub.state.lock().node)
    }

    /// Sends a request and waits for its outcome. With no link active, it waits up to five seconds for one.
    pub async fn invoke(&self, to: Peer, request: &Request, timeout: Duration) -> Result<Response, Failure> {
        let outcome = match self.hub.update(|state, now| state.invoke(to, request, timeout, now)) {
            Ok(outcome) => outcome.await.unwrap_or(Err(Failure::NoLink)),
            Err(failure) => Err(failure),
        };
        self.hub.metrics.count_outcome(request.operation(), &outcome);
        outcome
    }

    /// The state of every link.
    pub fn status(&self) -> Status {
        Status::of(&self.hub)
    }

    /// Waits until a link carries traffic. On timeout, the error says what each link lacks.
    pub async fn wait_until_active(&self, timeout: Duration) -> io::Result<()> {
        let active = async {
            loop {
                let changed = self.hub.link_changed.notified();
                if self.status().is_active() {
                    return;
                }
                changed.await;
            }
        };
        let late = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no SS7 link became active: {}", self.status()));
        tokio::time::timeout(timeout, active).await.map_err(late)
    }

    /// Sends what is queued, closes the links and the capture file, and fails the requests that still wait.
    pub async fn stop(&self) {
        let sent = async {
            while self.hub.state.lock().has_unsent() {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        _ = tokio::time::timeout(PATIENCE_TO_STOP, sent).await;
        self.stop.token().cancel();
        self.hub.state.lock().abandon_requests();
        self.hub.capture.iter().for_each(capture::Capture::finish);
    }

    /// Adds the `gmlc_ss7_*` metrics to a registry.
    pub fn register_metrics(&self, registry: &prometheus::Registry) -> prometheus::Result<()> {
        registry.register(Box::new(metrics::Scrape(self.hub.clone())))
    }
}
