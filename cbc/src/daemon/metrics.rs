//! What the centre counts.

use prometheus::core::Collector;
use prometheus::{Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry};

use crate::config::MmeSettings;
use crate::{Centre, Outcome, Purpose};

pub(super) struct Metrics {
    pub(super) cap_messages: IntCounterVec,
    pub(super) planning: Histogram,
    pub(super) store_failures: IntCounter,
    requests: IntCounterVec,
    live_alerts: IntGauge,
    cells: IntGauge,
    connected: IntGaugeVec,
    pending: IntGaugeVec,
}

impl Metrics {
    pub(super) fn new(registry: &Registry, mmes: &[MmeSettings]) -> prometheus::Result<Self> {
        fn add<C: Collector + Clone + 'static>(
            registry: &Registry,
            metric: prometheus::Result<C>,
        ) -> prometheus::Result<C> {
            metric.and_then(|metric| registry.register(Box::new(metric.clone())).map(|()| metric))
        }
        let counters = |name, help, labels: &[&str]| add(registry, IntCounterVec::new(Opts::new(name, help), labels));
        let by_mme = |name, help| add(registry, IntGaugeVec::new(Opts::new(name, help), &["mme"]));
        let planning = HistogramOpts::new("cbc_plan_seconds", "Time to read a CAP message and fit its fence");
        let metrics = Self {
            cap_messages: counters("cbc_cap_messages_total", "CAP messages, by outcome", &["outcome"])?,
            planning: add(registry, Histogram::with_opts(planning))?,
            store_failures: add(registry, IntCounter::new("cbc_store_failures_total", "Commits that failed"))?,
            requests: counters("cbc_requests_total", "Attempts at SBc-AP requests", &["mme", "request", "outcome"])?,
            live_alerts: add(registry, IntGauge::new("cbc_live_alerts", "Alerts that are active or scheduled"))?,
            cells: add(registry, IntGauge::new("cbc_cells", "Cells in the table"))?,
            connected: by_mme("cbc_mme_connected", "1 while the MME is connected")?,
            pending: by_mme("cbc_pending_requests", "Requests that the MME has yet to accept or refuse for good")?,
        };
        // A series that starts at zero lets a rule see its first increase.
        for outcome in ["accepted", "repeated", "refused"] {
            metrics.cap_messages.with_label_values(&[outcome]);
        }
        for mme in mmes {
            for request in [Purpose::Alert, Purpose::Trigger, Purpose::Stop].map(request_label) {
                for outcome in ["accepted", "refused", "unanswered"] {
                    metrics.requests.with_label_values(&[&mme.name, request, outcome]);
                }
            }
        }
        Ok(metrics)
    }

    pub(super) fn count_request(&self, mme: &str, purpose: Purpose, outcome: Outcome) {
        let outcome = match outcome {
            Outcome::Accepted => "accepted",
            Outcome::Refused(_) => "refused",
            Outcome::Unanswered => "unanswered",
        };
        self.requests.with_label_values(&[mme, request_label(purpose), outcome]).inc();
    }

    pub(super) fn observe(&self, centre: &Centre) {
        self.live_alerts.set(centre.live_alerts() as i64);
        self.cells.set(centre.known_cells() as i64);
        for mme in centre.mme_statuses() {
            self.connected.with_label_values(&[&mme.name]).set(mme.connected.into());
            self.pending.with_label_values(&[&mme.name]).set(mme.pending_requests as i64);
        }
    }
}

fn request_label(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::Alert => "alert",
        Purpose::Trigger => "trigger",
        Purpose::Stop => "stop",
    }
}
