//! Over Lz: which cells cover an area?

use std::sync::Arc;

use axum::extract::State;
use axum::routing::post;
use gmlc_proto::gad::Location;
use gmlc_proto::{CellId, ZoneId, lz};
use gmlc_service::Problem;
use gmlc_service::access::Role;
use gmlc_service::extract::Json;
use gmlc_service::server::{Gate, Server};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use utoipa::{OpenApi, ToSchema};

use super::in_background;
use crate::cells::{Area, GeoJson};
use crate::database::Database;

const MAX_BODY_BYTES: usize = 4 << 20;
/// Searches must leave the processors to zone lookups.
const MAX_AT_ONCE: usize = 2;

#[derive(OpenApi)]
#[openapi(paths(covering))]
struct Api;

struct Search {
    database: Arc<Database>,
    turns: Semaphore,
}

pub(super) fn routes(server: Server, database: Arc<Database>) -> Server {
    let gate = Gate::role(Role::Gmlc).or(Role::AlertIssuer).max_body(MAX_BODY_BYTES);
    let search = Arc::new(Search { database, turns: Semaphore::new(MAX_AT_ONCE) });
    server.route("/lz/v1/cells", gate, post(covering).with_state(search)).openapi(Api::openapi())
}

/// An area: exactly one of `location`, `geojson`, or `service` with `zoneId`.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CellsRequest {
    location: Option<Location>,
    /// A GeoJSON geometry, feature or collection.
    #[schema(value_type = Option<Object>)]
    geojson: Option<GeoJson>,
    /// The map that has the zone.
    service: Option<String>,
    zone_id: Option<ZoneId>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CellsReply {
    /// Every cell whose circle or sector touches the area.
    cells: Vec<CellId>,
    /// Changes when the cell table does.
    cells_version: String,
}

/// Find the cells that cover an area
#[utoipa::path(post, path = "/lz/v1/cells", tag = "Lz", request_body = CellsRequest, responses(
    (status = 200, description = "The cells, which may be none", body = CellsReply),
    (status = 400, description = "INVALID_LOCATION or INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "NO_CELL_TABLE, UNKNOWN_SERVICE or UNKNOWN_ZONE", body = Problem, content_type = "application/problem+json"),
))]
async fn covering(
    State(search): State<Arc<Search>>,
    request: Result<Json<CellsRequest>, Problem>,
) -> Result<Json<CellsReply>, Problem> {
    let Json(request) = request.map_err(|problem| problem.cause_for(&["location", "geojson"], lz::INVALID_LOCATION))?;
    let database = search.database.clone();
    let _turn = search.turns.acquire().await;
    let answer = move || {
        let table = database.cells().ok_or_else(|| Problem::not_found("NO_CELL_TABLE", "the ZDB has no cells_file"))?;
        let mut cells: Vec<_> = table.covering(&request.area(&database)?).iter().map(|cell| cell.id).collect();
        cells.dedup();
        Ok(Json(CellsReply { cells, cells_version: table.version().to_owned() }))
    };
    in_background(answer).await?
}

impl CellsRequest {
    fn area(&self, database: &Database) -> Result<Area, Problem> {
        let mut area = Area::default();
        let drawn = match (&self.location, &self.geojson, self.service.as_ref().zip(self.zone_id.as_ref())) {
            (Some(location), None, None) => Area::from_shape(location.shape()).map(|shape| area = shape),
            (None, Some(geojson), None) => geojson.add_to(&mut area).and_then(|()| area.check_complexity()),
            (None, None, Some((service, id))) => {
                let map = database.service(service)?.map();
                let unknown =
                    || Problem::not_found("UNKNOWN_ZONE", format_args!("the map has no zone \"{:.64}\"", id.as_str()));
                area.add_zone(map.zone(id.as_str()).ok_or_else(unknown)?)
            }
            _ => {
                return Err(Problem::bad_request(
                    "INVALID_REQUEST",
                    "give one of location, geojson, or service with zoneId",
                ));
            }
        };
        drawn.map(|()| area).map_err(|error| Problem::bad_request(lz::INVALID_LOCATION, error))
    }
}
