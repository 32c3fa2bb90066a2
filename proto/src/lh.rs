//! Lh, between the GMLC and an HLR, as JSON: which SIM has this phone number, and which MSC serves it?

use serde::{Deserialize, Serialize};

use crate::{Imsi, Msisdn, NodeNumber};

/// Where a [`RoutingQuery`] is posted. The answer is a [`RoutingInfo`].
pub const ROUTING_INFO_PATH: &str = "/lh/v1/routing-info";

/// The `cause` of an error reply: nobody has this number.
pub const UNKNOWN_SUBSCRIBER: &str = "UNKNOWN_SUBSCRIBER";
/// The `cause` of an error reply: the phone is switched off or out of reach.
pub const ABSENT_SUBSCRIBER: &str = "ABSENT_SUBSCRIBER";

/// The counterpart of MAP's sendRoutingInfoForLCS.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoutingQuery {
    /// The phone number, as the PSAP gave it.
    pub msisdn: Msisdn,
}

impl RoutingQuery {
    /// The query about a number.
    pub fn new(msisdn: Msisdn) -> Self {
        Self { msisdn }
    }
}

/// The HLR's answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoutingInfo {
    /// The SIM that has the number.
    pub imsi: Imsi,
    /// The MSC that serves it.
    pub msc: NodeNumber,
}

impl RoutingInfo {
    /// The answer from its members.
    pub fn new(imsi: Imsi, msc: NodeNumber) -> Self {
        Self { imsi, msc }
    }
}
