//! Reloading, for SIGHUP and for the admin route.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use gmlc_service::Problem;
use gmlc_service::access::Role;
use gmlc_service::extract::Json;
use gmlc_service::server::{Gate, Handle, Server};
use serde::Serialize;
use tokio::sync::Semaphore;
use utoipa::{OpenApi, ToSchema};

use super::in_background;
use crate::database::{Database, Service};

const MAPS: &str = "maps";
/// Reloads run one at a time, and each one that waits will read the newest files anyway.
const MAX_QUEUED: usize = 8;

#[derive(OpenApi)]
#[openapi(paths(reload))]
struct Api;

#[derive(Debug, Clone)]
pub(super) struct Reloader {
    database: Arc<Database>,
    server: Handle,
    queue: Arc<Semaphore>,
}

impl Reloader {
    pub(super) fn new(database: Arc<Database>, server: Handle) -> Self {
        server.reloads().declare(MAPS);
        Self { database, server, queue: Arc::new(Semaphore::new(MAX_QUEUED)) }
    }

    /// A bad map does not keep a revoked token alive, nor the other way round.
    pub(super) async fn reload(&self) -> Result<(), Problem> {
        let Self { database, server, queue } = self.clone();
        let busy = |_| Problem::unavailable("RELOAD_BUSY", format_args!("{MAX_QUEUED} reloads are already under way"));
        let _place = queue.try_acquire().map_err(busy)?;
        let outcome = in_background(move || {
            let access = server.reload_access();
            let maps = database.reload();
            server.reloads().record(MAPS, &maps);
            maps.map_err(|error| format!("the old maps stay in use: {error}"))?;
            access.map_err(|error| format!("the maps were reloaded, but the old clients stay in use: {error}"))
        });
        outcome.await?.map_err(|detail| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "RELOAD_FAILED", detail))
    }
}

pub(super) fn routes(server: Server, reloader: Reloader) -> Server {
    server.route("/admin/v1/reload", Gate::role(Role::Admin), post(reload).with_state(reloader)).openapi(Api::openapi())
}

/// The maps now in use.
#[derive(Serialize, ToSchema)]
struct Reloaded {
    services: Vec<LoadedMap>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct LoadedMap {
    id: String,
    map_version: String,
    /// How many zones are in effect.
    zones: usize,
    /// What had to be assumed, repaired or left out.
    warnings: Vec<String>,
}

/// Read the maps, clients and certificates again
#[utoipa::path(post, path = "/admin/v1/reload", tag = "Admin", responses(
    (status = 200, description = "The new maps are in use", body = Reloaded),
    (status = 422, description = "RELOAD_FAILED", body = Problem, content_type = "application/problem+json"),
    (status = 503, description = "RELOAD_BUSY", body = Problem, content_type = "application/problem+json"),
))]
async fn reload(State(reloader): State<Reloader>) -> Result<Json<Reloaded>, Problem> {
    reloader.reload().await?;
    let loaded = |service: &Arc<Service>| {
        let map = service.map();
        let (map_version, warnings) = (map.version().to_owned(), map.warnings().to_vec());
        LoadedMap { id: service.id().to_owned(), map_version, zones: map.zones().len(), warnings }
    };
    Ok(Json(Reloaded { services: reloader.database.services().iter().map(loaded).collect() }))
}
