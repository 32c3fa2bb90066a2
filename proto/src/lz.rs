//! Lz, between the GMLC and the zone database: which zone holds this location?

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{ZoneId, gad::Location};

/// The `cause` of an error reply: the location is in no zone, and none is near.
pub const NO_ZONE: &str = "NO_ZONE";
/// The `cause` of an error reply: the zone database has no such service.
pub const UNKNOWN_SERVICE: &str = "UNKNOWN_SERVICE";
/// The `cause` of an error reply: the location cannot be read.
pub const INVALID_LOCATION: &str = "INVALID_LOCATION";

/// How one zone is chosen for a circle or an ellipse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Choose {
    /// The zone that holds the centre.
    #[default]
    #[serde(alias = "center")]
    Centre,
    /// The zone that most probably holds the caller.
    MostProbable,
}

/// The body of `POST /lz/v1/zone`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ZoneRequest {
    /// Which map to look in.
    #[schema(examples("emergency"))]
    pub service: String,
    /// Where the caller is.
    pub location: Location,
    /// Overrides the service's own setting.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub choose: Option<Choose>,
}

impl ZoneRequest {
    /// Asks for the zone of a location.
    pub fn new(service: impl Into<String>, location: Location) -> Self {
        Self { service: service.into(), location, choose: None }
    }
}

/// How the zone was found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Match {
    /// It holds the location.
    #[default]
    Inside,
    /// No zone holds the location, and this one is within snapping distance.
    Nearest,
}

/// Another zone that may hold the caller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Alternative {
    /// The zone.
    pub zone_id: ZoneId,
    /// The chance that the caller is in it.
    pub probability: f64,
}

impl Alternative {
    /// A zone and its probability.
    pub fn new(zone_id: ZoneId, probability: f64) -> Self {
        Self { zone_id, probability }
    }
}

/// The zone of a location.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ZoneReply {
    /// The chosen zone.
    pub zone_id: ZoneId,
    /// Its name for people.
    #[serde(default)]
    pub name: String,
    /// How it was found.
    #[serde(default, rename = "match")]
    pub matched: Match,
    /// Which edition of the map answered.
    #[serde(default)]
    pub map_version: String,
    /// For a shape with an extent, the chance that the caller is in the chosen zone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// For a shape with an extent, the other zones, likeliest first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alternatives: Option<Vec<Alternative>>,
}

impl ZoneReply {
    /// The reply for a point.
    pub fn new(zone_id: ZoneId, name: String, matched: Match, map_version: String) -> Self {
        Self { zone_id, name, matched, map_version, probability: None, alternatives: None }
    }
}
