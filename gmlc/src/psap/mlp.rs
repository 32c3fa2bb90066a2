//! `POST /mlp`.

use std::sync::Arc;

use axum::{extract::State, http::HeaderMap, response::Response, routing::post};
use futures_util::future::join_all;
use gmlc_proto::{
    Subscriber,
    e2::PositionReply,
    mlp::{Code, Dialect, Failure, Header, LocationType, MEDIA_TYPE, Position, Request, Target},
};
use gmlc_service::{
    access::{Client, Role},
    clock,
    extract::{Xml, typed},
    server::{self, Gate, Server, Visitor},
};
use utoipa::OpenApi;

use super::question::{Naming, Question, explain};
use crate::{
    call::{
        Asker, Interface,
        answer::{self, Wanted},
        lookup::Refusal,
    },
    node::Node,
};

#[derive(OpenApi)]
#[openapi(paths(mlp))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    // The credentials may be in the body, so the handler admits the client itself.
    server.route("/mlp", Gate::open(), post(mlp).with_state(node.clone())).openapi(Api::openapi())
}

/// Ask where a caller is, by OMA MLP 3.1 or 3.4
///
/// For the role `psap`, by a token or by the `id` and `pwd` in `hdr`. Every refusal is an MLP result.
#[utoipa::path(post, path = "/mlp", tag = "MLP",
    request_body(content = String, content_type = "text/xml",
        example = "<svc_init><eme_lir><msid/><esrk>2022110000</esrk></eme_lir></svc_init>"),
    responses((status = 200, description = "An svc_result", body = String, content_type = "text/xml")),
)]
async fn mlp(State(node): State<Arc<Node>>, visitor: Visitor, headers: HeaderMap, Xml(root): Xml) -> Response {
    let header = root.as_ref().map(Header::read).unwrap_or_default();
    let login = header.login.as_ref().map(|login| (login.id.as_str(), login.password.as_str()));
    let accepted = match (visitor.admit(Gate::role(Role::Psap), &headers, login), root) {
        (Ok(client), Ok(root)) => Request::read(&root).map(|request| (client, request)),
        (Err(refusal @ server::Refusal::TooFast), _) => Err(Code::CONGESTION.because(refusal)),
        // The credentials may be in what cannot be read.
        (_, Err(error)) => Err(error.into()),
        (Err(refusal), _) => Err(Code::UNAUTHORIZED_APPLICATION.because(refusal)),
    };
    let dialect = Dialect { version: header.version, coordinates: node.current.load().psap.mlp.coordinates };
    let document = match accepted {
        Ok((client, request)) => {
            dialect.answer(header.service, &positions(&node, client, &request).await, clock::now())
        }
        Err(failure) => dialect.refusal(header.service, &failure),
    };
    typed(MEDIA_TYPE, document)
}

async fn positions(node: &Arc<Node>, client: Client, request: &Request) -> Vec<Position> {
    let wanted = match request.kind {
        LocationType::Initial => Wanted::Initial,
        LocationType::CurrentOrLast => Wanted::UpdatedOrLastKnown,
        LocationType::Last | LocationType::LastOrCurrent => Wanted::LastKnown,
        _ => Wanted::Updated,
    };
    let question = Question { asker: Asker { client, interface: Interface::Mlp }, wanted, patience: request.max_wait };
    let outcomes = join_all(request.targets.iter().map(|target| locate(node, &question, request.kind, target))).await;
    request.targets.iter().cloned().zip(outcomes).map(|(target, outcome)| Position { target, outcome }).collect()
}

async fn locate(
    node: &Arc<Node>,
    question: &Question,
    kind: LocationType,
    target: &Target,
) -> Result<PositionReply, Failure> {
    let naming = match (target.esrk, target.esrd, target.subscriber) {
        (None, None, Subscriber { msisdn: Some(number), imsi: None, imei: None }) => {
            Naming::by_number(number, Subscriber::default())
        }
        (esrk, esrd, caller) => Naming::stated(esrk, esrd, caller),
    };
    let mut answer = question.ask(node, &naming).await.map_err(failure)?;
    if kind == LocationType::LastOrCurrent
        && answer.call.is_live()
        && !matches!(answer.position, answer::Position::Fix(_))
    {
        let again = Question { wanted: Wanted::UpdatedOrLastKnown, ..question.clone() };
        answer = again.ask(node, &naming).await.map_err(failure)?;
    }
    Ok(node.describe(&answer))
}

fn failure(refusal: Refusal) -> Failure {
    let code = match refusal {
        Refusal::Unknown => Code::UNKNOWN_SUBSCRIBER,
        Refusal::Ambiguous(_) => Code::UNSPECIFIED_ERROR,
        Refusal::StoreUnavailable => Code::SYSTEM_FAILURE,
        Refusal::Busy => Code::CONGESTION,
    };
    code.because(explain(refusal))
}
