//! Signalling point codes, and the two families of standards that lay them out.

use std::fmt;

use serde::Deserialize;

/// The flavour of MTP and SCCP addressing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Variant {
    /// Q.713: point codes of 14 bits, written 3-8-3.
    #[default]
    #[serde(alias = "ITU")]
    Itu,
    /// T1.112: point codes of 24 bits, written network-cluster-member.
    #[serde(alias = "ANSI")]
    Ansi,
}

impl Variant {
    fn field_bits(self) -> [u32; 3] {
        match self {
            Self::Itu => [3, 8, 3],
            Self::Ansi => [8, 8, 8],
        }
    }
}

impl std::str::FromStr for Variant {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = [Self::Itu, Self::Ansi].into_iter().find(|known| known.to_string().eq_ignore_ascii_case(text));
        named.ok_or("the variant is itu or ansi")
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Itu { "ITU" } else { "ANSI" })
    }
}

/// The address of a signalling point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PointCode(pub u32);

/// Text that is not a point code.
#[derive(Debug, thiserror::Error)]
#[error("{text:?} is not an {variant} point code: write {}", match .variant {
    Variant::Itu => "a number up to 16383, or three parts up to 7-255-7 (larger ones need variant \"ansi\")",
    Variant::Ansi => "a number up to 16777215, or three parts up to 255-255-255",
})]
pub struct InvalidPointCode {
    text: String,
    variant: Variant,
}

impl PointCode {
    /// Reads a decimal number, or three parts joined by dashes or dots.
    pub fn parse(text: &str, variant: Variant) -> Result<Self, InvalidPointCode> {
        let widths = variant.field_bits();
        let field = |text: &str, bits: u32| text.trim().parse::<u32>().ok().filter(|value| value >> bits == 0);
        let parts: Vec<_> = text.split(['-', '.']).collect();
        let value = match parts[..] {
            [whole] => field(whole, widths.iter().sum()),
            [_, _, _] => {
                parts.iter().zip(widths).try_fold(0, |value, (part, bits)| Some(value << bits | field(part, bits)?))
            }
            _ => None,
        };
        value.map(Self).ok_or_else(|| InvalidPointCode { text: text.to_owned(), variant })
    }

    /// Both ways of writing it, since equipment differs in which it shows: `2057 (1-1-1)`.
    pub fn describe(self, variant: Variant) -> String {
        let [_, middle, low] = variant.field_bits();
        let part = |shift: u32, bits: u32| (self.0 >> shift) & ((1 << bits) - 1);
        format!("{} ({}-{}-{})", self.0, self.0 >> (middle + low), part(low, middle), part(0, low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_parts_mean_what_the_variant_says() {
        assert_eq!(PointCode::parse("0.23.1", Variant::Itu).unwrap().describe(Variant::Itu), "185 (0-23-1)");
        assert_eq!(PointCode::parse("1-2-3", Variant::Ansi).unwrap().describe(Variant::Ansi), "66051 (1-2-3)");
        assert_eq!(PointCode::parse("16383", Variant::Itu).unwrap(), PointCode(16383));
    }

    #[test]
    fn a_code_too_wide_for_the_variant_is_refused() {
        for text in ["16384", "8-0-0", "1-2", "", "one"] {
            assert!(PointCode::parse(text, Variant::Itu).is_err(), "{text}");
        }
        assert!(PointCode::parse("1-256-1", Variant::Ansi).is_err());
    }
}
