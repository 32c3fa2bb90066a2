//! A store in memory, with a clock that a test sets. It passes the same conformance suite as the real ones.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use gmlc_proto::{Esrk, Timestamp};
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::OwnedMutexGuard;

use super::{Begin, Changes, Chore, Cursor, History, NODE_TIMEOUT, Snapshot, Store, StoreError, Upkeep};
use crate::call::{AuditEntry, Call, CallId, KeyRest, NodeId};

#[derive(Default)]
pub(crate) struct Data {
    pub(crate) now: Timestamp,
    pub(crate) audit: Vec<AuditEntry>,
    pub(crate) calls: BTreeMap<CallId, (i64, Arc<Call>)>,
    sequence: i64,
    purged: i64,
    keys: BTreeMap<Esrk, (i64, KeyRest)>,
    nodes: BTreeMap<NodeId, Timestamp>,
    chores: BTreeMap<i64, Chore>,
}

#[derive(Default)]
pub(crate) struct Memory {
    data: Arc<Mutex<Data>>,
    lock: Arc<tokio::sync::Mutex<()>>,
    turn: Option<OwnedMutexGuard<()>>,
}

impl Memory {
    /// Another node's connection to the same data.
    pub(crate) fn connect(&self) -> Self {
        Self { data: self.data.clone(), lock: self.lock.clone(), turn: None }
    }

    /// A broken connection, which never waits for its turn.
    pub(crate) fn connect_without_lock(&self) -> Self {
        Self { data: self.data.clone(), ..Self::default() }
    }

    pub(crate) fn data(&self) -> MutexGuard<'_, Data> {
        self.data.lock()
    }

    /// Ends the open transaction, as a lost connection does.
    pub(crate) fn roll_back(&mut self) {
        self.turn = None;
    }
}

fn answers(call: &Call, question: History) -> bool {
    match question {
        History::Key(esrk) => call.esrk == Some(esrk) || call.report.esrk == Some(esrk),
        History::Callback(callback) => call.report.subscriber.msisdn == Some(callback),
        History::Id(id) => call.id() == id,
    }
}

impl Store for Memory {
    async fn begin(&mut self, begin: Begin) -> Result<Snapshot, StoreError> {
        self.turn = Some(self.lock.clone().lock_owned().await);
        let data = &mut *self.data();
        let since =
            begin.since.map(|since| since.sequence).filter(|since| (data.purged..=data.sequence).contains(since));
        let is_new = |sequence: i64| since.is_none_or(|since| sequence > since);
        let mut snapshot = Snapshot {
            now: data.now,
            cursor: Cursor { epoch: 0, sequence: data.sequence },
            complete: since.is_none(),
            ..Snapshot::default()
        };
        if is_new(data.sequence) {
            snapshot.calls = data.calls.values().filter(|row| is_new(row.0)).map(|row| row.1.clone()).collect();
            snapshot.keys = data.keys.values().filter(|row| is_new(row.0)).map(|row| row.1).collect();
        }
        for &question in &begin.history {
            let ended = data.calls.values().map(|row| &row.1).filter(|call| !call.is_live());
            snapshot.history.extend(ended.filter(|call| answers(call, question)).cloned());
        }
        if begin.upkeep {
            data.nodes.insert(begin.node, data.now);
            data.nodes.retain(|_, seen| data.now.since(*seen).max(seen.since(data.now)) <= NODE_TIMEOUT);
            let (alive, chores) = (data.nodes.keys().copied().collect(), data.chores.values().cloned().collect());
            snapshot.upkeep = Some(Upkeep { alive, chores });
        }
        Ok(snapshot)
    }

    async fn commit(&mut self, changes: Changes) -> Result<Cursor, StoreError> {
        let _turn =
            self.turn.take().ok_or_else(|| StoreError::Unavailable("the transaction was rolled back".into()))?;
        let data = &mut *self.data();
        if changes.moves_cursor() {
            let is_unchanged = |call: &&Arc<Call>| changes.calls.iter().all(|changed| changed.id() != call.id());
            let all = data.calls.values().map(|row| &row.1).filter(is_unchanged).chain(&changes.calls);
            let mut held = BTreeSet::new();
            if !all.filter(|call| call.is_live()).filter_map(|call| call.esrk).all(|esrk| held.insert(esrk)) {
                return Err(StoreError::Refused("two live calls have one key".into()));
            }
            data.sequence += 1;
        }
        data.calls.extend(changes.calls.into_iter().map(|call| (call.id(), (data.sequence, call))));
        data.keys.extend(changes.keys.into_iter().map(|key| (key.esrk, (data.sequence, key))));
        data.audit.extend(changes.audit);
        data.chores.extend(changes.chores.into_iter().map(|chore| (chore.id, chore)));
        data.chores.retain(|id, _| !changes.chores_done.contains(id));
        if let Some(cutoff) = changes.purge {
            let gone = data.calls.extract_if(.., |_, (_, call)| call.end.is_some_and(|end| end.at <= cutoff));
            data.purged = gone.map(|(_, (sequence, _))| sequence).fold(data.purged, i64::max);
        }
        Ok(Cursor { epoch: 0, sequence: data.sequence })
    }
}
