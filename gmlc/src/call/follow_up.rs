//! What happens to a call after its start: fixes, handovers, and the ways in which it ends (rules 5, 7, 8, 10).

use std::sync::Arc;

use gmlc_proto::{NodeNumber, Timestamp, e2::Source};

use super::{
    Call, CallId, Context, Delivery, End, EndCause, Estimate, Fix, Identity, KeyRest, Ledger, NodeId, Report, Route,
    Step, Table, table::Life,
};

/// The most calls that expire, or whose PSL changes hands, in one transaction.
const CHUNK: usize = 500;

/// A release, or a handover to `target`.
#[derive(Clone, Debug)]
pub(crate) struct FollowUp {
    pub(crate) report: Report,
    pub(crate) target: Option<NodeNumber>,
    pub(crate) route: Option<Route>,
}

impl FollowUp {
    /// Rule 5: the live call that this is about. If two fit equally it is neither, since ending the wrong one
    /// would free a key that is in use.
    pub(crate) fn subject(&self, calls: &Table, context: Context) -> Option<Arc<Call>> {
        let subscriber = &self.report.subscriber;
        let matching = |life, limit| {
            Identity::all_of(subscriber).flat_map(move |identity| {
                let shares_it =
                    move |call: &&Arc<Call>| Identity::shared(subscriber, &call.report.subscriber) == Some(identity);
                calls.with_identity(identity, life).take(limit).filter(shares_it).map(move |call| (identity, call))
            })
        };
        let is_first = context.delivery == Delivery::First;
        let this_release = Some(End { at: context.arrived, cause: EndCause::Released });
        if !is_first && matching(Life::Ended, 16).any(|(_, call)| call.end == this_release) {
            return None;
        }
        let mut fitting = matching(Life::Live, usize::MAX)
            .filter(|(_, call)| self.fits(call) && (is_first || call.started_at <= context.arrived));
        let (identity, call) = fitting.next()?;
        fitting.next().is_none_or(|(weaker, _)| weaker != identity).then(|| call.clone())
    }

    /// An ESRD is not compared: it belongs to a cell, so it neither proves nor disproves that this is the call.
    fn fits(&self, call: &Call) -> bool {
        let Report { esrk, msc, .. } = self.report;
        let serves_it = call.msc.is_none() || msc == call.msc || self.target.is_some_and(|target| msc == Some(target));
        serves_it && (esrk.is_none() || esrk == call.esrk || esrk == call.report.esrk)
    }

    pub(crate) fn apply(&self, ledger: &mut Ledger, call: &Call, context: Context) -> Arc<Call> {
        let Some(target) = self.target else {
            return ledger.end(call, End { at: context.arrived, cause: EndCause::Released }, context.now);
        };
        ledger.update(call, |call| {
            call.active_at = context.now;
            call.cell = self.report.cell.or(call.cell);
            if call.msc.replace(target) != Some(target) {
                call.route.clone_from(&self.route);
                call.note(Step::HandedOver, context.arrived);
                // The old MSC no longer has the handset, so its answer is not worth waiting for.
                if call.fixes.pending.is_some() {
                    call.start_psl(context.node, context.arrived);
                }
            }
        })
    }
}

/// Rule 7: a PSL has ended, with a fix or without.
pub(crate) fn psl_ended(ledger: &mut Ledger, id: CallId, attempt: u32, estimate: Option<&Estimate>, context: Context) {
    let Some(call) = ledger.calls().live(id).cloned() else { return };
    let Some(estimate) = estimate else {
        if attempt >= call.fixes.attempts && call.fixes.pending == Some(context.node) {
            ledger.update(&call, |call| {
                call.fixes.pending = None;
                call.note(Step::PslFailed, context.arrived);
            });
        }
        return;
    };
    let fix = Fix { attempt, ..estimate.to_fix(Source::AccurateFix, context.arrived) };
    if !call.fixes.fetched.contains(&fix) {
        ledger.update(&call, |call| {
            call.fixes.add(fix, &context.policy.accuracy);
            if attempt >= call.fixes.attempts {
                (call.fixes.attempts, call.fixes.pending) = (attempt, None);
                call.cell = estimate.cell.or(call.cell);
            }
            call.active_at = context.now;
            call.note(Step::PslAnswered, context.arrived);
        });
    }
}

/// Records what was done for a call while the store was away: a step, and perhaps the start of a PSL.
pub(crate) fn catch_up(ledger: &mut Ledger, id: CallId, step: Step, started_psl: Option<u32>, context: Context) {
    let Some(call) = ledger.calls().live(id).cloned() else { return };
    ledger.update(&call, |call| {
        call.active_at = context.now;
        call.note(step, context.arrived);
        if let Some(attempt) = started_psl.filter(|&attempt| attempt > call.fixes.attempts) {
            call.fixes.attempts = attempt - 1;
            call.start_psl(context.node, context.arrived);
        }
    });
}

/// Makes this node the one that waits for the PSLs of nodes that are gone.
pub(crate) fn adopt_orphaned_psls(ledger: &mut Ledger, alive: &[NodeId], context: Context) {
    let calls = ledger.calls();
    let orphans: Vec<_> = calls.with_orphaned_psl(alive).take(CHUNK).filter_map(|id| calls.get(id).cloned()).collect();
    for call in orphans {
        ledger.update(&call, |call| {
            call.fixes.pending = Some(context.node);
            call.note(Step::PslSent, context.now);
        });
    }
}

pub(crate) fn end_by_admin(ledger: &mut Ledger, id: CallId, context: Context) -> Option<Arc<Call>> {
    let call = ledger.calls().live(id)?.clone();
    Some(ledger.end(&call, End { at: context.arrived, cause: EndCause::Admin }, context.now))
}

/// Ends the calls whose release must have been lost.
pub(crate) fn expire(ledger: &mut Ledger, Context { now, policy, .. }: Context) -> Vec<Arc<Call>> {
    let is_overdue = |call: &&Arc<Call>| call.active_at + policy.timers.call_lifetime <= now;
    let overdue: Vec<_> = ledger.calls().quietest_first().take_while(is_overdue).take(CHUNK).cloned().collect();
    overdue.iter().map(|call| ledger.end(call, End { at: now, cause: EndCause::Expired }, now)).collect()
}

/// After the clock has jumped `from` one time `to` another, starts the running timers afresh. Otherwise a jump
/// forwards would expire live calls and cut short the rest of keys, and a jump backwards would keep keys from
/// coming back. Returns whether it is through, since it takes a chunk at a time.
pub(crate) fn restart_timers(ledger: &mut Ledger, from: Timestamp, to: Timestamp, context: Context) -> bool {
    let (now, hold) = (context.now, context.policy.timers.esrk_hold);
    let to = to.min(now);
    let in_the_past = ledger.calls().quietest_first().take_while(|call| call.active_at < to);
    let in_the_future = ledger.calls().quietest_first().rev().take_while(|call| call.active_at > now);
    let calls: Vec<_> = in_the_past.chain(in_the_future).take(CHUNK).cloned().collect();
    for call in &calls {
        ledger.update(call, |call| {
            call.active_at = now;
            if call.can_be_repeated_at(from) {
                call.window_restarted_at = Some(now);
            }
        });
    }

    let was_resting = |key: &KeyRest| key.released_at > from - hold;
    let is_wrong = |key: &KeyRest| key.released_at > now || (was_resting(key) && key.released_at < to);
    let keys: Vec<_> = ledger.keys.rests().filter(is_wrong).take(4 * CHUNK).collect();
    keys.iter().for_each(|key| ledger.start_rest(key.esrk, 0, if was_resting(key) { now } else { now - hold }));
    calls.len() < CHUNK && keys.len() < 4 * CHUNK
}
