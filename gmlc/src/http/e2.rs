//! E2 as JSON: a PSAP's request for a position.

use std::sync::Arc;

use axum::{extract::State, http::StatusCode, routing::post};
use gmlc_proto::e2::{self, Esposreq, PositionReply, PositionResult, RequestType};
use gmlc_service::{
    Problem,
    access::{Client, Role},
    extract::Json,
    server::{Gate, Server},
};
use utoipa::OpenApi;

use crate::{
    call::{
        Asker, Interface,
        answer::Wanted,
        lookup::{Query, Refusal, Target},
    },
    node::Node,
};

#[derive(OpenApi)]
#[openapi(paths(position))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    server
        .route("/e2/v1/esposreq", Gate::role(Role::Psap), post(position).with_state(node.clone()))
        .openapi(Api::openapi())
}

/// Ask where the caller with a key is
///
/// The answer may wait up to `timers.esposreq` for a better fix.
#[utoipa::path(post, path = "/e2/v1/esposreq", tag = "E2", request_body = Esposreq, responses(
    (status = 200, description = "The position", body = PositionReply),
    (status = 400, description = "MALFORMED_JSON or INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
    (status = 404, description = "UNKNOWN_KEY", body = Problem, content_type = "application/problem+json"),
    (status = 409, description = "AMBIGUOUS_KEY, with `callbacks`", body = Problem, content_type = "application/problem+json"),
    (status = 503, description = "STORE_UNAVAILABLE or BUSY", body = Problem, content_type = "application/problem+json"),
))]
async fn position(
    State(node): State<Arc<Node>>,
    client: Client,
    Json(request): Json<Esposreq>,
) -> Result<Json<PositionReply>, Problem> {
    let wanted = match request.kind {
        RequestType::Test => return Ok(Json(PositionReply::new(PositionResult::Test))),
        RequestType::Updated => Wanted::Updated,
        RequestType::UpdatedOrLastKnown => Wanted::UpdatedOrLastKnown,
        _ => Wanted::Initial,
    };
    let target = match (request.esrk, request.esrd, request.callback) {
        (Some(esrk), _, _) => Target::Esrk(esrk),
        (None, Some(esrd), Some(_)) => Target::Esrd(esrd),
        (None, Some(_), None) => return Err(Problem::bad_request("INVALID_REQUEST", "callback is required with esrd")),
        (None, None, _) => {
            return Err(Problem::bad_request("INVALID_REQUEST", "esrk is required, or esrd and callback"));
        }
    };
    let asker = Asker { client, interface: Interface::Json };
    let answer = node.position(Query { target, callback: request.callback, wanted, patience: None, asker }).await?;
    Ok(Json(node.describe(&answer)))
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Unknown => {
                Self::not_found(e2::UNKNOWN_KEY, "no call has this key, or none with this callback number")
            }
            Refusal::Ambiguous(callbacks) => {
                let detail = "this key has been used for several calls at once; ask again with the callback number";
                Self::new(StatusCode::CONFLICT, e2::AMBIGUOUS_KEY, detail).with("callbacks", callbacks)
            }
            Refusal::StoreUnavailable => Self::unavailable(
                "STORE_UNAVAILABLE",
                "the store is unavailable, and this node cannot be sure which call has this key; \
                 ask again with the callback number, or ask another node",
            ),
            Refusal::Busy => Self::unavailable("BUSY", "too many position requests are waiting; ask again"),
        }
    }
}
