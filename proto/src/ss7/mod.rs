//! MAP location services over TCAP, SCCP and M3UA.
//!
//! [`map`] has the three operations. A [`Node`] is the whole stack below them as one state machine: it takes bytes
//! and the time, and gives bytes to send and events.

mod ber;
pub mod m3ua;
pub mod map;
mod node;
pub mod pcap;
mod point_code;
mod sccp;
mod tcap;
#[cfg(test)]
mod tests;

pub use node::{
    DialogueId, Failure, Invocation, LinkId, LinkState, Neighbour, Node, NodeConfig, Notice, Output, Peer, TrafficMode,
};
pub use point_code::{InvalidPointCode, PointCode, Variant};
pub use sccp::{NumberKind, ReturnCause, Subsystem};
pub use tcap::{AbortCause, Problem};

/// Bytes that break a wire format. It never quotes them, since they can identify a caller.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct Malformed {
    place: &'static str,
    problem: &'static str,
}

impl Malformed {
    const fn new(place: &'static str, problem: &'static str) -> Self {
        Self { place, problem }
    }
}
