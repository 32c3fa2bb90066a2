//! The routes that every daemon has.

use std::pin::Pin;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use bytes::Bytes;
use prometheus::{Registry, TextEncoder};
use serde::Serialize;
use utoipa::{OpenApi, ToSchema};

use super::guard::{guard, turn_away};
use super::{Gate, openapi};
use crate::Problem;
use crate::access::Role;
use crate::extract::{Json, typed};
use crate::signals::Shutdown;

/// One thing that a daemon needs in order to do its job.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Check {
    /// What was checked.
    name: String,
    /// Whether it is in order.
    ok: bool,
    /// Whether the daemon is unready without it.
    required: bool,
    /// Its state in words.
    detail: String,
}

impl Check {
    /// A check that must pass for the daemon to be ready.
    pub fn new(name: impl Into<String>, ok: bool, detail: impl Into<String>) -> Self {
        Self { name: name.into(), ok, required: true, detail: detail.into() }
    }

    /// Reports the check, but leaves the daemon ready when it fails.
    #[must_use]
    pub fn advisory(self) -> Self {
        Self { required: false, ..self }
    }
}

#[derive(Serialize, ToSchema)]
struct Readiness {
    ready: bool,
    checks: Vec<Check>,
}

type Hook<T> = Arc<dyn Fn() -> Pin<Box<dyn Future<Output = T> + Send>> + Send + Sync>;

pub(super) struct Builtins {
    registry: Registry,
    pub(super) documents: Vec<utoipa::openapi::OpenApi>,
    pub(super) readiness: Hook<Vec<Check>>,
    pub(super) before_scrape: Hook<()>,
}

#[derive(OpenApi)]
#[openapi(paths(healthz, readyz, metrics, description), components(schemas(Problem)))]
struct Api;

impl Builtins {
    pub(super) fn new(registry: &Registry) -> Self {
        Self {
            registry: registry.clone(),
            documents: Vec::new(),
            readiness: Arc::new(|| Box::pin(async { Vec::new() })),
            before_scrape: Arc::new(|| Box::pin(async {})),
        }
    }

    pub(super) fn add_to(
        mut self,
        router: Router,
        daemon: &str,
        gates: &[(String, Gate)],
        shutdown: &Shutdown,
    ) -> serde_json::Result<Router> {
        let monitors = Gate::role(Role::Monitor);
        self.documents.push(Api::openapi());
        let document = openapi::complete(daemon, self.documents, &[gates, &[("/metrics".into(), monitors)]].concat())?;
        Ok(router
            .route("/healthz", get(healthz))
            .route("/readyz", get(readyz).with_state((self.readiness, shutdown.clone())))
            .route("/metrics", guard(monitors, get(metrics).with_state((self.registry, self.before_scrape))))
            .route("/openapi.json", get(description).with_state(Bytes::from(document)))
            .method_not_allowed_fallback(wrong_method)
            .fallback(unknown_route)
            // This turns handlers into services once, not for each request.
            .with_state(()))
    }
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = 200, description = "It is", body = Object)))]
async fn healthz() -> Response {
    typed("application/json", r#"{"alive":true}"#)
}

/// Whether the daemon can do its job
#[utoipa::path(get, path = "/readyz", tag = "operations", responses(
    (status = 200, description = "It can", body = Readiness),
    (status = 503, description = "NOT_READY, with the checks", body = Problem, content_type = "application/problem+json"),
))]
async fn readyz(State((readiness, shutdown)): State<(Hook<Vec<Check>>, Shutdown)>) -> Response {
    let mut checks = readiness().await;
    checks.extend(shutdown.is_cancelled().then(|| Check::new("process", false, "shutting down")));
    let failed = checks.iter().filter(|check| check.required && !check.ok);
    let failures: Vec<_> = failed.map(|check| format!("{}: {}", check.name, check.detail)).collect();
    if failures.is_empty() {
        return Json(Readiness { ready: true, checks }).into_response();
    }
    Problem::unavailable("NOT_READY", failures.join("; ")).with("ready", false).with("checks", checks).into_response()
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations", responses(
    (status = 200, description = "The text exposition format", body = String, content_type = "text/plain"),
))]
async fn metrics(State((registry, before_scrape)): State<(Registry, Hook<()>)>) -> Result<Response, Problem> {
    before_scrape().await;
    // A national deployment has thousands of pools, and writing them out must not hold up a worker.
    let encoding = tokio::task::spawn_blocking(move || TextEncoder::new().encode_to_string(&registry.gather()));
    let text = encoding.await.map_err(anyhow::Error::from).and_then(|text| Ok(text?));
    let text = text.map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", error))?;
    Ok(typed("text/plain; version=0.0.4; charset=utf-8", text))
}

/// This description
#[utoipa::path(get, path = "/openapi.json", tag = "operations", responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
async fn description(State(document): State<Bytes>) -> Response {
    typed("application/json", document)
}

async fn wrong_method(request: Request) -> Response {
    let detail = format!("this route does not take {}; the Allow header lists what it takes", request.method());
    turn_away(&request, Problem::new(StatusCode::METHOD_NOT_ALLOWED, "METHOD_NOT_ALLOWED", detail))
}

async fn unknown_route(request: Request) -> Response {
    turn_away(&request, Problem::not_found("UNKNOWN_ROUTE", "there is no such route; /openapi.json lists them"))
}
