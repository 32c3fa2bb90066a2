//! OMA MLP 3.1 and 3.4: the emergency services, and the standard immediate one.
//!
//! MLP has no namespace. A document that a schema tool has put in one is read all the same.

mod answer;
mod request;
mod shape;
mod target;

use std::fmt::Display;

use serde::Deserialize;

pub use self::answer::{Dialect, Position, Trigger, read_answer};
pub use self::request::{Header, LocationType, Login, Request};
pub use self::shape::Coordinates;
pub use self::target::Target;
use crate::xml::XmlError;

/// The media type of requests and replies.
pub const MEDIA_TYPE: &str = "text/xml; charset=utf-8";

/// An edition of the protocol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Version {
    /// 3.1, whose requests have no element for a key.
    #[serde(rename = "3.1", alias = "3.1.0")]
    V3_1,
    /// 3.4.
    #[default]
    #[serde(rename = "3.4", alias = "3.4.0")]
    V3_4,
}

impl Version {
    /// The `ver` of the root element.
    fn number(self) -> &'static str {
        match self {
            Self::V3_1 => "3.1.0",
            Self::V3_4 => "3.4.0",
        }
    }

    /// The `ver` of `hdr` and of the answers, which 3.1 left as they were in 3.0.
    fn part_number(self) -> &'static str {
        match self {
            Self::V3_1 => "3.0.0",
            Self::V3_4 => "3.4.0",
        }
    }
}

/// Which service a request is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// `eme_lir`, answered by `eme_lia`.
    #[default]
    Emergency,
    /// `slir`, answered by `slia`.
    Standard,
}

/// A result code and its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Code(u16, &'static str);

#[allow(missing_docs, reason = "the names are the standard's")]
impl Code {
    pub const SYSTEM_FAILURE: Self = Self(1, "SYSTEM FAILURE");
    pub const UNSPECIFIED_ERROR: Self = Self(2, "UNSPECIFIED ERROR");
    pub const UNAUTHORIZED_APPLICATION: Self = Self(3, "UNAUTHORIZED APPLICATION");
    pub const UNKNOWN_SUBSCRIBER: Self = Self(4, "UNKNOWN SUBSCRIBER");
    pub const ABSENT_SUBSCRIBER: Self = Self(5, "ABSENT SUBSCRIBER");
    pub const POSITION_METHOD_FAILURE: Self = Self(6, "POSITION METHOD FAILURE");
    pub const CONGESTION: Self = Self(101, "CONGESTION IN LOCATION SERVER");
    pub(crate) const UNSUPPORTED_VERSION: Self = Self(103, "UNSUPPORTED VERSION");
    pub(crate) const TOO_MANY_POSITION_ITEMS: Self = Self(104, "TOO MANY POSITION ITEMS");
    pub(crate) const FORMAT_ERROR: Self = Self(105, "FORMAT ERROR");
    pub(crate) const SYNTAX_ERROR: Self = Self(106, "SYNTAX ERROR");
    pub(crate) const ELEMENT_NOT_SUPPORTED: Self = Self(107, "PROTOCOL ELEMENT NOT SUPPORTED");
    pub(crate) const SERVICE_NOT_SUPPORTED: Self = Self(108, "SERVICE NOT SUPPORTED");
    pub(crate) const INVALID_ATTRIBUTE_VALUE: Self = Self(111, "INVALID PROTOCOL ELEMENT ATTRIBUTE VALUE");
    pub(crate) const VALUE_NOT_SUPPORTED: Self = Self(112, "PROTOCOL ELEMENT VALUE NOT SUPPORTED");
    pub(crate) const ATTRIBUTE_VALUE_NOT_SUPPORTED: Self = Self(113, "PROTOCOL ELEMENT ATTRIBUTE VALUE NOT SUPPORTED");

    /// A failure with this code, and the cause as its `add_info`.
    pub fn because(self, cause: impl Display) -> Failure {
        Failure { code: self.0, name: self.1.to_owned(), info: cause.to_string() }
    }
}

/// A `result` other than OK.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{code} {name}: {info}")]
#[non_exhaustive]
pub struct Failure {
    /// The `resid`.
    pub code: u16,
    /// The code's name.
    pub name: String,
    /// The cause in words.
    pub info: String,
}

impl From<XmlError> for Failure {
    fn from(error: XmlError) -> Self {
        Code::SYNTAX_ERROR.because(error)
    }
}
