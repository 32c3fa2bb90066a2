//! The `Effective` and `Expire` values that GIS programs write.

use gmlc_proto::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

/// ArcGIS and Excel write an empty date as the last days of 1899.
const START_OF_1901_MS: i64 = -2_177_452_800_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Date {
    Stated(Timestamp),
    /// A date or time with no offset, read as UTC.
    AssumedUtc(Timestamp),
    Empty,
}

pub(super) fn parse(text: &str) -> Result<Date, String> {
    let iso = text.replace('/', "-");
    // Twelve digits or more tell ArcGIS Online's milliseconds from dBASE's 20260131.
    let millis = text.parse().ok().filter(|_| matches!(text.len(), 12 | 13 | 15)).map(Timestamp::from_unix_millis);
    let local = || Offset::UTC.to_timestamp(iso.parse::<DateTime>().ok()?).ok();
    let date = match (millis.or_else(|| iso.parse().ok()), local()) {
        (Some(time), _) => Date::Stated(time),
        (None, Some(time)) => Date::AssumedUtc(Timestamp::from_unix_millis(time.as_millisecond())),
        // The last day of 9999, which stands for "never", is past what the calendar library can place.
        _ if iso.starts_with("9999") => Date::Stated(Timestamp::MAX),
        _ if ["null", "<null>", "none"].contains(&text.to_ascii_lowercase().as_str()) => Date::Empty,
        _ => return Err(format!("{text:.40} is not a time with the year first, such as 2026-01-31T06:00:00Z")),
    };
    Ok(if date.time().is_some_and(|time| time.unix_millis() < START_OF_1901_MS) { Date::Empty } else { date })
}

impl Date {
    pub(super) fn time(self) -> Option<Timestamp> {
        match self {
            Self::Stated(time) | Self::AssumedUtc(time) => Some(time),
            Self::Empty => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_the_same_moment() {
        let midnight = "2026-01-31T00:00:00Z".parse().unwrap();
        for text in ["2026-01-31T00:00:00.000Z", "2026-01-30T18:00:00-06:00", "2026/01/31 00:00:00+00", "1769817600000"]
        {
            assert_eq!(parse(text), Ok(Date::Stated(midnight)), "{text}");
        }
        for text in ["2026-01-31", "20260131", "2026/01/31", "2026-01-31 00:00:00"] {
            assert_eq!(parse(text), Ok(Date::AssumedUtc(midnight)), "{text}");
        }
    }

    #[test]
    fn placeholders_mean_no_limit_and_ambiguous_dates_are_refused() {
        assert_eq!(parse("1899-12-30T00:00:00"), Ok(Date::Empty));
        assert_eq!(parse("9999-12-31T23:59:59Z").unwrap().time(), Some(Timestamp::MAX));
        assert!(parse("01/02/2026").unwrap_err().contains("year first"));
    }
}
