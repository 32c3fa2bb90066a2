//! What a PSAP is told, and when: rules 6, 8 and 10.

use std::sync::Arc;

use gmlc_proto::{
    Timestamp,
    e2::{PositionResult, Source},
};

use super::{Accuracy, Asker, AuditEntry, Call, Context, Fix, Ledger, Step};

/// Which position a PSAP wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Initial,
    Updated,
    UpdatedOrLastKnown,
    /// The newest fix held, with no PSL and no wait.
    LastKnown,
}

impl Wanted {
    fn is_update(self) -> bool {
        matches!(self, Self::Updated | Self::UpdatedOrLastKnown)
    }
}

/// The position in an answer.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Position {
    /// Phase 2: the caller's own.
    Fix(Fix),
    /// Phase 1: the callback number and the cell.
    Cell,
    None,
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) call: Arc<Call>,
    pub(crate) result: PositionResult,
    pub(crate) position: Position,
}

impl Answer {
    /// The answer from what is held now. `attempt` is the PSL that an updated request has waited for.
    pub(crate) fn new(call: Arc<Call>, wanted: Wanted, attempt: u32, accuracy: &Accuracy) -> Self {
        let fixes = &call.fixes;
        let or_cell = |fix: Option<&Fix>| fix.cloned().map_or(Position::Cell, Position::Fix);
        let (result, position) = match (wanted, fixes.fetched_since(attempt).filter(|_| wanted.is_update())) {
            _ if !call.is_live() => (PositionResult::CallerDisconnected, or_cell(fixes.newest())),
            (_, Some(fix)) => (PositionResult::Updated, Position::Fix(fix.clone())),
            (Wanted::UpdatedOrLastKnown | Wanted::LastKnown, _) if fixes.newest().is_some() || call.cell.is_some() => {
                (PositionResult::LastKnown, or_cell(fixes.newest()))
            }
            (Wanted::Initial, _) => {
                let is_phase_two = |fix: &&Fix| accuracy.rank(fix.uncertainty) < accuracy.phase2_limit;
                (PositionResult::Initial, or_cell(fixes.best(accuracy).filter(is_phase_two)))
            }
            _ => (PositionResult::NotAvailable, Position::None),
        };
        Self { call, result, position }
    }

    pub(crate) fn source(&self) -> Option<Source> {
        match &self.position {
            Position::Fix(fix) => Some(fix.source),
            Position::Cell => Some(Source::Cell),
            Position::None => None,
        }
    }

    pub(crate) fn audit(&self, time: Timestamp, asker: &Asker) -> AuditEntry {
        AuditEntry::about(&self.call, time, asker, self.result.as_str(), self.source())
    }
}

/// Takes up a request. An updated one starts a PSL, or joins the one in flight.
pub(crate) fn take_up(ledger: &mut Ledger, call: Arc<Call>, wanted: Wanted, context: Context) -> Arc<Call> {
    if !call.is_live() {
        return call;
    }
    ledger.update(&call, |call| {
        call.active_at = context.now;
        call.note(Step::PositionAsked, context.arrived);
        if wanted.is_update() && call.fixes.pending.is_none() {
            call.start_psl(context.node, context.now);
        }
    })
}

/// Whether the PSL in flight could still change the answer.
pub(crate) fn is_worth_waiting(call: &Call, wanted: Wanted, attempt: u32, accuracy: &Accuracy) -> bool {
    call.fixes.pending.is_some()
        && match wanted {
            Wanted::Initial => !call.fixes.suffice(accuracy),
            _ => wanted.is_update() && call.fixes.fetched_since(attempt).is_none(),
        }
}

pub(crate) fn note_shown(ledger: &mut Ledger, call: &Call, now: Timestamp) {
    if call.is_live() {
        ledger.update(call, |call| call.note(Step::PositionShown, now));
    }
}
