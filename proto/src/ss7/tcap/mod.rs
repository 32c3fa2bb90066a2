//! ITU TCAP messages (Q.773).

mod component;
mod portion;

pub use component::Problem;
pub(super) use component::{Component, InvokeId};
pub(super) use portion::{Context, Portion};

use super::Malformed;
use super::ber::{self, Element, Writer};

const ORIGIN: u8 = 0x48;
const DESTINATION: u8 = 0x49;
const PROVIDER_ABORT: u8 = 0x4A;
const DIALOGUE: u8 = 0x6B;
const COMPONENTS: u8 = 0x6C;
/// Location dialogues carry one.
const MAX_COMPONENTS: usize = 8;

/// One side's name for a transaction: one to four octets, echoed unchanged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TransactionId {
    octets: [u8; 4],
    length: usize,
}

impl TransactionId {
    fn decode(element: Element<'_>) -> Option<Self> {
        let (mut octets, length) = ([0; 4], element.contents.len());
        octets.get_mut(..length).filter(|_| length > 0)?.copy_from_slice(element.contents);
        Some(Self { octets, length })
    }

    /// Its value, if it has the four octets that ours have.
    pub(super) fn as_ours(self) -> Option<u32> {
        (self.length == 4).then_some(u32::from_be_bytes(self.octets))
    }
}

impl From<u32> for TransactionId {
    fn from(value: u32) -> Self {
        Self { octets: value.to_be_bytes(), length: 4 }
    }
}

impl AsRef<[u8]> for TransactionId {
    fn as_ref(&self) -> &[u8] {
        &self.octets[..self.length]
    }
}

/// Why TCAP itself, and not its user, aborted a transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct AbortCause(u8);

impl AbortCause {
    pub(super) const UNKNOWN_MESSAGE_TYPE: Self = Self(0);
    pub(super) const UNKNOWN_TRANSACTION: Self = Self(1);
    pub(super) const BADLY_FORMATTED: Self = Self(2);
    pub(super) const RESOURCE_LIMITATION: Self = Self(4);
}

impl std::fmt::Display for AbortCause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self.0 {
            0 => "unknown message type",
            1 => "unknown transaction",
            2 | 3 => "bad transaction portion",
            4 => "out of resources",
            _ => "unknown cause",
        })
    }
}

/// The message type, with the transaction ids that it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Begin { origin: TransactionId },
    Continue { origin: TransactionId, destination: TransactionId },
    End { destination: TransactionId },
    Abort { destination: TransactionId, cause: Option<AbortCause> },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Message {
    pub(super) step: Step,
    pub(super) portion: Option<Portion>,
    pub(super) components: Vec<Component>,
}

/// What can still be read of a message that is broken or cut short.
#[derive(Debug, Clone, Copy)]
pub(super) struct Remains {
    pub(super) origin: Option<TransactionId>,
    pub(super) destination: Option<TransactionId>,
    pub(super) cause: AbortCause,
}

impl Remains {
    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        let message = ber::contents_so_far(bytes)?;
        let id = |tag| message.member(tag).and_then(TransactionId::decode);
        let known = matches!(message.tag, 0x62 | 0x64 | 0x65 | 0x67);
        let cause = if known { AbortCause::BADLY_FORMATTED } else { AbortCause::UNKNOWN_MESSAGE_TYPE };
        Some(Self { origin: id(ORIGIN), destination: id(DESTINATION), cause })
    }
}

impl Message {
    pub(super) fn abort(destination: TransactionId, cause: AbortCause) -> Self {
        Self { step: Step::Abort { destination, cause: Some(cause) }, portion: None, components: Vec::new() }
    }

    pub(super) fn user_abort(destination: TransactionId, portion: Portion) -> Self {
        Self { step: Step::Abort { destination, cause: None }, portion: Some(portion), components: Vec::new() }
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let malformed = |problem| Malformed::new("TCAP", problem);
        let message = Element::first(bytes, "TCAP")?;
        let (mut origin, mut destination, mut cause, mut portion) = (None, None, None, None);
        let mut components = Vec::new();
        for member in message.members("TCAP") {
            let member = member?;
            match member.tag {
                ORIGIN => origin = TransactionId::decode(member),
                DESTINATION => destination = TransactionId::decode(member),
                PROVIDER_ABORT => cause = member.integer().map(AbortCause),
                DIALOGUE => portion = Some(Portion::decode(member)),
                COMPONENTS => {
                    components = member.members("TCAP").take(MAX_COMPONENTS + 1).map(Component::decode).collect();
                }
                _ => {}
            }
        }
        if components.len() > MAX_COMPONENTS {
            return Err(malformed("it has more than 8 components"));
        }
        let needed = |id: Option<TransactionId>| id.ok_or(malformed("a transaction id is missing or over 4 octets"));
        let step = match message.tag {
            0x62 => Step::Begin { origin: needed(origin)? },
            0x64 => Step::End { destination: needed(destination)? },
            0x65 => Step::Continue { origin: needed(origin)?, destination: needed(destination)? },
            0x67 => Step::Abort { destination: needed(destination)?, cause },
            0xE1..=0xE6 | 0xF6 => return Err(malformed("it is ANSI TCAP, but MAP runs on ITU TCAP in every network")),
            _ => return Err(malformed("it is not a Begin, Continue, End or Abort")),
        };
        Ok(Self { step, portion, components })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let (tag, origin, destination, cause) = match self.step {
            Step::Begin { origin } => (0x62, Some(origin), None, None),
            Step::End { destination } => (0x64, None, Some(destination), None),
            Step::Continue { origin, destination } => (0x65, Some(origin), Some(destination), None),
            Step::Abort { destination, cause } => (0x67, None, Some(destination), cause),
        };
        Writer::encode(tag, |out| {
            out.optional(ORIGIN, origin);
            out.optional(DESTINATION, destination);
            if let Some(cause) = cause {
                out.integer(PROVIDER_ABORT, cause.0);
            }
            if let Some(portion) = &self.portion {
                out.nest(DIALOGUE, |out| portion.encode(out));
            }
            if !self.components.is_empty() {
                out.nest(COMPONENTS, |out| self.components.iter().for_each(|component| component.encode(out)));
            }
        })
    }
}
