//! The location centre in a running GMLC: measurements in a report, subscriber trace, and locating by number.

mod by_number;
mod hlr;
mod http;
mod metrics;
mod open_trace;
mod settings;
mod trace;

use std::{collections::HashMap, sync::Arc, time::Duration};

use gmlc_proto::{
    NodeNumber,
    lg::{Event, Slr},
    trace::MeasurementReport,
};

pub(crate) use self::{
    by_number::{NotLocated, locate_by_number},
    http::routes,
    metrics::Metrics,
    open_trace::resume_deactivations,
    settings::{HlrSettings, MslcSettings, TraceMode},
};
use self::{hlr::Hlr, trace::Tracer};
use super::{Locator, Track};
use crate::{
    call::Estimate,
    engine::Incoming,
    node::{FixRequest, Node},
};

/// Only the newest of a batch of reports are used, which bounds the work that one message can cause.
const MOST_REPORTS_AT_ONCE: usize = 16;

/// The location centre's part of the settings.
pub(crate) struct Centre {
    locator: Locator,
    trace_time: Duration,
    /// Every MSC with a URL for traces. One that is no longer asked to trace may still have a trace to end.
    tracers: HashMap<NodeNumber, Tracer>,
    hlr: Option<Hlr>,
}

impl Centre {
    /// Whether locating by number is turned on.
    pub(crate) fn has_hlr(&self) -> bool {
        self.hlr.is_some()
    }

    /// The fix after these further reports of a caller, if any of them can be placed.
    fn estimate(&self, track: &mut Track, reports: &[MeasurementReport]) -> Option<Estimate> {
        let newest = &reports[reports.len().saturating_sub(MOST_REPORTS_AT_ONCE)..];
        let fixes = newest.iter().filter_map(|report| Some((self.locator.follow(track, report)?, report.serving.cell)));
        fixes.last().map(|(fix, cell)| Estimate {
            cell: Some(cell),
            method: Some(fix.method.as_str().into()),
            caveats: fix.caveats.iter().map(|caveat| caveat.as_str().into()).collect(),
            ..Estimate::new(fix.location(), 0)
        })
    }
}

/// A report as the engine takes it. An origination with no location gets its FastFix from its measurements.
pub(crate) fn with_fast_fix(node: &Node, mut slr: Slr, warnings: &mut Vec<String>) -> Incoming {
    let reports = std::mem::take(&mut slr.measurements);
    slr.cell = slr.cell.or(reports.last().map(|report| report.serving.cell));
    if reports.is_empty() || slr.location.is_some() || slr.event != Event::Origination {
        return slr.into();
    }
    let estimate = node.current.load().mslc.estimate(&mut Track::default(), &reports);
    node.mslc_metrics.computed(estimate.as_ref());
    if estimate.is_none() {
        warnings.push("measurements: none of their cells is in the cell table or the map".into());
    }
    let age = Duration::from_secs(slr.age_seconds.into());
    Incoming { fast_fix: estimate.map(|estimate| Estimate { age, ..estimate }), ..slr.into() }
}

/// Gets a fix from an MSC within the request's time: by PSL, by trace, or by one after the other.
pub(crate) async fn fetch_fix(node: &Arc<Node>, request: FixRequest) -> Option<Estimate> {
    /// For recording the trace and activating it.
    const TRACE_OVERHEAD: Duration = Duration::from_secs(2);
    let current = node.current.load_full();
    let centre = &current.mslc;
    let tracer = request.msc.and_then(|msc| Some((msc, centre.tracers.get(&msc)?)));
    let Some((msc, tracer)) = tracer.filter(|(_, tracer)| tracer.mode != TraceMode::Never) else {
        return node.locate(&request).await.ok();
    };
    let deadline = tokio::time::Instant::now() + request.timeout;
    if tracer.mode == TraceMode::OnFailure {
        // A silent MSC must leave time for the trace.
        let timeout = request.timeout.saturating_sub(centre.trace_time + TRACE_OVERHEAD).max(request.timeout / 2);
        if let Ok(estimate) = node.locate(&FixRequest { timeout, ..request.clone() }).await {
            return Some(estimate);
        }
    }
    trace::Session { node, centre, msc, tracer, request: &request, deadline }.run().await
}
