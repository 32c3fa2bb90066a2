//! The `gmlc_ss7_*` metrics.

use std::sync::Arc;

use gmlc_proto::ss7::Failure;
use gmlc_proto::ss7::map::{Operation, Response};
use prometheus::core::{Collector, Desc};
use prometheus::proto::MetricFamily;
use prometheus::{IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts};

use super::Status;
use super::hub::Hub;

#[derive(Debug)]
pub(super) struct Metrics {
    pub(super) sent: IntCounter,
    pub(super) received: IntCounter,
    messages: IntCounterVec,
    events: IntCounterVec,
    requests: IntCounterVec,
    link_up: IntGaugeVec,
    active_links: IntGauge,
    open_dialogues: IntGauge,
}

impl Metrics {
    pub(super) fn new() -> prometheus::Result<Self> {
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("gmlc_ss7");
        let messages = IntCounterVec::new(opts("messages_total", "M3UA messages."), &["direction"])?;
        let requests = opts("requests_total", "MAP requests sent, by how they ended.");
        let link_up = opts("link_up", "Whether a link that this node makes carries traffic.");
        let metrics = Self {
            sent: messages.with_label_values(&["sent"]),
            received: messages.with_label_values(&["received"]),
            messages,
            events: IntCounterVec::new(opts("events_total", "Changes and faults on the links."), &["event"])?,
            requests: IntCounterVec::new(requests, &["operation", "outcome"])?,
            link_up: IntGaugeVec::new(link_up, &["link"])?,
            active_links: IntGauge::with_opts(opts("active_links", "Links that carry traffic, made by either side."))?,
            open_dialogues: IntGauge::with_opts(opts("open_dialogues", "TCAP dialogues open in either direction."))?,
        };
        // A rule that watches for an increase misses the first one of a series that did not start at zero.
        for event in ["link_lost", "malformed", "wrong_point_code", "connection_refused"] {
            metrics.events.with_label_values(&[event]);
        }
        for outcome in ["result", "timeout", "unreachable"] {
            metrics.requests.with_label_values(&[Operation::Locate.as_str(), outcome]);
        }
        Ok(metrics)
    }

    pub(super) fn count_event(&self, event: &str) {
        self.events.with_label_values(&[event]).inc();
    }

    pub(super) fn count_outcome(&self, operation: Operation, outcome: &Result<Response, Failure>) {
        let outcome = outcome.as_ref().map_or_else(|failure| failure.kind(), |_| "result");
        self.requests.with_label_values(&[operation.as_str(), outcome]).inc();
    }

    fn all(&self) -> [&dyn Collector; 6] {
        [&self.messages, &self.events, &self.requests, &self.link_up, &self.active_links, &self.open_dialogues]
    }
}

/// Reads the gauges from the node when scraped.
pub(super) struct Scrape(pub(super) Arc<Hub>);

impl Collector for Scrape {
    fn desc(&self) -> Vec<&Desc> {
        self.0.metrics.all().into_iter().flat_map(Collector::desc).collect()
    }

    fn collect(&self) -> Vec<MetricFamily> {
        let (metrics, status) = (&self.0.metrics, Status::of(&self.0));
        // Accepted links come from a new port each time, so they get no series of their own.
        for link in status.links.iter().filter(|link| !link.accepted) {
            metrics.link_up.with_label_values(&[&link.name]).set(link.is_active().into());
        }
        metrics.active_links.set(status.links.iter().filter(|link| link.is_active()).count() as i64);
        metrics.open_dialogues.set(status.open_dialogues as i64);
        metrics.all().into_iter().flat_map(Collector::collect).collect()
    }
}
