//! The dialogue portion, in which the two sides agree on an application context.

use crate::ss7::ber::{self, Element, Writer};

const EXTERNAL: u8 = 0x28;
const STRUCTURED_DIALOGUE: [u8; 7] = [0x00, 0x11, 0x86, 0x05, 0x01, 0x01, 0x01];
const REQUEST: u8 = 0x60;
const RESPONSE: u8 = 0x61;
const ABORT: u8 = 0x64;
const CONTEXT_NOT_SUPPORTED: u8 = 2;

/// An application context name: the contents of its object identifier.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::ss7) struct Context(pub(in crate::ss7) Vec<u8>);

/// User information is never read: location services need none, and some switches send it malformed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::ss7) enum Portion {
    Request(Context),
    Accepted(Context),
    /// With the context that would be accepted, or else the one refused.
    Refused(Context),
    UserAbort,
    /// There, but with no context to be found in it. It is encoded as an abort.
    Unreadable,
}

impl Portion {
    pub(super) fn decode(portion: Element<'_>) -> Self {
        Self::read(portion).unwrap_or(Self::Unreadable)
    }

    fn read(portion: Element<'_>) -> Option<Self> {
        let pdu = Element::first(portion.member(EXTERNAL)?.member(0xA0)?.contents, "dialogue").ok()?;
        let context = || Some(Context(pdu.member(0xA1)?.member(ber::OBJECT_IDENTIFIER)?.contents.to_vec()));
        match pdu.tag {
            REQUEST => context().map(Self::Request),
            RESPONSE => match pdu.member(0xA2)?.member(ber::INTEGER)?.integer()? {
                0 => context().map(Self::Accepted),
                _ => context().map(Self::Refused),
            },
            ABORT => Some(Self::UserAbort),
            _ => None,
        }
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        out.nest(EXTERNAL, |out| {
            out.octets(ber::OBJECT_IDENTIFIER, &STRUCTURED_DIALOGUE);
            out.nest(0xA0, |out| match self {
                Self::Request(context) => out.nest(REQUEST, |out| name(out, context)),
                Self::Accepted(context) => respond(out, context, 0, 0),
                Self::Refused(context) => respond(out, context, 1, CONTEXT_NOT_SUPPORTED),
                Self::UserAbort | Self::Unreadable => out.nest(ABORT, |out| out.integer(0x80, 0)),
            });
        });
    }
}

fn name(out: &mut Writer, context: &Context) {
    const VERSION_1: [u8; 2] = [0x07, 0x80];
    out.octets(0x80, &VERSION_1);
    out.nest(0xA1, |out| out.octets(ber::OBJECT_IDENTIFIER, &context.0));
}

fn respond(out: &mut Writer, context: &Context, result: u8, diagnostic: u8) {
    out.nest(RESPONSE, |out| {
        name(out, context);
        out.nest(0xA2, |out| out.integer(ber::INTEGER, result));
        out.nest(0xA3, |out| out.nest(0xA1, |out| out.integer(ber::INTEGER, diagnostic)));
    });
}
