//! Where calls are kept. A store holds records and grants one transaction at a time; it knows no call rule.
//!
//! Every node keeps the live calls in memory. A transaction brings it what other nodes have written since its
//! last one, so the rules always see the whole truth, and then takes a whole batch of changes in one commit.

#[cfg(test)]
mod conformance;
#[cfg(test)]
pub(crate) mod memory;
mod postgres;
mod row;
mod search;
mod sqlite;

use std::{future::Future, sync::Arc};

use gmlc_proto::{Esrk, Msisdn, Timestamp};

pub(crate) use postgres::{Postgres, PostgresTarget};
pub(crate) use search::{Archive, Filter};
pub(crate) use sqlite::Sqlite;

use crate::call::{AuditEntry, Call, CallId, KeyRest, NodeId};

/// The version of the tables and of the records in them. A store with a higher one is refused untouched.
const FORMAT: i32 = 1;
/// The most ended calls that one transaction purges.
const PURGE_CHUNK: usize = 5_000;
/// A node that has shown no sign of life for this long is taken for dead.
const NODE_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(3);

/// Which store to use.
#[derive(Clone)]
pub(crate) enum Place {
    Sqlite(std::path::PathBuf),
    Postgres(Box<PostgresTarget>),
}

/// Names it without its password.
impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(target) => target.fmt(f),
        }
    }
}

pub(crate) trait Store: Send + 'static {
    /// Starts a transaction. No other node's runs until this one is committed or has failed.
    fn begin(&mut self, begin: Begin) -> impl Future<Output = Result<Snapshot, StoreError>> + Send;

    /// Makes all the changes durable, or none. After an error it is unknown which.
    fn commit(&mut self, changes: Changes) -> impl Future<Output = Result<Cursor, StoreError>> + Send;
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("the store has format {0}, and this version of gmlc reads up to {FORMAT}: upgrade gmlc")]
    NewerFormat(i32),
    /// Trying again will not help until someone has changed something.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Unavailable(String),
}

/// A place in the store's sequence of commits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cursor {
    /// Changes when the sequence may have been cut, as by a fail-over.
    epoch: i64,
    sequence: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Begin {
    pub(crate) node: NodeId,
    /// How far the node's memory goes.
    pub(crate) since: Option<Cursor>,
    pub(crate) history: Vec<History>,
    /// Whether to show a sign of life, and report on the other nodes and on the chores.
    pub(crate) upkeep: bool,
}

/// A question about ended calls. The answer has the newest few that fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum History {
    /// The key's last holder, and calls whose MSC named it.
    Key(Esrk),
    Callback(Msisdn),
    Id(CallId),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// By the store's clock, which all nodes go by.
    pub(crate) now: Timestamp,
    pub(crate) cursor: Cursor,
    /// Whether `calls` has every live call, not only those that changed.
    pub(crate) complete: bool,
    /// Later entries replace earlier ones.
    pub(crate) calls: Vec<Arc<Call>>,
    pub(crate) keys: Vec<KeyRest>,
    pub(crate) history: Vec<Arc<Call>>,
    pub(crate) upkeep: Option<Upkeep>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Upkeep {
    /// The nodes that are alive, this one included.
    pub(crate) alive: Vec<NodeId>,
    pub(crate) chores: Vec<Chore>,
}

/// Something that must be done even if its node dies, such as ending a trace.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Chore {
    pub(crate) id: i64,
    pub(crate) node: NodeId,
    /// JSON that only its maker reads.
    pub(crate) task: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Changes {
    /// A call that gives up a key comes before the one that takes it.
    pub(crate) calls: Vec<Arc<Call>>,
    pub(crate) keys: Vec<KeyRest>,
    pub(crate) audit: Vec<AuditEntry>,
    pub(crate) chores: Vec<Chore>,
    pub(crate) chores_done: Vec<i64>,
    /// Calls that ended by this time may go.
    pub(crate) purge: Option<Timestamp>,
}

impl Changes {
    /// Whether other nodes need to hear of this commit.
    fn moves_cursor(&self) -> bool {
        !self.calls.is_empty() || !self.keys.is_empty()
    }
}
