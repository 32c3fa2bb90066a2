//! Numbers that name a caller, a call or a network node.
//!
//! The ones that name a person have no `Display`, and their `Debug` hides the digits, so that they cannot
//! slip into a log. `digits()` is the deliberate way to see them.

use std::{
    fmt,
    hash::{Hash, Hasher},
    ops::RangeInclusive,
    str::FromStr,
};

use serde::{Deserialize, Serialize};

/// Text that is not the identity it should be. It does not repeat the text, which may be personal.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{expected}")]
pub struct IdentityError {
    expected: &'static str,
}

/// Up to 16 decimal digits, with their leading zeros: the count in the top octet, the value below.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Digits(u64);

impl Digits {
    const fn new(value: u64, count: u64) -> Self {
        Self(count << 56 | value)
    }

    fn value(self) -> u64 {
        self.0 & ((1 << 56) - 1)
    }

    fn count(self) -> u64 {
        self.0 >> 56
    }

    fn parse(digits: impl Iterator<Item = char>, allowed: RangeInclusive<u64>) -> Option<Self> {
        let (mut value, mut count) = (0, 0);
        for digit in digits {
            count += 1;
            if count > *allowed.end() {
                return None;
            }
            value = value * 10 + u64::from(digit.to_digit(10)?);
        }
        allowed.contains(&count).then_some(Self::new(value, count))
    }

    /// Reads a phone number as people type it.
    fn parse_dialled(text: &str, allowed: RangeInclusive<u64>) -> Option<Self> {
        let text = text.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
        let is_punctuation =
            |c: char| matches!(c, '(' | ')' | '.' | '-' | '\u{2010}'..='\u{2015}') || c.is_whitespace();
        Self::parse(text.strip_prefix('+').unwrap_or(text).chars().filter(|&c| !is_punctuation(c)), allowed)
    }

    /// Drops North America's country code, so that both spellings of a number compare equal.
    fn national(self) -> Self {
        const TEN_DIGITS: u64 = 10_000_000_000;
        match (self.count(), self.value() / TEN_DIGITS) {
            (11, 1) => Self::new(self.value() % TEN_DIGITS, 10),
            _ => self,
        }
    }

    /// Drops an IMEI's check digit or software version, which one handset reports in different ways.
    fn first_fourteen(self) -> Self {
        Self::new(self.value() / 10_u64.pow((self.count() - 14) as u32), 14)
    }

    fn parse_routing_number(text: &str) -> Option<Self> {
        Self::parse_dialled(text, 10..=11).map(Self::national).filter(|digits| digits.count() == 10)
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:01$}", self.value(), self.count() as usize)
    }
}

macro_rules! identity {
    (#[doc = $about:expr] $kind:ident $name:ident, $example:expr, $expected:expr, $parse:expr, $canonical:expr) => {
        #[doc = $about]
        #[derive(Clone, Copy)]
        pub struct $name(Digits);

        impl $name {
            /// The digits, in the clear.
            pub fn digits(self) -> String {
                self.0.to_string()
            }

            /// A number that two of these share exactly when they are equal, for an index. It never changes.
            pub fn index_key(self) -> u64 {
                $canonical(self.0).0
            }
        }

        impl FromStr for $name {
            type Err = IdentityError;
            fn from_str(text: &str) -> Result<Self, IdentityError> {
                $parse(text).map(Self).ok_or(IdentityError { expected: $expected })
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.index_key() == other.index_key()
            }
        }

        impl Eq for $name {}

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.index_key().cmp(&other.index_key())
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Hash for $name {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.index_key().hash(state);
            }
        }

        impl Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(&self.0)
            }
        }

        crate::read_as_string!($name, $about, $example);
        identity!(@$kind $name);
    };
    (@personal $name:ident) => {
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(hidden)"))
            }
        }
    };
    (@public $name:ident) => {
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                write!(f, "{}({})", stringify!($name), self.0)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

identity! {
    /// A SIM's identity.
    personal Imsi, "001010123456789", "an IMSI has 5 to 15 digits",
    |text: &str| Digits::parse(text.trim().chars(), 5..=15), std::convert::identity
}

identity! {
    /// A handset's identity. Two are equal when their first 14 digits are.
    personal Imei, "001234567654320", "an IMEI has 14 to 16 digits",
    |text: &str| Digits::parse(text.trim().chars(), 14..=16), Digits::first_fourteen
}

identity! {
    /// A caller's phone number. A North American one is the same with and without its leading 1.
    personal Msisdn, "12025550123", "a phone number has 3 to 16 digits",
    |text| Digits::parse_dialled(text, 3..=16), Digits::national
}

identity! {
    /// The E.164 number of a network node, such as an MSC.
    public NodeNumber, "12025550108", "a node's number has 1 to 16 digits",
    |text| Digits::parse_dialled(text, 1..=16), Digits::national
}

identity! {
    /// Emergency services routing key: ten digits that select a PSAP and stand for one call.
    public Esrk, "2022110000", "an ESRK has 10 digits, or 11 that start with 1",
    Digits::parse_routing_number, std::convert::identity
}

identity! {
    /// Emergency services routing digits: ten digits that select a PSAP and stand for a cell or zone.
    public Esrd, "2025110100", "an ESRD has 10 digits, or 11 that start with 1",
    Digits::parse_routing_number, std::convert::identity
}

impl Esrk {
    /// The key with this numeric value, if it fits in ten digits.
    pub fn from_number(number: u64) -> Option<Self> {
        (number < 10_000_000_000).then_some(Self(Digits::new(number, 10)))
    }

    /// The key's numeric value.
    pub fn number(self) -> u64 {
        self.0.value()
    }
}

/// What a message says about who is calling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Subscriber {
    /// The callback number. Handsets without a SIM may share one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub msisdn: Option<Msisdn>,
    /// The SIM.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imsi: Option<Imsi>,
    /// The handset.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imei: Option<Imei>,
}

impl Subscriber {
    /// Whether it has no identity at all.
    pub fn is_empty(&self) -> bool {
        self.imsi.is_none() && self.imei.is_none() && self.msisdn.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_read_however_it_is_typed() {
        for typed in
            ["2022110000", "+1 (202) 211-0000", "1.202.211.0000", " 202\u{a0}211\u{2013}0000 ", "(+1)2022110000"]
        {
            assert_eq!(typed.parse::<Esrk>().unwrap().to_string(), "2022110000", "{typed}");
        }
        for typed in ["", "202211000", "22022110000", "202211000x", "20+22110000", "٢٠٢٢١١٠٠٠٠", &"9".repeat(40)]
        {
            assert!(typed.parse::<Esrk>().is_err(), "{typed}");
        }
    }

    #[test]
    fn leading_zeros_count() {
        let imsi: Imsi = "001010123456789".parse().unwrap();
        assert_eq!(imsi.digits(), "001010123456789");
        assert_ne!(imsi, "1010123456789".parse().unwrap());
    }

    #[test]
    fn spellings_of_one_identity_are_equal_and_kept() {
        let long: Msisdn = "+1 202 555 0123".parse().unwrap();
        assert_eq!(long, "2025550123".parse().unwrap());
        assert_eq!(long.digits(), "12025550123");
        assert_eq!("001234567654320".parse::<Imei>().unwrap(), "0012345676543207".parse().unwrap());
        assert_ne!("001234567654320".parse::<Imei>().unwrap(), "001234567654330".parse().unwrap());
    }

    #[test]
    fn debug_output_hides_the_person() {
        let json = r#"{"msisdn":"12025550123","imsi":"001010123456789","imei":"001234567654320"}"#;
        let caller: Subscriber = serde_json::from_str(json).unwrap();
        assert!(!format!("{caller:?}").contains(|c: char| c.is_ascii_digit()));
        assert_eq!(serde_json::to_string(&caller).unwrap(), json);
    }
}
