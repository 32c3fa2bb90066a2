//! `POST /lost`.

mod resolver;
mod settings;

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use axum::routing::post;
use gmlc_proto::lost::{Exception, Kind, MEDIA_TYPE, Query, Request, Responder};
use gmlc_service::access::Role;
use gmlc_service::clock;
use gmlc_service::extract::{Xml, typed};
use gmlc_service::server::{Gate, Server};
use prometheus::{IntCounterVec, Opts, Registry};
use utoipa::OpenApi;

use self::resolver::{Resolved, Resolver};
pub(crate) use self::settings::{Contacts, LostSettings, ServiceNumber, Uri};
use crate::Database;

#[derive(OpenApi)]
#[openapi(paths(lost))]
struct Api;

struct Lost {
    database: Arc<Database>,
    settings: LostSettings,
    requests: IntCounterVec,
}

pub(crate) fn routes(
    server: Server,
    database: Arc<Database>,
    settings: LostSettings,
    registry: &Registry,
) -> prometheus::Result<Server> {
    let opts = Opts::new("zdb_lost_requests_total", "LoST requests, by the error or warning in the reply, or ok");
    let requests = IntCounterVec::new(opts, &["outcome"])?;
    requests.with_label_values(&["ok"]);
    registry.register(Box::new(requests.clone()))?;
    let handler = post(lost).with_state(Arc::new(Lost { database, settings, requests }));
    Ok(server.route("/lost", Gate::role(Role::Gmlc), handler).openapi(Api::openapi()))
}

/// Map a location and a service to a URI, by LoST (RFC 5222)
#[utoipa::path(post, path = "/lost", tag = "LoST",
    request_body(content = String, content_type = "application/lost+xml",
        example = r#"<listServices xmlns="urn:ietf:params:xml:ns:lost1"/>"#),
    responses((status = 200, description = "A response, or errors", body = String, content_type = "application/lost+xml")),
)]
async fn lost(State(lost): State<Arc<Lost>>, Xml(root): Xml) -> Response {
    let outcome = match root.map_err(Exception::from).and_then(|root| Request::read(&root)) {
        Ok(request) if has_boundary(&request.query) => {
            let lost = lost.clone();
            let resolving = tokio::task::spawn_blocking(move || lost.resolve(&request));
            resolving.await.unwrap_or_else(|error| Err(Kind::InternalError.because(error)))
        }
        request => request.and_then(|request| lost.resolve(&request)),
    };
    let exception = outcome.as_ref().map_or_else(Some, |resolved| resolved.warnings.last());
    lost.requests.with_label_values(&[exception.map_or("ok", |exception| exception.kind.name())]).inc();
    let responder = Responder { source: &lost.settings.source.0, path: &[] };
    typed(MEDIA_TYPE, outcome.map_or_else(|error| responder.error(&error), |resolved| resolved.document))
}

/// A boundary can run to megabytes, and writing it must not hold up lookups.
fn has_boundary(query: &Query) -> bool {
    matches!(query, Query::GetServiceBoundary { .. } | Query::FindService { boundary_by_value: true, .. })
}

impl Lost {
    fn resolve(&self, request: &Request) -> Result<Resolved, Exception> {
        Resolver { settings: &self.settings, services: &self.database.services(), now: clock::now() }.resolve(request)
    }
}
