//! The subset of ASN.1 BER that TCAP and MAP use.
//!
//! Elements are split one level at a time, so an unknown or broken member costs nothing until someone looks inside.

use super::Malformed;

pub(super) const INTEGER: u8 = 0x02;
pub(super) const OCTET_STRING: u8 = 0x04;
pub(super) const NULL: u8 = 0x05;
pub(super) const OBJECT_IDENTIFIER: u8 = 0x06;
pub(super) const ENUMERATED: u8 = 0x0A;
pub(super) const SEQUENCE: u8 = 0x30;

const CONSTRUCTED: u8 = 0x20;
const TRUNCATED: &str = "an element is longer than what holds it";

/// One tag, length and value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Element<'a> {
    /// The first identifier octet. Every tag that we know has just one, so longer tags match none of them.
    pub(super) tag: u8,
    pub(super) contents: &'a [u8],
    /// The element as it was sent.
    pub(super) whole: &'a [u8],
}

impl<'a> Element<'a> {
    /// The element that `bytes` start with.
    pub(super) fn first(bytes: &'a [u8], place: &'static str) -> Result<Self, Malformed> {
        split(bytes).map_err(|problem| Malformed::new(place, problem))
    }

    /// The elements inside, in order. A broken one is the last.
    pub(super) fn members(self, place: &'static str) -> impl Iterator<Item = Result<Element<'a>, Malformed>> {
        let mut rest = self.contents;
        std::iter::from_fn(move || {
            let member = (!rest.is_empty()).then(|| Self::first(rest, place))?;
            rest = member.map_or(&[], |member| &rest[member.whole.len()..]);
            Some(member)
        })
    }

    /// The first member with this tag, looking no further than any damage.
    pub(super) fn member(self, tag: u8) -> Option<Self> {
        self.members("").map_while(Result::ok).find(|member| member.tag == tag)
    }

    /// The contents as an INTEGER or ENUMERATED, if the value fits.
    pub(super) fn integer<T: TryFrom<i64>>(self) -> Option<T> {
        let (&first, rest) = self.contents.split_first().filter(|(_, rest)| rest.len() < 8)?;
        let value = rest.iter().fold(i64::from(first.cast_signed()), |value, &octet| value << 8 | i64::from(octet));
        value.try_into().ok()
    }
}

/// The contents of the element that `bytes` start with, or as much of them as is there.
pub(super) fn contents_so_far(bytes: &[u8]) -> Option<Element<'_>> {
    let Header { tag, size, .. } = header(bytes).ok()?;
    Some(Element { tag, contents: &bytes[size..], whole: bytes })
}

struct Header {
    tag: u8,
    /// Octets of identifier and length.
    size: usize,
    /// `None` in the indefinite form.
    length: Option<usize>,
}

fn header(bytes: &[u8]) -> Result<Header, &'static str> {
    let mut octets = bytes.iter().copied();
    let mut next = || octets.next().ok_or(TRUNCATED);
    let tag = next()?;
    if tag & 0x1F == 0x1F {
        while next()? & 0x80 != 0 {}
    }
    let length = match next()? {
        short @ ..0x80 => Some(usize::from(short)),
        0x80 if tag & CONSTRUCTED != 0 => None,
        0x80 => return Err("a primitive element has an indefinite length"),
        long => Some((0..long & 0x7F).try_fold(0usize, |length, _| {
            Ok::<_, &str>(length.checked_mul(256).ok_or(TRUNCATED)? | usize::from(next()?))
        })?),
    };
    Ok(Header { tag, size: bytes.len() - octets.len(), length })
}

fn split(bytes: &[u8]) -> Result<Element<'_>, &'static str> {
    let Header { tag, size, length } = header(bytes)?;
    let rest = &bytes[size..];
    let (length, trailer) = match length {
        Some(length) => (length, 0),
        None => (indefinite_length(rest)?, 2),
    };
    let contents = rest.get(..length).ok_or(TRUNCATED)?;
    Ok(Element { tag, contents, whole: &bytes[..size + length + trailer] })
}

/// Finds the end-of-contents mark by counting, so that nesting uses no stack.
fn indefinite_length(bytes: &[u8]) -> Result<usize, &'static str> {
    let (mut rest, mut depth) = (bytes, 0usize);
    loop {
        if let [0, 0, after @ ..] = rest {
            if depth == 0 {
                return Ok(bytes.len() - rest.len());
            }
            (rest, depth) = (after, depth - 1);
            continue;
        }
        let Header { size, length, .. } = header(rest)?;
        depth += usize::from(length.is_none());
        rest = rest[size..].get(length.unwrap_or(0)..).ok_or(TRUNCATED)?;
    }
}

/// Writes elements with definite lengths in the shortest form, as MAP requires of a sender.
#[derive(Debug, Default)]
pub(super) struct Writer(Vec<u8>);

impl Writer {
    /// One constructed element, as bytes.
    pub(super) fn encode(tag: u8, members: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut writer = Self(Vec::with_capacity(160));
        writer.nest(tag, members);
        writer.0
    }

    pub(super) fn nest(&mut self, tag: u8, members: impl FnOnce(&mut Self)) {
        self.0.extend([tag, 0]);
        let start = self.0.len();
        members(self);
        let length = self.0.len() - start;
        if length < 0x80 {
            self.0[start - 1] = length as u8;
        } else {
            let octets = &length.to_be_bytes()[length.leading_zeros() as usize / 8..];
            self.0[start - 1] = 0x80 | octets.len() as u8;
            self.0.splice(start..start, octets.iter().copied());
        }
    }

    pub(super) fn octets(&mut self, tag: u8, contents: &[u8]) {
        self.nest(tag, |writer| writer.raw(contents));
    }

    /// Writes the element if there is a value for it.
    pub(super) fn optional(&mut self, tag: u8, contents: Option<impl AsRef<[u8]>>) {
        if let Some(contents) = contents {
            self.octets(tag, contents.as_ref());
        }
    }

    /// Writes a NULL if `present`.
    pub(super) fn flag(&mut self, tag: u8, present: bool) {
        self.optional(tag, present.then_some([]));
    }

    pub(super) fn integer(&mut self, tag: u8, value: impl Into<i64>) {
        let value: i64 = value.into();
        let sign_bits = if value < 0 { value.leading_ones() } else { value.leading_zeros() };
        self.octets(tag, &value.to_be_bytes()[(sign_bits as usize - 1) / 8..]);
    }

    /// Appends elements that are already encoded.
    pub(super) fn raw(&mut self, encoded: &[u8]) {
        self.0.extend_from_slice(encoded);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tags(text: &str) -> Vec<Result<u8, &'static str>> {
        let bytes = hex::decode(text.replace(' ', "")).unwrap();
        let outer = Element::first(&bytes, "test").unwrap();
        outer.members("test").map(|member| member.map(|member| member.tag).map_err(|error| error.problem)).collect()
    }

    #[test]
    fn every_length_form_is_read() {
        assert_eq!(tags("3080 a180 a280 8000 0000 04020000 0000 8183000001ff 0000"), [Ok(0xA1), Ok(0x81)]);
    }

    #[test]
    fn a_tag_of_several_octets_is_stepped_over() {
        assert_eq!(tags("3007 9f810001aa 8000"), [Ok(0x9F), Ok(0x80)]);
    }

    #[test]
    fn members_before_the_damage_are_kept() {
        assert_eq!(tags("3005 8000 810501"), [Ok(0x80), Err(TRUNCATED)]);
        assert_eq!(tags("300c 8089ffffffffffffffffff00"), [Err(TRUNCATED)]);
    }

    #[test]
    fn deep_nesting_needs_no_stack() {
        let bytes = [[0x30, 0x80].repeat(100_000), [0, 0].repeat(100_000)].concat();
        assert_eq!(Element::first(&bytes, "test").unwrap().whole.len(), bytes.len());
    }

    #[test]
    fn integers_take_the_fewest_octets() {
        for (value, octets) in [(0, "00"), (127, "7f"), (128, "0080"), (-1, "ff"), (-128, "80"), (-129, "ff7f")] {
            let bytes = Writer::encode(SEQUENCE, |writer| writer.integer(INTEGER, value));
            let element = Element::first(&bytes, "test").unwrap().member(INTEGER).unwrap();
            assert_eq!((hex::encode(element.contents).as_str(), element.integer()), (octets, Some(value)));
        }
    }

    #[test]
    fn lengths_take_the_fewest_octets() {
        for (length, start) in [(127, "307f"), (128, "308180"), (256, "30820100")] {
            let bytes = Writer::encode(SEQUENCE, |writer| writer.raw(&vec![7; length]));
            assert_eq!(hex::encode(&bytes[..bytes.len() - length]), start);
        }
    }
}
