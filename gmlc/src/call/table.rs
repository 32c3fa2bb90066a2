//! The calls in memory, with an index for each question that the rules ask.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use gmlc_proto::{Esrk, Timestamp};

use super::{Call, CallId, Identity, NodeId};

/// How many ended calls stay in memory. Older ones are found in the store.
pub(crate) const RECENTLY_ENDED: usize = 10_000;

/// How a call relates to a key, in the order of rule 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    /// We gave it the key.
    Holder,
    /// The key is its MSC's, and it was routed by that.
    Unchanged,
    /// The key is its MSC's, and we overrode it.
    Overridden,
}

impl Claim {
    pub(super) const ALL: [Self; 3] = [Self::Holder, Self::Unchanged, Self::Overridden];

    pub(super) fn on_msc_key(call: &Call) -> Self {
        if call.no_override.is_some() { Self::Unchanged } else { Self::Overridden }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Life {
    Live,
    Ended,
}

impl Life {
    pub(super) fn of(call: &Call) -> Self {
        if call.is_live() { Self::Live } else { Self::Ended }
    }
}

/// Calls filed under a label, each label's in the order of their ids.
#[derive(Clone)]
struct Index<L>(BTreeSet<(L, CallId)>);

impl<L> Default for Index<L> {
    fn default() -> Self {
        Self(BTreeSet::new())
    }
}

impl<L: Ord + Copy> Index<L> {
    /// Moves a call from its old label to its new one, and costs nothing if they are the same.
    fn refile(&mut self, id: CallId, versions: [Option<&Call>; 2], label: impl Fn(&Call) -> Option<L>) {
        let [old, new] = versions.map(|call| call.and_then(&label));
        if old != new {
            old.map(|label| self.0.remove(&(label, id)));
            new.map(|label| self.0.insert((label, id)));
        }
    }

    fn newest_first(&self, label: L) -> impl Iterator<Item = CallId> {
        self.0.range((label, CallId::FIRST)..=(label, CallId::LAST)).rev().map(|&(_, id)| id)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Table {
    calls: BTreeMap<CallId, Arc<Call>>,
    by_identity: Index<(Identity, Life)>,
    by_key: Index<(Esrk, Life, Claim)>,
    live_by_activity: Index<Timestamp>,
    ended_by_time: Index<Timestamp>,
    by_psl_owner: Index<NodeId>,
}

impl Table {
    pub(crate) fn get(&self, id: CallId) -> Option<&Arc<Call>> {
        self.calls.get(&id)
    }

    pub(crate) fn live(&self, id: CallId) -> Option<&Arc<Call>> {
        self.get(id).filter(|call| call.is_live())
    }

    pub(crate) fn live_count(&self) -> usize {
        self.live_by_activity.0.len()
    }

    /// The live call that has this key from us.
    pub(crate) fn holder(&self, key: Esrk) -> Option<CallId> {
        self.by_key.newest_first((key, Life::Live, Claim::Holder)).next()
    }

    /// Live and recently ended calls.
    pub(crate) fn newest_first(&self) -> impl Iterator<Item = &Arc<Call>> {
        self.calls.values().rev()
    }

    /// Live calls, the one that has been quiet for longest first.
    pub(super) fn quietest_first(&self) -> impl DoubleEndedIterator<Item = &Arc<Call>> {
        self.live_by_activity.0.iter().filter_map(|&(_, id)| self.get(id))
    }

    pub(super) fn with_identity(&self, identity: Identity, life: Life) -> impl Iterator<Item = &Arc<Call>> {
        self.resolve(self.by_identity.newest_first((identity, life)))
    }

    pub(super) fn with_key(&self, key: Esrk, life: Life, claim: Claim) -> impl Iterator<Item = &Arc<Call>> {
        self.resolve(self.by_key.newest_first((key, life, claim)))
    }

    /// Calls whose PSL was sent by none of the given nodes.
    pub(super) fn with_orphaned_psl(&self, alive: &[NodeId]) -> impl Iterator<Item = CallId> {
        let owners = &self.by_psl_owner.0;
        let next = |&(owner, _): &(NodeId, CallId)| owners.range((owner, CallId::LAST)..).next().copied();
        std::iter::successors(owners.first().copied(), next)
            .filter(|(owner, _)| !alive.contains(owner))
            .flat_map(|(owner, _)| self.by_psl_owner.newest_first(owner))
    }

    /// Puts in, replaces or takes out a call, and returns what was there.
    pub(super) fn set(&mut self, id: CallId, new: Option<Arc<Call>>) -> Option<Arc<Call>> {
        let old = match &new {
            Some(call) => self.calls.insert(id, call.clone()),
            None => self.calls.remove(&id),
        };
        let versions = [old.as_deref(), new.as_deref()];
        for strength in 0..3 {
            let identity = |call: &Call| Identity::by_strength(&call.report.subscriber)[strength];
            self.by_identity.refile(id, versions, |call| Some((identity(call)?, Life::of(call))));
        }
        self.by_key.refile(id, versions, |call| Some((call.esrk?, Life::of(call), Claim::Holder)));
        self.by_key.refile(id, versions, |call| Some((call.report.esrk?, Life::of(call), Claim::on_msc_key(call))));
        self.live_by_activity.refile(id, versions, |call| call.is_live().then_some(call.active_at));
        self.ended_by_time.refile(id, versions, |call| Some(call.end?.at));
        self.by_psl_owner.refile(id, versions, |call| call.fixes.pending);
        old
    }

    /// Forgets the ended calls that are too many or that ended by `cutoff`.
    pub(super) fn trim(&mut self, cutoff: Timestamp) {
        while let Some(&(ended_at, id)) = self.ended_by_time.0.first()
            && (ended_at <= cutoff || self.ended_by_time.0.len() > RECENTLY_ENDED)
        {
            self.set(id, None);
        }
    }

    fn resolve(&self, ids: impl Iterator<Item = CallId>) -> impl Iterator<Item = &Arc<Call>> {
        ids.filter_map(|id| self.get(id))
    }
}
