//! The little of aligned PER that SBc-AP needs: a message is a list of elements that all start on an octet.

use super::Element;
use crate::alert::DecodeError;

/// From 16,384 octets on, PER splits a value into fragments.
pub(super) const MAX_LENGTH: usize = 0x3fff;

/// A message that would need PER fragmentation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an SBc-AP message may hold at most {MAX_LENGTH} octets")]
#[non_exhaustive]
pub struct TooLong;

/// The length of the message at the start of a byte stream, once enough of it has come to tell.
pub fn message_length(stream: &[u8]) -> Option<usize> {
    match *stream.get(3..)? {
        [short @ ..0x80, ..] => Some(4 + usize::from(short)),
        // A fragment's marker reads as a length beyond `MAX_MESSAGE`, for the caller to refuse.
        [high, low, ..] => Some(5 + usize::from(u16::from_be_bytes([high & 0x7f, low]))),
        _ => None,
    }
}

/// What a receiver that does not know an element does with the message.
#[derive(Clone, Copy)]
pub(super) enum Criticality {
    Reject = 0x00,
    Ignore = 0x40,
}

#[derive(Default)]
pub(super) struct Writer {
    count: u16,
    elements: Vec<u8>,
}

impl Writer {
    pub(super) fn put(&mut self, (id, _): Element, criticality: Criticality, value: impl AsRef<[u8]>) {
        self.count += 1;
        self.elements.extend(id.to_be_bytes());
        self.elements.push(criticality as u8);
        put_with_length(&mut self.elements, value.as_ref());
    }

    pub(super) fn finish(self, kind: u8, procedure: u8) -> Result<Vec<u8>, TooLong> {
        let body = [&[0][..], &self.count.to_be_bytes(), &self.elements].concat();
        if body.len() > MAX_LENGTH {
            return Err(TooLong);
        }
        let mut message = vec![kind, procedure, Criticality::Reject as u8];
        put_with_length(&mut message, &body);
        Ok(message)
    }
}

fn put_with_length(out: &mut Vec<u8>, value: &[u8]) {
    match value.len() {
        short @ ..0x80 => out.push(short as u8),
        long => out.extend((0x8000 | long as u16).to_be_bytes()),
    }
    out.extend(value);
}

/// The size of a list or string that holds at least one item.
pub(super) fn count(items: usize) -> [u8; 2] {
    (items.saturating_sub(1) as u16).to_be_bytes()
}

/// An octet string that holds at least one octet.
pub(super) fn counted(octets: &[u8]) -> Vec<u8> {
    [&count(octets.len()), octets].concat()
}

/// Reads one named part of a message, so that every error says where it is.
pub(super) struct Reader<'a> {
    part: &'static str,
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(super) fn new(part: &'static str, octets: &'a [u8]) -> Self {
        Self { part, rest: octets }
    }

    pub(super) fn error(&self, problem: &str) -> DecodeError {
        DecodeError::new(self.part, problem)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], DecodeError> {
        self.rest.split_off(..length).ok_or_else(|| self.error("ends too early"))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let octets = self.take(N)?;
        Ok(std::array::from_fn(|index| octets[index]))
    }

    pub(super) fn u8(&mut self) -> Result<u8, DecodeError> {
        self.array().map(u8::from_be_bytes)
    }

    pub(super) fn u16(&mut self) -> Result<u16, DecodeError> {
        self.array().map(u16::from_be_bytes)
    }

    pub(super) fn count(&mut self) -> Result<usize, DecodeError> {
        Ok(usize::from(self.u16()?) + 1)
    }

    pub(super) fn counted(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = self.count()?;
        self.take(length)
    }

    pub(super) fn with_length(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = match self.u8()? {
            short @ ..0x80 => short.into(),
            high @ ..0xc0 => u16::from_be_bytes([high & 0x3f, self.u8()?]),
            _ => return Err(self.error("is fragmented, which is not supported")),
        };
        self.take(length.into())
    }
}

/// The elements of a message, not yet interpreted.
pub(super) struct Fields<'a>(Vec<(u16, &'a [u8])>);

impl<'a> Fields<'a> {
    pub(super) fn read(body: &'a [u8]) -> Result<Self, DecodeError> {
        let mut list = Reader::new("SBc-AP element list", body);
        let _has_extensions = list.u8()?;
        let elements = (0..list.u16()?).map(|_| {
            let (id, _criticality) = (list.u16()?, list.u8()?);
            Ok((id, list.with_length()?))
        });
        elements.collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn required(&self, (id, name): Element) -> Result<Reader<'a>, DecodeError> {
        let (_, value) = self.0.iter().find(|(found, _)| *found == id).ok_or(DecodeError::new(name, "is missing"))?;
        Ok(Reader::new(name, value))
    }

    pub(super) fn optional<T>(
        &self,
        element: Element,
        read: impl FnOnce(&mut Reader<'a>) -> Result<T, DecodeError>,
    ) -> Result<Option<T>, DecodeError> {
        self.required(element).ok().map(|mut value| read(&mut value)).transpose()
    }
}
