//! When calls begin.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;
use tokio::time::{Instant, sleep_until};
use tokio_util::task::TaskTracker;

use super::Traffic;

/// A call that the simulator itself could not begin within this time is dropped, and counted as not placed.
const MAX_LAG: Duration = Duration::from_secs(1);
/// How many overdue calls begin before those in progress get a turn.
const BURST: u64 = 32;

#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// Calls arrive at random, at this mean rate, however slow the answers. None begins past `max_waiting` requests.
    Open { per_second: f64, max_waiting: usize },
    /// So many callers, each of whom calls again as soon as the last call is over.
    Closed { callers: usize },
}

/// A run ends at whichever comes first.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub(crate) calls: Option<u64>,
    pub(crate) time: Option<Duration>,
}

impl Traffic {
    /// Places calls up to the limit, and waits for them to end.
    pub(crate) async fn run(self: &Arc<Self>, pace: Pace, limit: Limit) {
        let (calls, traffic) = (TaskTracker::new(), self.clone());
        self.tally.lock().begin();
        match pace {
            Pace::Open { per_second, max_waiting } => {
                calls.spawn(traffic.arrive(per_second, max_waiting, limit, calls.clone()));
            }
            Pace::Closed { callers } => {
                let (next, start) = (Arc::new(AtomicU64::new(0)), Instant::now());
                for _ in 0..callers {
                    calls.spawn(traffic.clone().call_again_and_again(next.clone(), start, limit));
                }
            }
        }
        calls.close();
        calls.wait().await;
    }

    async fn arrive(self: Arc<Self>, per_second: f64, max_waiting: usize, limit: Limit, calls: TaskTracker) {
        let (start, mut rng) = (Instant::now(), ChaCha8Rng::seed_from_u64(self.world.seed()));
        let mut due = start;
        for number in 0.. {
            if self.is_over(limit, number, due - start) {
                break;
            }
            let now = Instant::now();
            if due > now {
                self.stop.run_until_cancelled(sleep_until(due)).await;
            } else if number % BURST == 0 {
                tokio::task::yield_now().await;
            }
            if self.waiting.load(Relaxed) >= max_waiting {
                self.tally.lock().not_placed("tooManyWaiting");
            } else if now - due > MAX_LAG {
                self.tally.lock().not_placed("simulatorBehind");
            } else if !self.stop.is_cancelled() {
                let traffic = self.clone();
                calls.spawn(async move { traffic.place_or_skip(number, due).await });
            }
            due += Duration::from_secs_f64(rng.sample::<f64, _>(Exp1) / per_second);
        }
    }

    async fn call_again_and_again(self: Arc<Self>, next: Arc<AtomicU64>, start: Instant, limit: Limit) {
        loop {
            let (number, now) = (next.fetch_add(1, Relaxed), Instant::now());
            if self.is_over(limit, number, now - start) {
                return;
            }
            self.place_or_skip(number, now).await;
            tokio::task::consume_budget().await;
        }
    }

    async fn place_or_skip(&self, number: u64, due: Instant) {
        if let Err(error) = self.place(number, due).await {
            let mut tally = self.tally.lock();
            tally.not_placed("noCaller");
            tally.note(number, format_args!("was not placed: {error:#}"));
        }
    }

    fn is_over(&self, limit: Limit, number: u64, elapsed: Duration) -> bool {
        limit.calls.is_some_and(|calls| number >= calls)
            || limit.time.is_some_and(|time| elapsed >= time)
            || self.stop.is_cancelled()
    }
}
