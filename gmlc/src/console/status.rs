//! Who is looking, how full the pools are, and the SS7 links. The page takes the store and the ZDBs from `/readyz`.

use std::sync::Arc;

use axum::extract::State;
use gmlc_proto::Timestamp;
use gmlc_service::{
    access::{Client, Role},
    clock,
    extract::Json,
    ss7::LinkStatus,
};
use serde::Serialize;
use utoipa::ToSchema;

use super::Console;
use crate::call::PoolUse;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct ConsoleStatus {
    version: &'static str,
    /// The GMLC's clock.
    time: Timestamp,
    client: String,
    #[schema(value_type = String, examples("psap"))]
    role: Role,
    /// The zones that the client is confined to, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    zones: Option<Vec<String>>,
    /// The pools of those zones.
    pools: Vec<PoolUse>,
    /// The SS7 links, each with `name`, `state`, `pointCodes` and `lastProblem`.
    #[schema(value_type = Vec<Object>)]
    links: Vec<LinkStatus>,
}

/// Say who the client is, how full its pools are, and which SS7 links are up
#[utoipa::path(get, path = "/console/v1/status", tag = "Console", operation_id = "console_status", responses(
    (status = 200, description = "The status", body = ConsoleStatus),
))]
pub(super) async fn status(State(console): State<Arc<Console>>, client: Client) -> Json<ConsoleStatus> {
    let mut pools = console.node.pool_use();
    pools.retain(|pool| client.sees_zone(pool.zone_id.as_str()));
    Json(ConsoleStatus {
        version: env!("CARGO_PKG_VERSION"),
        time: clock::now(),
        client: client.name().to_owned(),
        role: client.role(),
        zones: client.zones().map(|zones| zones.map(str::to_owned).collect()),
        pools,
        links: console.node.ss7.as_ref().map(|ss7| ss7.status().links).unwrap_or_default(),
    })
}
