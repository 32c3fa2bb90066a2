//! The settings that the rules depend on.

use std::time::Duration;

use gmlc_proto::Metres;
use gmlc_service::config::duration;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Policy {
    pub(crate) timers: Timers,
    pub(crate) accuracy: Accuracy,
}

/// `[timers]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Timers {
    #[serde(with = "duration")]
    pub(crate) zdb: Duration,
    #[serde(with = "duration")]
    pub(crate) store: Duration,
    #[serde(with = "duration")]
    pub(crate) psl: Duration,
    #[serde(with = "duration")]
    pub(crate) fix_max_age: Duration,
    #[serde(with = "duration")]
    pub(crate) esposreq: Duration,
    #[serde(with = "duration")]
    pub(crate) esrk_hold: Duration,
    #[serde(with = "duration")]
    pub(crate) call_lifetime: Duration,
    #[serde(with = "duration")]
    pub(crate) retention: Duration,
}

impl Default for Timers {
    fn default() -> Self {
        Self {
            zdb: Duration::from_secs(1),
            store: Duration::from_secs(1),
            psl: Duration::from_secs(30),
            fix_max_age: Duration::from_mins(2),
            esposreq: Duration::from_secs(8),
            esrk_hold: Duration::from_secs(10),
            call_lifetime: Duration::from_hours(4),
            retention: Duration::from_hours(720),
        }
    }
}

/// `[accuracy]`
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Accuracy {
    #[serde(rename = "required_m")]
    pub(crate) required: Metres,
    #[serde(rename = "phase2_limit_m")]
    pub(crate) phase2_limit: Metres,
    #[serde(rename = "route_limit_m")]
    pub(crate) route_limit: Option<Metres>,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self { required: Metres(100.0), phase2_limit: Metres(1000.0), route_limit: None }
    }
}

impl Accuracy {
    /// The radius by which a fix is judged. One that states none ranks just under the Phase 2 limit.
    pub(crate) fn rank(&self, uncertainty: Option<Metres>) -> Metres {
        uncertainty.unwrap_or(Metres(self.phase2_limit.0.next_down()))
    }
}
