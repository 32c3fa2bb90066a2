//! The way to another node, in a form that can be stored with a call.

use super::Neighbour;
use crate::ss7::sccp::Address;
use crate::ss7::{Malformed, PointCode, Variant};

const FORMAT: u8 = 1;

/// Another node, and how to reach it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Peer {
    pub(super) address: Address,
    /// The node itself, or an STP that translates the address.
    pub(super) point_code: PointCode,
    pub(super) network: u8,
    /// Whose link its messages came over. After a restart nothing else tells directly connected switches apart.
    pub(super) via: Option<Neighbour>,
}

impl Peer {
    /// A stored form that stays valid across restarts and on the other nodes of a cluster.
    pub fn to_bytes(&self) -> Vec<u8> {
        let address = self.address.encode();
        let [_, a, b, c] = self.point_code.0.to_be_bytes();
        let head =
            [FORMAT, u8::from(self.address.variant == Variant::Ansi), a, b, c, self.network, address.len() as u8];
        let via = self.via.map(|via| via.0.to_string()).unwrap_or_default();
        [&head[..], &address, via.as_bytes()].concat()
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed> {
        let malformed = |problem| Malformed::new("stored SS7 route", problem);
        if bytes.first().is_some_and(|&format| format > FORMAT) {
            return Err(malformed("it was written by a newer version"));
        }
        let &[FORMAT, ansi, a, b, c, network, length, ref rest @ ..] = bytes else {
            return Err(malformed("it is cut short"));
        };
        let (address, via) = rest.split_at_checked(length.into()).ok_or(malformed("it is cut short"))?;
        Ok(Self {
            address: Address::decode(address, if ansi == 1 { Variant::Ansi } else { Variant::Itu })?,
            point_code: PointCode(u32::from_be_bytes([0, a, b, c])),
            network,
            via: str::from_utf8(via).ok().and_then(|via| via.parse().ok()).map(Neighbour),
        })
    }
}
