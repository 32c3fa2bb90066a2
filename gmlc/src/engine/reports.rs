//! Reports from MSCs, up to the point where they join the queue.
//!
//! An origination first waits for the ZDB. Whatever else arrives for that caller meanwhile waits behind it.

use std::time::Duration;

use gmlc_proto::{
    Timestamp,
    lg::{self, NoOverride, SlrReply},
};

use super::{
    Action, Engine, Incoming, Notice, PslOrder, RequestId,
    queue::{Entry, Event},
    timers::Timer,
};
use crate::call::{
    CallId, CallToken, Context, Delivery, Identity, Report, Zone, follow_up::FollowUp, origination::Origination,
};

/// With this many originations unanswered, further ones get a quick answer with no override.
pub(super) const MOST_UNANSWERED: usize = 2_048;
/// How many messages may wait behind one origination before it stops waiting for the ZDB.
const MOST_FOLLOWERS: usize = 16;
const MOST_STRAYS: usize = 10_000;
const STRAY_LIFETIME: Duration = Duration::from_mins(10);

/// An origination that waits for the ZDB.
pub(super) struct Routing {
    origination: Box<Origination>,
    arrived: Timestamp,
    followers: Vec<(Event, Timestamp, Option<RequestId>)>,
}

/// A release or handover that found no call. Another node may still have that call in its backlog.
pub(super) struct Stray {
    report: Box<FollowUp>,
    arrived: Timestamp,
}

impl Engine {
    pub(super) fn on_report(&mut self, request: RequestId, incoming: Incoming, token: CallToken) {
        let Incoming { slr, fast_fix, route } = incoming;
        let report = Report::from(&slr);
        let is_handover = slr.event == lg::Event::Handover;
        match Identity::caller(&report.subscriber) {
            Some(caller) if slr.event == lg::Event::Origination => {
                let zone = Err(NoOverride::StoreUnavailable);
                let origination = Origination { token, report, fast_fix, route, zone, zone_took: None };
                self.on_origination(request, caller, origination.into());
            }
            Some(_) if !is_handover || slr.target_msc.is_some() => {
                let is_theirs = |routing: &Routing| {
                    Identity::shared(&routing.origination.report.subscriber, &report.subscriber).is_some()
                };
                let ahead = self.routing.iter().rfind(|(_, routing)| is_theirs(routing)).map(|(&ahead, _)| ahead);
                let follow_up = FollowUp { report, target: slr.target_msc.filter(|_| is_handover), route };
                self.follow(ahead, Event::FollowUp(follow_up.into()), Some(request));
            }
            // It names nobody, or no MSC to go to: there is nothing to record.
            _ => self.actions.push_back(Action::AnswerReport { request, reply: SlrReply::default() }),
        }
    }

    fn on_origination(&mut self, request: RequestId, caller: Identity, mut origination: Box<Origination>) {
        let unanswered = self.originating.range((caller, RequestId(0))..(caller, request)).next_back();
        let unanswered = unanswered.map(|&(_, earlier)| earlier);
        let is_known = origination.repeats(self.calls(), self.clock.time(self.now)).is_some();
        let location = origination.routable_location(&self.policy).cloned();
        if let Err(reason) = location {
            origination.zone = Err(reason);
        }
        if self.originating.len() >= if is_known { 2 * MOST_UNANSWERED } else { MOST_UNANSWERED } {
            return self.shed(request, origination);
        }
        self.originating.insert((caller, request));

        let mut earlier_ones =
            self.originating.range((caller, RequestId(0))..(caller, request)).map(|&(_, earlier)| earlier);
        if let Some(ahead) = earlier_ones.rfind(|earlier| self.routing.contains_key(earlier)) {
            if self.routing[&ahead].origination.is_same_report(&origination) {
                return self.follow(Some(ahead), Event::Origination(origination), Some(request));
            }
            // That call is over, so its zone no longer matters, and this one must not wait for it.
            self.on_zone(ahead, Err(NoOverride::ZdbUnavailable));
        }

        // Rule 3. What looks like a retransmission gets its PSL after the commit, if it turns out not to be one.
        if origination.needs_psl(&self.policy) && !is_known && unanswered.is_none() {
            let Report { subscriber, msc, .. } = origination.report;
            let (call, route, timeout) = (origination.token.id, origination.route.clone(), self.policy.timers.psl);
            self.send_psl(PslOrder { call, attempt: 1, subscriber, msc, route, timeout });
        }
        let Ok(location) = location else {
            return self.submit(Event::Origination(origination), self.now, Some(request));
        };
        let timeout = self.policy.timers.zdb;
        self.agenda.set(Timer::Zone(request), self.now + timeout);
        self.actions.push_back(Action::AskZone { request, location, timeout });
        self.routing_calls.insert(origination.token.id, request);
        self.routing.insert(request, Routing { origination, arrived: self.now, followers: Vec::new() });
    }

    fn shed(&mut self, request: RequestId, origination: Box<Origination>) {
        let (event, arrived) = (Event::Origination(origination), self.clock.time(self.now));
        let mut entry = Entry { event, arrived, delivery: Delivery::Late, request: Some(request), is_announced: false };
        self.notify(Notice::Shed);
        self.answer_without_the_rules(&mut entry);
        if self.outage.is_some() { self.serve_from_memory(entry) } else { self.enqueue(entry) }
    }

    pub(super) fn on_zone(&mut self, request: RequestId, zone: Result<Zone, NoOverride>) {
        let Some(Routing { origination, arrived, followers }) = self.routing.remove(&request) else { return };
        self.routing_calls.remove(&origination.token.id);
        self.agenda.cancel(Timer::Zone(request));
        for (mut event, arrived, request) in
            [(Event::Origination(origination), arrived, Some(request))].into_iter().chain(followers)
        {
            if let Event::Origination(origination) = &mut event {
                (origination.zone, origination.zone_took) = (zone.clone(), Some(self.now.since(arrived)));
            }
            self.submit(event, arrived, request);
        }
    }

    /// Submits an event once its call has been submitted.
    pub(super) fn after_routing_of(&mut self, call: CallId, event: Event) {
        self.follow(self.routing_calls.get(&call).copied(), event, None);
    }

    fn follow(&mut self, ahead: Option<RequestId>, event: Event, request: Option<RequestId>) {
        let Some((ahead, routing)) = ahead.and_then(|ahead| Some((ahead, self.routing.get_mut(&ahead)?))) else {
            return self.submit(event, self.now, request);
        };
        routing.followers.push((event, self.now, request));
        if routing.followers.len() >= MOST_FOLLOWERS {
            self.on_zone(ahead, Err(NoOverride::ZdbUnavailable));
        }
    }

    pub(super) fn keep_stray(&mut self, report: Box<FollowUp>, arrived: Timestamp) {
        let oldest = self.clock.time(self.now) - STRAY_LIFETIME;
        while self.strays.len() >= MOST_STRAYS || self.strays.front().is_some_and(|stray| stray.arrived < oldest) {
            self.strays.pop_front();
        }
        self.strays.push_back(Stray { report, arrived });
    }

    /// Queues again the strays that fit a call which another node has recorded late.
    pub(super) fn retry_strays(&mut self, context: Context) {
        for stray in std::mem::take(&mut self.strays) {
            let Stray { report, arrived } = &stray;
            let context = Context { arrived: *arrived, delivery: Delivery::Late, ..context };
            if report.subject(self.stored.calls(), context).is_some_and(|call| call.recorded_late) {
                let event = Event::FollowUp(stray.report);
                self.enqueue(Entry {
                    event,
                    arrived: stray.arrived,
                    delivery: Delivery::Late,
                    request: None,
                    is_announced: false,
                });
            } else {
                self.strays.push_back(stray);
            }
        }
    }

    /// Moves the arrival times of all that has not reached the store, when the store's clock proves to be elsewhere.
    pub(super) fn shift_arrivals(&mut self, millis: i64) {
        let queued = self.queue.iter_mut().map(|entry| &mut entry.arrived);
        for arrived in queued.chain(self.strays.iter_mut().map(|stray| &mut stray.arrived)) {
            *arrived = super::timers::shifted(*arrived, millis);
        }
    }
}
