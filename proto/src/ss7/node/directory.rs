//! From a number to the peer that serves it: the little global title translation that an end node needs.

use std::collections::HashMap;

use super::{NodeConfig, Peer};
use crate::NodeNumber;
use crate::ss7::sccp::Address;
use crate::ss7::{NumberKind, PointCode, Subsystem};

/// Several times the switches of the largest networks.
const MAX_KNOWN_NODES: usize = 4096;

/// The nodes that have reported, by their own numbers.
#[derive(Debug, Default)]
pub(super) struct Directory(HashMap<NodeNumber, Peer>);

impl Directory {
    pub(super) fn learn(&mut self, number: NodeNumber, peer: &Peer) {
        if self.0.len() < MAX_KNOWN_NODES || self.0.contains_key(&number) {
            self.0.insert(number, peer.clone());
        }
    }

    /// A configured route wins, then the way by which the node last reported, then the default route, then `hint`.
    pub(super) fn node(
        &self,
        config: &NodeConfig,
        number: NodeNumber,
        subsystem: Subsystem,
        hint: Option<&Peer>,
    ) -> Option<Peer> {
        let digits = number.to_string();
        let known = self.0.get(&number).filter(|_| route(config, &digits).is_none());
        known.cloned().or_else(|| translate(config, NumberKind::Node, &digits, subsystem, hint))
    }
}

/// The peer for a global title, by a configured route, else the default route, else by way of `hint`.
pub(super) fn translate(
    config: &NodeConfig,
    kind: NumberKind,
    digits: &str,
    subsystem: Subsystem,
    hint: Option<&Peer>,
) -> Option<Peer> {
    Some(Peer {
        address: Address::global(config.variant, kind, digits, subsystem),
        point_code: route(config, digits).or(config.default_route).or(hint.map(|peer| peer.point_code))?,
        network: hint.map_or(config.network, |peer| peer.network),
        via: None,
    })
}

fn route(config: &NodeConfig, digits: &str) -> Option<PointCode> {
    let matching = config.routes.iter().filter(|(prefix, _)| digits.starts_with(prefix));
    matching.max_by_key(|(prefix, _)| prefix.len()).map(|&(_, point_code)| point_code)
}
