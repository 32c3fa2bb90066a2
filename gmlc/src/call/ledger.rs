//! Calls and keys together, with the changes since the last commit and the means to undo them.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use gmlc_proto::{Esrk, Timestamp};

use super::{Call, CallId, End, KeyRest, Pool, PoolUse, Table, keys::Keys};

#[derive(Default)]
pub(crate) struct Ledger {
    calls: Table,
    pub(super) keys: Keys,
    calls_before: BTreeMap<CallId, Option<Arc<Call>>>,
    keys_before: BTreeMap<Esrk, KeyRest>,
}

impl Ledger {
    pub(crate) fn calls(&self) -> &Table {
        &self.calls
    }

    pub(crate) fn set_pools(&mut self, pools: &[Pool]) {
        self.keys.set_pools(pools);
    }

    pub(crate) fn pool_use(&self, now: Timestamp, hold: Duration) -> Vec<PoolUse> {
        self.keys.usage(now, hold)
    }

    pub(crate) fn is_pooled(&self, esrk: Esrk) -> bool {
        self.keys.is_pooled(esrk)
    }

    /// Whether the call holds the key, or was the last to and the key still rests.
    pub(crate) fn is_kept_for(&self, esrk: Esrk, call: &Call, now: Timestamp, hold: Duration) -> bool {
        let KeyRest { released_at, issues, .. } = self.keys.rest(esrk);
        let rests = issues == call.issue && (released_at..released_at + hold).contains(&now);
        self.calls.holder(esrk).map_or(rests, |holder| holder == call.id())
    }

    /// Takes in what the store holds. If that is `complete`, live calls that it lacks are dropped.
    pub(crate) fn absorb(&mut self, calls: &[Arc<Call>], keys: &[KeyRest], complete: bool) {
        if complete {
            let known: Vec<CallId> = self.calls.quietest_first().map(|call| call.id()).collect();
            known.into_iter().for_each(|id| drop(self.set(id, None)));
        }
        calls.iter().for_each(|call| drop(self.set(call.id(), Some(call.clone()))));
        keys.iter().for_each(|&rest| self.keys.set_rest(rest));
    }

    /// The calls that changed. Those that hold no key come first, so that a key is free before it is taken.
    pub(crate) fn changed_calls(&self) -> Vec<Arc<Call>> {
        let mut changed: Vec<_> = self.calls_before.keys().filter_map(|&id| self.calls.get(id).cloned()).collect();
        changed.sort_by_key(|call| call.is_live() && call.esrk.is_some());
        changed
    }

    pub(crate) fn changed_keys(&self) -> Vec<KeyRest> {
        self.keys_before.keys().map(|&esrk| self.keys.rest(esrk)).collect()
    }

    /// Makes the changes final, and forgets calls that ended by `cutoff`.
    pub(crate) fn confirm(&mut self, cutoff: Timestamp) {
        self.calls_before.clear();
        self.keys_before.clear();
        self.calls.trim(cutoff);
    }

    pub(crate) fn undo(&mut self) {
        for (id, call) in std::mem::take(&mut self.calls_before) {
            self.set(id, call);
        }
        std::mem::take(&mut self.keys_before).into_values().for_each(|rest| self.keys.set_rest(rest));
    }

    /// A copy of the confirmed calls, with no keys to give.
    pub(crate) fn fork(&self) -> Self {
        let mut calls = self.calls.clone();
        self.calls_before.iter().for_each(|(&id, call)| drop(calls.set(id, call.clone())));
        Self { calls, ..Self::default() }
    }

    pub(super) fn put(&mut self, call: Call) -> Arc<Call> {
        let call = Arc::new(call);
        let before = self.set(call.id(), Some(call.clone()));
        self.calls_before.entry(call.id()).or_insert(before);
        call
    }

    pub(super) fn update(&mut self, call: &Call, change: impl FnOnce(&mut Call)) -> Arc<Call> {
        let mut call = call.clone();
        change(&mut call);
        self.put(call)
    }

    /// Ends a call. Its keys rest from `now`, however long ago the end was.
    pub(super) fn end(&mut self, call: &Call, end: End, now: Timestamp) -> Arc<Call> {
        if let Some(esrk) = call.report.esrk.filter(|&esrk| self.is_pooled(esrk)) {
            self.start_rest(esrk, 0, now);
        }
        if let Some(esrk) = call.esrk {
            self.start_rest(esrk, call.issue, now);
        }
        self.update(call, |call| (call.end, call.fixes.pending) = (Some(end), None))
    }

    pub(super) fn start_rest(&mut self, esrk: Esrk, issue: u32, now: Timestamp) {
        let before = self.keys.rest(esrk);
        self.keys_before.entry(esrk).or_insert(before);
        self.keys.set_rest(KeyRest { esrk, released_at: now, issues: before.issues.max(issue) });
    }

    fn set(&mut self, id: CallId, new: Option<Arc<Call>>) -> Option<Arc<Call>> {
        new.iter().flat_map(|call| call.keys_in_use()).for_each(|esrk| self.keys.occupy(esrk));
        let old = self.calls.set(id, new);
        old.iter().flat_map(|call| call.keys_in_use()).for_each(|esrk| self.keys.vacate(esrk));
        old
    }
}
