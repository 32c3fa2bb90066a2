//! The outcome of reloads, in the log and in metrics.

use std::fmt::Display;

use prometheus::{IntCounterVec, IntGaugeVec, Opts, Registry};

/// Keeps `<daemon>_reloads_total{what, outcome}` and `<daemon>_last_reload_successful{what}`.
#[derive(Debug, Clone)]
pub struct Reloads {
    total: IntCounterVec,
    last_successful: IntGaugeVec,
}

impl Reloads {
    pub(crate) fn new(daemon: &str, registry: &Registry) -> prometheus::Result<Self> {
        let opts = |name, help| Opts::new(name, help).namespace(daemon);
        let total = IntCounterVec::new(opts("reloads_total", "Reloads, by subject and outcome"), &["what", "outcome"])?;
        let last_successful =
            IntGaugeVec::new(opts("last_reload_successful", "1 unless the latest reload failed"), &["what"])?;
        registry.register(Box::new(total.clone()))?;
        registry.register(Box::new(last_successful.clone()))?;
        Ok(Self { total, last_successful })
    }

    /// Shows the series for `what` from the start, so that an alert sees its first failure.
    pub fn declare(&self, what: &'static str) {
        self.last_successful.with_label_values(&[what]).set(1);
        for outcome in ["success", "failure"] {
            self.total.with_label_values(&[what, outcome]);
        }
    }

    /// Logs and counts one reload of `what`, such as `"maps"`.
    pub fn record<T, E: Display>(&self, what: &'static str, result: &Result<T, E>) {
        match result {
            Ok(_) => tracing::info!(what, "reloaded"),
            Err(error) => {
                tracing::error!(what, error = format!("{error:#}"), "reload failed; the old one stays in use")
            }
        }
        self.total.with_label_values(&[what, if result.is_ok() { "success" } else { "failure" }]).inc();
        self.last_successful.with_label_values(&[what]).set(result.is_ok().into());
    }
}
