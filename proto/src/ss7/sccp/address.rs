//! Called and calling party addresses, in the ITU and ANSI layouts.

use crate::ss7::{Malformed, PointCode, Variant};

const ROUTE_ON_SUBSYSTEM: u8 = 0x40;
const NATIONAL: u8 = 0x80;
/// Twice the longest address in use. It also keeps a message's pointers within their one octet.
const MAX_LENGTH: usize = 32;
const INTERNATIONAL_NUMBER: u8 = 4;

/// A subsystem number: which application at a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Subsystem(pub u8);

impl Subsystem {
    pub(in crate::ss7) const MANAGEMENT: Self = Self(1);
    /// Home location register.
    pub const HLR: Self = Self(6);
    /// Mobile switching centre.
    pub const MSC: Self = Self(8);
    /// Gateway mobile location centre.
    pub const GMLC: Self = Self(145);
    /// Serving GPRS support node.
    pub(crate) const SGSN: Self = Self(149);
}

/// What the digits of a global title name. ANSI networks translate each kind with a different table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberKind {
    /// A network node's E.164 number.
    Node,
    /// A subscriber's phone number.
    Msisdn,
    /// A subscriber's IMSI.
    Imsi,
}

/// A number that the network translates to a point code. It is kept as sent, so that an answer echoes it exactly.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::ss7) struct GlobalTitle {
    indicator: u8,
    octets: Vec<u8>,
}

/// The digits can be a subscriber's.
impl std::fmt::Debug for GlobalTitle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GlobalTitle").field("indicator", &self.indicator).finish_non_exhaustive()
    }
}

/// A called or calling party.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(in crate::ss7) struct Address {
    /// The layout on the wire.
    pub(in crate::ss7) variant: Variant,
    /// Whether to route on point code and subsystem, and not on the global title.
    pub(in crate::ss7) route_on_subsystem: bool,
    /// The node.
    pub(in crate::ss7) point_code: Option<PointCode>,
    /// The application.
    pub(in crate::ss7) subsystem: Option<Subsystem>,
    /// The number to translate.
    pub(in crate::ss7) title: Option<GlobalTitle>,
}

impl Address {
    /// An address routed on a global title, in the form that TS 29.002 clause 6.1.3 gives.
    pub(in crate::ss7) fn global(variant: Variant, kind: NumberKind, digits: &str, subsystem: Subsystem) -> Self {
        let (indicator, mut octets) = match (variant, kind) {
            (Variant::Itu, _) => {
                let plan = if kind == NumberKind::Imsi { 0x60 } else { 0x10 };
                let encoding = if digits.len() % 2 == 1 { 1 } else { 2 };
                (4, vec![0, plan | encoding, INTERNATIONAL_NUMBER])
            }
            (Variant::Ansi, NumberKind::Node) => (2, vec![10]),
            (Variant::Ansi, NumberKind::Msisdn) => (2, vec![14]),
            (Variant::Ansi, NumberKind::Imsi) => (2, vec![9]),
        };
        let pairs = digits.as_bytes().chunks(2);
        octets.extend(pairs.map(|pair| pair[0] & 0x0F | pair.get(1).map_or(0, |digit| digit << 4)));
        let title = Some(GlobalTitle { indicator, octets });
        Self { variant, route_on_subsystem: false, point_code: None, subsystem: Some(subsystem), title }
    }

    /// An address routed on point code and subsystem.
    pub(in crate::ss7) fn local(variant: Variant, point_code: PointCode, subsystem: Subsystem) -> Self {
        let (point_code, subsystem) = (Some(point_code), Some(subsystem));
        Self { variant, route_on_subsystem: true, point_code, subsystem, title: None }
    }

    /// The global title's digits. Forms that do not say whether their count is odd keep the filler, a trailing 0.
    pub(in crate::ss7) fn digits(&self) -> Option<String> {
        let GlobalTitle { indicator, octets } = self.title.as_ref()?;
        let (odd, packed) = match (self.variant, indicator, &octets[..]) {
            (_, 2, [_, packed @ ..]) => (false, packed),
            (Variant::Itu, 1, [nature, packed @ ..]) => (nature & 0x80 != 0, packed),
            (Variant::Itu, 3, [_, scheme, packed @ ..])
            | (Variant::Itu, 4, [_, scheme, _, packed @ ..])
            | (Variant::Ansi, 1, [_, scheme, packed @ ..]) => (scheme & 0x0F == 1, packed),
            _ => return None,
        };
        let nibbles = packed.iter().flat_map(|octet| [octet & 0x0F, octet >> 4]);
        let count = (2 * packed.len()).saturating_sub(odd.into());
        Some(nibbles.take(count).map_while(|nibble| char::from_digit(nibble.into(), 10)).collect())
    }

    /// Whether the global title is this number.
    pub(in crate::ss7) fn names(&self, number: &str) -> bool {
        self.digits().is_some_and(|digits| digits == number || digits.strip_suffix('0') == Some(number))
    }

    pub(in crate::ss7) fn decode(bytes: &[u8], variant: Variant) -> Result<Self, Malformed> {
        let misfit =
            || Malformed::new("SCCP address", "it does not fit its indicator; is the variant (ITU, ANSI) right?");
        let (&indicator, mut rest) = bytes.split_first().filter(|_| bytes.len() <= MAX_LENGTH).ok_or_else(misfit)?;
        let mut field = |flag: u8, length: usize| {
            if indicator & flag == 0 {
                return Ok(None);
            }
            let octets = rest.split_off(..length).ok_or_else(misfit)?;
            Ok(Some(octets.iter().rev().fold(0, |value, &octet| value << 8 | u32::from(octet))))
        };
        // An ANSI network marks its own layout as national, and carries the ITU one for international traffic.
        let variant = if indicator & NATIONAL == 0 { Variant::Itu } else { variant };
        let (point_code, subsystem) = match variant {
            Variant::Itu => (field(0x01, 2)?.map(|code| code & 0x3FFF), field(0x02, 1)?),
            Variant::Ansi => {
                let subsystem = field(0x01, 1)?;
                (field(0x02, 3)?, subsystem)
            }
        };
        // The usual ANSI address also parses as a national ITU one, but one with no subsystem, which MAP never sends.
        if variant == Variant::Itu && indicator & NATIONAL != 0 && subsystem.is_none() {
            return Err(misfit());
        }
        let title = match (indicator >> 2 & 0x0F, rest.is_empty()) {
            (0, true) => None,
            (0, false) | (_, true) => return Err(misfit()),
            (indicator, false) => Some(GlobalTitle { indicator, octets: rest.to_vec() }),
        };
        Ok(Self {
            variant,
            route_on_subsystem: indicator & ROUTE_ON_SUBSYSTEM != 0,
            point_code: point_code.map(PointCode),
            subsystem: subsystem.map(|number| Subsystem(number as u8)),
            title,
        })
    }

    pub(in crate::ss7) fn encode(&self) -> Vec<u8> {
        let point_code = self.point_code.map(|code| code.0.to_le_bytes());
        let point_code = |length| point_code.as_ref().map_or(&[][..], |octets| &octets[..length]);
        let subsystem = self.subsystem.map(|number| number.0);
        let (layout, first, second) = match self.variant {
            Variant::Itu => (0, point_code(2), subsystem.as_slice()),
            Variant::Ansi => (NATIONAL, subsystem.as_slice(), point_code(3)),
        };
        let (form, title) = self.title.as_ref().map_or((0, &[][..]), |title| (title.indicator, &title.octets));
        let routing = if self.route_on_subsystem { ROUTE_ON_SUBSYSTEM } else { 0 };
        let indicator = layout | routing | form << 2 | u8::from(!second.is_empty()) << 1 | u8::from(!first.is_empty());
        [&[indicator], first, second, title].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(text: &str, variant: Variant) -> Result<Address, Malformed> {
        Address::decode(&hex::decode(text).unwrap(), variant)
    }

    #[test]
    fn each_variant_has_its_own_layout() {
        let title = |variant| Address::global(variant, NumberKind::Node, "12025550145", Subsystem::GMLC);
        for (address, octets) in [
            (title(Variant::Itu), "1291001104212055054105".to_owned()),
            (title(Variant::Ansi), "89910a212055054105".to_owned()),
            (Address::local(Variant::Itu, PointCode(0x0102), Subsystem::MSC), "43020108".to_owned()),
            (Address::local(Variant::Ansi, PointCode(0x010203), Subsystem::MSC), "c308030201".to_owned()),
        ] {
            assert_eq!(hex::encode(address.encode()), octets);
            assert_eq!(decode(&octets, address.variant), Ok(address));
        }
    }

    #[test]
    fn every_form_of_title_gives_its_digits() {
        for (variant, octets, digits) in [
            (Variant::Itu, "0608842103", "123"),
            (Variant::Itu, "0a08002143", "1234"),
            (Variant::Itu, "0e0800112103", "123"),
            (Variant::Itu, "12080012042143", "1234"),
            (Variant::Ansi, "85080a112103", "123"),
            (Variant::Ansi, "89080a2103", "1230"),
            (Variant::Ansi, "12080011042103", "123"),
        ] {
            assert_eq!(decode(octets, variant).unwrap().digits().unwrap(), digits, "{octets}");
        }
    }

    #[test]
    fn an_ansi_address_read_as_itu_points_at_the_variant() {
        for octets in ["c308030201", "c108", "89910a212055054105"] {
            assert!(decode(octets, Variant::Itu).unwrap_err().to_string().contains("variant"), "{octets}");
        }
    }
}
