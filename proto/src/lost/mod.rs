//! LoST (RFC 5222): from a location and a service to the URI that serves it.

mod request;
mod response;

use std::fmt::Display;

pub use self::request::{Place, Query, Request};
pub use self::response::{Boundary, Mapping, Polygon, Responder};
use crate::xml::XmlError;

/// The media type of requests and replies.
pub const MEDIA_TYPE: &str = "application/lost+xml";

const LOST: &str = "urn:ietf:params:xml:ns:lost1";
const PROFILE: &str = "geodetic-2d";

/// The errors and warnings that a zone database has cause to send.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The request cannot be read.
    BadRequest,
    /// The server is not set up to answer.
    InternalError,
    /// No zone holds the location.
    NotFound,
    /// The request has been here before.
    Loop,
    /// There is no such service.
    ServiceNotImplemented,
    /// The shape or its reference system is wrong.
    LocationInvalid,
    /// No location is geodetic. Holds the profiles that were offered.
    LocationProfileUnrecognized(String),
    /// Warning: the mapping is for a more general service.
    ServiceSubstitution,
    /// Warning: the mapping is the default one.
    DefaultMappingReturned,
}

impl Kind {
    /// The name of its element.
    pub fn name(&self) -> &'static str {
        match self {
            Self::BadRequest => "badRequest",
            Self::InternalError => "internalError",
            Self::NotFound => "notFound",
            Self::Loop => "loop",
            Self::ServiceNotImplemented => "serviceNotImplemented",
            Self::LocationInvalid => "locationInvalid",
            Self::LocationProfileUnrecognized(_) => "locationProfileUnrecognized",
            Self::ServiceSubstitution => "serviceSubstitution",
            Self::DefaultMappingReturned => "defaultMappingReturned",
        }
    }

    /// An error or a warning of this kind, with the cause in words.
    pub fn because(self, cause: impl Display) -> Exception {
        Exception { kind: self, message: cause.to_string() }
    }
}

/// An error or a warning.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}: {message}", kind.name())]
#[non_exhaustive]
pub struct Exception {
    /// Which one.
    pub kind: Kind,
    /// The cause in words.
    pub message: String,
}

impl From<XmlError> for Exception {
    fn from(error: XmlError) -> Self {
        Kind::BadRequest.because(error)
    }
}

/// Whether `name` can be a server's `source`: a domain name with at least one dot.
pub fn is_source_name(name: &str) -> bool {
    let is_label = |label: &str| !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    name.rsplit_once('.').is_some_and(|(_, last)| !last.contains('-')) && name.split('.').all(is_label)
}
