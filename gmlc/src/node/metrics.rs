//! The GMLC's Prometheus metrics. No label holds a caller's identity or position.

use std::time::Duration;

use gmlc_proto::lg::{Event, NoOverride};
use parking_lot::Mutex;
use prometheus::{
    Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, Result,
    core::Collector,
};

use super::switches::PslFailure;
use crate::{
    call::{
        EndCause, Interface, PoolUse,
        answer::{Answer, Position},
        lookup::Refusal,
    },
    engine::{Notice, Status},
};

const SECONDS: [f64; 17] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 10.0, 20.0, 30.0];

pub(crate) fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: Result<M>) -> Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

pub(super) fn duration_options(name: &str, help: &str) -> HistogramOpts {
    HistogramOpts::new(name, help).buckets(SECONDS.into())
}

pub(super) struct Metrics {
    calls: IntCounterVec,
    calls_ended: IntCounterVec,
    calls_live: IntGauge,
    reports_ignored: IntCounterVec,
    reports_shed: IntCounter,
    report_duration: HistogramVec,
    psls: IntCounterVec,
    psl_duration: Histogram,
    positions: IntCounterVec,
    position_duration: Histogram,
    positions_waiting: IntGauge,
    pool_keys: IntGaugeVec,
    /// The zones that `pool_keys` has series for.
    pool_zones: Mutex<Vec<gmlc_proto::ZoneId>>,
    store_up: IntGauge,
    store_backlog: IntGauge,
    store_dropped: IntCounter,
    store_failures: IntCounter,
    store_duration: Histogram,
    nodes: IntGauge,
}

impl Metrics {
    pub(super) fn new(registry: &Registry) -> Result<Self> {
        let counters = |name, help, labels| register(registry, IntCounterVec::new(Opts::new(name, help), labels));
        let counter = |name, help| register(registry, IntCounter::new(name, help));
        let gauge = |name, help| register(registry, IntGauge::new(name, help));
        let histogram = |name, help| register(registry, Histogram::with_opts(duration_options(name, help)));
        let report_duration = duration_options("gmlc_slr_duration_seconds", "Time to answer an SLR");
        let pool_keys = Opts::new("gmlc_pool_keys", "Keys of a zone's pool that are free, in_use or resting");
        let metrics = Self {
            calls: counters(
                "gmlc_calls_total",
                "Calls, by whether they got an override and why not",
                &["outcome", "reason"],
            )?,
            calls_ended: counters("gmlc_calls_ended_total", "Calls that this node ended", &["cause"])?,
            calls_live: gauge("gmlc_calls_live", "Live calls in the whole cluster")?,
            reports_ignored: counters("gmlc_slr_ignored_total", "SLRs that started or changed no call", &["reason"])?,
            reports_shed: counter("gmlc_slr_shed_total", "Originations that got no override because of overload")?,
            report_duration: register(registry, HistogramVec::new(report_duration, &["event"]))?,
            psls: counters("gmlc_psl_total", "PSLs, by how they ended", &["outcome"])?,
            psl_duration: histogram("gmlc_psl_duration_seconds", "Time until a PSL brought a fix")?,
            positions: counters(
                "gmlc_esposreq_total",
                "Position requests",
                &["interface", "result", "phase", "source"],
            )?,
            position_duration: histogram("gmlc_esposreq_duration_seconds", "Time to answer a position request")?,
            positions_waiting: gauge("gmlc_esposreq_waiting", "Position requests that are not answered yet")?,
            pool_keys: register(registry, IntGaugeVec::new(pool_keys, &["zone", "state"]))?,
            pool_zones: Mutex::default(),
            store_up: gauge("gmlc_store_up", "1 while commits succeed in time")?,
            store_backlog: gauge("gmlc_store_backlog", "Messages that are not in the store yet")?,
            store_dropped: counter(
                "gmlc_store_dropped_total",
                "Messages that were not recorded, as the backlog was full",
            )?,
            store_failures: counter("gmlc_store_failures_total", "Transactions that failed")?,
            store_duration: histogram(
                "gmlc_store_duration_seconds",
                "Time of a transaction, from its start to its commit",
            )?,
            nodes: gauge("gmlc_cluster_nodes", "Living nodes that use the store, this one included")?,
        };
        metrics.start_at_zero();
        Ok(metrics)
    }

    /// An alert cannot see the first increase of a series that did not exist before.
    fn start_at_zero(&self) {
        self.calls.with_label_values(&["override", "none"]);
        NoOverride::ALL.iter().for_each(|reason| drop(self.calls.with_label_values(&["no_override", reason.as_str()])));
        EndCause::ALL.iter().for_each(|cause| drop(self.calls_ended.with_label_values(&[cause.as_str()])));
        ["retransmission", "unmatched"]
            .iter()
            .for_each(|reason| drop(self.reports_ignored.with_label_values(&[reason])));
        PslFailure::ALL.iter().for_each(|failure| drop(self.psls.with_label_values(&[failure.as_str()])));
        self.psls.with_label_values(&["fix"]);
        self.report_duration.with_label_values(&[Event::Origination.as_str()]);
        self.positions.with_label_values(&["json", "initial", "2", "accurateFix"]);
    }

    pub(super) fn count(&self, notice: &Notice) {
        match notice {
            Notice::Started(call) => {
                let labels = call.no_override.map_or(["override", "none"], |reason| ["no_override", reason.as_str()]);
                self.calls.with_label_values(&labels).inc();
            }
            Notice::Ended(call) => {
                call.end.iter().for_each(|end| self.calls_ended.with_label_values(&[end.cause.as_str()]).inc());
            }
            Notice::Retransmitted(_) => self.reports_ignored.with_label_values(&["retransmission"]).inc(),
            Notice::Unmatched => self.reports_ignored.with_label_values(&["unmatched"]).inc(),
            Notice::Shed => self.reports_shed.inc(),
            Notice::Dropped => self.store_dropped.inc(),
            Notice::HandedOver(_) | Notice::OutageBegan(_) | Notice::OutageEnded | Notice::ClockStepped(_) => {}
        }
    }

    pub(super) fn report_answered(&self, event: Event, took: Duration) {
        self.report_duration.with_label_values(&[event.as_str()]).observe(took.as_secs_f64());
    }

    pub(super) fn psl_ended(&self, failure: Option<PslFailure>, took: Duration) {
        self.psls.with_label_values(&[failure.map_or("fix", PslFailure::as_str)]).inc();
        if failure.is_none() {
            self.psl_duration.observe(took.as_secs_f64());
        }
    }

    pub(super) fn position_answered(
        &self,
        interface: Interface,
        answer: &std::result::Result<Answer, Refusal>,
        took: Duration,
    ) {
        let result = match answer {
            Ok(answer) => answer.result.as_str(),
            Err(Refusal::Unknown) => "unknownKey",
            Err(Refusal::Ambiguous(_)) => "ambiguousKey",
            Err(Refusal::StoreUnavailable) => "storeUnavailable",
            Err(Refusal::Busy) => "busy",
        };
        let (phase, source) = match answer.as_ref().map(|answer| &answer.position) {
            Ok(Position::Fix(fix)) => ("2", fix.source.as_str()),
            Ok(Position::Cell) => ("1", "cell"),
            _ => ("none", "none"),
        };
        self.positions.with_label_values(&[interface.as_str(), result, phase, source]).inc();
        self.position_duration.observe(took.as_secs_f64());
    }

    pub(super) fn transaction_ended(&self, succeeded: bool, took: Duration) {
        if succeeded { self.store_duration.observe(took.as_secs_f64()) } else { self.store_failures.inc() }
    }

    pub(super) fn update(&self, status: &Status, pools: &[PoolUse]) {
        let set = |gauge: &IntGauge, value: usize| gauge.set(value as i64);
        set(&self.calls_live, status.live_calls);
        set(&self.positions_waiting, status.waiting_requests);
        set(&self.store_up, status.outage.is_none().into());
        set(&self.store_backlog, status.backlog);
        set(&self.nodes, status.nodes);

        let pools = pools.iter().filter(|pool| pool.free + pool.in_use + pool.resting > 0);
        let mut zones = self.pool_zones.lock();
        if !zones.iter().eq(pools.clone().map(|pool| &pool.zone_id)) {
            self.pool_keys.reset();
            *zones = pools.clone().map(|pool| pool.zone_id.clone()).collect();
        }
        for pool in pools {
            for (state, keys) in [("free", pool.free), ("in_use", pool.in_use), ("resting", pool.resting)] {
                set(&self.pool_keys.with_label_values(&[pool.zone_id.as_str(), state]), keys);
            }
        }
    }
}
