//! `POST /mlp`.

use std::sync::Arc;

use axum::{extract::State, http::HeaderMap, response::Response, routing::post};
use futures_util::future::join_all;
use gmlc_proto::{
    Subscriber,
    e2::PositionReply,
    mlp::{Code, Dialect, Failure, Header, LocationType, MEDIA_TYPE, Position, Request, Service, Target},
};
use gmlc_service::{
    access::{Client, Grant, Role},
    clock,
    extract::{Xml, typed},
    server::{self, Gate, Server, Visitor},
};
use utoipa::OpenApi;

use super::question::{Naming, Question, explain};
use crate::{
    call::{
        Asker, Interface,
        answer::{self, Answer, Wanted},
        lookup::Refusal,
    },
    mslc::live::{self, NotLocated},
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
            dialect.answer(header.service, &positions(&node, client, header.service, &request).await, clock::now())
        }
        Err(failure) => dialect.refusal(header.service, &failure),
    };
    typed(MEDIA_TYPE, document)
}

async fn positions(node: &Arc<Node>, client: Client, service: Service, request: &Request) -> Vec<Position> {
    let wanted = match request.kind {
        LocationType::Initial => Wanted::Initial,
        LocationType::CurrentOrLast => Wanted::UpdatedOrLastKnown,
        LocationType::Last | LocationType::LastOrCurrent => Wanted::LastKnown,
        _ => Wanted::Updated,
    };
    let question = Question { asker: Asker { client, interface: Interface::Mlp }, wanted, patience: request.max_wait };
    let outcomes =
        join_all(request.targets.iter().map(|target| locate(node, &question, service, request.kind, target))).await;
    request.targets.iter().cloned().zip(outcomes).map(|(target, outcome)| Position { target, outcome }).collect()
}

async fn locate(
    node: &Arc<Node>,
    question: &Question,
    service: Service,
    kind: LocationType,
    target: &Target,
) -> Result<PositionReply, Failure> {
    let (naming, bare_number) = match (target.esrk, target.esrd, target.subscriber) {
        (None, None, Subscriber { msisdn: Some(number), imsi: None, imei: None }) => {
            (Naming::by_number(number, Subscriber::default()), Some(number))
        }
        (esrk, esrd, caller) => (Naming::stated(esrk, esrd, caller), None),
    };
    let found = question.ask(node, &naming).await;
    if let Some(number) = bare_number.filter(|_| is_for_the_hlr(node, &question.asker.client, service, kind, &found)) {
        return Ok(live::locate_by_number(node, &question.asker, number, question.patience).await?);
    }
    let mut answer = found.map_err(failure)?;
    if kind == LocationType::LastOrCurrent
        && answer.call.is_live()
        && !matches!(answer.position, answer::Position::Fix(_))
    {
        let again = Question { wanted: Wanted::UpdatedOrLastKnown, ..question.clone() };
        answer = again.ask(node, &naming).await.map_err(failure)?;
    }
    Ok(node.describe(&answer))
}

/// Whether a request by number goes on to the network, given what the calls had for it.
fn is_for_the_hlr(
    node: &Node,
    client: &Client,
    service: Service,
    kind: LocationType,
    found: &Result<Answer, Refusal>,
) -> bool {
    let (is_granted, is_standard) = (client.has_grant(Grant::LocateByNumber), service == Service::Standard);
    let calls_fall_short = match found {
        // Without the grant, an emergency request is only ever about calls; a standard one is refused on the record.
        Err(Refusal::Unknown) => is_granted || is_standard,
        Ok(answer) => !answer.call.is_live() && is_granted && is_standard,
        Err(_) => false,
    };
    calls_fall_short
        && !matches!(kind, LocationType::Initial | LocationType::Last)
        && node.current.load().mslc.has_hlr()
}

impl From<NotLocated> for Failure {
    fn from(failure: NotLocated) -> Self {
        let code = match failure {
            NotLocated::Disabled | NotLocated::NotGranted => Code::UNAUTHORIZED_APPLICATION,
            NotLocated::UnknownSubscriber => Code::UNKNOWN_SUBSCRIBER,
            NotLocated::AbsentSubscriber => Code::ABSENT_SUBSCRIBER,
            NotLocated::PositioningFailed => Code::POSITION_METHOD_FAILURE,
            NotLocated::StoreUnavailable | NotLocated::HlrTimeout | NotLocated::HlrFailed => Code::SYSTEM_FAILURE,
        };
        code.because(failure)
    }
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
