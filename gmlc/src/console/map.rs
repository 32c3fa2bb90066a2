//! The zone map, from whichever ZDB routes the calls.

use std::sync::Arc;

use axum::{extract::State, response::Response};
use gmlc_proto::{
    Metres,
    gad::{Location, Shape},
    lg::NoOverride,
    lz::{self, ZoneReply},
};
use gmlc_service::{
    Problem,
    extract::{Json, Query, typed},
};
use gmlc_zdb::Map;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Console, in_background};
use crate::node::Backend;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct MapEdition {
    service: String,
    map_version: String,
    zones: usize,
    /// Whether the ZDB runs inside the GMLC.
    in_process: bool,
}

/// Say which map is in use
#[utoipa::path(get, path = "/console/v1/map/edition", tag = "Console", operation_id = "console_edition", responses(
    (status = 200, description = "The map's version and size", body = MapEdition),
    (status = 503, description = "ZDB_UNAVAILABLE", body = Problem, content_type = "application/problem+json"),
))]
pub(super) async fn edition(State(console): State<Arc<Console>>) -> Result<Json<MapEdition>, Problem> {
    let lookup = console.node.zones.current();
    let list = lookup.zone_list().await.map_err(unavailable)?;
    Ok(Json(MapEdition {
        service: lookup.service.clone(),
        map_version: list.map_version,
        zones: list.zones.len(),
        in_process: matches!(lookup.backend, Backend::InProcess(_)),
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct View {
    /// `west,south,east,north` in degrees: only the zones that reach into this box, in more detail.
    bbox: Option<String>,
}

/// Get the zones as GeoJSON, simplified for drawing
#[utoipa::path(get, path = "/console/v1/map", tag = "Console", operation_id = "console_map", params(View), responses(
    (status = 200, description = "A feature for each zone", body = Object, content_type = "application/geo+json"),
    (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 503, description = "ZDB_UNAVAILABLE", body = Problem, content_type = "application/problem+json"),
))]
pub(super) async fn drawing(
    State(console): State<Arc<Console>>,
    Query(view): Query<View>,
) -> Result<Response, Problem> {
    let Some(view) = view.bbox.as_deref().map(gmlc_zdb::parse_bbox).transpose()? else {
        return console.geojson("/lz/v1/map?", |map| map.geojson().to_owned()).await;
    };
    let (low, high) = (view.min(), view.max());
    let request = format!("/lz/v1/map?bbox={},{},{},{}&", low.x, low.y, high.x, high.y);
    console.geojson(&request, move |map| map.geojson_within(view)).await
}

/// Get the map's worst invalid rings, overlaps and gaps as GeoJSON
#[utoipa::path(get, path = "/console/v1/map/defects", tag = "Console", operation_id = "console_defects", responses(
    (status = 200, description = "A feature for each defect", body = Object, content_type = "application/geo+json"),
    (status = 503, description = "ZDB_UNAVAILABLE", body = Problem, content_type = "application/problem+json"),
))]
pub(super) async fn defects(State(console): State<Arc<Console>>) -> Result<Response, Problem> {
    console.geojson("/lz/v1/defects?", |map| map.defects_geojson().to_owned()).await
}

impl Console {
    /// Has a map in this process `write` it, or sends a remote ZDB the `request`, to which the service is added.
    async fn geojson(
        &self,
        request: &str,
        write: impl FnOnce(&Map) -> String + Send + 'static,
    ) -> Result<Response, Problem> {
        const GEOJSON: &str = "application/geo+json";
        let (lookup, _turn) = (self.node.zones.current(), self.drawing_turns.acquire().await);
        match &lookup.backend {
            Backend::InProcess(database) => {
                let map = database.service(&lookup.service)?.map();
                Ok(typed(GEOJSON, in_background(move || write(&map)).await?))
            }
            Backend::Remote(remote) => {
                let request = format!("{request}{}", lookup.service_parameter());
                Ok(typed(GEOJSON, remote.get(&request).await.map_err(unavailable)?))
            }
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Place {
    #[param(minimum = -90, maximum = 90, example = 38.9)]
    lat: f64,
    #[param(minimum = -180, maximum = 180, example = -77.03)]
    lon: f64,
    /// The FastFix's uncertainty in metres. Without it the FastFix is a point.
    radius: Option<f64>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Routing {
    #[serde(skip_serializing_if = "Option::is_none")]
    zone: Option<ZoneReply>,
    /// Why the call would not even get as far as the zone's pool.
    #[serde(skip_serializing_if = "Option::is_none")]
    no_override: Option<NoOverride>,
}

/// Find the zone of a call from a place, and take no key
#[utoipa::path(get, path = "/console/v1/route", tag = "Console", operation_id = "console_route", params(Place), responses(
    (status = 200, description = "The zone, or why there is none", body = Routing),
    (status = 400, description = "INVALID_REQUEST or INVALID_LOCATION", body = Problem, content_type = "application/problem+json"),
))]
pub(super) async fn route(
    State(console): State<Arc<Console>>,
    Query(place): Query<Place>,
) -> Result<Json<Routing>, Problem> {
    let centre = gmlc_zdb::point(place.lat, place.lon)?;
    let shape = place.radius.map_or(Shape::Point(centre), |radius| Shape::Circle { centre, radius: Metres(radius) });
    let location = Location::new(shape).map_err(|error| Problem::bad_request(lz::INVALID_LOCATION, error))?;
    let policy = console.node.current.load().policy;
    let uncertainty = policy.accuracy.rank(location.uncertainty());
    let zone = if policy.accuracy.route_limit.is_some_and(|limit| uncertainty > limit) {
        Err(NoOverride::TooCoarse)
    } else {
        console.node.zones.current().find(location, policy.timers.zdb).await
    };
    Ok(Json(Routing { no_override: zone.as_ref().err().copied(), zone: zone.ok() }))
}

fn unavailable(error: anyhow::Error) -> Problem {
    Problem::unavailable("ZDB_UNAVAILABLE", format_args!("{error:#}"))
}
