//! The behaviour of E2, between a PSAP and the GMLC, as JSON: where is the caller with this key?

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{CellId, Esrd, Esrk, Msisdn, Timestamp, ZoneId, gad::Shape, lz::Alternative};

/// The `cause` of an error reply: no call that the asker may see has this key.
pub const UNKNOWN_KEY: &str = "UNKNOWN_KEY";
/// The `cause` of an error reply: several calls have this key, so a callback number is needed.
pub const AMBIGUOUS_KEY: &str = "AMBIGUOUS_KEY";

/// Which position a PSAP wants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum RequestType {
    /// The best position from the start of the call.
    #[default]
    Initial,
    /// A new position, or none.
    Updated,
    /// A new position, or else the newest one held.
    UpdatedOrLastKnown,
    /// No position: a check of the link.
    Test,
}

/// The body of `POST /e2/v1/esposreq`. It names a call by `esrk`, or by `esrd` and `callback`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Esposreq {
    /// The key that came with the voice call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrk: Option<Esrk>,
    /// The routing digits that came with the voice call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub esrd: Option<Esrd>,
    /// The caller's number. When given, it must match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub callback: Option<Msisdn>,
    /// Which position is wanted.
    #[serde(rename = "type")]
    pub kind: RequestType,
}

/// The body of `POST /e2/v1/locate`, which asks where a phone is, with or without an emergency call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct LocateRequest {
    /// The phone's number, with its country code.
    pub msisdn: Msisdn,
}

impl LocateRequest {
    /// The request for a number.
    pub fn new(msisdn: Msisdn) -> Self {
        Self { msisdn }
    }
}

/// What kind of answer a PSAP got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum PositionResult {
    /// The best position from the start of the call, in Phase 1 or 2.
    Initial,
    /// A position fetched for this request.
    Updated,
    /// No new position came; this is the newest one held.
    LastKnown,
    /// No new position came.
    NotAvailable,
    /// The call has ended; this is its last position.
    CallerDisconnected,
    /// The link works.
    Test,
}

impl PositionResult {
    /// Its name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Initial => "initial",
            Self::Updated => "updated",
            Self::LastKnown => "lastKnown",
            Self::NotAvailable => "notAvailable",
            Self::CallerDisconnected => "callerDisconnected",
            Self::Test => "test",
        }
    }
}

/// Where a position came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Source {
    /// The MSC's report.
    FastFix,
    /// The MSC's answer to a PSL.
    AccurateFix,
    /// The serving cell.
    Cell,
    /// The GMLC's own computation from radio measurements.
    Measurements,
}

impl Source {
    /// Its name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::FastFix => "fastFix",
            Self::AccurateFix => "accurateFix",
            Self::Cell => "cell",
            Self::Measurements => "measurements",
        }
    }
}

/// The answer to an [`Esposreq`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PositionReply {
    /// What kind of answer this is.
    pub result: PositionResult,
    /// 2 for the caller's own position, 1 for the callback number and cell alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<u8>,
    /// Where the position came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Source>,
    /// The position. Phase 1 has one only if the cell table knows the cell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<Shape>,
    /// The position as TS 23.032 octets in hex.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gad: Option<String>,
    /// For a position that the GMLC computed, the method.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    /// Why such a position is no better: `outsideMap`, `unknownCells` or `noLevels`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<String>,
    /// When the caller was there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<Timestamp>,
    /// The caller's number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub callback: Option<Msisdn>,
    /// The key that the call was routed by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub esrk: Option<Esrk>,
    /// The call's routing digits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub esrd: Option<Esrd>,
    /// The zone that held the FastFix.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone_id: Option<ZoneId>,
    /// The chance that the caller was in that zone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// The other zones that the caller may be in, likeliest first: the likely transfer targets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<Alternative>,
    /// The serving cell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cell: Option<CellId>,
    /// The street address of the cell's site.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cell_address: Option<String>,
}

impl PositionReply {
    /// A reply with nothing but its result.
    pub fn new(result: PositionResult) -> Self {
        Self {
            result,
            phase: None,
            source: None,
            location: None,
            gad: None,
            method: None,
            caveats: Vec::new(),
            time: None,
            callback: None,
            esrk: None,
            esrd: None,
            zone_id: None,
            probability: None,
            alternatives: Vec::new(),
            cell: None,
            cell_address: None,
        }
    }
}
