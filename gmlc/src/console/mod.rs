//! The console: a page at `/`, built into the binary, and the data that it polls for.
//!
//! The page is public and holds nothing. Roles, zones, masking and the audit record are all enforced here.

mod assets;
mod call;
mod calls;
mod map;
mod mask;
mod sightings;
mod status;

use std::sync::Arc;

use axum::{
    http::{HeaderValue, StatusCode, header},
    middleware::map_response,
    response::Response,
    routing::{MethodRouter, get},
};
use gmlc_service::{
    Problem,
    access::Role,
    server::{Gate, Server},
};
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use utoipa::OpenApi;

use crate::node::Node;

#[derive(OpenApi)]
#[openapi(paths(status::status, calls::list, call::show, map::edition, map::drawing, map::defects, map::route))]
struct Api;

struct Console {
    node: Arc<Node>,
    snapshot: Mutex<Option<calls::Snapshot>>,
    sightings: Mutex<sightings::Sightings>,
    /// Held while a map is drawn or surveyed, so that consoles cannot take the processors from calls.
    drawing_turns: Semaphore,
}

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    let console = Arc::new(Console {
        node: node.clone(),
        snapshot: Mutex::default(),
        sightings: Mutex::default(),
        drawing_turns: Semaphore::new(2),
    });
    let data = |handler: MethodRouter<Arc<Console>>| handler.layer(map_response(uncached)).with_state(console.clone());
    let call_takers = Gate::role(Role::Psap);
    let viewers = call_takers.or(Role::Monitor);
    assets::routes(server)
        .route("/console/v1/status", viewers, data(get(status::status)))
        .route("/console/v1/calls", call_takers, data(get(calls::list)))
        .route("/console/v1/calls/{call}", call_takers, data(get(call::show)))
        .route("/console/v1/map", viewers, data(get(map::drawing)))
        .route("/console/v1/map/edition", viewers, data(get(map::edition)))
        .route("/console/v1/map/defects", viewers, data(get(map::defects)))
        .route("/console/v1/route", viewers, data(get(map::route)))
        .openapi(Api::openapi())
}

/// Keeps callers' positions off the viewer's disk.
async fn uncached(mut response: Response) -> Response {
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Problem> {
    let failed = |error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", error);
    tokio::task::spawn_blocking(work).await.map_err(failed)
}
