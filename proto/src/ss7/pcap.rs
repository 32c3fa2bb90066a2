//! M3UA messages as a capture file that Wireshark decodes with no preference set.
//!
//! Records are "exported PDUs", which name their own dissector. Wireshark's M3UA dissector assumes ITU unless told
//! otherwise, so ANSI DATA is recorded from SCCP up, with point codes that are marked as ANSI.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use super::Variant;
use super::m3ua::{self, Kind, Message, Transfer};

const LINK_TYPE_EXPORTED_PDU: u32 = 252;
const DISSECTOR: u16 = 12;
const IPV4_SOURCE: u16 = 20;
const IPV6_SOURCE: u16 = 22;
const SOURCE_PORT: u16 = 25;
const ORIGIN_POINT_CODE: u16 = 28;
const ANSI_STANDARD: u8 = 2;

/// The start of a file.
pub fn header() -> Vec<u8> {
    const VERSION_2_4: u32 = 0x0004_0002;
    [0xA1B2_C3D4, VERSION_2_4, 0, 0, 0xFFFF, LINK_TYPE_EXPORTED_PDU].map(u32::to_le_bytes).concat()
}

/// One message between two sockets, at a time since the Unix epoch.
pub fn record(time: Duration, [from, to]: [SocketAddr; 2], variant: Variant, message: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    let mut tag = |tag: u16, value: &[u8]| {
        packet.extend(tag.to_be_bytes());
        packet.extend((value.len() as u16).to_be_bytes());
        packet.extend(value);
    };
    // Each tag for a destination follows the one for the source.
    let payload = if let Some(Transfer { label, payload, .. }) = sccp_in(message).filter(|_| variant == Variant::Ansi) {
        tag(DISSECTOR, b"sccp");
        for (side, point_code) in [(0, label.from), (1, label.to)] {
            tag(ORIGIN_POINT_CODE + side, &[point_code.0.to_be_bytes(), [0, ANSI_STANDARD, label.network, 0]].concat());
        }
        payload
    } else {
        tag(DISSECTOR, b"m3ua");
        for (side, socket) in [(0, from), (1, to)] {
            match socket.ip() {
                IpAddr::V4(ip) => tag(IPV4_SOURCE + side, &ip.octets()),
                IpAddr::V6(ip) => tag(IPV6_SOURCE + side, &ip.octets()),
            }
            tag(SOURCE_PORT + side, &u32::from(socket.port()).to_be_bytes());
        }
        message
    };
    tag(0, &[]);
    packet.extend(payload);
    let length = packet.len() as u32;
    [[time.as_secs() as u32, time.subsec_micros(), length, length].map(u32::to_le_bytes).concat(), packet].concat()
}

fn sccp_in(message: &[u8]) -> Option<Transfer<'_>> {
    let data = Message::decode(message).ok().filter(|message| message.kind == Kind::DATA)?;
    data.transfer().ok().filter(|transfer| transfer.service == m3ua::SCCP)
}
