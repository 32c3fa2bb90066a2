//! Who a node is, and how it reaches others.

use std::time::Duration;

use serde::Deserialize;

use crate::NodeNumber;
use crate::ss7::map::Operation;
use crate::ss7::{PointCode, Subsystem, Variant};

/// How an STP shares traffic among the ASPs of one application server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TrafficMode {
    /// The last ASP to become active gets it all.
    Override = 1,
    /// Every active ASP gets a share.
    Loadshare = 2,
}

/// The settings of a [`Node`](super::Node).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NodeConfig {
    /// The layout of SCCP addresses.
    pub variant: Variant,
    /// This node's point code.
    pub point_code: PointCode,
    /// This node's E.164 number.
    pub global_title: NodeNumber,
    /// This node's subsystem number.
    pub subsystem: Subsystem,
    /// The operations that it answers. Others are rejected.
    pub serves: Vec<Operation>,
    /// The network indicator towards nodes that have not shown their own.
    pub network: u8,
    /// The routing context to ask for, and the only one accepted from a peer that asks.
    pub routing_context: Option<u32>,
    /// The traffic mode to ask for.
    pub traffic_mode: Option<TrafficMode>,
    /// The ASP identifier to present.
    pub asp_id: Option<u32>,
    /// The silence after which a link is probed. Twice this closes it.
    pub heartbeat: Option<Duration>,
    /// Number prefixes and the point codes that serve them. The longest match wins.
    pub routes: Vec<(String, PointCode)>,
    /// Where numbers go that nothing else places: an STP that translates global titles, or the only peer.
    pub default_route: Option<PointCode>,
}

impl NodeConfig {
    /// A node with the usual settings for its variant, which serves no operation yet.
    pub fn new(variant: Variant, point_code: PointCode, global_title: NodeNumber, subsystem: Subsystem) -> Self {
        Self {
            variant,
            point_code,
            global_title,
            subsystem,
            serves: Vec::new(),
            network: if variant == Variant::Ansi { 2 } else { 0 },
            routing_context: None,
            traffic_mode: None,
            asp_id: None,
            heartbeat: Some(Duration::from_secs(10)),
            routes: Vec::new(),
            default_route: None,
        }
    }
}
