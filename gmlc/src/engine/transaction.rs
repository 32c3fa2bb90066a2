//! The cycle with the store: begin, apply a batch, commit, and only then answer. That is the group commit.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use gmlc_proto::Timestamp;

use super::{
    Action, Engine, Notice, RequestId,
    asks::Progress,
    queue::{Event, Outcome},
    timers::{Timer, shifted},
};
use crate::{
    call::{Call, CallId, Delivery, answer::Answer, follow_up},
    store::{Begin, Changes, Chore, Cursor, Snapshot, StoreError, Upkeep},
};

/// The most messages in one transaction.
const BATCH: usize = 1_024;
const UPKEEP_PERIOD: Duration = Duration::from_millis(250);
const POLL_PERIOD: Duration = Duration::from_millis(50);
const RETRY_PERIOD: Duration = Duration::from_millis(200);
/// A correction of the store's clock beyond this many milliseconds is a step, not drift.
const CLOCK_STEP: i64 = 1_000;

/// This node's dealings with the store.
#[derive(Default)]
pub(super) struct Link {
    phase: Phase,
    cursor: Option<Cursor>,
    /// In steady time, a moment at which the ledger had all that the store had.
    pub(super) synced_at: Timestamp,
    pub(super) nodes: usize,
    /// The error of the last transaction, if it failed.
    pub(super) last_error: Option<String>,
    pub(super) was_slow: bool,
    upkeep_is_due: bool,
    poll_is_due: bool,
    /// From when to when the store's clock has jumped, until all timers have been restarted.
    step: Option<(Timestamp, Timestamp)>,
    /// Calls that other nodes changed, until a transaction that took them in has been committed.
    changed_elsewhere: BTreeSet<CallId>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    /// After a failure, until [`Timer::Retry`].
    Resting,
    Beginning {
        at: Timestamp,
        history_for: Vec<RequestId>,
    },
    Committing(Transaction),
}

/// What is to be done if the commit succeeds.
#[derive(Default)]
struct Transaction {
    /// For the entries at the front of the queue.
    outcomes: Vec<Outcome>,
    found: Vec<(RequestId, Progress)>,
    woken: Vec<(RequestId, Answer)>,
    touched: Vec<Arc<Call>>,
    expired: Vec<Arc<Call>>,
    adopted: Vec<Chore>,
    ends_step: bool,
}

impl Link {
    pub(super) fn on_timer(&mut self, timer: Timer) {
        match timer {
            Timer::Upkeep => self.upkeep_is_due = true,
            Timer::Poll => self.poll_is_due = true,
            _ => (self.phase, self.poll_is_due) = (Phase::Idle, true),
        }
    }

    /// How many entries the open transaction has, after which it has none: they are about to be answered without
    /// it, and the store must hear of those answers even if it commits.
    pub(super) fn disown_transaction(&mut self) -> usize {
        let Phase::Committing(transaction) = &mut self.phase else { return 0 };
        transaction.found.clear();
        transaction.woken.clear();
        std::mem::take(&mut transaction.outcomes).len()
    }
}

impl Engine {
    pub(super) fn begin_if_needed(&mut self) {
        let link = &self.link;
        let has_work = link.upkeep_is_due || link.poll_is_due || !self.queue.is_empty() || !self.finding.is_empty();
        if !has_work || !matches!(link.phase, Phase::Idle) {
            return;
        }
        let (history_for, history) = self.history_wanted();
        let upkeep = std::mem::take(&mut self.link.upkeep_is_due);
        if upkeep {
            self.agenda.set(Timer::Upkeep, self.now + UPKEEP_PERIOD);
        }
        self.agenda.set(Timer::Transaction, self.now + self.policy.timers.store);
        (self.link.poll_is_due, self.link.was_slow) = (false, false);
        self.link.phase = Phase::Beginning { at: self.now, history_for };
        self.actions.push_back(Action::Begin(Begin { node: self.node, since: self.link.cursor, history, upkeep }));
    }

    pub(super) fn on_begun(&mut self, result: Result<Snapshot, StoreError>) {
        let Phase::Beginning { at, history_for } = std::mem::take(&mut self.link.phase) else { return };
        let mut snapshot = match result {
            Ok(snapshot) => snapshot,
            Err(error) => return self.on_failure(&error),
        };
        self.take_in(&mut snapshot, at);

        let context = self.context();
        let (mut transaction, mut changes) = (Transaction::default(), Changes::default());
        if let Some((from, to)) = self.link.step {
            transaction.ends_step = follow_up::restart_timers(&mut self.stored, from, to, context);
        } else if self.outage.is_none() && self.queue.front().is_none_or(|entry| entry.delivery != Delivery::Late) {
            // Not before a backlog, which may hold the activity that keeps a call alive.
            transaction.expired = follow_up::expire(&mut self.stored, context);
        }
        let batch = self.queue.iter().take(BATCH);
        transaction.outcomes = batch.map(|entry| entry.apply(&mut self.stored, &mut changes, context)).collect();
        if let Some(upkeep) = snapshot.upkeep {
            transaction.adopted = self.keep_up(upkeep, &mut changes);
        }
        transaction.found = self.find_in_store(&history_for, &snapshot.history, &mut changes.audit);
        transaction.touched = self.touched_calls();
        if self.outage.is_none() && !self.waiting.is_empty() {
            transaction.woken = self.wake_in_store(&transaction.touched, &mut changes.audit);
        }
        (changes.calls, changes.keys) = (self.stored.changed_calls(), self.stored.changed_keys());
        self.link.phase = Phase::Committing(transaction);
        self.actions.push_back(Action::Commit(changes));
    }

    /// Takes in the store's time and what other nodes have written.
    fn take_in(&mut self, snapshot: &mut Snapshot, asked_at: Timestamp) {
        let correction = self.clock.observe(asked_at, snapshot.now, self.now);
        let is_first = self.link.cursor.replace(snapshot.cursor).is_none();
        // After a step it is unknown on which side of it a queued message came. The earlier reading is the safe
        // one: it can make a release miss its call, but never hit the caller's next.
        if is_first || correction < -CLOCK_STEP {
            self.shift_arrivals(correction);
        }
        if !is_first && correction.abs() > CLOCK_STEP {
            let to = self.clock.time(self.now);
            self.link.step = Some((self.link.step.map_or(shifted(to, -correction), |(from, _)| from), to));
            self.notify(Notice::ClockStepped(correction));
        }
        self.link.synced_at = asked_at;
        self.stored.absorb(&snapshot.calls, &snapshot.keys, snapshot.complete);
        if snapshot.calls.iter().any(|call| call.recorded_late && call.is_live()) {
            self.retry_strays(self.context());
        }
        let concerns_us = |call: &Arc<Call>| call.fixes.pending == Some(self.node) || self.is_waited_on(call.id());
        let ours: Vec<_> = snapshot.calls.drain(..).filter(concerns_us).map(|call| call.id()).collect();
        self.link.changed_elsewhere.extend(ours);
    }

    /// The calls that may need a PSL sent or a request woken, as they are now.
    fn touched_calls(&self) -> Vec<Arc<Call>> {
        let mut calls = self.stored.changed_calls();
        calls.retain(|call| !self.link.changed_elsewhere.contains(&call.id()));
        calls.extend(self.link.changed_elsewhere.iter().filter_map(|&id| self.stored.calls().get(id).cloned()));
        calls
    }

    /// Takes over from dead nodes, and purges. Returns the chores to resume.
    fn keep_up(&mut self, Upkeep { alive, chores }: Upkeep, changes: &mut Changes) -> Vec<Chore> {
        let context = self.context();
        self.link.nodes = alive.len();
        follow_up::adopt_orphaned_psls(&mut self.stored, &alive, context);
        changes.purge = Some(self.retention_cutoff());
        let is_unattended = |chore: &Chore| {
            !self.chores.contains(&chore.id) && (chore.node == self.node || !alive.contains(&chore.node))
        };
        let adopted: Vec<_> =
            chores.into_iter().filter(is_unattended).map(|chore| Chore { node: self.node, ..chore }).collect();
        changes.chores.extend(adopted.iter().cloned());
        adopted
    }

    pub(super) fn on_committed(&mut self, result: Result<Cursor, StoreError>) {
        let Phase::Committing(transaction) = std::mem::take(&mut self.link.phase) else { return };
        match result {
            Ok(cursor) => self.link.cursor = Some(cursor),
            Err(error) => {
                self.stored.undo();
                self.mark_as_tried(transaction.outcomes.len());
                return self.on_failure(&error);
            }
        }
        self.stored.confirm(self.retention_cutoff());
        self.agenda.cancel(Timer::Transaction);
        self.link.last_error = None;
        self.link.step.take_if(|_| transaction.ends_step);
        self.link.changed_elsewhere.clear();

        transaction.expired.into_iter().for_each(|call| self.notify(Notice::Ended(call)));
        for outcome in transaction.outcomes {
            let Some(mut entry) = self.queue.pop_front() else { break };
            self.settle(&mut entry, &outcome, true);
            self.retire(&entry);
            if let (Event::FollowUp(report), Outcome::Changed(None), true) = (entry.event, outcome, self.clustered) {
                self.keep_stray(report, entry.arrived);
            }
        }
        transaction.touched.iter().for_each(|call| self.send_psl_if_due(call));
        transaction.found.into_iter().for_each(|(request, progress)| self.make_progress(request, progress));
        transaction.woken.into_iter().for_each(|(request, answer)| self.end_wait(request, answer));
        for chore in transaction.adopted {
            self.chores.insert(chore.id);
            self.actions.push_back(Action::ResumeChore(chore));
        }
        if self.clustered && !self.waiting.is_empty() {
            self.agenda.set(Timer::Poll, self.now + POLL_PERIOD);
        }
        if !self.link.was_slow && self.queue.len() <= BATCH {
            self.end_outage();
        }
    }

    /// Notes that the first entries were in a commit whose outcome is unknown.
    pub(super) fn mark_as_tried(&mut self, count: usize) {
        let first_timers = self.queue.iter_mut().take(count).filter(|entry| entry.delivery == Delivery::First);
        first_timers.for_each(|entry| entry.delivery = Delivery::Again);
    }

    /// One failure is tried again at once, since a lost connection need cost nothing. A second is an outage.
    fn on_failure(&mut self, error: &StoreError) {
        self.agenda.cancel(Timer::Transaction);
        if self.link.last_error.replace(error.to_string()).is_none() {
            self.link.poll_is_due = true;
            return;
        }
        self.link.phase = Phase::Resting;
        self.agenda.set(Timer::Retry, self.now + RETRY_PERIOD);
        self.begin_outage(error.to_string());
    }
}
