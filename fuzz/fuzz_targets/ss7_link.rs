//! A TCP stream into a node, from M3UA framing and SCCP upwards, in both variants and both roles.
#![no_main]

use std::time::Duration;

use gmlc_fuzz::Point;
use gmlc_proto::ss7::{Neighbour, Peer, Subsystem, Variant, m3ua, pcap};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    _ = Peer::from_bytes(stream);
    let socket = ([192, 0, 2, 1], 2905).into();
    for (variant, neighbour) in [(Variant::Itu, Neighbour::caller(socket)), (Variant::Ansi, Neighbour::called(socket))]
    {
        let mut point = Point::new(variant, 1, Subsystem::GMLC, neighbour);
        point.ask();
        let mut rest = stream;
        while let Some(message) = m3ua::message_length(rest).and_then(|length| rest.split_off(..length)) {
            assert!((1..=m3ua::MAX_MESSAGE).contains(&message.len()));
            pcap::record(Duration::ZERO, [socket; 2], variant, message);
            point.receive(message);
        }
        point.finish();
    }
});
