//! Who may use a route, and admitting a client by its credentials, role and rate.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::connection::Connection;
use super::metrics::Reason;
use crate::Problem;
use crate::access::{Client, Role};

/// Who may use a route.
#[derive(Debug, Clone, Copy)]
pub struct Gate {
    /// One bit for each role, or `None` for an open route.
    roles: Option<u8>,
    pub(super) max_body: Option<usize>,
}

impl Gate {
    /// For clients with this role, and admins. The handler may take a [`Client`].
    pub const fn role(role: Role) -> Self {
        Self { roles: Some(1 << role as u8 | 1 << Role::Admin as u8), max_body: None }
    }

    /// For anyone. A handler that finds credentials in the body takes a [`Visitor`] and admits it itself.
    pub const fn open() -> Self {
        Self { roles: None, max_body: None }
    }

    /// Lets in one more role.
    #[must_use]
    pub fn or(self, role: Role) -> Self {
        Self { roles: self.roles.map(|roles| roles | 1 << role as u8), ..self }
    }

    /// Allows a body of this size even where `limits.body_bytes` is less.
    #[must_use]
    pub const fn max_body(self, bytes: usize) -> Self {
        Self { max_body: Some(bytes), ..self }
    }

    pub(super) fn is_open(self) -> bool {
        self.roles.is_none()
    }

    fn allows(self, role: Role) -> bool {
        self.roles.is_none_or(|roles| roles & 1 << role as u8 != 0)
    }
}

/// Why a client was not admitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// No credentials, or wrong ones.
    #[error("the request has no valid token or client certificate")]
    Unauthenticated,
    /// The client has another role.
    #[error("a client with the role \"{0}\" may not do this")]
    Forbidden(Role),
    /// The client is over its rate.
    #[error("this client is over its limit of requests per second")]
    TooFast,
}

impl Refusal {
    /// The reply to a request with these headers.
    pub fn reply(self, request: &HeaderMap) -> Response {
        let (status, cause) = match self {
            Self::Unauthenticated => (StatusCode::UNAUTHORIZED, "UNAUTHENTICATED"),
            Self::Forbidden(_) => (StatusCode::FORBIDDEN, "FORBIDDEN"),
            Self::TooFast => (StatusCode::TOO_MANY_REQUESTS, "TOO_MANY_REQUESTS"),
        };
        let mut response = Problem::new(status, cause, self).into_response();
        let mut add = |name, value| response.headers_mut().append(name, HeaderValue::from_static(value));
        if self == Self::TooFast {
            add(header::RETRY_AFTER, "1");
        } else if self == Self::Unauthenticated {
            add(header::WWW_AUTHENTICATE, "Bearer");
            // SIP proxies wait for this challenge, but a browser would answer it with a dialog over the console.
            if !request.contains_key("sec-fetch-mode") {
                add(header::WWW_AUTHENTICATE, "Basic realm=\"gmlc\"");
            }
        }
        response
    }
}

/// The sender of a request, not yet authenticated.
#[derive(Debug, Clone)]
pub struct Visitor {
    pub(super) connection: Arc<Connection>,
    pub(super) client: Option<Client>,
}

impl Visitor {
    pub(super) fn new(connection: Arc<Connection>) -> Self {
        Self { connection, client: None }
    }

    /// Does what `gate` does for a route. A name and token from the body count if the headers and the certificate
    /// identify no client.
    pub fn admit(&self, gate: Gate, headers: &HeaderMap, login: Option<(&str, &str)>) -> Result<Client, Refusal> {
        let Connection { server, subject, owes_pause, .. } = &*self.connection;
        let access = server.access.load();
        let authorization = headers.get(header::AUTHORIZATION).map(HeaderValue::as_bytes);
        let signed_in = || login.and_then(|(name, token)| access.directory.sign_in(name, token, subject.as_ref()));
        let (refusal, reason) = match access.directory.identify(authorization, subject.as_ref()).or_else(signed_in) {
            None => (Refusal::Unauthenticated, Reason::Unauthenticated),
            Some(client) if !gate.allows(client.role()) => (Refusal::Forbidden(client.role()), Reason::Forbidden),
            Some(client) if !client.take_request() => (Refusal::TooFast, Reason::Rate),
            Some(client) => return Ok(client.clone()),
        };
        server.metrics.refuse(reason);
        owes_pause.store(true, Relaxed);
        Err(refusal)
    }

    /// The scheme and authority by which the sender reached this server, such as `https://gmlc.example:8080`.
    pub fn origin(&self, headers: &HeaderMap) -> String {
        let scheme = if self.connection.server.access.load().tls.is_some() { "https" } else { "http" };
        let is_plain =
            |host: &&str| !host.is_empty() && host.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_:[]".contains(&b));
        match headers.get(header::HOST).and_then(|host| host.to_str().ok()).filter(is_plain) {
            Some(host) => format!("{scheme}://{host}"),
            None => format!("{scheme}://{}", self.connection.local_address),
        }
    }
}

pub(super) fn ungated() -> Problem {
    Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", "this route has no gate")
}

impl<S: Sync> FromRequestParts<S> for Visitor {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parts.extensions.get().cloned().ok_or_else(ungated)
    }
}

impl<S: Sync> FromRequestParts<S> for Client {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parts.extensions.get::<Visitor>().and_then(|visitor| visitor.client.clone()).ok_or_else(ungated)
    }
}
