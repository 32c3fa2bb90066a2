//! Routes about a whole map: its zones, a drawing of it, and its defects.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use axum::routing::get;
use geo::Rect;
use gmlc_service::Problem;
use gmlc_service::access::Role;
use gmlc_service::extract::{Json, Query, typed};
use gmlc_service::server::{Gate, Server};
use serde::Deserialize;
use tokio::sync::Semaphore;
use utoipa::{IntoParams, OpenApi};

use super::in_background;
use crate::database::{Database, ZoneList};
use crate::map::Map;

/// Drawing must leave the processors to lookups.
const MAX_AT_ONCE: usize = 2;

#[derive(OpenApi)]
#[openapi(paths(zones, drawing, defects))]
struct Api;

struct Maps {
    database: Arc<Database>,
    turns: Semaphore,
}

pub(super) fn routes(server: Server, database: Arc<Database>) -> Server {
    let (gate, state) = (Gate::role(Role::Gmlc), Arc::new(Maps { database, turns: Semaphore::new(MAX_AT_ONCE) }));
    server
        .route("/lz/v1/zones", gate, get(zones).with_state(state.clone()))
        .route("/lz/v1/map", gate, get(drawing).with_state(state.clone()))
        .route("/lz/v1/defects", gate, get(defects).with_state(state))
        .openapi(Api::openapi())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ServiceQuery {
    /// Which map.
    #[param(example = "emergency")]
    service: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ViewQuery {
    /// `west,south,east,north` in degrees: only the zones that reach into this box, in more detail.
    #[param(example = "-77.2,38.8,-76.9,39.0")]
    bbox: Option<String>,
}

/// List a map's zones
#[utoipa::path(get, path = "/lz/v1/zones", tag = "Lz", params(ServiceQuery), responses(
    (status = 200, description = "The zones", body = ZoneList),
    (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "UNKNOWN_SERVICE", body = Problem, content_type = "application/problem+json"),
))]
async fn zones(State(maps): State<Arc<Maps>>, Query(query): Query<ServiceQuery>) -> Result<Json<ZoneList>, Problem> {
    Ok(Json(maps.database.service(&query.service)?.zone_list()))
}

/// Get the zones as GeoJSON, simplified for drawing
#[utoipa::path(get, path = "/lz/v1/map", tag = "Lz", params(ServiceQuery, ViewQuery), responses(
    (status = 200, description = "A feature for each zone", body = Object, content_type = "application/geo+json"),
    (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "UNKNOWN_SERVICE", body = Problem, content_type = "application/problem+json"),
))]
async fn drawing(
    State(maps): State<Arc<Maps>>,
    Query(query): Query<ServiceQuery>,
    Query(view): Query<ViewQuery>,
) -> Result<Response, Problem> {
    let view = view.bbox.as_deref().map(parse_bbox).transpose()?;
    maps.geojson(&query, move |map| view.map_or_else(|| map.geojson().to_owned(), |view| map.geojson_within(view)))
        .await
}

/// Get the worst invalid rings, overlaps and gaps as GeoJSON
#[utoipa::path(get, path = "/lz/v1/defects", tag = "Lz", params(ServiceQuery), responses(
    (status = 200, description = "A feature for each defect", body = Object, content_type = "application/geo+json"),
    (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "UNKNOWN_SERVICE", body = Problem, content_type = "application/problem+json"),
))]
async fn defects(State(maps): State<Arc<Maps>>, Query(query): Query<ServiceQuery>) -> Result<Response, Problem> {
    maps.geojson(&query, |map| map.defects_geojson().to_owned()).await
}

impl Maps {
    async fn geojson(
        &self,
        query: &ServiceQuery,
        write: impl FnOnce(&Map) -> String + Send + 'static,
    ) -> Result<Response, Problem> {
        let service = self.database.service(&query.service)?;
        let _turn = self.turns.acquire().await;
        Ok(typed("application/geo+json", in_background(move || write(&service.map())).await?))
    }
}

/// A request's `west,south,east,north` as a box.
pub fn parse_bbox(text: &str) -> Result<Rect, Problem> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[west, south, east, north]) if west <= east && south <= north => {
            Ok(Rect::new((west, south), (east, north)))
        }
        _ => Err(Problem::bad_request("INVALID_REQUEST", "bbox: expected west,south,east,north").with("field", "bbox")),
    }
}
