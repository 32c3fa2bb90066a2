//! The types that several operations share: numbers, nodes, cells and estimates.

use std::str::FromStr;

use crate::gad::{Location, OrientationStep};
use crate::ss7::Subsystem;
use crate::ss7::ber::{self, Element, Writer};
use crate::{CellId, Imei, Msisdn, NodeNumber, Plmn};

const FILLER: u8 = 0x0F;
const MAX_AGE_MINUTES: u32 = 32_767;
const GPRS_NODE: u8 = 0x82;

/// The first octet of an address string: its nature of address and numbering plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Nature(pub u8);

impl Nature {
    pub(super) const UNKNOWN: Self = Self(0x81);
    pub(super) const INTERNATIONAL: Self = Self(0x91);
    pub(super) const NATIONAL: Self = Self(0xA1);

    /// The likely one for a number that did not come with its own.
    pub(super) fn of(number: Msisdn) -> Self {
        if number.digits().len() > 10 { Self::INTERNATIONAL } else { Self::NATIONAL }
    }
}

/// What kind of node serves a caller.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum NodeKind {
    /// A circuit switch.
    #[default]
    Msc,
    /// A packet switch.
    Sgsn,
}

/// The node that can locate a subscriber.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ServingNode {
    /// Its E.164 number.
    pub number: NodeNumber,
    /// What it is.
    pub kind: NodeKind,
}

impl ServingNode {
    pub(in crate::ss7) fn subsystem(self) -> Subsystem {
        if self.kind == NodeKind::Sgsn { Subsystem::SGSN } else { Subsystem::MSC }
    }

    /// Reads an LCSLocationInfo.
    pub(super) fn decode(info: Element<'_>) -> Option<Self> {
        let kind = if info.member(GPRS_NODE).is_some() { NodeKind::Sgsn } else { NodeKind::Msc };
        Some(Self { number: address(info.member(ber::OCTET_STRING)?)?, kind })
    }

    pub(super) fn encode(self, tag: u8, out: &mut Writer) {
        out.nest(tag, |out| {
            out.octets(ber::OCTET_STRING, &node_address(self.number));
            out.flag(GPRS_NODE, self.kind == NodeKind::Sgsn);
        });
    }
}

/// Reads a TBCD string.
pub(super) fn digits<T: FromStr>(element: Element<'_>) -> Option<T> {
    unpack(element.contents)
}

/// Reads an address string of any nature.
pub(super) fn address<T: FromStr>(element: Element<'_>) -> Option<T> {
    unpack(element.contents.get(1..)?)
}

pub(super) fn nature(element: Element<'_>) -> Option<Nature> {
    element.contents.first().copied().map(Nature)
}

fn unpack<T: FromStr>(octets: &[u8]) -> Option<T> {
    let nibbles = octets.iter().flat_map(|octet| [octet & 0x0F, octet >> 4]);
    let mut text: String = nibbles.map(|nibble| char::from(b"0123456789*#abcf"[usize::from(nibble)])).collect();
    text.truncate(text.trim_end_matches('f').len());
    text.parse().ok()
}

pub(super) fn tbcd(digits: &str) -> Vec<u8> {
    digits.as_bytes().chunks(2).map(|pair| pair[0] & 0x0F | pair.get(1).unwrap_or(&FILLER) << 4).collect()
}

pub(super) fn address_string(nature: Nature, digits: &str) -> Vec<u8> {
    [&[nature.0], &tbcd(digits)[..]].concat()
}

pub(super) fn node_address(number: NodeNumber) -> Vec<u8> {
    address_string(Nature::INTERNATIONAL, &number.digits())
}

pub(super) fn phone_address(number: Msisdn, nature: Option<Nature>) -> Vec<u8> {
    address_string(nature.unwrap_or_else(|| Nature::of(number)), &number.digits())
}

/// Always eight octets: a spare 0 stands for a missing check digit.
pub(super) fn imei_octets(imei: Imei) -> Vec<u8> {
    tbcd(&format!("{:0<15}", imei.digits()))
}

/// Reads a CellGlobalIdOrServiceAreaIdOrLAI. A location area alone names no cell.
pub(super) fn cell(choice: Element<'_>) -> Option<CellId> {
    let &[a, b, c, area_high, area_low, high, low] = choice.member(0x80)?.contents else { return None };
    let (area, cell) = (u16::from_be_bytes([area_high, area_low]), u16::from_be_bytes([high, low]));
    Some(CellId { plmn: Plmn::from_octets([a, b, c]).ok()?, area: area.into(), cell: cell.into() })
}

/// Writes nothing for an LTE or NR cell, whose number MAP has no room for.
pub(super) fn write_cell(tag: u8, cell: Option<CellId>, out: &mut Writer) {
    if let Some(CellId { plmn, area, cell }) = cell
        && let (Ok(area), Ok(cell)) = (u16::try_from(area), u16::try_from(cell))
    {
        out.nest(tag, |out| {
            out.octets(0x80, &[&plmn.to_octets()[..], &area.to_be_bytes(), &cell.to_be_bytes()].concat())
        });
    }
}

/// Reads an age, which MAP gives in minutes, as seconds.
pub(super) fn age_seconds(element: Option<Element<'_>>) -> u32 {
    // Unsigned, because some encoders leave out the sign octet, and an old fix must not pass for a new one.
    let octets = element.map_or(&[][..], |element| element.contents);
    60 * octets.iter().fold(0, |minutes, &octet| (minutes << 8 | u32::from(octet)).min(MAX_AGE_MINUTES))
}

pub(super) fn age_minutes(seconds: u32) -> u32 {
    (seconds / 60).min(MAX_AGE_MINUTES)
}

/// The position in locationEstimate, or else in add-LocationEstimate, where shapes go that the former cannot hold.
pub(super) fn estimate(candidates: [Option<Element<'_>>; 2]) -> Option<Location> {
    let decode = |element: Element<'_>| Location::from_octets(element.contents, OrientationStep::OneDegree).ok();
    candidates.into_iter().flatten().find_map(decode)
}

/// The contents of locationEstimate and of add-LocationEstimate.
pub(super) fn split_estimate(location: &Location) -> (Vec<u8>, Option<Vec<u8>>) {
    const PLACEHOLDER: u8 = 0;
    let octets = location.to_octets();
    match octets.first().map(|first| first >> 4) {
        Some(0x0 | 0x1 | 0x3 | 0x9 | 0xA) => (octets, None),
        _ => (vec![PLACEHOLDER], Some(octets)),
    }
}
