//! The nodes, with a shell and a store that fail in every way that real ones do.

use std::{collections::BTreeMap, time::Duration};

use futures_util::FutureExt;
use gmlc_proto::{
    Esrk, Timestamp,
    lg::{Event, NoOverride, Slr},
};
use rand::RngExt;

use super::{
    Fate, Happening, PlantedBug, Verdict,
    callers::{CallNumber, Callers, Move},
};
use crate::{
    call::{CallId, CallToken, NodeId, Policy, Pool, Zone, lookup::Query},
    engine::{Action, Engine, Input, RequestId, timers::shifted},
    store::{Begin, Changes, Store, StoreError, memory::Memory},
};

const CALL_LIFETIME: Duration = Duration::from_secs(90);
/// For the last faults and calls to end, for lost releases to expire, and for their keys to rest.
pub(super) const TIME_TO_SETTLE: Duration = Duration::from_secs(300);
const ZONES: [&str; 2] = ["A", "B"];
const KEYS_PER_ZONE: u64 = 3;

#[derive(Clone)]
pub(super) enum Request {
    Report(CallNumber, Slr),
    Ask(CallNumber, Query),
}

pub(super) enum Work {
    Receive(Request),
    Feed(Input),
    Begin(Begin),
    Commit(Changes),
    /// The store takes the lock away from that transaction, if it still has it.
    EndIdleTransaction(u32),
    Tick,
}

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Crash(usize),
    Restart(usize),
    Freeze(usize, Duration),
    /// One node, or all, cannot reach the store.
    CutOff(Option<usize>, Duration),
    StepClock(i64),
}

struct Node {
    engine: Option<Engine>,
    run: u32,
    /// How far its own clock is off, in milliseconds.
    skew: i64,
    store: Memory,
    transactions: u32,
    frozen_until: Timestamp,
    cut_off_until: Timestamp,
    tick_at: Timestamp,
    /// For each unanswered request: its call, whether it is an origination, and when its answer is overdue.
    open: BTreeMap<RequestId, (CallNumber, bool, Timestamp)>,
    last_psl: Option<CallId>,
}

pub(super) struct Nodes {
    nodes: Vec<Node>,
    policy: Policy,
    store: Memory,
    store_skew: i64,
    ids: u64,
    pub(super) is_faultless: bool,
}

impl Nodes {
    pub(super) fn start(fate: &mut Fate) -> Self {
        let mut policy = Policy::default();
        policy.timers.call_lifetime =
            if fate.planted == Some(PlantedBug::NoExpiry) { Duration::MAX } else { CALL_LIFETIME };
        let store = Memory::default();
        let node = |_| Node {
            engine: None,
            run: 0,
            skew: 0,
            store: if fate.planted == Some(PlantedBug::NoLock) {
                store.connect_without_lock()
            } else {
                store.connect()
            },
            transactions: 0,
            frozen_until: Timestamp::MIN,
            cut_off_until: Timestamp::MIN,
            tick_at: Timestamp::MAX,
            open: BTreeMap::new(),
            last_psl: None,
        };
        let count = fate.dice.random_range(1..=3);
        let nodes = (0..count).map(node).collect();
        let mut all = Self { nodes, policy, store, store_skew: 0, ids: 0, is_faultless: fate.dice.random_bool(0.2) };
        (0..count).for_each(|place| all.suffer(Fault::Restart(place), fate));
        if !all.is_faultless {
            all.plan_faults(fate);
        }
        all
    }

    fn plan_faults(&self, fate: &mut Fate) {
        let span = fate.calm_from.since(fate.now).as_millis() as u64;
        // A node that starts after a step cannot tell it from time that has passed, so crashes come before it.
        let step_at = fate.dice.random_bool(0.4).then(|| fate.millis(1_000..span));
        if let Some(at) = step_at {
            let millis = [3_000, 60_000, 86_400_000][fate.dice.random_range(0..3)];
            let sign = if fate.dice.random() { 1 } else { -1 };
            fate.after(at, Happening::Fault(Fault::StepClock(sign * millis)));
        }
        for _ in 0..fate.dice.random_range(1..6) {
            let (at, length, place) =
                (fate.millis(0..span), fate.millis(10..20_000), fate.dice.random_range(0..self.nodes.len()));
            let fault = match fate.dice.random_range(0..4) {
                0 if step_at.is_none_or(|step_at| at + length / 4 < step_at) => {
                    fate.after(at + length / 4, Happening::Fault(Fault::Restart(place)));
                    Fault::Crash(place)
                }
                1 => Fault::Freeze(place, length),
                2 => Fault::CutOff(None, length),
                _ => Fault::CutOff(Some(place), length),
            };
            fate.after(at, Happening::Fault(fault));
        }
    }

    pub(super) fn suffer(&mut self, fault: Fault, fate: &mut Fate) {
        let clustered = self.nodes.len() > 1;
        match fault {
            Fault::Crash(place) => {
                let node = &mut self.nodes[place];
                (node.engine, node.run, node.frozen_until) = (None, node.run + 1, Timestamp::MIN);
                node.open.clear();
                node.store.roll_back();
            }
            Fault::Restart(place) if self.nodes[place].engine.is_none() => {
                self.ids += 1;
                let pool = |(zone, first): (&str, u64)| {
                    let esrks = (first..first + KEYS_PER_ZONE).filter_map(Esrk::from_number).collect();
                    Pool { zone: zone.into(), esrks, esrd: None }
                };
                let pools: Vec<_> = ZONES.into_iter().zip([2_022_110_000, 7_032_110_000]).map(pool).collect();
                let node = &mut self.nodes[place];
                node.skew = if clustered { fate.dice.random_range(-60_000..60_000) } else { 0 };
                let now = shifted(fate.now, node.skew);
                node.engine = Some(Engine::new(NodeId(self.ids.cast_signed()), clustered, self.policy, &pools, now));
                node.tick_at = fate.now;
                fate.after(Duration::ZERO, Happening::Node { place, run: node.run, work: Work::Tick });
            }
            Fault::Freeze(place, length) => {
                self.nodes[place].frozen_until = self.nodes[place].frozen_until.max(fate.now + length)
            }
            Fault::CutOff(which, length) => {
                let cut =
                    self.nodes.iter_mut().enumerate().filter(|&(place, _)| which.is_none_or(|which| which == place));
                cut.for_each(|(_, node)| node.cut_off_until = node.cut_off_until.max(fate.now + length));
            }
            Fault::StepClock(millis) => {
                if self.nodes.iter().all(|node| node.engine.as_ref().is_some_and(|engine| engine.status().nodes > 0)) {
                    self.store_skew += millis;
                }
            }
            Fault::Restart(_) => {}
        }
    }

    /// Each copy goes to a node of its own choosing.
    pub(super) fn send(&self, request: Request, fate: &mut Fate) {
        for delay in fate.transit() {
            let place = fate.dice.random_range(0..self.nodes.len());
            fate.after(
                delay,
                Happening::Node { place, run: self.nodes[place].run, work: Work::Receive(request.clone()) },
            );
        }
    }

    pub(super) fn work(
        &mut self,
        place: usize,
        run: u32,
        work: Work,
        fate: &mut Fate,
        callers: &mut Callers,
    ) -> Verdict {
        self.store.data().now = shifted(fate.now, self.store_skew);
        let (node, timers) = (&mut self.nodes[place], self.policy.timers);
        let later = |fate: &mut Fate, delay, work| fate.after(delay, Happening::Node { place, run, work });
        if node.run != run || node.engine.is_none() {
            return Ok(());
        }
        let input = match work {
            Work::Begin(_) | Work::Commit(_) | Work::EndIdleTransaction(_) => {
                return node.reach_store(work, self.is_faultless, fate, later);
            }
            // The sender gives up on a frozen node. What is inside it already goes on when it thaws.
            Work::Receive(_) if fate.now < node.frozen_until => return Ok(()),
            _ if fate.now < node.frozen_until => {
                later(fate, node.frozen_until.since(fate.now), work);
                return Ok(());
            }
            Work::Tick if fate.now < node.tick_at => return Ok(()),
            Work::Tick => {
                node.tick_at = Timestamp::MAX;
                Input::Tick
            }
            Work::Feed(input) => input,
            Work::Receive(request) => {
                self.ids += 1;
                let id = RequestId(self.ids);
                match request {
                    Request::Report(number, slr) => {
                        node.open.insert(
                            id,
                            (number, slr.event == Event::Origination, fate.now + timers.zdb + timers.store),
                        );
                        let token = CallToken::new(shifted(fate.now, node.skew), fate.dice.random());
                        Input::Report { request: id, incoming: Box::new(slr.into()), token }
                    }
                    Request::Ask(number, query) => {
                        node.open.insert(id, (number, false, fate.now + timers.esposreq));
                        Input::Ask { request: id, query }
                    }
                }
            }
        };
        if let Some((_, (number, ..))) = node.open.iter().find(|(_, (.., due))| fate.now > *due.max(&node.frozen_until))
        {
            return Err(format!("a request about call {number} is held up"));
        }
        node.engine.as_mut().unwrap().handle(shifted(fate.now, node.skew), input);
        while let Some(action) = node.engine.as_mut().unwrap().next_action() {
            node.carry_out(action, fate, callers, later)?;
        }
        let mut due = shifted(node.engine.as_ref().unwrap().next_deadline(), -node.skew).max(fate.now);
        // Once all is quiet, ticks are spaced out to save time.
        let is_dozing = fate.now > fate.calm_from + Duration::from_secs(10) && node.open.is_empty() && node.is_idle();
        if is_dozing || fate.planted == Some(PlantedBug::LateTimers) {
            due = due + Duration::from_secs(10);
        }
        if due < node.tick_at {
            node.tick_at = due;
            later(fate, due.since(fate.now), Work::Tick);
        }
        Ok(())
    }

    pub(super) fn check_settled(&self, now: Timestamp) -> Verdict {
        for node in &self.nodes {
            let engine = node.engine.as_ref().unwrap();
            let (status, pools) = (engine.status(), engine.pool_use(shifted(now, node.skew)));
            let leftovers = status.live_calls + status.backlog + status.waiting_requests + node.open.len();
            let leftovers = leftovers + engine.psls.len() + engine.originating.len() + engine.routing_calls.len();
            if status.outage.is_some() || leftovers > 0 || pools.iter().any(|pool| pool.free as u64 != KEYS_PER_ZONE) {
                return Err(format!("a node has not settled: {status:?}, {leftovers} leftovers, {pools:?}"));
            }
        }
        Ok(())
    }
}

impl Node {
    fn is_idle(&self) -> bool {
        self.engine.as_ref().is_some_and(|engine| engine.status().outage.is_none() && engine.status().backlog == 0)
    }

    fn carry_out(
        &mut self,
        action: Action,
        fate: &mut Fate,
        callers: &Callers,
        later: impl Fn(&mut Fate, Duration, Work),
    ) -> Verdict {
        let soon = fate.millis(0..3);
        match action {
            Action::Begin(begin) => later(fate, soon, Work::Begin(begin)),
            Action::Commit(changes) => later(fate, soon, Work::Commit(changes)),
            Action::AskZone { request, .. } => {
                let id = ZONES[fate.dice.random_range(0..ZONES.len())].into();
                let zone = Zone { id, map_version: String::new(), probability: None, alternatives: Vec::new() };
                let zone = if fate.mishap() { Err(NoOverride::ZdbUnavailable) } else { Ok(zone) };
                for delay in fate.transit() {
                    later(fate, delay, Work::Feed(Input::Zone { request, zone: zone.clone() }));
                }
            }
            Action::SendPsl(order) => {
                let earlier =
                    self.last_psl.replace(order.call).filter(|_| fate.planted == Some(PlantedBug::CrossedPsl));
                let (call, attempt, estimate) =
                    (earlier.unwrap_or(order.call), order.attempt, callers.locate(&order, fate));
                for delay in fate.transit() {
                    let positioning = fate.millis(0..3_000);
                    later(
                        fate,
                        delay + positioning,
                        Work::Feed(Input::Psl { call, attempt, estimate: estimate.clone() }),
                    );
                }
            }
            Action::AnswerReport { request, reply } => {
                let (number, is_origination, _) = self.open.remove(&request).ok_or("a report was answered twice")?;
                for delay in fate.transit().into_iter().filter(|_| is_origination) {
                    fate.after(delay, Happening::Caller(Move::Route(number, Some(reply.clone()))));
                }
            }
            Action::AnswerAsk { request, answer } => {
                let (number, ..) = self.open.remove(&request).ok_or("a position request was answered twice")?;
                callers.judge(number, &answer)?;
            }
            Action::AnswerErrand { .. } | Action::ResumeChore(_) | Action::Notify(_) => {}
        }
        Ok(())
    }

    /// The store's side, which goes on while the node is frozen.
    fn reach_store(
        &mut self,
        work: Work,
        is_faultless: bool,
        fate: &mut Fate,
        later: impl Fn(&mut Fate, Duration, Work),
    ) -> Verdict {
        let fails = |fate: &mut Fate| !is_faultless && fate.mishap() && fate.dice.random_bool(0.2);
        let is_cut_off = fate.now < self.cut_off_until || fails(fate);
        // A failure shows at once, or only after a silence; a success is sometimes slow.
        let is_slow = if is_cut_off { fate.dice.random() } else { fails(fate) };
        let delay = if is_slow { fate.millis(0..4_000) } else { fate.millis(0..3) };
        let broken = StoreError::Unavailable("cut off".into());
        let input = match work {
            Work::Begin(_) if is_cut_off => Input::Begun(Err(broken)),
            Work::Begin(begin) => {
                let Some(mut snapshot) = self.store.begin(begin.clone()).now_or_never() else {
                    let pause = fate.millis(1..40);
                    later(fate, pause, Work::Begin(begin));
                    return Ok(());
                };
                if let (Ok(snapshot), Some(PlantedBug::NoChangeFeed)) = (&mut snapshot, fate.planted) {
                    snapshot.calls.retain(|_| snapshot.complete);
                }
                self.transactions += 1;
                later(fate, Duration::from_millis(500), Work::EndIdleTransaction(self.transactions));
                Input::Begun(snapshot)
            }
            Work::Commit(mut changes) => {
                if is_cut_off && fate.dice.random() {
                    self.store.roll_back();
                }
                if fate.planted == Some(PlantedBug::ForgetfulCommit) && fate.mishap() {
                    changes.calls.clear();
                }
                match self.store.commit(changes).now_or_never().unwrap() {
                    Err(StoreError::Refused(_)) => return Err("a node tried to make two calls share a key".into()),
                    result => {
                        Input::Committed(result.and_then(|cursor| if is_cut_off { Err(broken) } else { Ok(cursor) }))
                    }
                }
            }
            Work::EndIdleTransaction(number) if number == self.transactions => {
                self.store.roll_back();
                return Ok(());
            }
            _ => return Ok(()),
        };
        later(fate, delay, Work::Feed(input));
        Ok(())
    }
}
