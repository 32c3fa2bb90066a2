//! M3UA messages (RFC 4666).

use super::{Malformed, PointCode};

/// M3UA's SCTP payload protocol identifier.
pub const PAYLOAD_ID: u32 = 3;
/// The longest message read: twice the largest broadband signalling unit.
pub const MAX_MESSAGE: usize = 8192;

const HEADER: usize = 8;
const VERSION: u8 = 1;
/// The service indicator of SCCP.
pub(super) const SCCP: u8 = 3;

/// A message's class and type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Kind(pub(super) u8, pub(super) u8);

impl Kind {
    pub(super) const ERROR: Self = Self(0, 0);
    pub(super) const NOTIFY: Self = Self(0, 1);
    pub(super) const DATA: Self = Self(1, 1);
    pub(super) const DUNA: Self = Self(2, 1);
    pub(super) const DAVA: Self = Self(2, 2);
    pub(super) const DAUD: Self = Self(2, 3);
    pub(super) const SCON: Self = Self(2, 4);
    pub(super) const DUPU: Self = Self(2, 5);
    pub(super) const DRST: Self = Self(2, 6);
    pub(super) const UP: Self = Self(3, 1);
    pub(super) const DOWN: Self = Self(3, 2);
    pub(super) const BEAT: Self = Self(3, 3);
    pub(super) const UP_ACK: Self = Self(3, 4);
    pub(super) const DOWN_ACK: Self = Self(3, 5);
    pub(super) const BEAT_ACK: Self = Self(3, 6);
    pub(super) const ACTIVE: Self = Self(4, 1);
    pub(super) const INACTIVE: Self = Self(4, 2);
    pub(super) const ACTIVE_ACK: Self = Self(4, 3);
    pub(super) const INACTIVE_ACK: Self = Self(4, 4);
}

/// Parameter tags.
pub(super) mod tag {
    pub(in crate::ss7) const ROUTING_CONTEXT: u16 = 0x0006;
    pub(in crate::ss7) const HEARTBEAT_DATA: u16 = 0x0009;
    pub(in crate::ss7) const TRAFFIC_MODE: u16 = 0x000B;
    pub(in crate::ss7) const ERROR_CODE: u16 = 0x000C;
    pub(in crate::ss7) const STATUS: u16 = 0x000D;
    pub(in crate::ss7) const ASP_ID: u16 = 0x0011;
    pub(in crate::ss7) const AFFECTED_POINT_CODES: u16 = 0x0012;
    pub(in crate::ss7) const NETWORK_APPEARANCE: u16 = 0x0200;
    pub(in crate::ss7) const USER_CAUSE: u16 = 0x0204;
    pub(in crate::ss7) const PROTOCOL_DATA: u16 = 0x0210;
}

/// The code in an ERR message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ErrorCode(pub(super) u32);

impl ErrorCode {
    pub(super) const UNSUPPORTED_CLASS: Self = Self(0x03);
    pub(super) const UNSUPPORTED_TYPE: Self = Self(0x04);
    pub(super) const INVALID_ROUTING_CONTEXT: Self = Self(0x19);
}

impl std::fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let meaning = match self.0 {
            0x01 => "invalid version",
            0x03 => "unsupported message class",
            0x04 => "unsupported message type",
            0x05 => "unsupported traffic mode: check traffic_mode",
            0x06 => "unexpected message: check network_indicator",
            0x07 => "protocol error",
            0x09 => "invalid stream",
            0x0D => "refused by management",
            0x0E | 0x0F => "it wants an ASP identifier: check asp_id",
            0x11..=0x13 | 0x16 => "a parameter is missing or wrong",
            0x15 => "invalid network appearance",
            0x19 | 0x1A => "no application server matches: check routing_context",
            _ => "of no known meaning",
        };
        write!(f, "error {} ({meaning})", self.0)
    }
}

/// A message whose parameters are read when asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Message<'a> {
    pub(super) kind: Kind,
    parameters: &'a [u8],
}

impl<'a> Message<'a> {
    pub(super) fn decode(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let malformed = |problem| Malformed::new("M3UA header", problem);
        let (header, _) = bytes.split_first_chunk::<HEADER>().ok_or(malformed("it is too short"))?;
        if header[0] != VERSION {
            return Err(malformed("the version is not 1"));
        }
        let parameters = bytes.get(HEADER..stated_length(header)).ok_or(malformed("the length is wrong"))?;
        Ok(Self { kind: Kind(header[2], header[3]), parameters })
    }

    /// The value of a parameter, looking no further than any damage.
    pub(super) fn parameter(self, wanted: u16) -> Option<&'a [u8]> {
        let mut rest = self.parameters;
        loop {
            let &[a, b, c, d] = rest.first_chunk()?;
            let length = usize::from(u16::from_be_bytes([c, d]));
            let value = rest.get(4..length)?;
            if u16::from_be_bytes([a, b]) == wanted {
                return Some(value);
            }
            rest = rest.get(length.next_multiple_of(4)..)?;
        }
    }

    /// The 32-bit values of a parameter.
    pub(super) fn words(self, tag: u16) -> impl Iterator<Item = u32> + 'a {
        self.parameter(tag).unwrap_or_default().as_chunks().0.iter().map(|&word| u32::from_be_bytes(word))
    }

    pub(super) fn word(self, tag: u16) -> Option<u32> {
        self.words(tag).next()
    }

    pub(super) fn transfer(self) -> Result<Transfer<'a>, Malformed> {
        let data = self.parameter(tag::PROTOCOL_DATA).and_then(<[u8]>::split_first_chunk::<12>);
        let (label, payload) = data.ok_or(Malformed::new("M3UA DATA", "the protocol data is missing or cut short"))?;
        let code = |at: usize| PointCode(u32::from_be_bytes([0, label[at + 1], label[at + 2], label[at + 3]]));
        let [.., service, network, priority, selector] = *label;
        Ok(Transfer { label: Label { from: code(0), to: code(4), network, priority, selector }, service, payload })
    }
}

/// The MTP routing label, with the service information that goes with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Label {
    pub(super) from: PointCode,
    pub(super) to: PointCode,
    pub(super) network: u8,
    pub(super) priority: u8,
    /// Signalling link selection: messages with the same value stay in order.
    pub(super) selector: u8,
}

/// What a DATA message carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Transfer<'a> {
    pub(super) label: Label,
    pub(super) service: u8,
    pub(super) payload: &'a [u8],
}

/// Writes a message, one parameter at a time.
#[derive(Debug)]
pub(super) struct Builder(Vec<u8>);

impl Builder {
    pub(super) fn new(kind: Kind) -> Self {
        Self(vec![VERSION, 0, kind.0, kind.1, 0, 0, 0, 0])
    }

    /// Adds the parameter if there is a value for it.
    pub(super) fn octets(self, tag: u16, value: Option<&[u8]>) -> Self {
        match value {
            Some(value) => self.joined(tag, &[value]),
            None => self,
        }
    }

    pub(super) fn word(self, tag: u16, value: impl Into<Option<u32>>) -> Self {
        self.octets(tag, value.into().map(u32::to_be_bytes).as_ref().map(|octets| &octets[..]))
    }

    pub(super) fn sccp(self, label: Label, payload: &[u8]) -> Self {
        let service = [SCCP, label.network, label.priority, label.selector];
        self.joined(tag::PROTOCOL_DATA, &[&label.from.0.to_be_bytes(), &label.to.0.to_be_bytes(), &service, payload])
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let length = self.0.len() as u32;
        self.0[4..HEADER].copy_from_slice(&length.to_be_bytes());
        self.0
    }

    fn joined(mut self, tag: u16, parts: &[&[u8]]) -> Self {
        let length = 4 + parts.iter().map(|part| part.len()).sum::<usize>();
        self.0.reserve(length + 3);
        self.0.extend(tag.to_be_bytes());
        self.0.extend((length as u16).to_be_bytes());
        parts.iter().for_each(|part| self.0.extend_from_slice(part));
        self.0.resize(self.0.len().next_multiple_of(4), 0);
        self
    }
}

/// The length of the first message in a TCP stream, once enough has arrived to tell.
///
/// Bytes that cannot start a message count as one, up to the next believable header. The decoder then refuses them,
/// and the link lives on.
pub fn message_length(stream: &[u8]) -> Option<usize> {
    let mut headers = stream.array_windows::<HEADER>().take(MAX_MESSAGE);
    let first = headers.next()?;
    if is_believable(first) {
        return Some(stated_length(first));
    }
    Some(1 + headers.take_while(|header| !is_believable(header)).count())
}

fn is_believable(header: &[u8; HEADER]) -> bool {
    header[..2] == [VERSION, 0] && (HEADER..=MAX_MESSAGE).contains(&stated_length(header))
}

fn stated_length(&[.., a, b, c, d]: &[u8; HEADER]) -> usize {
    u32::from_be_bytes([a, b, c, d]) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    const UP: [u8; 8] = [1, 0, 3, 1, 0, 0, 0, 8];

    #[test]
    fn a_parameter_is_padded_but_its_length_is_not() {
        let beat = Builder::new(Kind::BEAT).octets(tag::HEARTBEAT_DATA, Some(b"x")).word(tag::STATUS, 7).finish();
        assert_eq!(hex::encode(&beat), "01000303000000180009000578000000000d000800000007");
        let message = Message::decode(&beat).unwrap();
        assert_eq!(message.parameter(tag::HEARTBEAT_DATA), Some(&b"x"[..]));
        assert_eq!((message.word(tag::STATUS), message.word(tag::ERROR_CODE)), (Some(7), None));
    }

    #[test]
    fn a_parameter_of_no_length_ends_the_search() {
        let bytes = hex::decode("010003030000001400090000000d000800000007").unwrap();
        assert_eq!(Message::decode(&bytes).unwrap().word(tag::STATUS), None);
    }

    #[test]
    fn garbage_in_a_stream_ends_where_the_next_message_starts() {
        assert_eq!(message_length(&UP[..7]), None);
        assert_eq!(message_length(&UP), Some(8));
        assert_eq!(message_length(&[b"GET / HTTP/1.1", &UP[..]].concat()), Some(14));
        assert_eq!(message_length(&[&[1, 0, 1, 1, 255, 255, 255, 255], &UP[..]].concat()), Some(8));
        assert_eq!(message_length(&[&[9; 20], &UP[..7]].concat()), Some(20), "the tail may yet be a header");
        assert_eq!(message_length(&[9; 2 * MAX_MESSAGE]), Some(MAX_MESSAGE));
    }
}
