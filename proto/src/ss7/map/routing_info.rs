//! sendRoutingInfoForLCS.

use super::fields::{self, ServingNode};
use crate::ss7::ber::{Element, Writer};
use crate::ss7::{Malformed, NumberKind};
use crate::{Imsi, Msisdn, NodeNumber};

const IMSI: u8 = 0x80;
const MSISDN: u8 = 0x81;
const GMLC: u8 = 0x80;
const TARGET: u8 = 0xA1;
const RESULT_TARGET: u8 = 0xA0;
const RESULT_NODE: u8 = 0xA1;

/// A subscriber, by one identity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// By SIM.
    Imsi(Imsi),
    /// By phone number, with its country code.
    Msisdn(Msisdn),
}

impl Target {
    /// The global title under which the subscriber's HLR is found.
    pub(in crate::ss7) fn title(self) -> (NumberKind, String) {
        match self {
            Self::Imsi(imsi) => (NumberKind::Imsi, imsi.digits()),
            Self::Msisdn(number) => (NumberKind::Msisdn, number.digits()),
        }
    }

    fn decode(choice: Element<'_>) -> Option<Self> {
        let imsi = choice.member(IMSI).and_then(fields::digits).map(Self::Imsi);
        imsi.or_else(|| choice.member(MSISDN).and_then(fields::address).map(Self::Msisdn))
    }

    fn encode(self, tag: u8, out: &mut Writer) {
        out.nest(tag, |out| match self {
            Self::Imsi(imsi) => out.octets(IMSI, &fields::tbcd(&imsi.digits())),
            Self::Msisdn(number) => out.octets(MSISDN, &fields::phone_address(number, None)),
        });
    }
}

/// Asks an HLR which node serves a subscriber.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoutingQuery {
    /// Who asks.
    pub gmlc: NodeNumber,
    /// About whom.
    pub target: Target,
}

impl RoutingQuery {
    pub(super) fn decode(argument: Element<'_>) -> Result<Self, Malformed> {
        let missing = |problem| Malformed::new("sendRoutingInfoForLCS", problem);
        Ok(Self {
            gmlc: argument.member(GMLC).and_then(fields::address).ok_or(missing("mlcNumber is missing"))?,
            target: argument.member(TARGET).and_then(Target::decode).ok_or(missing("targetMS is missing"))?,
        })
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        out.octets(GMLC, &fields::node_address(self.gmlc));
        self.target.encode(TARGET, out);
    }
}

/// An HLR's answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RoutingInfo {
    /// The identity that the query did not give.
    pub target: Target,
    /// Where to send the PSL.
    pub node: ServingNode,
}

impl RoutingInfo {
    pub(super) fn decode(result: Element<'_>) -> Result<Self, Malformed> {
        let missing = |problem| Malformed::new("sendRoutingInfoForLCS result", problem);
        Ok(Self {
            target: result.member(RESULT_TARGET).and_then(Target::decode).ok_or(missing("targetMS is missing"))?,
            node: result.member(RESULT_NODE).and_then(ServingNode::decode).ok_or(missing("it names no node"))?,
        })
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        self.target.encode(RESULT_TARGET, out);
        self.node.encode(RESULT_NODE, out);
    }
}
