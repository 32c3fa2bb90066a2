//! Public alerts on the wire: what an issuer sends, what a cell broadcasts, and how it gets to the cell.

pub mod cap;
mod gsm7;
mod pages;
mod reference;
pub mod sbcap;
#[cfg(test)]
mod tests;
mod trigger;
pub mod wac;

pub use pages::{LanguagePrefix, Pages};
pub use reference::{MessageId, MessageRef, SerialNumber};
pub use trigger::Trigger;

/// Octets that are not what they should be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{part} {problem}")]
pub struct DecodeError {
    part: &'static str,
    problem: String,
}

impl DecodeError {
    fn new(part: &'static str, problem: impl Into<String>) -> Self {
        Self { part, problem: problem.into() }
    }
}
