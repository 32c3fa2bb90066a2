//! What lookups and maps show in Prometheus.

use std::sync::Arc;

use prometheus::core::Collector;
use prometheus::{Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGaugeVec, Opts, Registry};

use super::Service;

const DURATION_BUCKETS: [f64; 10] = [1e-6, 5e-6, 2.5e-5, 1e-4, 2.5e-4, 1e-3, 2.5e-3, 1e-2, 0.1, 1.0];

#[derive(Debug)]
pub(super) struct Metrics {
    lookups: IntCounterVec,
    duration: HistogramVec,
    info: IntGaugeVec,
    zones: IntGaugeVec,
    vertices: IntGaugeVec,
    repairs: IntGaugeVec,
    loaded: IntGaugeVec,
    next_change: IntGaugeVec,
}

/// One service's series, found once so that a lookup hashes no labels.
#[derive(Debug)]
pub(super) struct LookupMetrics {
    pub inside: IntCounter,
    pub nearest: IntCounter,
    pub no_zone: IntCounter,
    pub duration: Histogram,
}

impl Metrics {
    pub(super) fn new() -> prometheus::Result<Self> {
        let gauge = |name: &str, help: &str| IntGaugeVec::new(Opts::new(name, help), &["service"]);
        let duration = HistogramOpts::new("zdb_lookup_duration_seconds", "Time to find a zone, without HTTP");
        Ok(Self {
            lookups: IntCounterVec::new(
                Opts::new("zdb_lookups_total", "Lookups, by outcome"),
                &["service", "outcome"],
            )?,
            duration: HistogramVec::new(duration.buckets(DURATION_BUCKETS.into()), &["service"])?,
            info: IntGaugeVec::new(Opts::new("zdb_map_info", "The map version in use"), &["service", "version"])?,
            zones: gauge("zdb_map_zones", "Zones in effect")?,
            vertices: gauge("zdb_map_vertices", "Vertices of the zones in effect")?,
            repairs: gauge("zdb_map_repaired_rings", "Invalid rings that were repaired on loading")?,
            loaded: gauge("zdb_map_loaded_timestamp_seconds", "When the map file was read")?,
            next_change: gauge("zdb_map_next_change_timestamp_seconds", "When a feature next takes effect or expires")?,
        })
    }

    pub(super) fn register(&self, registry: &Registry) -> prometheus::Result<()> {
        let lookups: [Box<dyn Collector>; 2] = [Box::new(self.lookups.clone()), Box::new(self.duration.clone())];
        let gauges = self.gauges().map(|gauge| Box::new(gauge.clone()) as Box<dyn Collector>);
        lookups.into_iter().chain(gauges).try_for_each(|collector| registry.register(collector))
    }

    pub(super) fn for_service(&self, id: &str) -> LookupMetrics {
        let [inside, nearest, no_zone] =
            ["inside", "nearest", "no_zone"].map(|outcome| self.lookups.with_label_values(&[id, outcome]));
        LookupMetrics { inside, nearest, no_zone, duration: self.duration.with_label_values(&[id]) }
    }

    pub(super) fn show(&self, services: &[Arc<Service>]) {
        let maps: Vec<_> = services.iter().map(|service| service.map()).collect();
        self.gauges().iter().for_each(|gauge| gauge.reset());
        for (service, map) in services.iter().zip(maps) {
            let set = |gauge: &IntGaugeVec, value: i64| gauge.with_label_values(&[service.id()]).set(value);
            self.info.with_label_values(&[service.id(), map.version()]).set(1);
            set(&self.zones, map.zones().len() as i64);
            set(&self.vertices, map.vertex_count() as i64);
            set(&self.repairs, map.repairs().len() as i64);
            set(&self.loaded, service.loaded_at().unix_millis() / 1000);
            if let Some(change) = map.valid_until() {
                set(&self.next_change, change.unix_millis() / 1000);
            }
        }
    }

    fn gauges(&self) -> [&IntGaugeVec; 6] {
        [&self.info, &self.zones, &self.vertices, &self.repairs, &self.loaded, &self.next_change]
    }
}
