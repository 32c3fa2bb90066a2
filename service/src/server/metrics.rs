//! The server's own metrics.

use prometheus::{IntCounterVec, IntGauge, Opts, Registry};

/// Why a request or a connection was turned away.
#[derive(Debug, Clone, Copy)]
pub(super) enum Reason {
    Unauthenticated,
    Forbidden,
    Rate,
    BodySize,
    SlowClient,
    Connections,
    Tls,
}

const REASONS: [&str; 7] = ["unauthenticated", "forbidden", "rate", "body_size", "slow_client", "connections", "tls"];

#[derive(Debug)]
pub(super) struct Metrics {
    refused: IntCounterVec,
    pub(super) connections: IntGauge,
}

impl Metrics {
    pub(super) fn new(daemon: &str, registry: &Registry) -> prometheus::Result<Self> {
        let opts = |name, help| Opts::new(name, help).namespace(daemon);
        let refused =
            IntCounterVec::new(opts("http_refused_total", "Requests and connections turned away"), &["reason"])?;
        for reason in REASONS {
            refused.with_label_values(&[reason]);
        }
        let connections = IntGauge::with_opts(opts("http_connections", "Open connections from clients"))?;
        let build =
            IntGauge::with_opts(opts("build_info", "Always 1").const_label("version", env!("CARGO_PKG_VERSION")))?;
        build.set(1);

        registry.register(Box::new(refused.clone()))?;
        registry.register(Box::new(connections.clone()))?;
        registry.register(Box::new(build))?;
        #[cfg(target_os = "linux")]
        registry.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        Ok(Self { refused, connections })
    }

    pub(super) fn refuse(&self, reason: Reason) {
        self.refused.with_label_values(&[REASONS[reason as usize]]).inc();
    }
}
