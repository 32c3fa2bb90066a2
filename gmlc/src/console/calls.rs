//! The list of calls. It names zones and holds no position, so reading it is not audited.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::extract::State;
use gmlc_proto::{Esrk, Timestamp, ZoneId, lg::NoOverride};
use gmlc_service::{
    Problem,
    access::Client,
    extract::{Json, Query},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Console, in_background, mask::Caller};
use crate::call::{Asker, Call, CallId, Interface};

const MOST_LISTED: usize = 100;
/// Copying the table holds up calls, so all consoles share one copy of a large one for a while.
const LARGE_TABLE: usize = 2_000;
const SHARED_FOR: Duration = Duration::from_secs(1);

/// The calls in memory at one moment, newest first.
pub(super) struct Snapshot {
    taken: Instant,
    calls: Arc<Vec<Arc<Call>>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Search {
    /// Only the calls with this zone id, this call id, or these digits in their key.
    find: Option<String>,
}

#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct CallList {
    /// At most 100: live ones before ended ones, and each newest first.
    calls: Vec<CallSummary>,
    /// How many calls fit, listed or not.
    total: usize,
    /// How many live calls the client may see.
    live: usize,
    /// The same for each zone that has any.
    #[schema(value_type = BTreeMap<String, usize>)]
    live_by_zone: BTreeMap<ZoneId, usize>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct CallSummary {
    #[schema(value_type = String)]
    id: CallId,
    started_at: Timestamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    ended_at: Option<Timestamp>,
    /// The key that the call was routed by: the MSC's own if there was no override.
    #[serde(skip_serializing_if = "Option::is_none")]
    esrk: Option<Esrk>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zone_id: Option<ZoneId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    no_override: Option<NoOverride>,
    caller: Caller,
}

impl CallSummary {
    pub(super) fn new(call: &Call, caller: Caller) -> Self {
        Self {
            id: call.id(),
            started_at: call.started_at,
            ended_at: call.end.map(|end| end.at),
            esrk: call.routed_esrk(),
            zone_id: call.zone_id().cloned(),
            no_override: call.no_override,
            caller,
        }
    }
}

/// List the live and recently ended calls of the client's zones
#[utoipa::path(get, path = "/console/v1/calls", tag = "Console", operation_id = "console_calls", params(Search), responses(
    (status = 200, description = "The calls, with identities masked", body = CallList),
    (status = 400, description = "INVALID_REQUEST", body = Problem, content_type = "application/problem+json"),
))]
pub(super) async fn list(
    State(console): State<Arc<Console>>,
    client: Client,
    Query(search): Query<Search>,
) -> Result<Json<CallList>, Problem> {
    let asker = Asker { client, interface: Interface::Console };
    let find = search.find.unwrap_or_default();
    in_background(move || Json(select(&console.recent_calls(), &asker, &Filter::new(&find)))).await
}

impl Console {
    fn recent_calls(&self) -> Arc<Vec<Arc<Call>>> {
        let mut shared = self.snapshot.lock();
        if let Some(snapshot) = shared.as_ref().filter(|snapshot| snapshot.taken.elapsed() < SHARED_FOR) {
            return snapshot.calls.clone();
        }
        let calls = Arc::new(self.node.with_calls(|table| table.newest_first().cloned().collect::<Vec<_>>()));
        *shared = (calls.len() >= LARGE_TABLE).then(|| Snapshot { taken: Instant::now(), calls: calls.clone() });
        calls
    }
}

fn select(calls: &[Arc<Call>], asker: &Asker, filter: &Filter) -> CallList {
    let (mut list, mut live, mut ended) = (CallList::default(), Vec::new(), Vec::new());
    for call in calls.iter().filter(|call| asker.is_granted(call)) {
        if call.is_live() {
            list.live += 1;
            call.zone_id().inspect(|&zone| *list.live_by_zone.entry(zone.clone()).or_default() += 1);
        }
        if filter.fits(call) {
            if call.is_live() { &mut live } else { &mut ended }.push(call);
        }
    }
    list.total = live.len() + ended.len();
    let listed = live.into_iter().chain(ended).take(MOST_LISTED);
    list.calls = listed.map(|call| CallSummary::new(call, Caller::masked(&call.report.subscriber))).collect();
    list
}

/// It never looks at identities: a search by them would undo the masking.
struct Filter<'a> {
    text: &'a str,
    id: Option<CallId>,
    key_digits: String,
}

impl<'a> Filter<'a> {
    fn new(text: &'a str) -> Self {
        let text = text.trim();
        let typed_digits = || text.replace(['(', ')', '.', ' ', '-'], "");
        let key_digits = text.parse::<Esrk>().map_or_else(|_| typed_digits(), |key| key.to_string());
        Self { text, id: text.parse().ok(), key_digits }
    }

    fn fits(&self, call: &Call) -> bool {
        self.text.is_empty()
            || self.id == Some(call.id())
            || call.zone_id().is_some_and(|zone| zone.as_str() == self.text)
            || call.routed_esrk().is_some_and(|key| key.to_string().contains(&self.key_digits))
    }
}
