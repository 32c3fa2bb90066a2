//! The world outside: callers, their MSCs and the PSAPs. It knows the truth, and judges what the nodes say.

use std::time::Duration;

use gmlc_proto::{
    Esrk, Metres, NodeNumber, Subscriber, Timestamp,
    gad::{Location, Point, Shape},
    lg::{Event, NoOverride, Slr, SlrReply},
};
use gmlc_service::access::Client;
use rand::RngExt;

use super::{
    Fate, Happening, LONGEST_DELAY, Verdict,
    nodes::{Nodes, Request},
};
use crate::{
    call::{
        Asker, Estimate, Interface,
        answer::{Answer, Position, Wanted},
        lookup::{Query, Refusal, Target},
    },
    engine::PslOrder,
};

const CALLERS: u32 = 12;
/// The key by which the MSC routes most calls that get none from us.
const DEFAULT_KEY: u64 = 2_025_110_000;

/// A number in [`Callers::calls`].
pub(super) type CallNumber = usize;

pub(super) enum Move {
    Dial(u32),
    Retransmit(CallNumber),
    /// The MSC has the SLR's answer, or has waited for 6 s.
    Route(CallNumber, Option<SlrReply>),
    Ask(CallNumber),
    HandOver(CallNumber),
    HangUp(CallNumber),
}

#[derive(Debug)]
struct Call {
    caller: u32,
    report: Slr,
    msc: Option<NodeNumber>,
    answer: Option<SlrReply>,
    /// The key that went to the PSAP, and when the call will end.
    routed: Option<(Esrk, Timestamp)>,
    is_over: bool,
}

impl Call {
    fn our_key(&self) -> Option<Esrk> {
        self.answer.as_ref()?.esrk
    }
}

pub(super) struct Callers {
    calls: Vec<Call>,
    /// Whether every node sees every call, as a shared key without a callback number requires.
    store_never_fails: bool,
}

/// Every third caller has no SIM, and those share one callback number.
fn subscriber(caller: u32) -> Subscriber {
    let has_sim = !caller.is_multiple_of(3);
    Subscriber {
        imsi: format!("00101{caller:010}").parse().ok().filter(|_| has_sim),
        imei: format!("0012{caller:010}0").parse().ok(),
        msisdn: if has_sim { format!("1202555{caller:04}") } else { "9110000000".into() }.parse().ok(),
    }
}

/// A position gives its owner away: the latitude is the caller's number.
fn position(caller: u32, fate: &mut Fate) -> Location {
    let centre = Point::new(caller.into(), fate.dice.random_range(-90.0..90.0)).unwrap();
    Location::new(Shape::Circle { centre, radius: Metres(fate.dice.random_range(10.0..1_200.0)) }).unwrap()
}

impl Callers {
    pub(super) fn start(fate: &mut Fate, nodes: &Nodes) -> Self {
        for caller in 0..CALLERS {
            // Some dial in the same few milliseconds, so that nodes compete for keys.
            let delay = if caller < 4 { fate.millis(500..503) } else { fate.millis(0..10_000) };
            fate.after(delay, Happening::Caller(Move::Dial(caller)));
        }
        Self { calls: Vec::new(), store_never_fails: nodes.is_faultless }
    }

    pub(super) fn calls_placed(&self) -> usize {
        self.calls.len()
    }

    pub(super) fn act(&mut self, step: Move, fate: &mut Fate, nodes: &Nodes) -> Verdict {
        match step {
            Move::Dial(caller) if fate.now < fate.calm_from => self.dial(caller, fate, nodes),
            Move::Retransmit(number) if self.calls[number].routed.is_none() => {
                nodes.send(Request::Report(number, self.calls[number].report.clone()), fate);
            }
            Move::Route(number, answer) if self.calls[number].routed.is_none() => {
                return self.route(number, answer, fate);
            }
            Move::Ask(number) => nodes.send(Request::Ask(number, self.query(number, fate)), fate),
            Move::HandOver(number) => {
                let mut report = self.follow_up(number, Event::Handover, fate);
                report.target_msc = "12025550109".parse().ok();
                self.calls[number].msc = report.target_msc;
                nodes.send(Request::Report(number, report), fate);
            }
            Move::HangUp(number) => {
                self.calls[number].is_over = true;
                nodes.send(Request::Report(number, self.follow_up(number, Event::Release, fate)), fate);
                let pause = LONGEST_DELAY + fate.millis(2_100..6_000);
                fate.after(pause, Happening::Caller(Move::Dial(self.calls[number].caller)));
            }
            Move::Dial(_) | Move::Retransmit(_) | Move::Route(..) => {}
        }
        Ok(())
    }

    fn dial(&mut self, caller: u32, fate: &mut Fate, nodes: &Nodes) {
        let number = self.calls.len();
        let mut report = Slr::new(Event::Origination, "12025550108".parse().ok(), subscriber(caller));
        let has_own_key = report.subscriber.imsi.is_none() || fate.dice.random_bool(0.3);
        report.esrk = Esrk::from_number(DEFAULT_KEY + if has_own_key { 1 + number as u64 } else { 0 });
        (report.override_esrk, report.location) = (fate.dice.random_bool(0.9), Some(position(caller, fate)));
        nodes.send(Request::Report(number, report.clone()), fate);
        fate.after(Duration::from_millis(1_500), Happening::Caller(Move::Retransmit(number)));
        fate.after(Duration::from_secs(6), Happening::Caller(Move::Route(number, None)));
        self.calls.push(Call { caller, msc: report.msc, report, answer: None, routed: None, is_over: false });
    }

    fn route(&mut self, number: CallNumber, answer: Option<SlrReply>, fate: &mut Fate) -> Verdict {
        let key = answer.as_ref().and_then(|answer| answer.esrk);
        let is_rival = |other: &Call| !other.is_over && key.is_some() && other.our_key() == key;
        if let Some(other) = self.calls.iter().position(is_rival) {
            return Err(format!("calls {other} and {number} share the key {key:?}"));
        }
        let (call, length) = (&mut self.calls[number], fate.millis(100..20_000));
        (call.answer, call.routed) = (answer, key.or(call.report.esrk).map(|key| (key, fate.now + length)));
        let moment = |fate: &mut Fate, grace: u64, step| {
            let delay = fate.millis(0..length.as_millis() as u64 + grace);
            fate.after(delay, Happening::Caller(step));
        };
        // A PSAP may ask a little after the end, while the key still rests.
        (0..3).for_each(|_| moment(fate, 2_000, Move::Ask(number)));
        if fate.dice.random_bool(0.15) {
            moment(fate, 0, Move::HandOver(number));
        }
        fate.after(length, Happening::Caller(Move::HangUp(number)));
        Ok(())
    }

    fn follow_up(&self, number: CallNumber, event: Event, fate: &mut Fate) -> Slr {
        let call = &self.calls[number];
        let mut report = Slr::new(event, call.msc, call.report.subscriber);
        report.esrk = [None, call.report.esrk, call.our_key()][fate.dice.random_range(0..3)];
        report
    }

    fn query(&self, number: CallNumber, fate: &mut Fate) -> Query {
        let call = &self.calls[number];
        let (key, ends_at) = call.routed.unwrap();
        // No GMLC can tell whose call a shared key means, unless it knows the call to be live and routed by it.
        let is_known = self.store_never_fails && call.answer.is_some() && fate.now + LONGEST_DELAY * 2 < ends_at;
        let gives_callback = (key.number() == DEFAULT_KEY && !is_known) || fate.dice.random_bool(0.2);
        Query {
            target: Target::Esrk(key),
            callback: call.report.subscriber.msisdn.filter(|_| gives_callback),
            wanted: [Wanted::Initial, Wanted::Updated, Wanted::UpdatedOrLastKnown][fate.dice.random_range(0..3)],
            patience: None,
            asker: Asker { client: Client::anonymous(), interface: Interface::Json },
        }
    }

    /// The MSC's answer to a PSL.
    pub(super) fn locate(&self, order: &PslOrder, fate: &mut Fate) -> Option<Estimate> {
        let call = self.calls.iter().rfind(|call| call.report.subscriber == order.subscriber)?;
        (!call.is_over && call.msc == order.msc).then(|| Estimate::new(position(call.caller, fate), 0))
    }

    pub(super) fn judge(&self, number: CallNumber, answer: &Result<Answer, Refusal>) -> Verdict {
        let call = &self.calls[number];
        if let Ok(Answer { call: shown, position, .. }) = answer {
            let owner =
                if let Position::Fix(fix) = position { fix.location.shape().centre().map(Point::lat) } else { None };
            if shown.report.subscriber != call.report.subscriber
                || owner.is_some_and(|owner| owner != f64::from(call.caller))
            {
                return Err(format!("the PSAP of call {number}, {call:?}, was shown {shown:?}"));
            }
        }
        let was_stored = call.our_key().is_some()
            || self.store_never_fails
                && call.answer.as_ref().is_some_and(|answer| answer.no_override != Some(NoOverride::StoreUnavailable));
        match answer {
            Err(Refusal::Unknown) if was_stored && !call.is_over => Err(format!("call {number}, {call:?}, is lost")),
            Ok(answer) if call.our_key().is_some() && !call.is_over && !answer.call.is_live() => {
                Err(format!("call {number} is lost: {call:?} was ended: {:?}", answer.call))
            }
            _ => Ok(()),
        }
    }
}
