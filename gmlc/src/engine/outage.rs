//! Serving calls while the store is down or slow.

use std::sync::Arc;

use gmlc_proto::{Esrk, Timestamp};

use super::{
    Engine, Notice,
    queue::{Entry, Event},
};
use crate::{
    call::{Call, Delivery, Ledger, Step},
    store::Changes,
};

pub(super) struct Outage {
    /// The calls as the store last had them, and all that has happened here since. It hands out no keys.
    pub(super) ledger: Ledger,
    pub(super) cause: String,
    /// In steady time, when the ledger last agreed with the store.
    synced_at: Timestamp,
}

impl Engine {
    pub(super) fn on_store_too_slow(&mut self) {
        self.link.was_slow = true;
        let cause = self.link.last_error.clone();
        self.begin_outage(cause.unwrap_or_else(|| format!("no commit within {:?}", self.policy.timers.store)));
    }

    /// Answers everyone who waits for the store. Their messages stay in the queue, to be replayed.
    pub(super) fn begin_outage(&mut self, cause: String) {
        if let Some(outage) = &mut self.outage {
            outage.cause = cause;
            return;
        }
        self.notify(Notice::OutageBegan(cause.clone()));
        let in_doubt = self.link.disown_transaction();
        self.mark_as_tried(in_doubt);
        self.outage = Some(Outage { ledger: self.stored.fork(), cause, synced_at: self.link.synced_at });
        std::mem::take(&mut self.queue).into_iter().for_each(|entry| self.serve_from_memory(entry));
        self.wake_all();
        self.finding.keys().copied().collect::<Vec<_>>().into_iter().for_each(|request| self.find_in_memory(request));
    }

    pub(super) fn end_outage(&mut self) {
        if self.outage.take().is_some() {
            self.notify(Notice::OutageEnded);
            self.wake_all();
        }
    }

    /// After a change of ledger, in which any call may differ.
    fn wake_all(&mut self) {
        let waited_on: Vec<_> = self.waiting.keys().filter_map(|&(call, _)| self.calls().get(call).cloned()).collect();
        waited_on.iter().for_each(|call| self.wake_in_memory(call));
    }

    /// Whether another node may have given the call's key to someone else, unknown to this one. It can end the call
    /// at any moment, but must then let the key rest for `esrk_hold`.
    pub(super) fn may_be_reissued(&self, esrk: Esrk, call: &Call) -> bool {
        if !self.clustered || call.esrk != Some(esrk) {
            return self.clustered && self.stored.is_pooled(esrk);
        }
        let synced_at = self.outage.as_ref().map_or(self.link.synced_at, |outage| outage.synced_at);
        let hold = self.policy.timers.esrk_hold;
        self.now >= synced_at + hold || !self.stored.is_kept_for(esrk, call, self.clock.time(self.now), hold)
    }

    /// Applies the rules to the copy in memory, answers, and queues the message for the store's return.
    pub(super) fn serve_from_memory(&mut self, mut entry: Entry) {
        if self.repeat_stored_answer(&mut entry) {
            return;
        }
        if !self.has_room_for(&entry.event) && matches!(entry.event, Event::Origination(_)) {
            self.answer_without_the_rules(&mut entry);
            return self.enqueue(entry);
        }
        let (context, cutoff) = (self.context(), self.retention_cutoff());
        let Some(Outage { ledger, .. }) = &mut self.outage else { return self.enqueue(entry) };
        // Nothing has overtaken it here, so only an origination needs to know that it is late: it gets no key.
        if matches!(entry.event, Event::Origination(_)) {
            entry.delivery = Delivery::Late;
        }
        let outcome = entry.apply(ledger, &mut Changes::default(), context);
        ledger.confirm(cutoff);
        entry.delivery = Delivery::Late;
        self.settle(&mut entry, &outcome, false);
        self.enqueue(entry);
        for call in outcome.calls() {
            self.send_psl_if_due(call);
            self.wake_in_memory(call);
        }
    }

    /// Rule 5 holds without the store, as long as the key is sure to be the call's still.
    fn repeat_stored_answer(&mut self, entry: &mut Entry) -> bool {
        let (Event::Origination(origination), Some(_)) = (&entry.event, entry.request) else { return false };
        let known = origination.repeats(self.calls(), entry.arrived).filter(|call| call.id() != origination.token.id);
        // A report that was in a commit of unknown outcome must be replayed, as it may have left a record.
        let known = known.filter(|call| entry.delivery == Delivery::First && call.no_override.is_none());
        let is_safe = |call: &&Arc<Call>| call.esrk.is_none_or(|esrk| !self.may_be_reissued(esrk, call));
        let Some(call) = known.filter(is_safe).cloned() else { return false };
        self.answer(entry, call.slr_reply(), true);
        self.record_late(Event::Activity { call: call.id(), step: Step::ReportRepeated, started_psl: None });
        self.notify(Notice::Retransmitted(call));
        true
    }
}
