//! The rules of a call, one procedure to a file. They change a [`Ledger`], and know no socket, store or clock.
//!
//! `docs/call-flow.md` numbers the rules; the comments here use its numbers.

pub(crate) mod answer;
pub(crate) mod follow_up;
pub(crate) mod lookup;
pub(crate) mod origination;

mod audit;
mod fix;
mod id;
mod keys;
mod ledger;
mod policy;
mod record;
mod table;

use gmlc_proto::Timestamp;

pub(crate) use audit::{Asker, AuditEntry, Interface};
pub(crate) use fix::{Estimate, Fix, Fixes};
pub(crate) use id::{CallId, CallToken, Identity, NodeId};
pub(crate) use keys::{KeyRest, Pool, PoolUse};
pub(crate) use ledger::Ledger;
pub(crate) use policy::{Accuracy, Policy, Timers};
pub(crate) use record::{Call, End, EndCause, Report, Route, Step, Zone};
pub(crate) use table::{RECENTLY_ENDED, Table};

/// The circumstances in which a rule is applied.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub(crate) policy: Policy,
    pub(crate) node: NodeId,
    /// Whether other nodes use the same store.
    pub(crate) clustered: bool,
    pub(crate) now: Timestamp,
    /// When the message arrived. After an outage that is long before `now`.
    pub(crate) arrived: Timestamp,
    pub(crate) delivery: Delivery,
}

/// How a message reaches the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// For the first time, with its sender waiting.
    First,
    /// Again, with its sender waiting, after a commit that may or may not have happened.
    Again,
    /// After its sender was answered without the store. Newer messages may have overtaken it.
    Late,
}
