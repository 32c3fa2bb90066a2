//! Durations written as `"800ms"`, `"30s"` or `"1h30m"`.
//!
//! Use `#[serde(with = "duration")]` in settings, and `value_parser = duration::parse` on a command line.

use std::time::Duration;

use serde::{Deserializer, Serializer, de};

const UNITS: [(&str, u64); 5] = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];
const EXPECTED: &str = "a duration such as \"800ms\", \"30s\", \"2m\", \"4h\" or \"30d\"";
/// A century: adding this to any clock reading cannot overflow.
const MAX_MILLISECONDS: f64 = 100.0 * 365.25 * 86_400_000.0;

/// Reads a duration.
pub fn parse(text: &str) -> Result<Duration, String> {
    match milliseconds(&text.trim().to_ascii_lowercase()) {
        Some(total) if total <= MAX_MILLISECONDS => Ok(Duration::from_micros((total * 1000.0).round() as u64)),
        Some(_) => Err(format!("{text:?} is longer than the limit of 100 years")),
        None => Err(format!("{text:?} is not {EXPECTED}")),
    }
}

fn milliseconds(mut rest: &str) -> Option<f64> {
    let mut total = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c: char| c.is_ascii_alphabetic())?);
        let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(tail.len()));
        let unit = if unit == "min" { "m" } else { unit };
        let (_, scale) = UNITS.iter().find(|(name, _)| *name == unit)?;
        total += number.trim().parse::<f64>().ok().filter(|number| number.is_sign_positive())? * *scale as f64;
        if tail.is_empty() {
            return Some(total);
        }
        rest = tail;
    }
}

/// Writes whole milliseconds in the largest unit that divides them.
pub fn format(duration: Duration) -> String {
    let total = duration.as_millis() as u64;
    let (unit, scale) =
        UNITS.into_iter().find(|&(_, scale)| total >= scale && total.is_multiple_of(scale)).unwrap_or(("s", 1));
    format!("{}{unit}", total / scale)
}

/// For `#[serde(with)]`.
pub fn serialize<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&format(*duration))
}

/// For `#[serde(with)]`, on a `Duration`, or with `default` on an `Option<Duration>`.
pub fn deserialize<'de, D: Deserializer<'de>, T: From<Duration>>(deserializer: D) -> Result<T, D::Error> {
    struct Visitor;
    impl de::Visitor<'_> for Visitor {
        type Value = Duration;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str(EXPECTED)
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Duration, E> {
            parse(text).map_err(E::custom)
        }
    }
    deserializer.deserialize_str(Visitor).map(T::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_and_written() {
        for (text, tidy) in
            [("800ms", "800ms"), ("1.5s", "1500ms"), ("1h 30 min", "90m"), ("720H", "30d"), ("0s", "0s")]
        {
            assert_eq!(format(parse(text).unwrap()), tidy);
        }
        for text in ["", "30", "s", "-1s", "1s2", "5 parsecs", "1e9s", "999999999d"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
