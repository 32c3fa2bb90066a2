//! What an operator can see and do.

use std::sync::Arc;

use axum::{
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use gmlc_proto::Esrk;
use gmlc_service::{
    Problem,
    access::{Client, Role},
    extract::{Json, Path},
    server::{Gate, Server},
};
use serde::Serialize;
use utoipa::{OpenApi, ToSchema};

use crate::{
    call::{CallId, PoolUse},
    engine::Errand,
    node::Node,
    reload::Reloader,
};

#[derive(OpenApi)]
#[openapi(paths(pools, end_call, reload))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>, reloader: Reloader) -> Server {
    server
        .route("/admin/v1/pools", Gate::role(Role::Monitor), get(pools).with_state(node.clone()))
        .route("/admin/v1/calls/{call}/end", Gate::role(Role::Admin), post(end_call).with_state(node.clone()))
        .route("/admin/v1/reload", Gate::role(Role::Admin), post(reload).with_state(reloader))
        .openapi(Api::openapi())
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Pools {
    pub(crate) pools: Vec<PoolUse>,
}

/// How full each pool is
#[utoipa::path(get, path = "/admin/v1/pools", tag = "Admin", responses((status = 200, description = "The pools", body = Pools)))]
async fn pools(State(node): State<Arc<Node>>) -> Json<Pools> {
    Json(Pools { pools: node.pool_use() })
}

/// End a call whose release was lost
#[utoipa::path(post, path = "/admin/v1/calls/{call}/end", tag = "Admin",
    params(("call" = String, Path, description = "The call's id, or the key that the GMLC gave it")),
    responses(
        (status = 204, description = "The call has ended, and its key is resting"),
        (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
        (status = 404, description = "UNKNOWN_CALL", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn end_call(
    State(node): State<Arc<Node>>,
    client: Client,
    Path(name): Path<String>,
) -> Result<StatusCode, Problem> {
    let call = match (name.parse::<CallId>(), name.parse::<Esrk>()) {
        (Ok(id), _) => Some(id),
        (_, Ok(esrk)) => node.with_calls(|calls| calls.holder(esrk)),
        _ => return Err(Problem::bad_request("INVALID_REQUEST", "call: expected an id of 32 hex digits, or a key")),
    };
    match call {
        Some(call) if node.run_errand(Errand::EndCall(call)).await => {
            tracing::warn!(%call, client = client.name(), "an admin ended a call");
            Ok(StatusCode::NO_CONTENT)
        }
        _ => Err(Problem::not_found("UNKNOWN_CALL", "no live call has this id or key")),
    }
}

#[derive(Serialize, ToSchema)]
struct Reloaded {
    /// Settings that are allowed but unwise, or that take a restart.
    warnings: Vec<String>,
}

/// Reload timers, pools, cells, MSCs, ZDBs, clients and certificates, as SIGHUP does
#[utoipa::path(post, path = "/admin/v1/reload", tag = "Admin", responses(
    (status = 200, description = "The new settings are in use", body = Reloaded),
    (status = 422, description = "RELOAD_FAILED: the old ones stay in use", body = Problem, content_type = "application/problem+json"),
))]
async fn reload(State(reloader): State<Reloader>) -> Result<Json<Reloaded>, Problem> {
    let failed = |error| Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "RELOAD_FAILED", format_args!("{error:#}"));
    Ok(Json(Reloaded { warnings: reloader.reload().await.map_err(failed)? }))
}
