//! Counts what became of the calls.

use std::fmt::Display;
use std::time::Duration;

use gmlc_proto::e2::{PositionReply, Source};
use gmlc_proto::lg::NoOverride;
use hdrhistogram::Histogram;
use tokio::time::Instant;

use super::judge::Violation;
use super::report::{Counts, Latencies, Percentiles, Report};
use crate::nodes::Incident;
use crate::switch::Route;

const MAX_EXAMPLES: usize = 10;
/// A day, after which the series of each second stops growing.
const MAX_SECONDS: usize = 86_400;

pub(super) struct Tally {
    pub(super) counts: Counts,
    start: Instant,
    /// From the start to the last answer to an origination.
    span: Duration,
    routed_each_second: Vec<u64>,
    originations: Timings,
    positions: Timings,
    releases: Timings,
    violations: Vec<String>,
    mishaps: Vec<String>,
}

impl Tally {
    pub(super) fn new() -> Self {
        Self {
            counts: Counts::default(),
            start: Instant::now(),
            span: Duration::ZERO,
            routed_each_second: Vec::new(),
            originations: Timings::new(),
            positions: Timings::new(),
            releases: Timings::new(),
            violations: Vec::new(),
            mishaps: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self) {
        self.start = Instant::now();
    }

    pub(super) fn not_placed(&mut self, cause: &'static str) {
        *self.counts.not_placed.entry(cause).or_default() += 1;
    }

    pub(super) fn origination(&mut self, number: u64, route: &Route, took: Duration) {
        self.counts.calls += 1;
        self.span = self.start.elapsed();
        self.originations.record(took);
        match route {
            Route::Key(..) | Route::Digits(..) => {
                self.counts.routed += 1;
                let second = (self.span.as_secs() as usize).min(MAX_SECONDS);
                self.routed_each_second.resize(second + 1, 0);
                self.routed_each_second[second] += 1;
            }
            Route::NoOverride(reason) => {
                *self.counts.no_override.entry(reason.map_or("UNSTATED", NoOverride::as_str)).or_default() += 1;
            }
            Route::NoAnswer(error) => self.unanswered(number, "origination", error),
        }
    }

    pub(super) fn position(&mut self, number: u64, answer: anyhow::Result<Option<PositionReply>>, took: Duration) {
        self.positions.record(took);
        match answer {
            Ok(reply) => {
                let kind = reply.map_or("unknownKey", |reply| reply.source.map_or("none", Source::as_str));
                *self.counts.positions.entry(kind).or_default() += 1;
            }
            Err(error) => self.unanswered(number, "esposreq", &error),
        }
    }

    pub(super) fn release(&mut self, number: u64, outcome: anyhow::Result<()>, took: Duration) {
        self.releases.record(took);
        match outcome {
            Ok(()) => self.counts.released += 1,
            Err(error) => self.unanswered(number, "release", &error),
        }
    }

    pub(super) fn verdict(&mut self, number: u64, verdict: Result<(), Violation>) {
        if let Err(violation) = verdict {
            *self.counts.violations.entry(violation.name()).or_default() += 1;
            keep_example(&mut self.violations, number, violation);
        }
    }

    pub(super) fn note(&mut self, number: u64, mishap: impl Display) {
        keep_example(&mut self.mishaps, number, mishap);
    }

    fn unanswered(&mut self, number: u64, message: &'static str, error: &anyhow::Error) {
        *self.counts.unanswered.entry(message).or_default() += 1;
        self.note(number, format_args!("got no answer to its {message}: {error:#}"));
    }

    pub(super) fn progress(&self) -> String {
        let Counts { calls, routed, no_override, unanswered, violations, .. } = &self.counts;
        let [no_override, unanswered, wrong] = [no_override, unanswered, violations].map(|by| by.values().sum::<u64>());
        format!(
            "{:5.0} s  {calls} calls: {routed} routed, {no_override} with no override; {unanswered} unanswered, \
             {wrong} wrong; SLR p99 {:.1} ms",
            self.start.elapsed().as_secs_f64(),
            self.originations.percentiles().map_or(0.0, |percentiles| percentiles.p99),
        )
    }

    pub(super) fn report(&self, psls: u64, incidents: Vec<Incident>) -> Report {
        let seconds = self.span.as_secs_f64().max(1e-3);
        Report {
            seconds,
            calls_per_second: self.counts.calls as f64 / seconds,
            routed_per_second: self.counts.routed as f64 / seconds,
            counts: self.counts.clone(),
            psls,
            latency_ms: Latencies {
                origination: self.originations.percentiles(),
                esposreq: self.positions.percentiles(),
                release: self.releases.percentiles(),
            },
            examples: [&self.violations[..], &self.mishaps].concat(),
            routed_each_second: self.routed_each_second.clone(),
            incidents,
        }
    }
}

fn keep_example(examples: &mut Vec<String>, number: u64, what: impl Display) {
    if examples.len() < MAX_EXAMPLES {
        examples.push(format!("call {number} {what}"));
    }
}

/// Microseconds, to three significant digits.
struct Timings(Histogram<u64>);

impl Timings {
    fn new() -> Self {
        Self(Histogram::new_with_max(3_600_000_000, 3).expect("an hour to three digits is a valid range"))
    }

    fn record(&mut self, took: Duration) {
        self.0.saturating_record(took.as_micros() as u64);
    }

    fn percentiles(&self) -> Option<Percentiles> {
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0].map(|q| self.0.value_at_quantile(q) as f64 / 1e3);
        (!self.0.is_empty()).then_some(Percentiles { p50, p90, p99, p999, max })
    }
}
