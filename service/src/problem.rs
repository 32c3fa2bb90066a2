//! Error replies as `application/problem+json` (RFC 9457).

use std::borrow::Cow;
use std::fmt::Display;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

/// A detail may quote the request, so its length is bounded.
const MAX_DETAIL_BYTES: usize = 2000;

/// Why a request failed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, thiserror::Error, utoipa::ToSchema)]
#[error("{detail} ({cause})")]
#[non_exhaustive]
pub struct Problem {
    /// The HTTP status.
    pub status: u16,
    /// A stable code for programs, such as `UNKNOWN_KEY`.
    #[schema(value_type = String)]
    pub cause: Cow<'static, str>,
    /// The cause in words.
    #[serde(default)]
    pub detail: String,
    /// Members that only some causes have, such as `field`.
    #[serde(flatten)]
    #[schema(ignore)]
    pub members: serde_json::Map<String, serde_json::Value>,
}

impl Problem {
    /// A problem with any status.
    pub fn new(status: StatusCode, cause: &'static str, detail: impl Display) -> Self {
        let mut detail = detail.to_string();
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        Self { status: status.as_u16(), cause: cause.into(), detail, members: serde_json::Map::new() }
    }

    /// Status 400.
    pub fn bad_request(cause: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause, detail)
    }

    /// Status 404.
    pub fn not_found(cause: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, cause, detail)
    }

    /// Status 503.
    pub fn unavailable(cause: &'static str, detail: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, cause, detail)
    }

    /// Adds a member.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Serialize) -> Self {
        self.members.insert(name.to_owned(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    /// The request's member or parameter at fault, such as `location.point.lat`, if an extractor found one.
    pub fn field(&self) -> Option<&str> {
        self.members.get("field")?.as_str()
    }

    /// Gives a more exact cause if the fault lies in or under one of these fields.
    #[must_use]
    pub fn cause_for(mut self, fields: &[&str], cause: &'static str) -> Self {
        if self.field().and_then(|field| field.split(['.', '[']).next()).is_some_and(|root| fields.contains(&root)) {
            self.cause = cause.into();
        }
        self
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let body = serde_json::to_vec(&self).unwrap_or_default();
        (status, [(header::CONTENT_TYPE, "application/problem+json")], body).into_response()
    }
}
