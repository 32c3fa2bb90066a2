//! The names of networks and their cells.

use std::{fmt, str::FromStr};

/// Text that names no cell or network.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CellIdError(&'static str);

/// A mobile network. `310-012` and `310-12` are different ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Plmn {
    mcc: u16,
    mnc: u16,
    three_digit_mnc: bool,
}

impl Plmn {
    /// A network from its country code, its network code, and whether that is written with three digits.
    pub fn new(mcc: u16, mnc: u16, three_digit_mnc: bool) -> Result<Self, CellIdError> {
        if mcc > 999 || mnc > if three_digit_mnc { 999 } else { 99 } {
            return Err(CellIdError("an MCC has 3 digits, and an MNC 2 or 3"));
        }
        Ok(Self { mcc, mnc, three_digit_mnc })
    }

    /// The mobile country code.
    pub fn mcc(self) -> u16 {
        self.mcc
    }

    /// The mobile network code.
    pub fn mnc(self) -> u16 {
        self.mnc
    }

    /// Whether the network code has three digits, not two.
    pub fn has_three_digit_mnc(self) -> bool {
        self.three_digit_mnc
    }

    /// Reads the three octets of TS 24.008.
    pub fn from_octets([first, second, third]: [u8; 3]) -> Result<Self, CellIdError> {
        let number = |digits: &[u8]| {
            let decimal = digits.iter().try_fold(0, |sum, &digit| (digit < 10).then(|| sum * 10 + u16::from(digit)));
            decimal.ok_or(CellIdError("a network's MCC and MNC have decimal digits only"))
        };
        let mnc = [third & 0xf, third >> 4, second >> 4];
        let three_digit_mnc = mnc[2] != 0xf;
        let mnc = if three_digit_mnc { &mnc[..] } else { &mnc[..2] };
        Self::new(number(&[first & 0xf, first >> 4, second & 0xf])?, number(mnc)?, three_digit_mnc)
    }

    /// The three octets of TS 24.008.
    pub fn to_octets(self) -> [u8; 3] {
        let digits = |number: u16| [number / 100, number / 10 % 10, number % 10].map(|digit| digit as u8);
        let (mcc, mnc) = (digits(self.mcc), digits(self.mnc));
        let mnc = if self.three_digit_mnc { mnc } else { [mnc[1], mnc[2], 0xf] };
        [mcc[1] << 4 | mcc[0], mnc[2] << 4 | mcc[2], mnc[1] << 4 | mnc[0]]
    }

    fn from_parts(mcc: &str, mnc: &str) -> Result<Self, CellIdError> {
        match (decimal(mcc), decimal(mnc), mcc.len(), mnc.len()) {
            (Some(country), Some(network), 3, 2 | 3) => Self::new(country, network, mnc.len() == 3),
            _ => Err(CellIdError("an MCC has 3 digits, and an MNC 2 or 3")),
        }
    }
}

fn decimal<T: FromStr>(text: &str) -> Option<T> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

impl FromStr for Plmn {
    type Err = CellIdError;
    fn from_str(text: &str) -> Result<Self, CellIdError> {
        let (mcc, mnc) = text.trim().split_once('-').ok_or(CellIdError("a network is written MCC-MNC"))?;
        Self::from_parts(mcc, mnc)
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:03}-{:02$}", self.mcc, self.mnc, if self.three_digit_mnc { 3 } else { 2 })
    }
}

impl fmt::Debug for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A cell of any radio generation, written `MCC-MNC-area-cell` in decimal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId {
    /// Its network.
    pub plmn: Plmn,
    /// Its location area or tracking area.
    pub area: u32,
    /// Its number in the network: 16 bits in GSM, 28 in LTE, 36 in NR.
    pub cell: u64,
}

impl FromStr for CellId {
    type Err = CellIdError;
    fn from_str(text: &str) -> Result<Self, CellIdError> {
        const FORM: CellIdError = CellIdError("a cell is written MCC-MNC-area-cell, in decimal");
        let mut parts = text.trim().splitn(4, '-');
        let mut next = || parts.next().ok_or(FORM);
        let (mcc, mnc, area, cell) = (next()?, next()?, next()?, next()?);
        Ok(Self {
            plmn: Plmn::from_parts(mcc, mnc)?,
            area: decimal(area).ok_or(FORM)?,
            cell: decimal(cell).ok_or(FORM)?,
        })
    }
}

impl fmt::Display for CellId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}-{}", self.plmn, self.area, self.cell)
    }
}

impl fmt::Debug for CellId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for CellId {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

crate::read_as_string!(CellId, "A cell: MCC-MNC-area-cell, in decimal.", "001-01-4660-22136");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_of_the_mnc_tells_networks_apart() {
        let (long, short): (CellId, CellId) = ("310-012-1-2".parse().unwrap(), "310-12-1-2".parse().unwrap());
        assert_ne!(long, short);
        assert_eq!((long.to_string(), short.to_string()), ("310-012-1-2".into(), "310-12-1-2".into()));
    }

    #[test]
    fn networks_have_their_standard_octets() {
        for (text, octets) in [("001-01", [0x00, 0xf1, 0x10]), ("310-410", [0x13, 0x00, 0x14])] {
            let plmn: Plmn = text.parse().unwrap();
            assert_eq!(plmn.to_octets(), octets);
            assert_eq!(Plmn::from_octets(octets), Ok(plmn));
        }
        assert!(Plmn::from_octets([0xff; 3]).is_err());
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "310-12-1", "310-1-1-2", "31-12-1-2", "310-12-+1-2", "310-12-1-2-3", "310-12-1-0x2"] {
            assert!(text.parse::<CellId>().is_err(), "{text}");
        }
    }
}
