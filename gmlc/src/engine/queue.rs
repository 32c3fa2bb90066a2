//! The messages on their way to the store, and what follows once the rules have had them.

use std::sync::Arc;

use gmlc_proto::{Timestamp, lg::SlrReply};

use super::{Action, Engine, Errand, Notice, PslOrder, RequestId, timers::Timer};
use crate::{
    call::{
        Call, CallId, Context, Delivery, Estimate, Identity, Ledger, Step, Timers,
        follow_up::{self, FollowUp},
        origination::{self, Originated, Origination},
    },
    store::{Changes, Chore},
};

/// The backlog at which only originations and releases are still recorded. At 8 calls a second, and four
/// messages to a call, that is an outage of 50 minutes.
const BACKLOG_FOR_ALL: usize = 100_000;
/// The backlog at which only releases are.
const BACKLOG_FOR_ORIGINATIONS: usize = 150_000;
const BACKLOG_FOR_RELEASES: usize = 200_000;

#[derive(Clone, Debug)]
pub(super) enum Event {
    Origination(Box<Origination>),
    FollowUp(Box<FollowUp>),
    PslEnded {
        call: CallId,
        attempt: u32,
        estimate: Option<Box<Estimate>>,
    },
    /// Something that was done for a call during an outage.
    Activity {
        call: CallId,
        step: Step,
        started_psl: Option<u32>,
    },
    Errand(Box<Errand>),
}

pub(super) struct Entry {
    pub(super) event: Event,
    /// By the store's clock.
    pub(super) arrived: Timestamp,
    pub(super) delivery: Delivery,
    /// Who still waits for an answer.
    pub(super) request: Option<RequestId>,
    /// Whether its notice has gone out.
    pub(super) is_announced: bool,
}

pub(super) enum Outcome {
    Originated(Originated),
    /// The call that was changed, if one was.
    Changed(Option<Arc<Call>>),
}

impl Outcome {
    pub(super) fn calls(&self) -> impl Iterator<Item = &Arc<Call>> {
        match self {
            Self::Originated(originated) => [Some(&originated.call), originated.replaced.as_ref()],
            Self::Changed(call) => [call.as_ref(), None],
        }
        .into_iter()
        .flatten()
    }
}

impl Entry {
    /// Applies the rules. What is not about a call goes straight into `changes`.
    pub(super) fn apply(&self, ledger: &mut Ledger, changes: &mut Changes, context: Context) -> Outcome {
        let context = Context { arrived: self.arrived, delivery: self.delivery, ..context };
        Outcome::Changed(match &self.event {
            Event::Origination(report) => return Outcome::Originated(origination::originate(ledger, report, context)),
            Event::FollowUp(report) => {
                report.subject(ledger.calls(), context).map(|call| report.apply(ledger, &call, context))
            }
            &Event::PslEnded { call, attempt, ref estimate } => {
                follow_up::psl_ended(ledger, call, attempt, estimate.as_deref(), context);
                ledger.calls().get(call).cloned()
            }
            &Event::Activity { call, step, started_psl } => {
                follow_up::catch_up(ledger, call, step, started_psl, context);
                None
            }
            Event::Errand(errand) => {
                match Errand::clone(errand) {
                    Errand::EndCall(call) => return Outcome::Changed(follow_up::end_by_admin(ledger, call, context)),
                    Errand::Audit(entry) => changes.audit.push(entry),
                    Errand::StartChore { id, task } => changes.chores.push(Chore { id, node: context.node, task }),
                    Errand::FinishChore(id) => changes.chores_done.push(id),
                }
                None
            }
        })
    }
}

impl Engine {
    pub(super) fn on_errand(&mut self, request: RequestId, errand: Errand) {
        if let Errand::StartChore { id, .. } = errand {
            self.chores.insert(id);
        }
        self.submit(Event::Errand(errand.into()), self.now, Some(request));
    }

    /// Sends a message on its way to the rules. `arrived` is in steady time.
    pub(super) fn submit(&mut self, event: Event, arrived: Timestamp, request: Option<RequestId>) {
        let Timers { zdb, store, .. } = self.policy.timers;
        // After a freeze, less than the store's whole timer may be left.
        let deadline = self.now.min(arrived + zdb) + store;
        let (is_stale, arrived) = (self.now >= deadline, self.clock.time(arrived));
        let delivery = if is_stale { Delivery::Late } else { Delivery::First };
        let mut entry = Entry { event, arrived, delivery, request, is_announced: false };
        if self.outage.is_some() {
            return self.serve_from_memory(entry);
        }
        match request {
            Some(_) if is_stale || !self.has_room_for(&entry.event) => self.answer_without_the_rules(&mut entry),
            Some(request) => self.agenda.set(Timer::Store(request), deadline),
            None => {}
        }
        self.enqueue(entry);
    }

    /// Queues something that has been dealt with already, and needs only to reach the store.
    pub(super) fn record_late(&mut self, event: Event) {
        let arrived = self.clock.time(self.now);
        self.enqueue(Entry { event, arrived, delivery: Delivery::Late, request: None, is_announced: true });
    }

    pub(super) fn enqueue(&mut self, entry: Entry) {
        if self.has_room_for(&entry.event) {
            self.queue.push_back(entry);
        } else {
            self.retire(&entry);
            self.notify(Notice::Dropped);
        }
    }

    pub(super) fn has_room_for(&self, event: &Event) -> bool {
        self.queue.len()
            < match event {
                Event::FollowUp(_) => BACKLOG_FOR_RELEASES,
                Event::Origination(_) => BACKLOG_FOR_ORIGINATIONS,
                _ => BACKLOG_FOR_ALL,
            }
    }

    /// Forgets what was kept for an entry until it reached the store.
    pub(super) fn retire(&mut self, entry: &Entry) {
        match &entry.event {
            &Event::PslEnded { call, attempt, .. } => drop(self.psls.remove(&(call, attempt))),
            Event::Errand(errand) => {
                if let Errand::FinishChore(id) = **errand {
                    self.chores.remove(&id);
                }
            }
            _ => {}
        }
    }

    /// Answers whoever waits for an entry and announces what it did, each only once.
    pub(super) fn settle(&mut self, entry: &mut Entry, outcome: &Outcome, is_durable: bool) {
        let is_news = !std::mem::replace(&mut entry.is_announced, true);
        match (&entry.event, outcome) {
            (_, Outcome::Originated(Originated { call, is_retransmission, replaced })) => {
                if is_news {
                    replaced.iter().for_each(|replaced| self.notify(Notice::Ended(replaced.clone())));
                    self.notify(if *is_retransmission { Notice::Retransmitted } else { Notice::Started }(call.clone()));
                }
                return self.answer(entry, call.slr_reply(), true);
            }
            (Event::FollowUp(_) | Event::Errand(_), Outcome::Changed(Some(call))) if is_news => {
                self.notify(if call.is_live() { Notice::HandedOver } else { Notice::Ended }(call.clone()));
            }
            // The store may know a call that this node's memory does not.
            (Event::FollowUp(_), _) if is_news && !is_durable => entry.is_announced = false,
            (Event::FollowUp(_), _) if is_news => self.notify(Notice::Unmatched),
            _ => {}
        }
        let ends_a_call = matches!(&entry.event, Event::Errand(errand) if matches!(**errand, Errand::EndCall(_)));
        self.answer(
            entry,
            SlrReply::default(),
            if ends_a_call { outcome.calls().next().is_some() } else { is_durable },
        );
    }

    /// The quick answer under overload. The entry becomes a late one.
    pub(super) fn answer_without_the_rules(&mut self, entry: &mut Entry) {
        let mut reply = SlrReply::default();
        if let Event::Origination(origination) = &entry.event {
            reply.no_override = Some(origination.refusal());
        }
        entry.delivery = Delivery::Late;
        self.answer(entry, reply, false);
    }

    /// A report is answered with `reply`, and an errand with `done`.
    pub(super) fn answer(&mut self, entry: &mut Entry, reply: SlrReply, done: bool) {
        let Some(request) = entry.request.take() else { return };
        self.agenda.cancel(Timer::Store(request));
        if let Event::Origination(origination) = &entry.event {
            Identity::caller(&origination.report.subscriber).map(|caller| self.originating.remove(&(caller, request)));
        }
        self.actions.push_back(match entry.event {
            Event::Errand(_) => Action::AnswerErrand { request, done },
            _ => Action::AnswerReport { request, reply },
        });
    }

    /// Sends the PSL that a call's record says this node waits for, unless it has gone already. Deriving this from
    /// the record covers every cause alike: an update, a handover, a restart, a dead node.
    pub(super) fn send_psl_if_due(&mut self, call: &Call) {
        if call.fixes.pending == Some(self.node) {
            self.send_psl(PslOrder {
                call: call.id(),
                attempt: call.fixes.attempts,
                subscriber: call.report.subscriber,
                msc: call.msc,
                route: call.route.clone(),
                timeout: self.policy.timers.psl,
            });
        }
    }

    pub(super) fn send_psl(&mut self, order: PslOrder) {
        if self.psls.insert((order.call, order.attempt)) {
            self.agenda.set(Timer::Psl(order.call, order.attempt), self.now + order.timeout);
            self.actions.push_back(Action::SendPsl(order));
        }
    }

    pub(super) fn on_psl(&mut self, call: CallId, attempt: u32, estimate: Option<Estimate>) {
        if self.agenda.cancel(Timer::Psl(call, attempt)) || estimate.is_some() {
            self.after_routing_of(call, Event::PslEnded { call, attempt, estimate: estimate.map(Box::new) });
        }
    }
}
