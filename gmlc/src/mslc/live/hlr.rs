//! Asks the HLR which SIM has a number and which MSC serves it, in JSON or MAP.

use std::time::Duration;

use gmlc_proto::{
    Imsi, Msisdn, lh,
    ss7::{
        Failure,
        map::{MapError, NodeKind, ServingNode, Target},
    },
};
use gmlc_service::client::{HttpClient, HttpError, Url};

use super::NotLocated;
use crate::ss7::Ss7;

pub(crate) struct Hlr {
    /// Without it, the question goes over SS7.
    pub(super) json: Option<(Url, HttpClient)>,
    pub(super) timeout: Duration,
}

/// Where a subscriber is registered.
pub(super) struct Whereabouts {
    pub(super) imsi: Option<Imsi>,
    pub(super) node: ServingNode,
}

/// A failure, and its cause in words that hold nothing about the subscriber.
type Explained = (NotLocated, String);

impl Hlr {
    pub(super) async fn find(
        &self,
        ss7: Option<&Ss7>,
        number: Msisdn,
        patience: Duration,
    ) -> Result<Whereabouts, NotLocated> {
        let timeout = self.timeout.min(patience);
        let found = match (&self.json, ss7) {
            (Some((url, client)), _) => ask_in_json(client, url, number, timeout).await,
            (None, Some(ss7)) => ask_in_map(ss7, number, timeout).await,
            (None, None) => Err((NotLocated::HlrFailed, "a new [ss7] table takes a restart".into())),
        };
        found.map_err(|(failure, cause)| {
            if matches!(failure, NotLocated::HlrTimeout | NotLocated::HlrFailed) {
                tracing::warn!(cause, "no answer from the HLR");
            }
            failure
        })
    }
}

async fn ask_in_json(
    client: &HttpClient,
    url: &Url,
    number: Msisdn,
    timeout: Duration,
) -> Result<Whereabouts, Explained> {
    let reply = client.post_json(url, &lh::RoutingQuery::new(number), timeout).await.map_err(|error| {
        let is_timeout = matches!(error, HttpError::Timeout(_));
        (if is_timeout { NotLocated::HlrTimeout } else { NotLocated::HlrFailed }, error.to_string())
    })?;
    if !reply.status.is_success() {
        let body: serde_json::Value = reply.json().unwrap_or_default();
        let failure = match body["cause"].as_str() {
            Some(lh::UNKNOWN_SUBSCRIBER) => NotLocated::UnknownSubscriber,
            Some(lh::ABSENT_SUBSCRIBER) => NotLocated::AbsentSubscriber,
            _ => NotLocated::HlrFailed,
        };
        return Err((failure, format!("status {}", reply.status)));
    }
    let info: lh::RoutingInfo =
        reply.json().map_err(|_| (NotLocated::HlrFailed, "the answer has no valid imsi and msc".into()))?;
    Ok(Whereabouts { imsi: Some(info.imsi), node: ServingNode { number: info.msc, kind: NodeKind::Msc } })
}

async fn ask_in_map(ss7: &Ss7, number: Msisdn, timeout: Duration) -> Result<Whereabouts, Explained> {
    let info = ss7.routing_info(number, timeout).await.map_err(|error| {
        let failure = match error {
            Failure::Error(error) if error.kind() == MapError::UNKNOWN_SUBSCRIBER => NotLocated::UnknownSubscriber,
            Failure::Error(error) if error.kind() == MapError::ABSENT_SUBSCRIBER => NotLocated::AbsentSubscriber,
            Failure::Timeout => NotLocated::HlrTimeout,
            _ => NotLocated::HlrFailed,
        };
        (failure, error.to_string())
    })?;
    Ok(Whereabouts { imsi: if let Target::Imsi(imsi) = info.target { Some(imsi) } else { None }, node: info.node })
}
