//! Subscriber trace: how the GMLC gets a handset's measurement reports from an MSC.
//!
//! Real trace records are vendor-specific, so this exchange is this project's own and follows no standard.
//! The GMLC posts each message to the MSC's URL, and any of them may be repeated without harm.

mod report;

use serde::{Deserialize, Serialize};

pub use report::{Level, MeasurementReport, Reading};

use crate::Subscriber;

/// Where an [`Activate`] is posted.
pub const ACTIVATE_PATH: &str = "/trace/v1/activate";
/// Where a [`Collect`] is posted. The answer is a [`Collected`].
pub const COLLECT_PATH: &str = "/trace/v1/collect";
/// Where a [`Deactivate`] is posted.
pub const DEACTIVATE_PATH: &str = "/trace/v1/deactivate";

/// The name that the GMLC gives a trace.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TraceReference(pub String);

/// Starts recording a subscriber's measurement reports.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Activate {
    /// The trace.
    pub trace_reference: TraceReference,
    /// Whom to trace.
    #[serde(flatten)]
    pub subscriber: Subscriber,
    /// After this long the GMLC has no use for the trace, and the MSC may end it unasked.
    pub max_seconds: u64,
}

impl Activate {
    /// The message from its members.
    pub fn new(trace_reference: TraceReference, subscriber: Subscriber, max_seconds: u64) -> Self {
        Self { trace_reference, subscriber, max_seconds }
    }
}

/// Asks for the reports that the MSC has recorded since it was last asked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Collect {
    /// The trace.
    pub trace_reference: TraceReference,
}

impl Collect {
    /// The message for a trace.
    pub fn new(trace_reference: TraceReference) -> Self {
        Self { trace_reference }
    }
}

/// Ends a trace. It has the members of a [`Collect`].
pub type Deactivate = Collect;

/// The answer to a [`Collect`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Collected {
    /// The new reports, oldest first. There may be none.
    #[serde(default)]
    pub measurements: Vec<MeasurementReport>,
}

impl Collected {
    /// The answer that carries these reports.
    pub fn new(measurements: Vec<MeasurementReport>) -> Self {
        Self { measurements }
    }
}
