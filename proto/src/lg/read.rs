//! Reading what an MSC sends, member by member, so that one bad member does not cost a call.

use std::borrow::Cow;

use serde::{
    Deserialize,
    de::{DeserializeOwned, DeserializeSeed},
};
use serde_json::value::RawValue;

use super::{Event, PslReply, Slr};
use crate::{
    NodeNumber, Subscriber,
    gad::{Location, LocationSeed, OrientationStep},
};

/// Why a message from an MSC cannot be used at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// It is not a JSON object.
    #[error("the body is not a JSON object: {0}")]
    Malformed(String),
    /// A member that it cannot do without is missing or unreadable. The text names it.
    #[error("{0}")]
    Member(String),
}

type Raw<'a> = Option<&'a RawValue>;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Members<'a> {
    #[serde(borrow)]
    event: Raw<'a>,
    msc: Raw<'a>,
    msisdn: Raw<'a>,
    imsi: Raw<'a>,
    imei: Raw<'a>,
    esrk: Raw<'a>,
    esrd: Raw<'a>,
    override_esrk: Raw<'a>,
    location: Raw<'a>,
    age_seconds: Raw<'a>,
    cell: Raw<'a>,
    target_msc: Raw<'a>,
    measurements: Raw<'a>,
}

impl<'a> Members<'a> {
    fn of(text: &'a str) -> Result<Self, ReadError> {
        if !text.trim_start().starts_with('{') {
            return Err(ReadError::Malformed("it does not start with {".into()));
        }
        serde_json::from_str(text).map_err(|error| ReadError::Malformed(error.to_string()))
    }
}

/// The members that could not be read.
#[derive(Default)]
struct Warnings(Vec<String>);

impl Warnings {
    fn note<T>(&mut self, name: &str, result: serde_json::Result<T>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error.to_string(),
        };
        // The position counts from the member, not the body, so it would only mislead.
        let cause = error.rsplit_once(" at line ").map_or(&*error, |(cause, _)| cause);
        self.0.push(format!("{name}: {cause}"));
        None
    }

    fn read<T: DeserializeOwned>(&mut self, name: &str, raw: Raw) -> Option<T> {
        self.note(name, serde_json::from_str(raw?.get()))
    }

    fn location(&mut self, raw: Raw, step: OrientationStep) -> Option<Location> {
        self.note("location", LocationSeed(step).deserialize(&mut serde_json::Deserializer::from_str(raw?.get())))
    }

    /// Zero if it is left out. Quotes around it do no harm.
    fn age(&mut self, raw: Raw) -> Option<u32> {
        let seconds = raw.map_or(Ok(0.0), |raw| raw.get().trim_matches('"').parse::<f64>());
        let seconds = seconds.ok().filter(|seconds| seconds.is_finite() && *seconds >= 0.0);
        self.0.extend(seconds.is_none().then(|| "ageSeconds: expected a number that is not negative".to_owned()));
        seconds.map(|seconds| seconds as u32)
    }

    /// The error for a message that lacks a usable one of `names`.
    fn lacking(&self, names: &[&str]) -> ReadError {
        let concerns = |warning: &&str| warning.split_once(':').is_some_and(|(name, _)| names.contains(&name));
        let causes: Vec<&str> = self.0.iter().map(String::as_str).filter(concerns).collect();
        ReadError::Member(if causes.is_empty() {
            format!("{} is required", names.join(" or "))
        } else {
            causes.join("; ")
        })
    }
}

impl Slr {
    /// Reads a report, and says which members were unreadable and left out.
    ///
    /// An origination needs only its event and one usable identity. `step` tells how an MSC codes orientation.
    pub fn from_json(
        body: &[u8],
        step: impl FnOnce(Option<NodeNumber>) -> OrientationStep,
    ) -> Result<(Self, Vec<String>), ReadError> {
        let text = tidy(body);
        let members = Members::of(&text)?;
        let mut warnings = Warnings::default();
        let event = warnings.read("event", members.event).ok_or_else(|| warnings.lacking(&["event"]))?;
        let subscriber = Subscriber {
            msisdn: warnings.read("msisdn", members.msisdn),
            imsi: warnings.read("imsi", members.imsi),
            imei: warnings.read("imei", members.imei),
        };
        if subscriber.is_empty() {
            return Err(warnings.lacking(&["imsi", "imei", "msisdn"]));
        }
        let msc = warnings.read("msc", members.msc);
        let location = warnings.location(members.location, step(msc));
        let age = warnings.age(members.age_seconds);
        let report = Self {
            esrk: warnings.read("esrk", members.esrk),
            esrd: warnings.read("esrd", members.esrd),
            override_esrk: warnings.read("overrideEsrk", members.override_esrk).unwrap_or(false),
            invalid_location: location.is_none() && members.location.is_some(),
            location,
            age_seconds: age.unwrap_or(0),
            invalid_age: age.is_none(),
            cell: warnings.read("cell", members.cell),
            target_msc: warnings.read("targetMsc", members.target_msc),
            measurements: warnings.read("measurements", members.measurements).unwrap_or_default(),
            ..Self::new(event, msc, subscriber)
        };
        match event {
            Event::Origination if members.msc.is_none() => warnings.0.push("msc is required".into()),
            Event::Origination => {}
            _ if msc.is_none() => return Err(warnings.lacking(&["msc"])),
            Event::Handover if report.target_msc.is_none() => return Err(warnings.lacking(&["targetMsc"])),
            _ => {}
        }
        Ok((report, warnings.0))
    }
}

impl PslReply {
    /// Reads an MSC's answer. It needs only its location.
    pub fn from_json(body: &[u8], step: OrientationStep) -> Result<Self, ReadError> {
        let text = tidy(body);
        let members = Members::of(&text)?;
        let mut warnings = Warnings::default();
        Ok(Self {
            location: warnings.location(members.location, step).ok_or_else(|| warnings.lacking(&["location"]))?,
            age_seconds: warnings.age(members.age_seconds).unwrap_or(0),
            cell: warnings.read("cell", members.cell),
        })
    }
}

/// Confines the usual slips to the member that has them: stray octets that are not UTF-8, a byte-order mark,
/// and the bare `NaN` and `Infinity` that Python and C write, which become strings.
fn tidy(body: &[u8]) -> Cow<'_, str> {
    const NOT_NUMBERS: [&str; 4] = ["NaN", "-NaN", "Infinity", "-Infinity"];
    let text = String::from_utf8_lossy(body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(body));
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text;
    }
    let mut tidied = String::with_capacity(text.len() + 16);
    let (mut rest, mut in_string, mut escaped) = (&*text, false, false);
    while let Some(next) = rest.chars().next() {
        if let Some(word) = NOT_NUMBERS.iter().find(|word| !in_string && rest.starts_with(**word)) {
            tidied.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= next == '"' && !escaped;
        escaped = in_string && next == '\\' && !escaped;
        tidied.push(next);
        rest = &rest[next.len_utf8()..];
    }
    tidied.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(body: &str) -> Result<(Slr, Vec<String>), ReadError> {
        Slr::from_json(body.as_bytes(), |_| OrientationStep::OneDegree)
    }

    #[test]
    fn a_full_report_round_trips() {
        let body = r#"{"event":"origination","msc":"12025550108","msisdn":"12025550123","imsi":"001010123456789","imei":"001234567654320","esrk":"2025110001","esrd":"2025110100","overrideEsrk":true,"location":"10374f3cc9382624","ageSeconds":3,"cell":"001-01-4660-22136"}"#;
        let (report, warnings) = read(body).unwrap();
        assert_eq!(warnings, [""; 0]);
        assert_eq!(serde_json::to_string(&report).unwrap(), body);
    }

    #[test]
    fn an_origination_survives_every_other_member_being_bad() {
        let (report, warnings) = read(
            r#"{"event": "origination", "imei": "001234567654320", "imsi": 5, "msc": [], "esrk": "x\"NaN", "cell": "?",
                "ageSeconds": 1e999, "location": {"shape": "POINT", "point": {"lat": NaN, "lon": -Infinity}}}"#,
        )
        .unwrap();
        assert!(report.invalid_location && report.subscriber.imei.is_some());
        let named: Vec<&str> = warnings.iter().map(|warning| warning.split(':').next().unwrap()).collect();
        assert_eq!(named, ["imsi", "msc", "location", "ageSeconds", "esrk", "cell"]);
    }

    #[test]
    fn an_age_is_read_in_quotes_too_and_a_bad_one_is_marked() {
        for (age, expected) in
            [("500.9", (500, false)), ("\"500\"", (500, false)), ("-500", (0, true)), ("[]", (0, true))]
        {
            let (report, _) =
                read(&format!(r#"{{"event": "origination", "imsi": "00101", "ageSeconds": {age}}}"#)).unwrap();
            assert_eq!((report.age_seconds, report.invalid_age), expected, "{age}");
        }
    }

    #[test]
    fn a_refusal_names_the_member() {
        for (body, message) in [
            (r#"{"imsi": "00101"}"#, "event is required"),
            (r#"{"event": "origination", "msc": "1"}"#, "imsi or imei or msisdn is required"),
            (r#"{"event": "origination", "imsi": "12"}"#, "imsi: an IMSI has 5 to 15 digits"),
            (r#"{"event": "release", "imsi": "00101"}"#, "msc is required"),
            (r#"{"event": "handover", "imsi": "00101", "msc": "1"}"#, "targetMsc is required"),
            (r#"["origination"]"#, "the body is not a JSON object: it does not start with {"),
        ] {
            assert_eq!(read(body).unwrap_err().to_string(), message);
        }
    }
}
