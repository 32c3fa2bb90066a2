//! Lg, between an MSC and the GMLC, as JSON: the Subscriber Location Report and Provide Subscriber Location.

mod read;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use read::ReadError;

use crate::{CellId, Esrd, Esrk, NodeNumber, Subscriber, ZoneId, gad::Location, trace::MeasurementReport};

/// What happened to an emergency call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Event {
    /// It began.
    Origination,
    /// It ended.
    Release,
    /// It moved to another MSC.
    Handover,
}

impl Event {
    /// Its name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Origination => "origination",
            Self::Release => "release",
            Self::Handover => "handover",
        }
    }
}

/// A Subscriber Location Report: the body of `POST /lg/v1/slr`. It needs one of `imsi`, `imei` and `msisdn`.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Slr {
    /// What happened.
    pub event: Event,
    /// The reporting MSC. Only an origination is taken without it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub msc: Option<NodeNumber>,
    /// Who is calling.
    #[serde(flatten)]
    pub subscriber: Subscriber,
    /// The key that the MSC would route by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrk: Option<Esrk>,
    /// The routing digits that the MSC would route by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrd: Option<Esrd>,
    /// Whether the MSC wants a key chosen from the position.
    #[schema(required = false)]
    pub override_esrk: bool,
    /// The FastFix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub location: Option<Location>,
    /// Whether the report had a location that could not be decoded.
    #[serde(skip)]
    pub invalid_location: bool,
    /// How old the FastFix is.
    #[schema(required = false)]
    pub age_seconds: u32,
    /// Whether the report had an age that could not be read.
    #[serde(skip)]
    pub invalid_age: bool,
    /// The serving cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<CellId>,
    /// For a handover, the MSC that serves the call from now on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_msc: Option<NodeNumber>,
    /// What the handset hears, oldest first. Without a `location`, the GMLC computes the FastFix from these.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub measurements: Vec<MeasurementReport>,
}

impl Slr {
    /// A report with nothing but its required members.
    pub fn new(event: Event, msc: Option<NodeNumber>, subscriber: Subscriber) -> Self {
        Self {
            event,
            msc,
            subscriber,
            esrk: None,
            esrd: None,
            override_esrk: false,
            location: None,
            invalid_location: false,
            age_seconds: 0,
            invalid_age: false,
            cell: None,
            target_msc: None,
            measurements: Vec::new(),
        }
    }
}

/// Why the MSC is left to route a call as it would have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum NoOverride {
    /// The MSC did not ask for a key.
    NotRequested,
    /// The report had no FastFix.
    NoLocation,
    /// The FastFix could not be decoded.
    InvalidLocation,
    /// The FastFix is too uncertain to route by.
    TooCoarse,
    /// The FastFix is too old to route by.
    TooOld,
    /// The FastFix is in no zone.
    NoZone,
    /// No zone database answered in time.
    ZdbUnavailable,
    /// The zone has no keys.
    NoPool,
    /// All of the zone's keys are in use or resting.
    PoolExhausted,
    /// The key could not be made durable in time.
    StoreUnavailable,
}

impl NoOverride {
    /// Every reason.
    pub const ALL: &[Self] = &[
        Self::NotRequested,
        Self::NoLocation,
        Self::InvalidLocation,
        Self::TooCoarse,
        Self::TooOld,
        Self::NoZone,
        Self::ZdbUnavailable,
        Self::NoPool,
        Self::PoolExhausted,
        Self::StoreUnavailable,
    ];

    /// Its name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::NotRequested => "NOT_REQUESTED",
            Self::NoLocation => "NO_LOCATION",
            Self::InvalidLocation => "INVALID_LOCATION",
            Self::TooCoarse => "TOO_COARSE",
            Self::TooOld => "TOO_OLD",
            Self::NoZone => "NO_ZONE",
            Self::ZdbUnavailable => "ZDB_UNAVAILABLE",
            Self::NoPool => "NO_POOL",
            Self::PoolExhausted => "POOL_EXHAUSTED",
            Self::StoreUnavailable => "STORE_UNAVAILABLE",
        }
    }
}

/// The answer to an [`Slr`]. An origination gets one of `esrk`, `esrd` and `noOverride`; other events get none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct SlrReply {
    /// The key to route by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrk: Option<Esrk>,
    /// The digits to route by, for a zone that has no keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrd: Option<Esrd>,
    /// The zone that holds the FastFix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub zone_id: Option<ZoneId>,
    /// Why there is nothing to route by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_override: Option<NoOverride>,
    /// Members of the report that could not be read and were left out, each with the cause.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// Whether speed or accuracy matters more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ResponseTime {
    /// Speed.
    LowDelay,
    /// Accuracy.
    #[default]
    DelayTolerant,
}

/// The quality of position wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Qos {
    /// In metres, at 67 %.
    pub horizontal_accuracy: u32,
    /// Whether speed or accuracy matters more.
    pub response_time: ResponseTime,
}

/// Provide Subscriber Location: the body of the GMLC's `POST {url}/lg/v1/psl`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Psl {
    /// The identities from the report.
    #[serde(flatten)]
    pub subscriber: Subscriber,
    /// The quality wanted.
    #[serde(default)]
    pub qos: Qos,
}

impl Psl {
    /// Asks for a fix within `accuracy_m`, however long that takes.
    pub fn new(subscriber: Subscriber, accuracy_m: u32) -> Self {
        Self { subscriber, qos: Qos { horizontal_accuracy: accuracy_m, response_time: ResponseTime::DelayTolerant } }
    }
}

/// The MSC's answer to a [`Psl`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PslReply {
    /// The fix.
    pub location: Location,
    /// How old it is.
    pub age_seconds: u32,
    /// The serving cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<CellId>,
}

impl PslReply {
    /// A fix that was just made.
    pub fn new(location: Location) -> Self {
        Self { location, age_seconds: 0, cell: None }
    }
}
