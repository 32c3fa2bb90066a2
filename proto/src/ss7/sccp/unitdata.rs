//! UDT and XUDT, and the UDTS and XUDTS in which the network returns them.

use std::fmt;

use super::Address;
use crate::ss7::{Malformed, Variant};

const UDT: u8 = 0x09;
const UDTS: u8 = 0x0A;
const XUDT: u8 = 0x11;
const XUDTS: u8 = 0x12;
const RETURN_ON_ERROR: u8 = 0x80;
const IN_SEQUENCE: u8 = 0x01;
const HOPS: u8 = 15;
const SEGMENTATION: u8 = 0x10;
/// What a narrowband link behind an STP can carry: 272 octets less the ANSI routing label.
const MAX_MESSAGE: usize = 265;
/// Type, class, hop counter, pointers, lengths, and the segmentation option with its end mark.
const XUDT_OVERHEAD: usize = 17;
const MAX_SEGMENTS: usize = 16;

/// Why the network returned a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReturnCause(pub(in crate::ss7) u8);

impl ReturnCause {
    pub(in crate::ss7) const UNEQUIPPED_USER: Self = Self(4);
}

impl fmt::Display for ReturnCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.0 {
            0 | 1 => "no translation for the address",
            2 => "subsystem congestion",
            3 => "subsystem failure",
            4 => "no such subsystem",
            5 => "MTP failure",
            6 => "network congestion",
            12 => "too many hops",
            _ => "not delivered",
        };
        write!(f, "{meaning} (cause {})", self.0)
    }
}

/// Whether a message is on its way or on its way back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::ss7) enum Service {
    Deliver { return_on_error: bool },
    Returned(ReturnCause),
}

/// The place of an XUDT in a longer message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::ss7) struct Segment {
    pub(in crate::ss7) first: bool,
    pub(in crate::ss7) remaining: u8,
    pub(in crate::ss7) reference: [u8; 3],
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::ss7) struct Unitdata<'a> {
    pub(in crate::ss7) service: Service,
    pub(in crate::ss7) called: Address,
    pub(in crate::ss7) calling: Address,
    pub(in crate::ss7) data: &'a [u8],
    pub(in crate::ss7) segment: Option<Segment>,
}

impl<'a> Unitdata<'a> {
    pub(in crate::ss7) fn new(called: Address, calling: Address, data: &'a [u8]) -> Self {
        Self { service: Service::Deliver { return_on_error: true }, called, calling, data, segment: None }
    }

    pub(in crate::ss7) fn decode(bytes: &'a [u8], variant: Variant) -> Result<Self, Malformed> {
        let malformed = |problem| Malformed::new("SCCP", problem);
        let (service, extended) = match *bytes {
            [kind @ (UDT | XUDT), class, ..] => {
                (Service::Deliver { return_on_error: class & RETURN_ON_ERROR != 0 }, kind == XUDT)
            }
            [kind @ (UDTS | XUDTS), cause, ..] => (Service::Returned(ReturnCause(cause)), kind == XUDTS),
            _ => return Err(malformed("the message is not UDT, XUDT, UDTS or XUDTS")),
        };
        let pointers = if extended { 3 } else { 2 };
        let target = |index: usize| {
            let at = pointers + index;
            bytes.get(at + usize::from(*bytes.get(at).filter(|&&offset| offset != 0)?)..)
        };
        let part = |index| target(index).and_then(counted).ok_or(malformed("a pointer or length leaves the message"));
        Ok(Self {
            service,
            called: Address::decode(part(0)?, variant)?,
            calling: Address::decode(part(1)?, variant)?,
            data: part(2)?,
            segment: target(3).filter(|_| extended).and_then(segmentation),
        })
    }

    /// One UDT if the data fits, else XUDT segments; `None` if even sixteen of those cannot hold it.
    pub(in crate::ss7) fn encode(&self, reference: [u8; 3]) -> Option<Vec<Vec<u8>>> {
        let (called, calling) = (self.called.encode(), self.calling.encode());
        let addresses = called.len() + calling.len();
        let (kinds, second) = match self.service {
            Service::Deliver { return_on_error } => ([UDT, XUDT], if return_on_error { RETURN_ON_ERROR } else { 0 }),
            Service::Returned(cause) => ([UDTS, XUDTS], cause.0),
        };
        if 8 + addresses + self.data.len() <= MAX_MESSAGE {
            return Some(vec![assemble(&[kinds[0], second], [&called, &calling, self.data], None)]);
        }
        // The pointer to the options must reach past the data with one octet, which this size also ensures.
        let chunks = self.data.chunks(MAX_MESSAGE.checked_sub(XUDT_OVERHEAD + addresses).filter(|&room| room > 0)?);
        let count = Some(chunks.len()).filter(|&count| count <= MAX_SEGMENTS)?;
        let second = if kinds[1] == XUDT { second | IN_SEQUENCE } else { second };
        let [a, b, c] = reference;
        let segments = chunks.enumerate().map(|(index, chunk)| {
            let place = u8::from(index == 0) << 7 | (count - 1 - index) as u8;
            let options = [SEGMENTATION, 4, place, a, b, c, 0];
            assemble(&[kinds[1], second, HOPS], [&called, &calling, chunk], Some(&options))
        });
        Some(segments.collect())
    }
}

fn assemble(fixed: &[u8], parts: [&[u8]; 3], options: Option<&[u8]>) -> Vec<u8> {
    let mut message = Vec::with_capacity(MAX_MESSAGE);
    message.extend_from_slice(fixed);
    message.resize(fixed.len() + parts.len() + usize::from(options.is_some()), 0);
    let mut pointer = fixed.len();
    for part in parts {
        message[pointer] = (message.len() - pointer) as u8;
        message.push(part.len() as u8);
        message.extend_from_slice(part);
        pointer += 1;
    }
    if let Some(options) = options {
        message[pointer] = (message.len() - pointer) as u8;
        message.extend_from_slice(options);
    }
    message
}

/// The value after a length octet.
fn counted(bytes: &[u8]) -> Option<&[u8]> {
    let (&length, rest) = bytes.split_first()?;
    rest.get(..length.into())
}

fn segmentation(mut options: &[u8]) -> Option<Segment> {
    loop {
        let (&name, rest) = options.split_first().filter(|(name, _)| **name != 0)?;
        let value = counted(rest)?;
        if let (SEGMENTATION, &[place, a, b, c]) = (name, value) {
            return Some(Segment { first: place & 0x80 != 0, remaining: place & 0x0F, reference: [a, b, c] });
        }
        options = &rest[1 + value.len()..];
    }
}
