//! MAP version 3 location services (TS 29.002), to and from the messages of [`crate::lg`].
//!
//! Unknown members and extensions are skipped, as the standard requires, and so is an optional member that is damaged.

mod error;
mod fields;
mod locate;
mod report;
mod routing_info;

pub use error::MapError;
pub use fields::{Nature, NodeKind, ServingNode};
pub use locate::Locate;
pub use report::{KeyForm, Report, RouteBy};
pub use routing_info::{RoutingInfo, RoutingQuery, Target};

use super::Malformed;
use super::ber::{self, Element, Writer};
use super::tcap::Context;
use crate::lg::PslReply;

const CONTEXT_ROOT: [u8; 5] = [4, 0, 0, 1, 0];
const GATEWAY_CONTEXT: u8 = 37;
const ENQUIRY_CONTEXT: u8 = 38;
const VERSION: u8 = 3;

/// The three location operations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// provideSubscriberLocation (PSL), from a GMLC to a switch.
    Locate = 83,
    /// sendRoutingInfoForLCS, from a GMLC to an HLR.
    RoutingInfo = 85,
    /// subscriberLocationReport (SLR), from a switch to a GMLC.
    Report = 86,
}

impl Operation {
    /// Its usual abbreviation.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Locate => "psl",
            Self::RoutingInfo => "sri",
            Self::Report => "slr",
        }
    }

    pub(super) fn code(self) -> i32 {
        self as i32
    }

    pub(super) fn context(self) -> Context {
        context(if self == Self::RoutingInfo { GATEWAY_CONTEXT } else { ENQUIRY_CONTEXT })
    }
}

fn context(name: u8) -> Context {
    Context([&CONTEXT_ROOT[..], &[name, VERSION]].concat())
}

/// Accepts either location context for any operation, since their names invite confusion. The error is the context
/// to name in the refusal: our version of the one asked for, or else that one itself.
pub(super) fn negotiate(asked: Context) -> Result<Context, Context> {
    match asked.0.strip_prefix(&CONTEXT_ROOT) {
        Some([GATEWAY_CONTEXT | ENQUIRY_CONTEXT, VERSION]) => Ok(asked),
        Some(&[name @ (GATEWAY_CONTEXT | ENQUIRY_CONTEXT), _]) => Err(context(name)),
        _ => Err(asked),
    }
}

/// An operation with its argument.
#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// An SLR.
    Report(Report),
    /// A PSL.
    Locate(Locate),
    /// A sendRoutingInfoForLCS.
    RoutingInfo(RoutingQuery),
}

/// Why a request cannot be served.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BadArgument {
    /// It breaks the syntax, and is rejected.
    Mistyped(Malformed),
    /// It is well formed, and gets this error.
    Unusable(MapError, Malformed),
}

impl From<Malformed> for BadArgument {
    fn from(cause: Malformed) -> Self {
        Self::Mistyped(cause)
    }
}

impl Request {
    /// Which operation it is.
    pub fn operation(&self) -> Operation {
        match self {
            Self::Report(_) => Operation::Report,
            Self::Locate(_) => Operation::Locate,
            Self::RoutingInfo(_) => Operation::RoutingInfo,
        }
    }

    pub(super) fn decode(operation: Operation, argument: &[u8]) -> Result<Self, BadArgument> {
        let argument = sequence(argument, "MAP argument")?;
        Ok(match operation {
            Operation::Report => Self::Report(Report::decode(argument)?),
            Operation::Locate => Self::Locate(Locate::decode(argument)?),
            Operation::RoutingInfo => Self::RoutingInfo(RoutingQuery::decode(argument)?),
        })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        Writer::encode(ber::SEQUENCE, |out| match self {
            Self::Report(report) => report.encode(out),
            Self::Locate(locate) => locate.encode(out),
            Self::RoutingInfo(query) => query.encode(out),
        })
    }
}

/// An operation's result.
#[derive(Debug, Clone, PartialEq)]
pub enum Response {
    /// Of an SLR: what to route the call by, if not by the switch's own choice.
    Report(Option<(RouteBy, KeyForm)>),
    /// Of a PSL.
    Locate(PslReply),
    /// Of a sendRoutingInfoForLCS.
    RoutingInfo(RoutingInfo),
}

impl Response {
    pub(super) fn operation(&self) -> Operation {
        match self {
            Self::Report(_) => Operation::Report,
            Self::Locate(_) => Operation::Locate,
            Self::RoutingInfo(_) => Operation::RoutingInfo,
        }
    }

    pub(super) fn decode(operation: Operation, result: &[u8]) -> Result<Self, Malformed> {
        let members = || sequence(result, "MAP result");
        Ok(match operation {
            Operation::Report if result.is_empty() => Self::Report(None),
            Operation::Report => Self::Report(RouteBy::decode(members()?)?),
            Operation::Locate => Self::Locate(locate::decode_result(members()?)?),
            Operation::RoutingInfo => Self::RoutingInfo(RoutingInfo::decode(members()?)?),
        })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        Writer::encode(ber::SEQUENCE, |out| match self {
            Self::Report(None) => {}
            Self::Report(Some((route_by, form))) => route_by.encode(*form, out),
            Self::Locate(reply) => locate::encode_result(reply, out),
            Self::RoutingInfo(info) => info.encode(out),
        })
    }
}

fn sequence<'a>(bytes: &'a [u8], place: &'static str) -> Result<Element<'a>, Malformed> {
    match bytes.first() {
        Some(&ber::SEQUENCE) => Element::first(bytes, place),
        _ => Err(Malformed::new(place, "it is missing or not a SEQUENCE")),
    }
}
