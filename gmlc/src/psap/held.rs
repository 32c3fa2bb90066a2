//! `POST /held`, and the location URIs that it hands out.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use gmlc_proto::{
    Subscriber, Timestamp,
    held::{self, Error, Forms, MEDIA_TYPE, Request, ResponseTime, code},
    pidf::{self, Presence},
};
use gmlc_service::{
    Problem,
    access::{Client, Role},
    clock,
    extract::{Path, Xml, typed},
    server::{Gate, Server, Visitor},
};
use utoipa::OpenApi;

use super::question::{Naming, Question, explain};
use crate::{
    call::{
        Asker, CallToken, Interface,
        answer::{Answer, Wanted},
        lookup::{Refusal, Target},
    },
    node::Node,
};

#[derive(OpenApi)]
#[openapi(paths(locate, fetch, dereference))]
struct Api;

pub(crate) fn routes(server: Server, node: &Arc<Node>) -> Server {
    server
        .route("/held", Gate::role(Role::Psap), post(locate).with_state(node.clone()))
        .route("/held/{token}", Gate::role(Role::Psap), get(fetch).post(dereference).with_state(node.clone()))
        .openapi(Api::openapi())
}

/// Ask where a caller is, by HELD (RFC 5985 and 6155)
#[utoipa::path(post, path = "/held", tag = "HELD",
    request_body(content = String, content_type = "application/held+xml",
        example = r#"<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held"><device xmlns="urn:ietf:params:xml:ns:geopriv:held:id"><uri>tel:+12022110000</uri></device></locationRequest>"#),
    responses(
        (status = 200, description = "A locationResponse or an error", body = String, content_type = "application/held+xml"),
        (status = 406, description = "NOT_ACCEPTABLE", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn locate(
    State(node): State<Arc<Node>>,
    (client, visitor, headers): (Client, Visitor, HeaderMap),
    Xml(root): Xml,
) -> Result<Response, Problem> {
    if !accepts(&headers, &[MEDIA_TYPE, "*/*", "application/*", "application/xml", "text/xml"]).unwrap_or(true) {
        return Err(Problem::new(
            StatusCode::NOT_ACCEPTABLE,
            "NOT_ACCEPTABLE",
            format_args!("the reply is {MEDIA_TYPE}"),
        ));
    }
    let respond = async {
        let request = read(Xml(root))?;
        let device = request.device.ok_or_else(|| Error::new(code::NOT_LOCATABLE, "name the call in a <device>"))?;
        let naming = match device.number {
            Some(number) => Naming::by_number(number, device.subscriber),
            None => Naming::stated(None, None, device.subscriber),
        };
        let answer = question(client, &request).ask(&node, &naming).await.map_err(error)?;
        let uri = location_uri(&node, answer.call.token, || visitor.origin(&headers));
        response(&node, &answer, request.forms, uri)
    };
    Ok(reply(respond.await))
}

/// Dereference a location URI (RFC 6753)
#[utoipa::path(post, path = "/held/{token}", tag = "HELD", params(("token" = String, Path, description = "From a locationURI")),
    request_body(content = String, content_type = "application/held+xml",
        example = r#"<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held"/>"#),
    responses(
        (status = 200, description = "A locationResponse or an error", body = String, content_type = "application/held+xml"),
        (status = 404, description = "UNKNOWN_URI", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn dereference(
    State(node): State<Arc<Node>>,
    client: Client,
    token: Result<Path<String>, Problem>,
    body: Xml,
) -> Result<Response, Problem> {
    Ok(reply(match read(body) {
        Ok(Request { device: Some(_), .. }) => Err(Error::new(code::REQUEST_ERROR, "a location URI takes no <device>")),
        Ok(request) => follow(&node, client, token, &request).await?,
        Err(error) => Err(error),
    }))
}

/// Read a location URI (RFC 6753)
#[utoipa::path(get, path = "/held/{token}", tag = "HELD", params(("token" = String, Path, description = "From a locationURI")),
    responses(
        (status = 200, description = "A locationResponse or an error; a bare PIDF-LO if that is asked for",
            content((String = "application/held+xml"), (String = "application/pidf+xml"))),
        (status = 404, description = "UNKNOWN_URI", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn fetch(
    State(node): State<Arc<Node>>,
    client: Client,
    token: Result<Path<String>, Problem>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let wants_bare =
        accepts(&headers, &[pidf::MEDIA_TYPE]) == Some(true) && accepts(&headers, &[MEDIA_TYPE]) == Some(false);
    Ok(match follow(&node, client, token, &Request::default()).await? {
        Ok(held::Response { presence: Some(presence), .. }) if wants_bare => {
            uncached(pidf::MEDIA_TYPE, presence.to_xml())
        }
        outcome => reply(outcome),
    })
}

/// The outer error is HTTP's, for a URI that leads nowhere, and the inner one HELD's.
async fn follow(
    node: &Arc<Node>,
    client: Client,
    token: Result<Path<String>, Problem>,
    request: &Request,
) -> Result<Result<held::Response, Error>, Problem> {
    let unknown = || Problem::not_found("UNKNOWN_URI", "no call has this location URI, or it has expired");
    let token = token.ok().and_then(|Path(text)| text.parse().ok());
    let token = token.filter(|&token| clock::now() < expiry(node, token)).ok_or_else(unknown)?;
    let naming = Naming { targets: vec![Target::Token(token)], caller: Subscriber::default() };
    match question(client, request).ask(node, &naming).await {
        Err(Refusal::Unknown) => Err(unknown()),
        answer => Ok(answer.map_err(error).and_then(|answer| response(node, &answer, request.forms, None))),
    }
}

fn read(Xml(root): Xml) -> Result<Request, Error> {
    let request = Request::read(&root?)?;
    if request.forms.exact && request.forms.civic {
        return Err(Error::new(code::CANNOT_PROVIDE_LI_TYPE, "a mobile caller has no civic address"));
    }
    Ok(request)
}

fn question(client: Client, request: &Request) -> Question {
    let Forms { geodetic, civic, .. } = request.forms;
    let (wanted, patience) = match request.response_time {
        // A reference alone is not worth waiting for a fix.
        _ if !geodetic && !civic => (Wanted::Initial, Some(Duration::ZERO)),
        ResponseTime::Routing | ResponseTime::Within(Duration::ZERO) => (Wanted::Initial, Some(Duration::ZERO)),
        ResponseTime::Dispatch => (Wanted::Initial, None),
        ResponseTime::Within(time) => (Wanted::UpdatedOrLastKnown, Some(time)),
    };
    Question { asker: Asker { client, interface: Interface::Held }, wanted, patience }
}

/// A request that is not exact gets the position in place of whatever else cannot be had.
fn response(
    node: &Node,
    answer: &Answer,
    forms: Forms,
    uri: Option<(String, Timestamp)>,
) -> Result<held::Response, Error> {
    let position = node.describe(answer);
    if forms.exact && forms.uri && uri.is_none() {
        return Err(Error::new(code::CANNOT_PROVIDE_LI_TYPE, "there is no location URI to give"));
    }
    if forms.exact && forms.geodetic && position.location.is_none() {
        return Err(Error::new(
            code::LOCATION_UNKNOWN,
            "there is no position yet; a request that is not exact gets the cell",
        ));
    }
    let mut response = held::Response::default();
    response.uri = uri.filter(|_| forms.uri);
    let by_value = forms.geodetic || forms.civic || response.uri.is_none();
    response.presence = by_value.then(|| Presence::new(&position, rand::random()));
    Ok(response)
}

fn location_uri(node: &Node, token: CallToken, origin: impl FnOnce() -> String) -> Option<(String, Timestamp)> {
    let expires = Some(expiry(node, token)).filter(|&expires| clock::now() < expires)?;
    let base = node.current.load().psap.held.base_url.as_ref().map_or_else(origin, ToString::to_string);
    Some((format!("{}/held/{}", base.trim_end_matches('/'), token.reveal()), expires))
}

fn expiry(node: &Node, token: CallToken) -> Timestamp {
    token.issued_at() + node.current.load().psap.held.uri_lifetime
}

fn error(refusal: Refusal) -> Error {
    let code = match refusal {
        Refusal::Unknown | Refusal::Ambiguous(_) => code::LOCATION_UNKNOWN,
        Refusal::StoreUnavailable | Refusal::Busy => code::GENERAL_LIS_ERROR,
    };
    Error::new(code, explain(refusal))
}

/// Whether the `Accept` header names one of these types, if there is one.
fn accepts(headers: &HeaderMap, types: &[&str]) -> Option<bool> {
    let mut named = headers.get(header::ACCEPT)?.to_str().ok()?.split([',', ';']).map(str::trim);
    Some(named.any(|name| types.iter().any(|known| name.eq_ignore_ascii_case(known))))
}

fn reply(outcome: Result<held::Response, Error>) -> Response {
    uncached(MEDIA_TYPE, outcome.map_or_else(|error| error.to_xml(), |response| response.to_xml()))
}

fn uncached(media_type: &'static str, document: String) -> Response {
    ([(header::CACHE_CONTROL, "no-store")], typed(media_type, document)).into_response()
}
