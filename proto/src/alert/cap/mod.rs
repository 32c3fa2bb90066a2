//! The Common Alerting Protocol, versions 1.2 and 1.1: the parts that decide a cell broadcast.
//!
//! The order of elements and the case of keywords do not matter, and a signature is not verified.

mod keywords;
mod read;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use self::keywords::{Certainty, MessageType, Scope, Severity, Status, Urgency};
use crate::{Metres, Timestamp};

/// What names a CAP message, in itself and in later messages that refer to it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
#[schema(as = CapName)]
pub struct Name {
    /// Who issued it.
    pub sender: String,
    /// Unique among the sender's messages.
    pub identifier: String,
    /// When it was issued.
    pub sent: Timestamp,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{},{},{}", self.sender, self.identifier, self.sent)
    }
}

/// One CAP message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alert {
    /// Its name.
    pub name: Name,
    /// Whether it is meant in earnest.
    pub status: Status,
    /// What it does.
    pub message_type: MessageType,
    /// Who may see it.
    pub scope: Scope,
    /// The earlier messages that it refers to.
    pub references: Vec<Name>,
    /// Usually one for each language.
    pub infos: Vec<Info>,
}

/// What is happening, where and until when, in one language.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// Where it starts in the document.
    pub line: u64,
    /// A language tag; `en-US` if none is given.
    pub language: String,
    /// The kind of event, in words.
    pub event: String,
    /// A short text, or empty.
    pub headline: String,
    /// How soon to act.
    pub urgency: Urgency,
    /// How great the danger is.
    pub severity: Severity,
    /// How sure the issuer is.
    pub certainty: Certainty,
    /// When it takes effect.
    pub effective: Option<Timestamp>,
    /// When it ends.
    pub expires: Option<Timestamp>,
    /// The kind of event, in codes.
    pub event_codes: Values,
    /// What profiles and networks add.
    pub parameters: Values,
    /// It applies to their union.
    pub areas: Vec<Area>,
}

/// Pairs of a `valueName` and a `value`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Values(Vec<(String, String)>);

impl Values {
    /// Every pair whose value is not empty.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str())).filter(|(_, value)| !value.is_empty())
    }

    /// The first value of one name, even if it is empty.
    pub fn given(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }

    /// The values of one name, whatever its case.
    pub fn named(&self, name: &str) -> impl Iterator<Item = &str> {
        self.iter().filter(move |(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }
}

/// A place, given by shapes, by codes, or by both.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// Where it starts in the document.
    pub line: u64,
    /// Its polygons and circles, as written: nothing is checked but their syntax.
    pub shapes: Vec<Shape>,
    /// Codes such as a county's.
    pub geocodes: Values,
}

/// A `polygon` or a `circle`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// Where it starts in the document.
    pub line: u64,
    /// A polygon's corners, or a circle's centre: latitude first.
    pub points: Vec<[f64; 2]>,
    /// Only a circle has one.
    pub radius: Option<Metres>,
}
