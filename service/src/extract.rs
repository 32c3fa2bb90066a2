//! Extractors whose refusals are [`Problem`]s that name the field.

use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use gmlc_proto::xml::{self, Element, Limits, XmlError};
use http_body_util::BodyExt;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Problem;

/// A JSON object in a request, whatever its `Content-Type`, or any JSON in a reply.
///
/// The cause of a refusal is `MALFORMED_JSON` or `INVALID_REQUEST`.
#[derive(Debug, Clone, Copy)]
pub struct Json<T>(pub T);

impl<T: DeserializeOwned> Json<T> {
    fn parse(body: &[u8]) -> Result<T, Problem> {
        if let Some((encoding, mark_length)) = encoding_rs::Encoding::for_bom(body) {
            return parse_object(encoding.decode_without_bom_handling(&body[mark_length..]).0.as_bytes());
        }
        parse_object(body)
    }
}

fn parse_object<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    // serde would also fill a struct from an array, by position.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Problem::bad_request("MALFORMED_JSON", "the body is not a JSON object"));
    }
    serde_json::from_slice(body).map_err(|error| {
        // Tracking the path allocates, so only a failed parse is repeated with it.
        let tracked = serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(body));
        let path = tracked.err().map(|error| error.path().to_string()).unwrap_or_default();
        refusal(if error.is_data() { "INVALID_REQUEST" } else { "MALFORMED_JSON" }, &path, &error.to_string())
    })
}

fn refusal(cause: &'static str, path: &str, message: &str) -> Problem {
    let path = path.trim_end_matches(['.', '?']);
    let detail = if path.is_empty() { message.to_owned() } else { format!("{path}: {message}") };
    let missing = message.strip_prefix("missing field `").and_then(|rest| rest.split('`').next());
    let problem = Problem::bad_request(cause, detail);
    match (path, missing) {
        ("", None) => problem,
        ("", Some(field)) | (field, None) => problem.with("field", field),
        (parent, Some(name)) => problem.with("field", format!("{parent}.{name}")),
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequest<S> for Json<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        Self::parse(&bytes_of(request.into_body()).await?).map(Self)
    }
}

/// The route's gate has already received the body, within its limit.
async fn bytes_of(body: Body) -> Result<Bytes, Problem> {
    Ok(body.collect().await.map_err(|error| Problem::bad_request("BROKEN_BODY", error))?.to_bytes())
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        let mut body = Vec::with_capacity(256);
        if let Err(error) = serde_json::to_writer(&mut body, &self.0) {
            return Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", error).into_response();
        }
        typed("application/json", body)
    }
}

/// The root element of an XML body. A fault is left to the handler, since each protocol has its own error reply.
#[derive(Debug, Clone)]
pub struct Xml(pub Result<Element, XmlError>);

impl<S: Sync> FromRequest<S> for Xml {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let (head, body) = request.into_parts();
        let media_type =
            head.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let mut parameters = media_type.split(';').filter_map(|parameter| parameter.trim().split_once('='));
        let charset =
            parameters.find(|(name, _)| name.eq_ignore_ascii_case("charset")).map(|(_, value)| value.trim_matches('"'));
        let bytes = bytes_of(body).await?;
        Ok(Self(xml::decode(&bytes, charset).and_then(|text| xml::parse_text(&text, Limits::MESSAGE))))
    }
}

/// A reply with status 200 and this media type.
pub fn typed(media_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

/// The query string. The cause of a refusal is `INVALID_REQUEST`.
#[derive(Debug, Clone, Copy)]
pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let query = parts.uri.query().unwrap_or_default();
        serde_urlencoded::from_str(query).map(Self).map_err(|error| {
            let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
            let path = serde_path_to_error::deserialize::<_, T>(pairs).err().map(|error| error.path().to_string());
            refusal("INVALID_REQUEST", &path.unwrap_or_default(), &error.to_string())
        })
    }
}

/// The parameters in the route's path. The cause of a refusal is `INVALID_REQUEST`.
#[derive(Debug, Clone, Copy)]
pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(axum::extract::Path(value)) => Ok(Self(value)),
            Err(rejection) => Err(Problem::bad_request("INVALID_REQUEST", rejection.body_text())),
        }
    }
}
