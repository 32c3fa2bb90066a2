//! Numbers from the command line or a scenario, checked as they are read.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

/// A number from 0 to `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct UpTo<const MAX: u32>(f64);

pub(crate) type Probability = UpTo<1>;

impl<const MAX: u32> UpTo<MAX> {
    pub(crate) fn get(self) -> f64 {
        self.0
    }
}

impl<const MAX: u32> TryFrom<f64> for UpTo<MAX> {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let in_range = (0.0..=f64::from(MAX)).contains(&value);
        if in_range { Ok(Self(value)) } else { Err(format!("expected a number from 0 to {MAX}")) }
    }
}

impl<const MAX: u32> FromStr for UpTo<MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().parse().unwrap_or(f64::NAN).try_into()
    }
}

impl<const MAX: u32> fmt::Display for UpTo<MAX> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbers_in_range_are_read() {
        assert_eq!("0.25".parse::<Probability>().unwrap().get(), 0.25);
        for text in ["1.01", "-0.1", "NaN", "inf", "5%", ""] {
            assert_eq!(text.parse::<Probability>().unwrap_err(), "expected a number from 0 to 1");
        }
    }
}
