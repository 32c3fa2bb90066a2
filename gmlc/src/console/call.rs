//! One call in full. Showing it is audited.

use std::sync::Arc;

use axum::extract::State;
use gmlc_proto::{CellId, Esrd, Esrk, Metres, NodeNumber, Timestamp, e2::Source, gad::Shape, lz::Alternative};
use gmlc_service::{
    Problem,
    access::{Client, Role},
    clock,
    extract::{Json, Path, Query},
};
use gmlc_zdb::cells::CellTable;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Console, calls::CallSummary, mask::Caller, sightings::Sighting};
use crate::{
    call::{Asker, AuditEntry, Call, CallId, Fix, Interface, Step},
    engine::Errand,
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Options {
    /// Unmask the callback number, and for an admin the IMSI and IMEI too. This is audited apart.
    #[serde(default)]
    #[param(required = false)]
    reveal: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct CallDetail {
    #[serde(flatten)]
    summary: CallSummary,
    /// `released`, `replaced`, `expired` or `admin`.
    #[serde(skip_serializing_if = "Option::is_none")]
    end_cause: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    msc: Option<NodeNumber>,
    /// The key that the MSC would have routed by.
    #[serde(skip_serializing_if = "Option::is_none")]
    msc_esrk: Option<Esrk>,
    /// The routing digits that the MSC was given in place of a key.
    #[serde(skip_serializing_if = "Option::is_none")]
    esrd: Option<Esrd>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cell: Option<ServingCell>,
    /// The FastFix first, then the others as they came.
    fixes: Vec<ShownFix>,
    /// The chance that the FastFix's caller is in the chosen zone.
    #[serde(skip_serializing_if = "Option::is_none")]
    probability: Option<f64>,
    alternatives: Vec<Alternative>,
    timeline: Vec<Moment>,
}

#[derive(Serialize, ToSchema)]
struct ServingCell {
    id: CellId,
    /// What it covers, if the cell table has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Shape>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ShownFix {
    source: Source,
    /// Whether it came with the origination.
    fast: bool,
    location: Shape,
    /// The radius that holds the caller with 67 % probability.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    uncertainty: Option<Metres>,
    time: Timestamp,
    too_old: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
    /// Why a position from measurements may be worse than it says.
    caveats: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct Moment {
    /// Milliseconds since the origination arrived.
    ms: u32,
    #[schema(value_type = String, examples("pslSent"))]
    step: Step,
}

/// Show a call's positions and messages
///
/// The audit record gets an entry the first time, whenever there is more to see, and every ten minutes.
#[utoipa::path(get, path = "/console/v1/calls/{call}", tag = "Console", operation_id = "console_call",
    params(("call" = String, Path, description = "The call's id"), Options),
    responses(
        (status = 200, description = "The call", body = CallDetail),
        (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
        (status = 404, description = "UNKNOWN_CALL", body = Problem, content_type = "application/problem+json"),
    ),
)]
pub(super) async fn show(
    State(console): State<Arc<Console>>,
    client: Client,
    Path(id): Path<CallId>,
    Query(Options { reveal }): Query<Options>,
) -> Result<Json<CallDetail>, Problem> {
    let (node, asker) = (&console.node, Asker { client, interface: Interface::Console });
    let call = node.with_calls(|table| table.get(id).cloned()).filter(|call| asker.is_granted(call));
    let call = call.ok_or_else(|| Problem::not_found("UNKNOWN_CALL", "no recent call in your zones has this id"))?;

    let now = clock::now();
    if console.sightings.lock().is_due(Sighting::new(asker.client.name(), &call, reveal), now) {
        let source = call.fixes.all().next_back().map(|fix| fix.source).or(call.cell.map(|_| Source::Cell));
        let entry = AuditEntry::about(&call, now, &asker, if reveal { "revealed" } else { "viewed" }, source);
        // As on every interface, a store that is away delays the entry and not the position.
        node.run_errand(Errand::Audit(entry)).await;
    }
    let describe_caller = match (reveal, asker.client.acts_as(Role::Admin)) {
        (false, _) => Caller::masked,
        (true, false) => Caller::with_callback,
        (true, true) => Caller::revealed,
    };
    Ok(Json(CallDetail::new(&call, describe_caller(&call.report.subscriber), &node.current.load().cells)))
}

impl CallDetail {
    fn new(call: &Call, caller: Caller, cells: &CellTable) -> Self {
        let serving_cell = |id| ServingCell {
            id,
            location: cells.get(id).map(|cell| cell.coverage().shape().clone()),
            address: cells.get(id).and_then(|cell| cell.address()).map(str::to_owned),
        };
        let fast = call.fixes.fast.iter().map(|fix| ShownFix::new(fix, true));
        Self {
            summary: CallSummary::new(call, caller),
            end_cause: call.end.map(|end| end.cause.as_str()),
            msc: call.msc,
            msc_esrk: call.report.esrk,
            esrd: call.slr_reply().esrd,
            cell: call.cell.map(serving_cell),
            fixes: fast.chain(call.fixes.fetched.iter().map(|fix| ShownFix::new(fix, false))).collect(),
            probability: call.zone.as_ref().and_then(|zone| zone.probability),
            alternatives: call.zone.as_ref().map(|zone| zone.alternatives.clone()).unwrap_or_default(),
            timeline: call.timeline.iter().map(|&(ms, step)| Moment { ms, step }).collect(),
        }
    }
}

impl ShownFix {
    fn new(fix: &Fix, fast: bool) -> Self {
        let Fix { source, uncertainty, time, too_old, .. } = *fix;
        let (location, method) = (fix.location.shape().clone(), fix.method.clone());
        Self { source, fast, location, uncertainty, time, too_old, method, caveats: fix.caveats.to_vec() }
    }
}
