//! TCAP and MAP in well-formed SCCP: messages with a length octet before each. All that we answer must be readable.
#![no_main]

use gmlc_fuzz::Point;
use gmlc_proto::ss7::{Neighbour, Notice, Subsystem, Variant};

/// DATA from point code 2 to 1, holding a UDT from subsystem 8 to 145.
fn wrap(tcap: &[u8]) -> Vec<u8> {
    let label = [0, 0, 0, 2, 0, 0, 0, 1, 3, 0, 0, 0];
    let data = [&label[..], &[0x09, 0x80, 3, 5, 7, 2, 0x42, 145, 2, 0x42, 8, tcap.len() as u8], tcap].concat();
    let (message, parameter) = (data.len() as u32 + 12, data.len() as u16 + 4);
    [&[1, 0, 1, 1][..], &message.to_be_bytes(), &[0x02, 0x10], &parameter.to_be_bytes(), &data].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let neighbour = Neighbour::caller(([192, 0, 2, 1], 2905).into());
    let mut point = Point::new(Variant::Itu, 1, Subsystem::GMLC, neighbour);
    point.ask();
    let mut rest = input;
    while let Some(&length) = rest.split_off_first() {
        let (message, after) = rest.split_at(rest.len().min(length.into()));
        point.receive(&wrap(message));
        rest = after;
    }
    point.finish();

    let mut peer = Point::new(Variant::Itu, 2, Subsystem::MSC, neighbour);
    point.sent.iter().for_each(|message| peer.receive(message));
    assert!(!peer.notices.iter().any(|notice| matches!(notice, Notice::Malformed(_))), "{:?}", peer.notices);
});
