//! What a node asks of its owner, and tells it.

use super::{LinkId, Peer};
use crate::ss7::m3ua::ErrorCode;
use crate::ss7::map::{MapError, Request, Response};
use crate::ss7::tcap::InvokeId;
use crate::ss7::{AbortCause, Malformed, Problem, ReturnCause};

/// A dialogue that this node opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct DialogueId(pub(super) u32);

/// A request that awaits [`Node::answer`](super::Node::answer).
#[derive(Debug, PartialEq, Eq)]
pub struct Invocation {
    pub(super) dialogue: u32,
    pub(super) id: InvokeId,
}

/// One thing to do.
#[derive(Debug, PartialEq)]
pub enum Output {
    /// Send an M3UA message on this SCTP stream of the link.
    Send(LinkId, u16, Vec<u8>),
    /// Close the link, whose peer has fallen silent. The node has already forgotten it.
    Close(LinkId),
    /// A peer asks for an operation.
    Invoked(Invocation, Peer, Box<Request>),
    /// A dialogue of ours is over.
    Completed(DialogueId, Result<Response, Failure>),
    /// Something happened on a link that an operator should know.
    Notice(LinkId, Notice),
}

/// Why an operation gave no result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The peer returned a MAP error.
    #[error("the peer answered {0}")]
    Error(MapError),
    /// No answer came in time.
    #[error("the peer did not answer in time")]
    Timeout,
    /// No point code is known for the number.
    #[error("no point code is known for the number; set peer_point_code or add a route")]
    NoRoute,
    /// No link became active.
    #[error("no SS7 link is active")]
    NoLink,
    /// The network reported the destination, or its SCCP, as unavailable.
    #[error("the network reports the peer as unavailable")]
    Unreachable,
    /// The network returned the request.
    #[error("the network returned the request: {0}")]
    Returned(ReturnCause),
    /// The peer's TCAP aborted the transaction.
    #[error("the peer's TCAP aborted the dialogue: {0}")]
    ProviderAbort(AbortCause),
    /// The peer does not speak version 3 of the application context.
    #[error("the peer refused the application context")]
    ContextRefused,
    /// The peer aborted or ended the dialogue without answering.
    #[error("the peer closed the dialogue without an answer")]
    Abandoned,
    /// The peer rejected the request.
    #[error("the peer rejected the request: {0}")]
    Rejected(Problem),
    /// The answer could not be decoded.
    #[error("the answer is malformed: {0}")]
    Malformed(Malformed),
    /// Too many dialogues are open, or too many messages wait for a link.
    #[error("too many dialogues are open")]
    Busy,
}

impl Failure {
    /// A name for the kind of failure, for a metric label.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Error(error) => error.name(),
            Self::Timeout => "timeout",
            Self::NoRoute | Self::NoLink | Self::Unreachable | Self::Returned(_) => "unreachable",
            Self::ProviderAbort(_) | Self::ContextRefused | Self::Abandoned => "aborted",
            Self::Rejected(_) => "rejected",
            Self::Malformed(_) => "malformed",
            Self::Busy => "busy",
        }
    }
}

/// An event on a link. Point codes are given as text, in both notations.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Notice {
    /// The link now carries traffic.
    #[error("the link is active")]
    Active,
    /// The link no longer carries traffic.
    #[error("the peer took the link out of service")]
    Inactive,
    /// A message was dropped or refused.
    #[error("a message could not be read: {0}")]
    Malformed(Malformed),
    /// The peer sent an M3UA ERR.
    #[error("the peer reports M3UA {0}")]
    PeerError(ErrorCode),
    /// The peer asked for a routing context that is not ours.
    #[error("the peer asks for routing context {asked}, but routing_context here is {ours}")]
    WrongRoutingContext {
        /// The peer's.
        asked: u32,
        /// Ours.
        ours: u32,
    },
    /// A message came from our own point code.
    #[error(
        "the point codes are the wrong way round: the peer sends from {ours}, which is point_code here, to {to}; \
         swap them on one side"
    )]
    SwappedPointCodes {
        /// Ours, which the peer uses as its own.
        ours: String,
        /// What the peer takes to be ours.
        to: String,
    },
    /// A message was for another node.
    #[error("a message for point code {to} was dropped, because point_code here is {ours}")]
    WrongPointCode {
        /// Ours.
        ours: String,
        /// The message's destination.
        to: String,
    },
    /// A message was for another application.
    #[error("a message for subsystem {to} was refused, because the subsystem here is {ours}")]
    WrongSubsystem {
        /// Ours.
        ours: u8,
        /// The called party's.
        to: u8,
    },
    /// A dialogue or a request in it was turned down.
    #[error("a request was refused: {0}")]
    Refused(String),
    /// An answer of ours came back.
    #[error("the network returned an answer: {0}")]
    Returned(ReturnCause),
    /// DUNA.
    #[error("point code {0} is unavailable")]
    Unavailable(String),
    /// DAVA or DRST.
    #[error("point code {0} is available again")]
    Available(String),
    /// DUPU.
    #[error("point code {0} has no working SCCP")]
    UserPartUnavailable(String),
}

impl Notice {
    /// A name for the kind of event, for a metric label.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Inactive => "inactive",
            Self::Malformed(_) => "malformed",
            Self::PeerError(_) => "peer_error",
            Self::WrongRoutingContext { .. } => "wrong_routing_context",
            Self::SwappedPointCodes { .. } | Self::WrongPointCode { .. } => "wrong_point_code",
            Self::WrongSubsystem { .. } => "wrong_subsystem",
            Self::Refused(_) => "refused",
            Self::Returned(_) => "returned",
            Self::Unavailable(_) | Self::UserPartUnavailable(_) => "destination_unavailable",
            Self::Available(_) => "destination_available",
        }
    }

    /// Whether something is wrong, as opposed to having come right.
    pub fn is_problem(&self) -> bool {
        !matches!(self, Self::Active | Self::Available(_))
    }
}
