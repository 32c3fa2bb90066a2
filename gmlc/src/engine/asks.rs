//! Position requests: first their call is found, then they may wait for a PSL.

use std::{sync::Arc, time::Duration};

use gmlc_proto::{Subscriber, Timestamp};

use super::{Action, Engine, Errand, RequestId, queue::Event, timers::Timer};
use crate::{
    call::{
        AuditEntry, Call, CallId, Context, Identity, Ledger, Step,
        answer::{self, Answer},
        lookup::{Query, Refusal, Target},
    },
    store::History,
};

/// With this many position requests unanswered, further ones are refused.
pub(super) const MOST_ASKS: usize = 8_192;
/// How many are taken up in one transaction, so that a flood of them adds little to an SLR's wait.
const ASKS_PER_TRANSACTION: usize = 128;
/// How many of those may be about ended calls, which are read from the disk.
const HISTORIES_PER_TRANSACTION: usize = 16;

/// A request whose call is not found yet.
pub(super) struct Finding {
    query: Query,
    /// In steady time, when it has waited long enough for a PSL.
    deadline: Timestamp,
    /// No live call fits, so the store must be asked about ended ones.
    needs_history: bool,
}

/// A request that waits for a PSL.
pub(super) struct Waiting {
    query: Query,
    attempt: u32,
    /// As it was when the wait began.
    call: Arc<Call>,
}

/// Where a request has got to. In a transaction this takes effect after the commit.
pub(super) enum Progress {
    NeedsHistory,
    Waits(Arc<Call>),
    Done(Result<Answer, Refusal>),
}

impl Finding {
    fn history(&self) -> impl Iterator<Item = History> {
        let by_target = match self.query.target {
            Target::Esrk(esrk) => Some(History::Key(esrk)),
            Target::Subscriber(Identity::Msisdn(callback)) => Some(History::Callback(callback)),
            Target::Token(token) => Some(History::Id(token.id)),
            Target::Esrd(_) | Target::Subscriber(_) => None,
        };
        by_target.into_iter().chain(self.query.callback.map(History::Callback))
    }

    fn take_up(&self, ledger: &mut Ledger, call: Arc<Call>, steady_now: Timestamp, context: Context) -> Progress {
        let (wanted, accuracy) = (self.query.wanted, &context.policy.accuracy);
        let call = answer::take_up(ledger, call, wanted, context);
        let attempt = call.fixes.attempts;
        if steady_now < self.deadline && answer::is_worth_waiting(&call, wanted, attempt, accuracy) {
            return Progress::Waits(call);
        }
        answer::note_shown(ledger, &call, context.now);
        Progress::Done(Ok(Answer::new(call, wanted, attempt, accuracy)))
    }
}

impl Waiting {
    fn answer(&self, call: Arc<Call>, context: Context) -> Answer {
        Answer::new(call, self.query.wanted, self.attempt, &context.policy.accuracy)
    }

    fn is_over(&self, call: &Call, context: Context) -> bool {
        !answer::is_worth_waiting(call, self.query.wanted, self.attempt, &context.policy.accuracy)
    }
}

impl Engine {
    pub(super) fn on_ask(&mut self, request: RequestId, query: Query) {
        if self.finding.len() + self.waiting.len() >= MOST_ASKS {
            return self.actions.push_back(Action::AnswerAsk { request, answer: Err(Refusal::Busy) });
        }
        let timers = &self.policy.timers;
        let deadline = self.now + timers.esposreq.min(query.patience.unwrap_or(Duration::MAX));
        self.agenda.set(Timer::Find(request), self.now + timers.store);
        self.finding.insert(request, Finding { query, deadline, needs_history: false });
        if self.outage.is_some() {
            self.find_in_memory(request);
        }
    }

    /// The requests whose ended calls the next transaction reads, and the questions for them.
    pub(super) fn history_wanted(&self) -> (Vec<RequestId>, Vec<History>) {
        let oldest = self.finding.iter().take(ASKS_PER_TRANSACTION);
        let chosen: Vec<_> =
            oldest.filter(|(_, finding)| finding.needs_history).take(HISTORIES_PER_TRANSACTION).collect();
        (
            chosen.iter().map(|&(&request, _)| request).collect(),
            chosen.iter().flat_map(|(_, finding)| finding.history()).collect(),
        )
    }

    /// Takes up requests inside a transaction. `history` answers the questions of the requests in `asked`.
    pub(super) fn find_in_store(
        &mut self,
        asked: &[RequestId],
        history: &[Arc<Call>],
        audit: &mut Vec<AuditEntry>,
    ) -> Vec<(RequestId, Progress)> {
        let (context, cutoff) = (self.context(), self.retention_cutoff());
        let is_ready = |(request, finding): &(&RequestId, &Finding)| !finding.needs_history || asked.contains(request);
        let mut all = Vec::new();
        for (&request, finding) in self.finding.iter().filter(is_ready).take(ASKS_PER_TRANSACTION) {
            let history = if finding.needs_history { history } else { &[] };
            let progress = match finding.query.find(self.stored.calls(), history, cutoff) {
                Ok(call) if call.is_live() || finding.needs_history => {
                    finding.take_up(&mut self.stored, call, self.now, context)
                }
                Err(refusal) if finding.needs_history => Progress::Done(Err(refusal)),
                _ => Progress::NeedsHistory,
            };
            if let Progress::Done(Ok(answer)) = &progress {
                audit.push(answer.audit(context.now, &finding.query.asker));
            }
            all.push((request, progress));
        }
        all
    }

    /// Inside a transaction, the answers for the requests that wait on these calls and need wait no longer.
    pub(super) fn wake_in_store(
        &mut self,
        calls: &[Arc<Call>],
        audit: &mut Vec<AuditEntry>,
    ) -> Vec<(RequestId, Answer)> {
        let context = self.context();
        let mut answers = Vec::new();
        for call in calls {
            for request in self.waits_over(call) {
                let waiting = &self.waiting[&(call.id(), request)];
                let answer = waiting.answer(call.clone(), context);
                audit.push(answer.audit(context.now, &waiting.query.asker));
                answer::note_shown(&mut self.stored, call, context.now);
                answers.push((request, answer));
            }
        }
        answers
    }

    pub(super) fn is_waited_on(&self, call: CallId) -> bool {
        self.waiting_on(call).next().is_some()
    }

    fn waiting_on(&self, call: CallId) -> impl Iterator<Item = (RequestId, &Waiting)> {
        let on_call = self.waiting.range((call, RequestId(0))..=(call, RequestId(u64::MAX)));
        on_call.map(|(&(_, request), waiting)| (request, waiting))
    }

    fn waits_over(&self, call: &Call) -> Vec<RequestId> {
        let over = self.waiting_on(call.id()).filter(|(_, waiting)| waiting.is_over(call, self.context()));
        over.map(|(request, _)| request).collect()
    }

    pub(super) fn make_progress(&mut self, request: RequestId, progress: Progress) {
        let Some(mut finding) = self.finding.remove(&request) else { return };
        match progress {
            Progress::NeedsHistory => {
                finding.needs_history = true;
                self.finding.insert(request, finding);
                return;
            }
            Progress::Waits(call) => {
                self.agenda.set(Timer::Wait(call.id(), request), finding.deadline);
                self.waiting
                    .insert((call.id(), request), Waiting { query: finding.query, attempt: call.fixes.attempts, call });
            }
            Progress::Done(answer) => self.actions.push_back(Action::AnswerAsk { request, answer }),
        }
        self.agenda.cancel(Timer::Find(request));
    }

    pub(super) fn end_wait(&mut self, request: RequestId, answer: Answer) {
        if self.waiting.remove(&(answer.call.id(), request)).is_some() {
            self.agenda.cancel(Timer::Wait(answer.call.id(), request));
            self.actions.push_back(Action::AnswerAsk { request, answer: Ok(answer) });
        }
    }

    /// Answers a waiting request from memory, with whatever is held.
    pub(super) fn on_wait_timeout(&mut self, id: CallId, request: RequestId) {
        let Some(waiting) = self.waiting.get(&(id, request)) else { return };
        let context = self.context();
        let answer = waiting.answer(self.calls().get(id).unwrap_or(&waiting.call).clone(), context);
        self.record_shown(answer.audit(context.now, &waiting.query.asker));
        self.end_wait(request, answer);
    }

    /// Outside a transaction, wakes the requests that wait on this call and need wait no longer.
    pub(super) fn wake_in_memory(&mut self, call: &Call) {
        self.waits_over(call).into_iter().for_each(|request| self.on_wait_timeout(call.id(), request));
    }

    /// Serves a request without the store: during an outage, or when it has waited too long for its turn.
    pub(super) fn find_in_memory(&mut self, request: RequestId) {
        let Some(finding) = self.finding.get(&request) else { return };
        let context = self.context();
        let progress = match (self.recall(&finding.query), &mut self.outage) {
            (Err(refusal), _) => Progress::Done(Err(refusal)),
            (Ok(call), None) => {
                let next_attempt = call.fixes.attempts.saturating_add(1);
                Progress::Done(Ok(Answer::new(call, finding.query.wanted, next_attempt, &context.policy.accuracy)))
            }
            (Ok(call), Some(outage)) => finding.take_up(&mut outage.ledger, call, self.now, context),
        };
        let asker = finding.query.asker.clone();
        if let Progress::Waits(call) | Progress::Done(Ok(Answer { call, .. })) = &progress {
            let started_psl = (call.fixes.pending == Some(self.node)).then_some(call.fixes.attempts);
            self.record_late(Event::Activity { call: call.id(), step: Step::PositionAsked, started_psl });
            self.send_psl_if_due(call);
        }
        if let Progress::Done(Ok(answer)) = &progress {
            self.record_shown(answer.audit(context.now, &asker));
        }
        self.make_progress(request, progress);
    }

    /// Finds a call without the store, but does not guess where another node may have reissued the key.
    fn recall(&self, query: &Query) -> Result<Arc<Call>, Refusal> {
        let call = query.find(self.calls(), &[], self.retention_cutoff()).map_err(|refusal| match refusal {
            Refusal::Unknown => Refusal::StoreUnavailable,
            other => other,
        })?;
        // A callback number vouches for a live call, unless it is one that handsets without a SIM share.
        let Subscriber { imsi, imei, .. } = call.report.subscriber;
        let is_vouched_for = query.callback.is_some() && call.is_live() && (imsi.is_some() || imei.is_none());
        match query.target {
            Target::Esrk(esrk) if !is_vouched_for && self.may_be_reissued(esrk, &call) => {
                Err(Refusal::StoreUnavailable)
            }
            _ => Ok(call),
        }
    }

    fn record_shown(&mut self, entry: AuditEntry) {
        if let Some(call) = entry.call {
            self.record_late(Event::Activity { call, step: Step::PositionShown, started_psl: None });
        }
        self.record_late(Event::Errand(Errand::Audit(entry).into()));
    }
}
