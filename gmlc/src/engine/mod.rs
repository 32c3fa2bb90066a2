//! One node as a state machine: it takes an [`Input`] and the time, and leaves [`Action`]s for its shell to do.
//!
//! Messages wait in one queue. A transaction takes a batch from it, applies the rules in [`crate::call`], and
//! answers only after the commit. While the store is away the same rules run on a copy in memory, and the queue
//! is replayed when the store returns.
//!
//! The time given to it must be steady: it may start from the wall clock, but never jump with it.

mod asks;
mod message;
mod outage;
mod queue;
mod reports;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;
mod timers;
mod transaction;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use gmlc_proto::Timestamp;

pub(crate) use message::{Action, Errand, Incoming, Input, Notice, PslOrder, RequestId};

use self::{
    asks::{Finding, Waiting},
    outage::Outage,
    queue::{Entry, Event},
    reports::{Routing, Stray},
    timers::{Agenda, StoreClock, Timer},
    transaction::Link,
};
use crate::call::{CallId, Context, Delivery, Identity, Ledger, NodeId, Policy, Pool, PoolUse, Table};

pub(crate) struct Engine {
    node: NodeId,
    clustered: bool,
    policy: Policy,
    /// The steady time of the input in hand.
    now: Timestamp,
    clock: StoreClock,
    agenda: Agenda,
    actions: VecDeque<Action>,

    /// What the store holds, and the changes of the open transaction.
    stored: Ledger,
    link: Link,
    outage: Option<Outage>,
    queue: VecDeque<Entry>,

    /// Originations whose MSC waits for an answer, by caller.
    originating: BTreeSet<(Identity, RequestId)>,
    /// Those of them that wait for the ZDB.
    routing: BTreeMap<RequestId, Routing>,
    routing_calls: BTreeMap<CallId, RequestId>,
    strays: VecDeque<Stray>,
    /// PSLs that this node sent, until their outcome is in the store.
    psls: BTreeSet<(CallId, u32)>,
    finding: BTreeMap<RequestId, Finding>,
    waiting: BTreeMap<(CallId, RequestId), Waiting>,
    /// The chores that this node's shell is seeing to.
    chores: BTreeSet<i64>,
}

/// How a node is doing.
#[derive(Clone, Debug)]
pub(crate) struct Status {
    /// Why the store cannot be used, if it cannot.
    pub(crate) outage: Option<String>,
    pub(crate) live_calls: usize,
    /// Messages that are not in the store yet.
    pub(crate) backlog: usize,
    pub(crate) waiting_requests: usize,
    /// The living nodes of the cluster, this one included.
    pub(crate) nodes: usize,
}

impl Engine {
    /// `clustered` says whether other nodes may use the same store.
    pub(crate) fn new(node: NodeId, clustered: bool, policy: Policy, pools: &[Pool], now: Timestamp) -> Self {
        let mut engine = Self {
            node,
            clustered,
            policy,
            now,
            clock: StoreClock::default(),
            agenda: Agenda::default(),
            actions: VecDeque::new(),
            stored: Ledger::default(),
            link: Link::default(),
            outage: None,
            queue: VecDeque::new(),
            originating: BTreeSet::new(),
            routing: BTreeMap::new(),
            routing_calls: BTreeMap::new(),
            strays: VecDeque::new(),
            psls: BTreeSet::new(),
            finding: BTreeMap::new(),
            waiting: BTreeMap::new(),
            chores: BTreeSet::new(),
        };
        engine.stored.set_pools(pools);
        engine.agenda.set(Timer::Upkeep, now);
        engine
    }

    /// Running timers keep their deadlines, and calls keep their keys.
    pub(crate) fn reconfigure(&mut self, policy: Policy, pools: &[Pool]) {
        self.policy = policy;
        self.stored.set_pools(pools);
    }

    pub(crate) fn handle(&mut self, now: Timestamp, input: Input) {
        self.now = self.now.max(now);
        // First, so that after a freeze nothing stale is taken for fresh.
        self.fire_timers();
        match input {
            Input::Report { request, incoming, token } => self.on_report(request, *incoming, token),
            Input::Zone { request, zone } => self.on_zone(request, zone),
            Input::Psl { call, attempt, estimate } => self.on_psl(call, attempt, estimate),
            Input::Ask { request, query } => self.on_ask(request, query),
            Input::Errand { request, errand } => self.on_errand(request, errand),
            Input::Begun(result) => self.on_begun(result),
            Input::Committed(result) => self.on_committed(result),
            Input::Tick => {}
        }
        self.begin_if_needed();
    }

    pub(crate) fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// When the next [`Input::Tick`] is due.
    pub(crate) fn next_deadline(&self) -> Timestamp {
        self.agenda.earliest()
    }

    /// The live and the recently ended calls, as far as this node knows.
    pub(crate) fn calls(&self) -> &Table {
        self.outage.as_ref().map_or(&self.stored, |outage| &outage.ledger).calls()
    }

    pub(crate) fn pool_use(&self, now: Timestamp) -> Vec<PoolUse> {
        self.stored.pool_use(self.clock.time(now), self.policy.timers.esrk_hold)
    }

    pub(crate) fn status(&self) -> Status {
        Status {
            outage: self.outage.as_ref().map(|outage| outage.cause.clone()),
            live_calls: self.calls().live_count(),
            backlog: self.queue.len() + self.routing.len(),
            waiting_requests: self.finding.len() + self.waiting.len(),
            nodes: self.link.nodes,
        }
    }

    fn fire_timers(&mut self) {
        while let Some(timer) = self.agenda.pop_due(self.now) {
            match timer {
                Timer::Transaction | Timer::Store(_) => self.on_store_too_slow(),
                Timer::Zone(request) => self.on_zone(request, Err(gmlc_proto::lg::NoOverride::ZdbUnavailable)),
                Timer::Psl(call, attempt) => {
                    self.after_routing_of(call, Event::PslEnded { call, attempt, estimate: None })
                }
                Timer::Find(request) => self.find_in_memory(request),
                Timer::Wait(call, request) => self.on_wait_timeout(call, request),
                Timer::Upkeep | Timer::Poll | Timer::Retry => self.link.on_timer(timer),
            }
        }
    }

    fn notify(&mut self, notice: Notice) {
        self.actions.push_back(Action::Notify(notice));
    }

    /// Calls that ended by this time are as if purged.
    fn retention_cutoff(&self) -> Timestamp {
        self.clock.time(self.now) - self.policy.timers.retention
    }

    /// The circumstances of something that happens now.
    fn context(&self) -> Context {
        let (policy, now) = (self.policy, self.clock.time(self.now));
        Context { policy, node: self.node, clustered: self.clustered, now, arrived: now, delivery: Delivery::First }
    }
}
