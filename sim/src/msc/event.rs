//! What `gmlc-sim msc` prints.

use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use gmlc_proto::gad::Shape;
use gmlc_proto::lg::{NoOverride, PslReply, Slr};
use gmlc_proto::{CellId, Esrd, Esrk, Msisdn, NodeNumber, ZoneId};
use serde::Serialize;
use tokio::time::Instant;

use crate::psap::describe;
use crate::switch::{PslFailure, Route};

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(super) enum Event {
    Origination {
        callback: Option<Msisdn>,
        cell: Option<CellId>,
        location: Option<Shape>,
    },
    Unreported {
        callback: Option<Msisdn>,
    },
    RoutedByPosition {
        esrk: Option<Esrk>,
        esrd: Option<Esrd>,
        zone_id: Option<ZoneId>,
        ms: f64,
    },
    RoutedByCell {
        esrk: Option<Esrk>,
        esrd: Option<Esrd>,
        no_override: Option<NoOverride>,
        error: Option<String>,
        ms: f64,
    },
    WrongZone {
        expected: ZoneId,
    },
    Psl {
        location: Shape,
    },
    PslFailed,
    Handover {
        target_msc: NodeNumber,
        error: Option<String>,
    },
    Release {
        error: Option<String>,
    },
}

impl Event {
    pub(super) fn origination(slr: &Slr) -> Self {
        let location = slr.location.as_ref().map(|fix| fix.shape().clone());
        Self::Origination { callback: slr.subscriber.msisdn, cell: slr.cell, location }
    }

    pub(super) fn routed(route: &Route, slr: &Slr, waited: Duration) -> Self {
        let (zone_id, ms) = (route.zone().cloned(), waited.as_micros() as f64 / 1e3);
        let by_cell =
            |no_override, error| Self::RoutedByCell { esrk: slr.esrk, esrd: slr.esrd, no_override, error, ms };
        match route {
            Route::Key(key, _) => Self::RoutedByPosition { esrk: Some(*key), esrd: None, zone_id, ms },
            Route::Digits(digits, _) => Self::RoutedByPosition { esrk: None, esrd: Some(*digits), zone_id, ms },
            Route::NoOverride(reason) => by_cell(*reason, None),
            Route::NoAnswer(error) => by_cell(None, Some(format!("{error:#}"))),
        }
    }

    pub(super) fn psl(answer: Result<PslReply, PslFailure>) -> Self {
        answer.map_or(Self::PslFailed, |reply| Self::Psl { location: reply.location.shape().clone() })
    }

    pub(super) fn is_failure(&self) -> bool {
        match self {
            Self::RoutedByCell { error, .. } | Self::Handover { error, .. } | Self::Release { error } => {
                error.is_some()
            }
            _ => matches!(self, Self::WrongZone { .. }),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let digits = |esrk: &Option<Esrk>, esrd: &Option<Esrd>| match (esrk, esrd) {
            (Some(key), _) => format!("ESRK {key}"),
            (None, Some(digits)) => format!("ESRD {digits}"),
            (None, None) => "no digits".into(),
        };
        let unheard = |error: &Option<String>| error.as_ref().map(|e| format!(", unheard: {e}")).unwrap_or_default();
        match self {
            Self::Origination { callback, cell, location } => {
                let caller = callback.map_or("a phone with no number".into(), Msisdn::digits);
                let cell = cell.map(|cell| format!(" on cell {cell}")).unwrap_or_default();
                let fix = location.as_ref().map_or("no FastFix".into(), |fix| format!("FastFix {}", describe(fix)));
                write!(f, "911 from {caller}{cell}, {fix}")
            }
            Self::RoutedByPosition { esrk, esrd, zone_id, ms } => {
                let zone = zone_id.as_ref().map(|zone| format!(", zone {zone}")).unwrap_or_default();
                write!(f, "routed by position after {ms:.1} ms: {}{zone}", digits(esrk, esrd))
            }
            Self::RoutedByCell { esrk, esrd, no_override, error, ms } => {
                let why = error.as_deref().or(no_override.map(NoOverride::as_str)).unwrap_or("no override");
                write!(f, "routed by cell after {ms:.1} ms: {} ({why})", digits(esrk, esrd))
            }
            Self::Unreported { callback } => {
                write!(f, "{} is on a call that is not reported", callback.map_or("a phone".into(), Msisdn::digits))
            }
            Self::WrongZone { expected } => write!(f, "WRONG: expected zone {expected}"),
            Self::Psl { location } => write!(f, "PSL answered: {}", describe(location)),
            Self::PslFailed => write!(f, "PSL answered: positioning failed"),
            Self::Handover { target_msc, error } => write!(f, "handed over to {target_msc}{}", unheard(error)),
            Self::Release { error } => write!(f, "released{}", unheard(error)),
        }
    }
}

pub(super) struct Narrator {
    start: Instant,
    json: bool,
}

#[derive(Serialize)]
struct Line<'a> {
    seconds: f64,
    call: &'a str,
    #[serde(flatten)]
    event: &'a Event,
}

impl Narrator {
    pub(super) fn new(json: bool) -> Self {
        Self { start: Instant::now(), json }
    }

    pub(super) fn tell(&self, call: &str, event: &Event) {
        let seconds = self.start.elapsed().as_millis() as f64 / 1e3;
        let line = match self.json {
            true => serde_json::to_string(&Line { seconds, call, event }).unwrap_or_default(),
            false => format!("{seconds:8.3} s  {call}: {event}"),
        };
        // With nobody reading, the calls must still be released.
        _ = writeln!(io::stdout(), "{line}");
    }
}
