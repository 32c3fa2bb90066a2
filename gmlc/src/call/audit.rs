//! Who asks, what they may see, and the record of what they saw.

use gmlc_proto::{Esrk, Subscriber, Timestamp, ZoneId, e2::Source};
use gmlc_service::access::Client;
use serde::{Deserialize, Serialize};

use super::{Call, CallId};

/// The way by which a position left the GMLC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Interface {
    Json,
    Mlp,
    Held,
    Emerep,
    Console,
}

impl Interface {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Mlp => "mlp",
            Self::Held => "held",
            Self::Emerep => "emerep",
            Self::Console => "console",
        }
    }
}

/// A client that wants a position.
#[derive(Clone, Debug)]
pub(crate) struct Asker {
    pub(crate) client: Client,
    pub(crate) interface: Interface,
}

impl Asker {
    /// Whether the call is in one of the asker's zones.
    pub(crate) fn is_granted(&self, call: &Call) -> bool {
        self.client.zones().is_none() || call.zone_id().is_some_and(|zone| self.client.sees_zone(zone.as_str()))
    }
}

/// Who was shown whose position, and when. It holds no position, since it outlives the call's record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct AuditEntry {
    pub(crate) time: Timestamp,
    pub(crate) client: String,
    pub(crate) interface: Interface,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) call: Option<CallId>,
    #[serde(flatten)]
    pub(crate) subscriber: Subscriber,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) esrk: Option<Esrk>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) zone_id: Option<ZoneId>,
    pub(crate) result: String,
    /// Where the position came from, if one was shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) source: Option<Source>,
}

impl AuditEntry {
    pub(crate) fn new(time: Timestamp, asker: &Asker, subscriber: Subscriber, result: &str) -> Self {
        let (client, interface, result) = (asker.client.name().to_owned(), asker.interface, result.to_owned());
        Self { time, client, interface, call: None, subscriber, esrk: None, zone_id: None, result, source: None }
    }

    pub(crate) fn about(call: &Call, time: Timestamp, asker: &Asker, result: &str, source: Option<Source>) -> Self {
        Self {
            call: Some(call.id()),
            esrk: call.routed_esrk(),
            zone_id: call.zone_id().cloned(),
            source,
            ..Self::new(time, asker, call.report.subscriber, result)
        }
    }
}
