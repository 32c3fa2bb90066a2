//! The HTTP interface.

use std::fmt::Display;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use gmlc_service::Problem;
use gmlc_service::access::{Client, Role};
use gmlc_service::extract::{Json, Path};
use gmlc_service::server::{Gate, Server};
use serde::Serialize;
use utoipa::{OpenApi, ToSchema};

use super::Shared;
use crate::centre::status::{AlertStatus, MmeStatus};
use crate::{MAX_DOCUMENT_BYTES, Receipt, Refusal};

/// How many ended alerts the overview lists.
const ENDED_SHOWN: usize = 100;

#[derive(OpenApi)]
#[openapi(
    info(description = "Takes CAP alerts and broadcasts them, geo-fenced, through MMEs."),
    paths(submit, overview, one, reload)
)]
struct Api;

/// The centre at a glance.
#[derive(Serialize, ToSchema)]
struct Overview {
    mmes: Vec<MmeStatus>,
    /// Every live alert and the latest 100 others, newest first.
    alerts: Vec<AlertStatus>,
}

pub(super) fn add(server: Server, shared: &Arc<Shared>) -> Server {
    let issuers = Gate::role(Role::AlertIssuer);
    let watchers = issuers.or(Role::Monitor);
    server
        .route("/cap/v1/alerts", issuers.max_body(MAX_DOCUMENT_BYTES), post(submit).with_state(shared.clone()))
        .route("/cap/v1/alerts", watchers, get(overview).with_state(shared.clone()))
        .route("/cap/v1/alerts/{id}", watchers, get(one).with_state(shared.clone()))
        .route("/admin/v1/reload", Gate::role(Role::Admin), post(reload).with_state(shared.clone()))
        .openapi(Api::openapi())
}

/// Submit a CAP Alert, Update or Cancel
///
/// The reply comes once the message is stored, without waiting for the MMEs.
#[utoipa::path(post, path = "/cap/v1/alerts", tag = "alerts",
    request_body(content = String, content_type = "application/xml", description = "A CAP 1.2 document"),
    responses(
        (status = 201, description = "Accepted", body = AlertStatus),
        (status = 200, description = "Received before, and not broadcast again", body = AlertStatus),
        (status = 400, description = "INVALID_CAP or BROKEN_BODY", body = Problem, content_type = "application/problem+json"),
        (status = 409, description = "WITHDRAWN or IDENTIFIER_IN_USE", body = Problem, content_type = "application/problem+json"),
        (status = 422, description = "NOT_PUBLIC, NO_AREA, DRAFT or EXPIRED", body = Problem, content_type = "application/problem+json"),
        (status = 503, description = "TOO_MANY_ALERTS or STOPPING", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn submit(State(shared): State<Arc<Shared>>, client: Client, document: Bytes) -> Result<Response, Problem> {
    let result = accept(&shared, &client, document).await;
    let outcome = result.as_ref().map_or("refused", |receipt| if receipt.is_repeat { "repeated" } else { "accepted" });
    shared.metrics.cap_messages.with_label_values(&[outcome]).inc();
    let Receipt { id, is_repeat } = result.inspect_err(|problem| {
        tracing::warn!(issuer = client.name(), cause = %problem.cause, detail = problem.detail, "CAP message refused");
    })?;
    let mut status = status_of(&shared, id).await?;
    tracing::info!(issuer = client.name(), alert = id, name = status.name.to_string(), "CAP message {outcome}");
    if !shared.engine.is_stored() {
        status.warnings.push("the store has failed: the message is acted on, but would not survive a restart".into());
    }
    let code = if is_repeat { StatusCode::OK } else { StatusCode::CREATED };
    Ok((code, [(header::LOCATION, format!("/cap/v1/alerts/{id}"))], Json(status)).into_response())
}

async fn accept(shared: &Shared, client: &Client, document: Bytes) -> Result<Receipt, Problem> {
    let busy = |_| Refusal::Full(format!("{} messages are being planned; send it again", super::MAX_PLANNING));
    let _permit = shared.planning.try_acquire().map_err(busy)?;
    let (planner, duration) = (shared.planner.load_full(), shared.metrics.planning.clone());
    let planning = tokio::task::spawn_blocking(move || duration.observe_closure_duration(|| planner.plan(&document)));
    let (plan, issuer) = (planning.await.map_err(internal)??, client.name().to_owned());
    Ok(shared.engine.run(move |centre, now| centre.accept(plan, &issuer, now)).await??)
}

/// The MMEs and the alerts
#[utoipa::path(get, path = "/cap/v1/alerts", tag = "alerts", responses((status = 200, description = "Their state", body = Overview)))]
async fn overview(State(shared): State<Arc<Shared>>) -> Result<Json<Overview>, Problem> {
    shared
        .engine
        .run(|centre, _| Json(Overview { mmes: centre.mme_statuses(), alerts: centre.statuses(ENDED_SHOWN) }))
        .await
}

/// One alert and its delivery
#[utoipa::path(get, path = "/cap/v1/alerts/{id}", tag = "alerts",
    params(("id" = u64, Path, description = "The id that its submission returned")),
    responses(
        (status = 200, description = "Its state", body = AlertStatus),
        (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
        (status = 404, description = "UNKNOWN_ALERT", body = Problem, content_type = "application/problem+json"),
    ),
)]
async fn one(State(shared): State<Arc<Shared>>, Path(id): Path<u64>) -> Result<Json<AlertStatus>, Problem> {
    status_of(&shared, id).await.map(Json)
}

async fn status_of(shared: &Shared, id: u64) -> Result<AlertStatus, Problem> {
    let unknown =
        || Problem::not_found("UNKNOWN_ALERT", "there is no such alert; one is forgotten 25 h after it expires");
    shared.engine.run(move |centre, _| centre.status_of(id)).await?.ok_or_else(unknown)
}

/// Read the clients, the cell table and the maps again
///
/// Live alerts start in the cells that now reach their areas, and stop in the others.
#[utoipa::path(post, path = "/admin/v1/reload", tag = "operations", responses(
    (status = 204, description = "Reloaded"),
    (status = 422, description = "RELOAD_FAILED: the old files stay in use", body = Problem, content_type = "application/problem+json"),
))]
async fn reload(State(shared): State<Arc<Shared>>) -> Result<StatusCode, Problem> {
    shared.reload().await.map(|()| StatusCode::NO_CONTENT)
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::InvalidCap(_) => StatusCode::BAD_REQUEST,
            Refusal::Withdrawn(_) | Refusal::IdentifierInUse => StatusCode::CONFLICT,
            Refusal::NotPublic(_) | Refusal::NoArea(_) | Refusal::Draft | Refusal::Expired(_) => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            Refusal::Full(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, refusal.cause(), refusal)
    }
}

pub(super) fn reload_failed(error: impl Display) -> Problem {
    Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "RELOAD_FAILED", error)
}

pub(super) fn internal(error: impl Display) -> Problem {
    Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", error)
}
