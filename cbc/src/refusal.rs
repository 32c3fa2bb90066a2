//! Why a CAP message is not broadcast.

use std::fmt::Display;

use gmlc_proto::Timestamp;

/// Why a CAP message is not broadcast.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Refusal {
    #[error("{0}")]
    InvalidCap(String),
    #[error("the message is not for the public: {0}")]
    NotPublic(String),
    #[error("the alert has no usable area: {0}")]
    NoArea(String),
    #[error("the status is Draft, and a draft is never broadcast")]
    Draft,
    #[error("the alert expired at {0}")]
    Expired(Timestamp),
    #[error("the message has already been replaced or cancelled by \"{0}\"")]
    Withdrawn(String),
    #[error("the sender has already used this identifier for other content; send an Update with a new identifier")]
    IdentifierInUse,
    #[error("{0}")]
    Full(String),
}

impl Refusal {
    pub(crate) fn invalid(line: u64, problem: impl Display) -> Self {
        Self::InvalidCap(format!("line {line}: {problem}"))
    }

    /// The stable name of the cause, for programs and metrics.
    pub fn cause(&self) -> &'static str {
        match self {
            Self::InvalidCap(_) => "INVALID_CAP",
            Self::NotPublic(_) => "NOT_PUBLIC",
            Self::NoArea(_) => "NO_AREA",
            Self::Draft => "DRAFT",
            Self::Expired(_) => "EXPIRED",
            Self::Withdrawn(_) => "WITHDRAWN",
            Self::IdentifierInUse => "IDENTIFIER_IN_USE",
            Self::Full(_) => "TOO_MANY_ALERTS",
        }
    }
}
