//! The rules as short stories on simulated time. [`Story`] plays the ZDB, the MSC and the store.

mod faults;
mod lookup;
mod origination;
mod position;
mod release;

use std::{
    cell::Cell,
    collections::{BTreeMap, VecDeque},
    rc::Rc,
    time::Duration,
};

use futures_util::FutureExt;
use gmlc_proto::{
    Esrk, Metres, Subscriber, Timestamp,
    e2::PositionResult,
    gad::{Location, Point, Shape},
    lg::{self, NoOverride, Slr, SlrReply},
};
use gmlc_service::access::Client;

use super::*;
use crate::{
    call::{
        Asker, CallToken, Estimate, Interface, Zone,
        answer::{Answer, Position, Wanted},
        lookup::{Query, Refusal, Target},
    },
    store::{Store, StoreError, memory::Memory},
};

const MS: Duration = Duration::from_millis(1);
/// The key that the MSC would route by.
const MSC_KEY: &str = "2025110001";

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// One of zone A's three keys.
fn key(index: u64) -> Esrk {
    Esrk::from_number(2_022_110_000 + index).unwrap()
}

fn circle(radius: f64) -> Location {
    Location::new(Shape::Circle { centre: Point::new(38.9, -77.0).unwrap(), radius: Metres(radius) }).unwrap()
}

fn caller(number: u32) -> Subscriber {
    Subscriber {
        imsi: format!("00101{number:010}").parse().ok(),
        imei: format!("0012{number:010}0").parse().ok(),
        msisdn: format!("1202555{number:04}").parse().ok(),
    }
}

/// A report that asks for an override, with a FastFix of 300 m.
fn origination(number: u32) -> Slr {
    let mut slr = Slr::new(lg::Event::Origination, "12025550108".parse().ok(), caller(number));
    (slr.esrk, slr.cell) = (MSC_KEY.parse().ok(), "001-01-1-1".parse().ok());
    (slr.override_esrk, slr.location) = (true, Some(circle(300.0)));
    slr
}

fn release(number: u32) -> Slr {
    Slr::new(lg::Event::Release, "12025550108".parse().ok(), caller(number))
}

fn with<T>(mut value: T, change: impl FnOnce(&mut T)) -> T {
    change(&mut value);
    value
}

fn by_key(esrk: Esrk, wanted: Wanted) -> Query {
    let asker = Asker { client: Client::anonymous(), interface: Interface::Json };
    Query { target: Target::Esrk(esrk), callback: None, wanted, patience: None, asker }
}

fn initial(esrk: Esrk) -> Query {
    by_key(esrk, Wanted::Initial)
}

/// The result, and the radius of the fix if there is one.
fn summary(answer: &Answer) -> (PositionResult, Option<f64>) {
    let radius = if let Position::Fix(fix) = &answer.position { fix.uncertainty } else { None };
    (answer.result, radius.map(|radius| radius.0))
}

#[derive(Clone, Copy, PartialEq)]
enum Disk {
    Works,
    Fails,
    /// Transactions do not begin until it works again.
    Hangs,
    /// Commits happen, but their acknowledgement is held back until it works again.
    AcknowledgesLate,
    /// The next commit happens, but is reported as failed.
    LosesOneAcknowledgement,
}

struct Story {
    engine: Engine,
    policy: Policy,
    store: Memory,
    disk: Disk,
    held_back: VecDeque<Result<Input, Action>>,
    /// Steady time and a counter of ids, both shared with sibling nodes.
    now: Rc<Cell<Timestamp>>,
    ids: Rc<Cell<u64>>,
    /// What the ZDB answers at once. With none it is silent.
    zdb: Option<Result<&'static str, NoOverride>>,
    zone_requests: Vec<RequestId>,
    psls: Vec<PslOrder>,
    replies: BTreeMap<RequestId, SlrReply>,
    answers: BTreeMap<RequestId, Result<Answer, Refusal>>,
    chores: Vec<i64>,
}

fn pools() -> Vec<Pool> {
    vec![
        Pool { zone: "A".into(), esrks: (0..3).map(key).collect(), esrd: None },
        Pool { zone: "digits only".into(), esrks: Vec::new(), esrd: "7035110100".parse().ok() },
        Pool { zone: "large".into(), esrks: (1_000..6_000).map(key).collect(), esrd: None },
    ]
}

impl Story {
    fn new() -> Self {
        Self::with_policy(|_| ())
    }

    fn with_policy(change: impl FnOnce(&mut Policy)) -> Self {
        let (store, start) = (Memory::default(), "2026-01-31T14:00:00Z".parse().unwrap());
        store.data().now = start;
        Self::start(with(Policy::default(), change), false, store, Rc::new(Cell::new(start)), Rc::default())
    }

    fn start(policy: Policy, clustered: bool, store: Memory, now: Rc<Cell<Timestamp>>, ids: Rc<Cell<u64>>) -> Self {
        let node = NodeId(ids.replace(ids.get() + 1).cast_signed());
        let mut story = Self {
            engine: Engine::new(node, clustered, policy, &pools(), now.get()),
            policy,
            store,
            disk: Disk::Works,
            held_back: VecDeque::new(),
            now,
            ids,
            zdb: Some(Ok("A")),
            zone_requests: Vec::new(),
            psls: Vec::new(),
            replies: BTreeMap::new(),
            answers: BTreeMap::new(),
            chores: Vec::new(),
        };
        story.feed(Input::Tick);
        story
    }

    /// Another node on the same store.
    fn sibling(&self) -> Self {
        Self::start(self.policy, true, self.store.connect(), self.now.clone(), self.ids.clone())
    }

    fn cluster() -> [Self; 2] {
        let story = Self::new();
        [story.sibling(), story.sibling()]
    }

    /// Kill -9, and a start after `downtime`.
    fn restart(self, downtime: Duration) -> Self {
        self.move_clock_to(self.now.get() + downtime);
        let Self { policy, mut store, now, ids, .. } = self;
        store.roll_back();
        Self::start(policy, false, store, now, ids)
    }

    fn feed(&mut self, input: Input) {
        self.engine.handle(self.now.get(), input);
        while let Some(action) = self.engine.next_action() {
            if let Some(input) = self.carry_out(action) {
                self.engine.handle(self.now.get(), input);
            }
        }
    }

    fn carry_out(&mut self, action: Action) -> Option<Input> {
        let failure = StoreError::Unavailable("disk full".into());
        match action {
            Action::Begin(_) if self.disk == Disk::Hangs => self.held_back.push_back(Err(action)),
            Action::Begin(_) if self.disk == Disk::Fails => return Some(Input::Begun(Err(failure))),
            Action::Begin(begin) => return Some(Input::Begun(self.store.begin(begin).now_or_never().unwrap())),
            Action::Commit(changes) => {
                let committed = Input::Committed(Ok(self.store.commit(changes).now_or_never().unwrap().unwrap()));
                match self.disk {
                    Disk::AcknowledgesLate => self.held_back.push_back(Ok(committed)),
                    Disk::LosesOneAcknowledgement => {
                        self.disk = Disk::Works;
                        return Some(Input::Committed(Err(failure)));
                    }
                    _ => return Some(committed),
                }
            }
            Action::AskZone { request, .. } => {
                self.zone_requests.push(request);
                return self.zdb.map(|zone| Input::Zone { request, zone: zone.map(named_zone) });
            }
            Action::SendPsl(order) => self.psls.push(order),
            Action::AnswerReport { request, reply } => assert!(self.replies.insert(request, reply).is_none()),
            Action::AnswerAsk { request, answer } => assert!(self.answers.insert(request, answer).is_none()),
            Action::ResumeChore(chore) => self.chores.push(chore.id),
            Action::AnswerErrand { .. } | Action::Notify(_) => {}
        }
        None
    }

    fn repair_disk(&mut self) {
        self.disk = Disk::Works;
        while let Some(held) = self.held_back.pop_front() {
            let input = held.map_or_else(|action| self.carry_out(action), Some);
            self.feed(input.unwrap());
        }
        self.wait(seconds(1));
    }

    /// Lets time pass. A long wait skips the idle upkeep of all but its last minute.
    fn wait(&mut self, duration: Duration) {
        let end = self.now.get() + duration;
        self.move_clock_to(end - duration.min(seconds(60)));
        while self.engine.next_deadline() < end {
            self.move_clock_to(self.engine.next_deadline().max(self.now.get()));
            self.feed(Input::Tick);
        }
        self.move_clock_to(end);
        self.feed(Input::Tick);
    }

    fn move_clock_to(&self, time: Timestamp) {
        let mut data = self.store.data();
        data.now = data.now + time.since(self.now.replace(time));
    }

    fn next_request(&self) -> RequestId {
        RequestId(self.ids.replace(self.ids.get() + 1))
    }

    fn send(&mut self, slr: Slr) -> RequestId {
        let request = self.next_request();
        let token = CallToken::new(self.now.get(), [u128::from(request.0) << 48, 7]);
        self.feed(Input::Report { request, incoming: Box::new(slr.into()), token });
        request
    }

    /// The key or the reason, once the answer has come.
    fn routed(&self, request: RequestId) -> Option<Result<Esrk, NoOverride>> {
        self.replies.get(&request).map(|reply| reply.esrk.ok_or_else(|| reply.no_override.unwrap()))
    }

    /// An origination that must be answered at once.
    fn call(&mut self, slr: Slr) -> Result<Esrk, NoOverride> {
        let request = self.send(slr);
        self.routed(request).expect("no answer yet")
    }

    /// A release or handover, which must be acknowledged at once.
    fn tell(&mut self, slr: Slr) {
        let request = self.send(slr);
        assert_eq!(self.replies.get(&request), Some(&SlrReply::default()));
    }

    /// Ends the PSL that was sent as the `index`th, with a circle or a failure.
    fn end_psl(&mut self, index: usize, radius: Option<f64>) {
        let PslOrder { call, attempt, .. } = self.psls[index];
        self.feed(Input::Psl { call, attempt, estimate: radius.map(|radius| Estimate::new(circle(radius), 0)) });
    }

    fn ask(&mut self, query: Query) -> RequestId {
        let request = self.next_request();
        self.feed(Input::Ask { request, query });
        request
    }

    fn answered(&self, request: RequestId) -> Option<(PositionResult, Option<f64>)> {
        self.answers.get(&request).map(|answer| summary(answer.as_ref().unwrap()))
    }

    /// A request that must be answered at once.
    fn position(&mut self, query: Query) -> (PositionResult, Option<f64>) {
        let request = self.ask(query);
        self.answered(request).expect("no answer yet")
    }

    /// Whose call a request finds, and whether it is live.
    fn finds(&mut self, query: Query) -> Result<(Subscriber, bool), Refusal> {
        let request = self.ask(Query { patience: Some(Duration::ZERO), ..query });
        self.answers[&request].clone().map(|answer| (answer.call.report.subscriber, answer.call.is_live()))
    }
}

fn named_zone(id: &str) -> Zone {
    Zone { id: id.into(), map_version: "1".into(), probability: None, alternatives: Vec::new() }
}
