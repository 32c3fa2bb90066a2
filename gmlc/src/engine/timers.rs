//! The engine's timers, and its idea of the store's clock.

use std::collections::{BTreeSet, HashMap};

use gmlc_proto::Timestamp;

use super::RequestId;
use crate::call::CallId;

/// Timers that fall due together fire in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Timer {
    /// The open transaction has taken `timers.store`.
    Transaction,
    /// A report or errand has waited `timers.store` for its commit.
    Store(RequestId),
    /// `timers.zdb`
    Zone(RequestId),
    /// `timers.psl`
    Psl(CallId, u32),
    /// A position request has waited `timers.store` for its turn.
    Find(RequestId),
    /// `timers.esposreq`
    Wait(CallId, RequestId),
    /// Time to show a sign of life, look for dead nodes, expire and purge.
    Upkeep,
    /// Time to see whether another node got a fix that a request here waits for.
    Poll,
    /// Time to try a failed store again.
    Retry,
}

#[derive(Default)]
pub(super) struct Agenda {
    deadlines: HashMap<Timer, Timestamp>,
    in_order: BTreeSet<(Timestamp, Timer)>,
}

impl Agenda {
    pub(super) fn set(&mut self, timer: Timer, deadline: Timestamp) {
        self.cancel(timer);
        self.deadlines.insert(timer, deadline);
        self.in_order.insert((deadline, timer));
    }

    /// Says whether it was still running.
    pub(super) fn cancel(&mut self, timer: Timer) -> bool {
        self.deadlines.remove(&timer).is_some_and(|deadline| self.in_order.remove(&(deadline, timer)))
    }

    pub(super) fn earliest(&self) -> Timestamp {
        self.in_order.first().map_or(Timestamp::MAX, |&(deadline, _)| deadline)
    }

    pub(super) fn pop_due(&mut self, now: Timestamp) -> Option<Timer> {
        let &(_, timer) = self.in_order.first().filter(|&&(deadline, _)| deadline <= now)?;
        self.cancel(timer);
        Some(timer)
    }
}

/// Turns this node's steady time into the store's, so that the nodes' own clocks need not agree.
#[derive(Default)]
pub(super) struct StoreClock {
    offset_ms: i64,
}

impl StoreClock {
    pub(super) fn time(&self, steady: Timestamp) -> Timestamp {
        shifted(steady, self.offset_ms)
    }

    /// The store read `shown` at some moment between `asked` and `answered`. Returns the least correction, in
    /// milliseconds, that fits this.
    pub(super) fn observe(&mut self, asked: Timestamp, shown: Timestamp, answered: Timestamp) -> i64 {
        let [low, high] = [answered, asked].map(|steady| shown.unix_millis() - steady.unix_millis());
        let correction = self.offset_ms.max(low).min(high) - self.offset_ms;
        self.offset_ms += correction;
        correction
    }
}

pub(super) fn shifted(time: Timestamp, millis: i64) -> Timestamp {
    Timestamp::from_unix_millis(time.unix_millis() + millis)
}
