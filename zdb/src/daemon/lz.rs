//! Lz lookups.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::get;
use gmlc_proto::gad::{Location, Point};
use gmlc_proto::lz::{self, Choose, ZoneReply, ZoneRequest};
use gmlc_service::Problem;
use gmlc_service::access::Role;
use gmlc_service::extract::{Json, Query};
use gmlc_service::server::{Gate, Server};
use prometheus::{IntCounterVec, Opts, Registry};
use serde::Deserialize;
use utoipa::{IntoParams, OpenApi};

use crate::database::Database;
use crate::map::LookupError;

#[derive(OpenApi)]
#[openapi(paths(zone_of_point, zone_of_location))]
struct Api;

struct Lz {
    database: Arc<Database>,
    invalid: IntCounterVec,
}

pub(super) fn routes(server: Server, database: Arc<Database>, registry: &Registry) -> prometheus::Result<Server> {
    let opts = Opts::new("zdb_invalid_lookups_total", "Lz requests that could not be looked up, by cause");
    let invalid = IntCounterVec::new(opts, &["cause"])?;
    for cause in [lz::INVALID_LOCATION, lz::UNKNOWN_SERVICE] {
        invalid.with_label_values(&[cause]);
    }
    registry.register(Box::new(invalid.clone()))?;
    let handlers = get(zone_of_point).post(zone_of_location).with_state(Arc::new(Lz { database, invalid }));
    Ok(server.route("/lz/v1/zone", Gate::role(Role::Gmlc), handlers).openapi(Api::openapi()))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct PointQuery {
    /// Which map to look in.
    #[param(example = "emergency")]
    service: String,
    /// Degrees north.
    #[param(minimum = -90, maximum = 90, example = 38.9)]
    lat: f64,
    /// Degrees east.
    #[param(minimum = -180, maximum = 180, example = -77.03)]
    lon: f64,
}

/// Find the zone of a point
#[utoipa::path(get, path = "/lz/v1/zone", tag = "Lz", params(PointQuery), responses(
    (status = 200, description = "The zone", body = ZoneReply),
    (status = 400, description = "INVALID_LOCATION or INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "NO_ZONE or UNKNOWN_SERVICE", body = Problem, content_type = "application/problem+json"),
))]
async fn zone_of_point(
    State(lz): State<Arc<Lz>>,
    query: Result<Query<PointQuery>, Problem>,
) -> Result<Json<ZoneReply>, Problem> {
    let Query(query) = query.map_err(|problem| lz.refuse(problem.cause_for(&["lat", "lon"], lz::INVALID_LOCATION)))?;
    let point = point(query.lat, query.lon).map_err(|problem| lz.refuse(problem))?;
    lz.answer(&query.service, &point.into(), None)
}

/// Find the zone of any shape, with the chance of each zone that it may be in
#[utoipa::path(post, path = "/lz/v1/zone", tag = "Lz", request_body = ZoneRequest, responses(
    (status = 200, description = "The zone", body = ZoneReply),
    (status = 400, description = "INVALID_LOCATION, INVALID_REQUEST or MALFORMED_JSON", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "NO_ZONE or UNKNOWN_SERVICE", body = Problem, content_type = "application/problem+json"),
))]
async fn zone_of_location(
    State(lz): State<Arc<Lz>>,
    request: Result<Json<ZoneRequest>, Problem>,
) -> Result<Json<ZoneReply>, Problem> {
    let Json(request) = request.map_err(|problem| lz.refuse(problem.cause_for(&["location"], lz::INVALID_LOCATION)))?;
    lz.answer(&request.service, &request.location, request.choose)
}

impl Lz {
    fn answer(&self, service: &str, location: &Location, choose: Option<Choose>) -> Result<Json<ZoneReply>, Problem> {
        self.database.lookup(service, location, choose).map(Json).map_err(|error| match error {
            LookupError::UnknownService { .. } => self.refuse(error.into()),
            LookupError::NoZone { .. } => error.into(),
        })
    }

    fn refuse(&self, problem: Problem) -> Problem {
        self.invalid.with_label_values(&[&problem.cause]).inc();
        problem
    }
}

/// A point as a person typed it, or an `INVALID_LOCATION` problem that names the field and any likely swap.
pub fn point(lat: f64, lon: f64) -> Result<Point, Problem> {
    Point::new(lat, lon).map_err(|error| {
        let hint = if Point::new(lon, lat).is_ok() { "; latitude and longitude look swapped" } else { "" };
        let field = if Point::new(lat, 0.0).is_ok() { "lon" } else { "lat" };
        Problem::bad_request(lz::INVALID_LOCATION, format_args!("{error}{hint}")).with("field", field)
    })
}
