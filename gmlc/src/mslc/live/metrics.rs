//! The location centre's Prometheus metrics.

use prometheus::{IntCounterVec, IntGauge, Opts, Registry};

use super::{NotLocated, by_number::LOCATED, trace::Failure};
use crate::{call::Estimate, mslc::Method, node::register};

pub(crate) struct Metrics {
    fixes: IntCounterVec,
    traces: IntCounterVec,
    pub(super) open_traces: IntGauge,
    by_number: IntCounterVec,
}

impl Metrics {
    pub(crate) fn new(registry: &Registry) -> prometheus::Result<Self> {
        let counters = |name, help, label, first: &str, others: &[&str]| {
            let counters = register(registry, IntCounterVec::new(Opts::new(name, help), &[label]))?;
            // An alert cannot see the first increase of a series that did not exist before.
            others.iter().chain([&first]).for_each(|value| drop(counters.with_label_values(&[value])));
            prometheus::Result::Ok(counters)
        };
        let (methods, failures) = (Method::ALL.map(Method::as_str), Failure::ALL.map(Failure::as_str));
        let open_traces = IntGauge::new("gmlc_traces_open", "Traces that are running or not yet deactivated");
        Ok(Self {
            fixes: counters(
                "gmlc_measured_fixes_total",
                "Fixes computed from measurements",
                "method",
                "none",
                &methods,
            )?,
            traces: counters("gmlc_traces_total", "Traces, by how they ended", "outcome", "fix", &failures)?,
            open_traces: register(registry, open_traces)?,
            by_number: counters(
                "gmlc_locate_by_number_total",
                "Requests to locate a phone number, by how they ended",
                "result",
                LOCATED,
                &NotLocated::ALL.map(NotLocated::as_str),
            )?,
        })
    }

    pub(super) fn computed(&self, estimate: Option<&Estimate>) {
        self.fixes.with_label_values(&[estimate.and_then(|it| it.method.as_deref()).unwrap_or("none")]).inc();
    }

    pub(super) fn trace_ended(&self, outcome: Result<&Estimate, Failure>) {
        self.traces.with_label_values(&[outcome.map_or_else(Failure::as_str, |_| "fix")]).inc();
        if matches!(outcome, Ok(_) | Err(Failure::UnknownCells)) {
            self.computed(outcome.ok());
        }
    }

    pub(super) fn asked_by_number(&self, result: &str) {
        self.by_number.with_label_values(&[result]).inc();
    }
}
