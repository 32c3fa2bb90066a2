//! A request rate, kept without a lock by the generic cell rate algorithm.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

const SECOND_NS: u64 = 1_000_000_000;

/// Allows a steady rate, and a burst of one second's worth.
#[derive(Debug)]
pub(super) struct RateLimit {
    epoch: Instant,
    interval_ns: u64,
    /// When the requests taken so far would have been done at the steady rate.
    paid_until_ns: AtomicU64,
}

impl RateLimit {
    pub(super) fn per_second(rate: NonZeroU32) -> Self {
        Self { epoch: Instant::now(), interval_ns: SECOND_NS / u64::from(rate.get()), paid_until_ns: AtomicU64::new(0) }
    }

    pub(super) fn take(&self) -> bool {
        self.take_at(self.epoch.elapsed().as_nanos() as u64)
    }

    fn take_at(&self, now_ns: u64) -> bool {
        let pay = |paid: u64| Some(paid.max(now_ns) + self.interval_ns).filter(|&next| next <= now_ns + SECOND_NS);
        self.paid_until_ns.fetch_update(Ordering::Relaxed, Ordering::Relaxed, pay).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_followed_by_the_steady_rate() {
        let limit = RateLimit::per_second(NonZeroU32::new(10).unwrap());
        let taken = |at_ms: u64| (0..100).filter(|_| limit.take_at(at_ms * 1_000_000)).count();
        assert_eq!([taken(0), taken(99), taken(100), taken(600), taken(60_000)], [10, 0, 1, 5, 10]);
    }
}
