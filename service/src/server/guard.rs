//! The layer that holds a request at its route's gate, and receives its body within the limits.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::body::{Body, HttpBody};
use axum::extract::{DefaultBodyLimit, Request};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, Route};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use tower::{ServiceExt, service_fn};

use super::connection::Connection;
use super::gate::{Gate, Visitor, ungated};
use super::metrics::Reason;
use crate::Problem;

pub(super) fn guard(gate: Gate, handlers: MethodRouter) -> MethodRouter {
    let handlers = if gate.max_body.is_some() { handlers.route_layer(DefaultBodyLimit::disable()) } else { handlers };
    handlers.route_layer(tower::layer::layer_fn(move |route: Route| {
        service_fn(move |request| pass(gate, route.clone(), request))
    }))
}

async fn pass(gate: Gate, route: Route, mut request: Request) -> Result<Response, Infallible> {
    if let Some(refusal) = admit(gate, &mut request) {
        return Ok(turn_away(&request, refusal));
    }
    if !request.body().is_end_stream()
        && let Some(connection) = request.extensions().get::<Visitor>().map(|visitor| Arc::clone(&visitor.connection))
    {
        match receive(gate, &connection, std::mem::take(request.body_mut())).await {
            Ok(body) => *request.body_mut() = body,
            Err(problem) => {
                connection.has_unread_input.store(true, Relaxed);
                return Ok(problem.into_response());
            }
        }
    }
    route.oneshot(request).await
}

/// Answers a request without reading its body.
pub(super) fn turn_away(request: &Request, reply: impl IntoResponse) -> Response {
    if let Some(visitor) = request.extensions().get::<Visitor>().filter(|_| !request.body().is_end_stream()) {
        visitor.connection.has_unread_input.store(true, Relaxed);
    }
    reply.into_response()
}

/// Notes the client in the request, or returns the refusal.
fn admit(gate: Gate, request: &mut Request) -> Option<Response> {
    let Some(visitor) = request.extensions().get::<Visitor>() else { return Some(ungated().into_response()) };
    // No Content-Type is required, so any web page could otherwise post to a daemon on its reader's machine.
    if !request.method().is_safe() && request.headers().get("sec-fetch-site").is_some_and(|site| site == "cross-site") {
        visitor.connection.server.metrics.refuse(Reason::Forbidden);
        let detail = "a page from another site may not send this request";
        return Some(Problem::new(StatusCode::FORBIDDEN, "FORBIDDEN", detail).into_response());
    }
    if !gate.is_open() {
        match visitor.admit(gate, request.headers(), None) {
            Ok(client) => request.extensions_mut().get_mut::<Visitor>()?.client = Some(client),
            Err(refusal) => return Some(refusal.reply(request.headers())),
        }
    }
    None
}

async fn receive(gate: Gate, connection: &Connection, body: Body) -> Result<Body, Problem> {
    let server = &connection.server;
    let limit = server.limits.body_bytes.get().max(gate.max_body.unwrap_or(0));
    let too_large = || {
        server.metrics.refuse(Reason::BodySize);
        let detail = format_args!("the body is larger than the limit of {limit} bytes");
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "BODY_TOO_LARGE", detail)
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(server.limits.read_timeout, Limited::new(body, limit).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes().into()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(Problem::bad_request("BROKEN_BODY", error)),
        Err(_elapsed) => {
            server.metrics.refuse(Reason::SlowClient);
            Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "REQUEST_TIMEOUT", "the body did not arrive in time"))
        }
    }
}
