//! How a request went.

use std::fmt;

const NAMES: [&str; 19] = [
    "message accepted",
    "parameter not recognised",
    "parameter value invalid",
    "valid message not identified",
    "tracking area not valid",
    "unrecognised message",
    "missing mandatory element",
    "MME capacity exceeded",
    "MME memory exceeded",
    "warning broadcast not supported",
    "warning broadcast not operational",
    "message reference already used",
    "unspecified error",
    "transfer syntax error",
    "semantic error",
    "message not compatible with receiver state",
    "abstract syntax error (reject)",
    "abstract syntax error (ignore and notify)",
    "abstract syntax error (falsely constructed message)",
];

/// The cause in a response or an error indication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Cause(pub u8);

impl Cause {
    /// The request was carried out.
    pub const ACCEPTED: Self = Self(0);
    /// There is no such message to stop.
    pub const UNKNOWN_MESSAGE: Self = Self(3);
    /// The MME is too busy.
    pub const CAPACITY_EXCEEDED: Self = Self(7);
    /// The MME already has this message.
    pub const REFERENCE_IN_USE: Self = Self(11);

    /// Whether the fault lies in the MME's present state, so that the same request may succeed later.
    pub fn is_transient(self) -> bool {
        matches!(self.0, 7 | 8 | 10 | 12 | 15)
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} (cause {})", NAMES.get(usize::from(self.0)).unwrap_or(&"unknown"), self.0)
    }
}
