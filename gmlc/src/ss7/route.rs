//! What is stored with a call so that its PSLs can go over MAP.

use gmlc_proto::ss7::{Malformed, Peer, map::Nature};

use crate::call::Route;

/// A [`Route`], unpacked. It is stored as the peer's versioned form and then one octet for the nature.
pub(super) struct Way {
    pub(super) peer: Peer,
    /// How the report marked the caller's number. A switch may not find the caller under another mark.
    pub(super) msisdn_nature: Option<Nature>,
}

impl From<Way> for Route {
    fn from(way: Way) -> Self {
        let mut bytes = way.peer.to_bytes();
        bytes.push(way.msisdn_nature.map_or(0, |nature| nature.0));
        Self(bytes.into())
    }
}

impl TryFrom<&Route> for Way {
    type Error = Malformed;

    fn try_from(route: &Route) -> Result<Self, Malformed> {
        let (&nature, peer) = route.0.split_last().unwrap_or((&0, &[]));
        Ok(Self { peer: Peer::from_bytes(peer)?, msisdn_nature: (nature != 0).then_some(Nature(nature)) })
    }
}
