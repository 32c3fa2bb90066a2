//! Locating by number, as JSON.

use std::sync::Arc;

use axum::{extract::State, http::StatusCode, routing::post};
use gmlc_proto::{
    e2::{LocateRequest, PositionReply},
    lh,
};
use gmlc_service::{
    Problem,
    access::{Client, Role},
    extract::Json,
    server::{Gate, Server},
};
use utoipa::OpenApi;

use super::{NotLocated, locate_by_number};
use crate::{
    call::{Asker, Interface},
    node::Node,
};

#[derive(OpenApi)]
#[openapi(paths(locate))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    server.route("/e2/v1/locate", Gate::role(Role::Psap), post(locate).with_state(node.clone())).openapi(Api::openapi())
}

/// Ask where the phone with a number is
///
/// It needs `[hlr]` in the settings and the grant `locate-by-number`. Every request goes into the audit record.
#[utoipa::path(post, path = "/e2/v1/locate", tag = "E2", request_body = LocateRequest, responses(
    (status = 200, description = "The position", body = PositionReply),
    (status = 400, description = "MALFORMED_JSON or INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 403, description = "LOCATE_DISABLED, NOT_GRANTED or FORBIDDEN", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "UNKNOWN_SUBSCRIBER or ABSENT_SUBSCRIBER", body = Problem, content_type = "application/problem+json"),
    (status = 502, description = "HLR_FAILED or POSITIONING_FAILED", body = Problem, content_type = "application/problem+json"),
    (status = 503, description = "STORE_UNAVAILABLE", body = Problem, content_type = "application/problem+json"),
    (status = 504, description = "HLR_TIMEOUT", body = Problem, content_type = "application/problem+json"),
))]
async fn locate(
    State(node): State<Arc<Node>>,
    client: Client,
    Json(request): Json<LocateRequest>,
) -> Result<Json<PositionReply>, Problem> {
    let asker = Asker { client, interface: Interface::Json };
    Ok(Json(locate_by_number(&node, &asker, request.msisdn, None).await?))
}

impl From<NotLocated> for Problem {
    fn from(failure: NotLocated) -> Self {
        let (status, cause) = match failure {
            NotLocated::Disabled => (StatusCode::FORBIDDEN, "LOCATE_DISABLED"),
            NotLocated::NotGranted => (StatusCode::FORBIDDEN, "NOT_GRANTED"),
            NotLocated::StoreUnavailable => (StatusCode::SERVICE_UNAVAILABLE, "STORE_UNAVAILABLE"),
            NotLocated::UnknownSubscriber => (StatusCode::NOT_FOUND, lh::UNKNOWN_SUBSCRIBER),
            NotLocated::AbsentSubscriber => (StatusCode::NOT_FOUND, lh::ABSENT_SUBSCRIBER),
            NotLocated::HlrTimeout => (StatusCode::GATEWAY_TIMEOUT, "HLR_TIMEOUT"),
            NotLocated::HlrFailed => (StatusCode::BAD_GATEWAY, "HLR_FAILED"),
            NotLocated::PositioningFailed => (StatusCode::BAD_GATEWAY, "POSITIONING_FAILED"),
        };
        Self::new(status, cause, failure)
    }
}
