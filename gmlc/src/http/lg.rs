//! Lg as JSON: the MSC's reports.

use std::sync::Arc;

use axum::{body::Bytes, extract::State, routing::post};
use gmlc_proto::lg::{ReadError, Slr, SlrReply};
use gmlc_service::{
    Problem,
    access::Role,
    extract::Json,
    server::{Gate, Server},
};
use utoipa::OpenApi;

use crate::{mslc::live, node::Node};

#[derive(OpenApi)]
#[openapi(paths(report))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    server.route("/lg/v1/slr", Gate::role(Role::Msc), post(report).with_state(node.clone())).openapi(Api::openapi())
}

/// Report the start, handover or release of an emergency call
///
/// An origination with one usable identity is always taken, whatever is wrong with its other members.
#[utoipa::path(post, path = "/lg/v1/slr", tag = "Lg", request_body = Slr, responses(
    (status = 200, description = "The key to route by, or why there is none", body = SlrReply),
    (status = 400, description = "MALFORMED_JSON or INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
))]
async fn report(State(node): State<Arc<Node>>, body: Bytes) -> Result<Json<SlrReply>, Problem> {
    let read = Slr::from_json(&body, |msc| node.current.load().switches.orientation(msc));
    let (slr, mut warnings) = read.map_err(|error| match error {
        ReadError::Malformed(_) => Problem::bad_request("MALFORMED_JSON", error),
        _ => Problem::bad_request("INVALID_REQUEST", error),
    })?;
    let mut reply = node.report(live::with_fast_fix(&node, slr, &mut warnings)).await;
    reply.warnings = warnings;
    Ok(Json(reply))
}
