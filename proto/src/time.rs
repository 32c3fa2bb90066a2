//! Points in time. They are passed in: nothing here reads a clock.

use std::{
    fmt,
    ops::{Add, Sub},
    str::FromStr,
    time::Duration,
};

/// A moment, to the millisecond, written as RFC 3339 in UTC. Arithmetic stops at the years 1 and 9999.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    /// The earliest moment.
    pub const MIN: Self = Self(-62_135_596_800_000);
    /// The latest moment, which serves as "never".
    pub const MAX: Self = Self(253_402_128_000_000);

    /// The moment that many milliseconds after the Unix epoch.
    pub fn from_unix_millis(millis: i64) -> Self {
        Self(millis.clamp(Self::MIN.0, Self::MAX.0))
    }

    /// Milliseconds since the Unix epoch.
    pub const fn unix_millis(self) -> i64 {
        self.0
    }

    /// The time that has passed since `earlier`, or zero if that is still to come.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(u64::try_from(self.0 - earlier.0).unwrap_or(0))
    }

    /// The time in UTC, laid out by a `strftime` pattern such as `%Y%m%d%H%M%S`.
    pub fn format(self, pattern: &'static str) -> String {
        self.to_jiff().strftime(pattern).to_string()
    }

    fn to_jiff(self) -> jiff::Timestamp {
        jiff::Timestamp::from_millisecond(self.0).unwrap_or_default()
    }
}

fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;
    fn add(self, duration: Duration) -> Self {
        Self::from_unix_millis(self.0.saturating_add(millis(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;
    fn sub(self, duration: Duration) -> Self {
        Self::from_unix_millis(self.0.saturating_sub(millis(duration)))
    }
}

/// Text that is not an RFC 3339 time.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a time with its offset, such as 2026-01-31T14:05:00Z")]
#[non_exhaustive]
pub struct TimestampError;

impl FromStr for Timestamp {
    type Err = TimestampError;
    fn from_str(text: &str) -> Result<Self, TimestampError> {
        let time: jiff::Timestamp = text.trim().parse().map_err(|_| TimestampError)?;
        Ok(Self::from_unix_millis(time.as_millisecond()))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.3}", self.to_jiff())
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Timestamp {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

crate::read_as_string!(Timestamp, "A time in RFC 3339 form, in UTC.", "2026-01-31T14:05:00.000Z");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_is_read_and_utc_is_written() {
        let time: Timestamp = "2026-01-31T14:05:00.25+01:00".parse().unwrap();
        assert_eq!(time.to_string(), "2026-01-31T13:05:00.250Z");
        assert_eq!(time.format("%Y%m%d%H%M%S"), "20260131130500");
        assert_eq!("2026-01-31T14:05:00".parse::<Timestamp>(), Err(TimestampError));
    }

    #[test]
    fn arithmetic_stops_at_the_ends() {
        let epoch = Timestamp::default();
        assert_eq!((epoch + Duration::MAX).to_string(), "9999-12-30T00:00:00.000Z");
        assert_eq!((epoch - Duration::MAX).to_string(), "0001-01-01T00:00:00.000Z");
        assert_eq!(epoch.since(Timestamp::MAX), Duration::ZERO);
    }
}
