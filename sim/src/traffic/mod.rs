//! Many generated calls, each taken through its whole life and checked against the truth.

pub(crate) mod judge;
mod pace;
mod pools;
mod psap;
mod region;
mod report;
mod tally;
mod world;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use gmlc_proto::e2::RequestType;
use gmlc_proto::lg::Slr;
use gmlc_service::signals::Shutdown;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep_until};

pub(crate) use self::judge::Judge;
pub(crate) use self::pace::{Limit, Pace};
pub(crate) use self::pools::Pools;
pub(crate) use self::psap::Psap;
pub(crate) use self::region::Region;
pub(crate) use self::report::Report;
use self::tally::Tally;
pub(crate) use self::world::{Caller, World};
use crate::switch::{Call, Route, Switch};

/// What a call does once it is routed.
#[derive(Clone, Copy)]
pub(crate) enum Life {
    /// Nothing: it is neither asked for nor released.
    Abandoned,
    /// The PSAP asks for it at once, and with `rebid` again before it is released.
    Whole { hold: Duration, rebid: bool },
}

pub(crate) struct Traffic {
    switch: Switch,
    psap: Psap,
    world: World,
    judge: Judge,
    life: Life,
    tally: Mutex<Tally>,
    /// Requests that have been sent and not answered.
    waiting: AtomicUsize,
    /// Stops new calls, and cuts short those in progress.
    stop: Shutdown,
}

impl Traffic {
    pub(crate) fn new(switch: Switch, psap: Psap, world: World, judge: Judge, life: Life, stop: Shutdown) -> Self {
        Self { switch, psap, world, judge, life, tally: Mutex::new(Tally::new()), waiting: AtomicUsize::new(0), stop }
    }

    pub(crate) fn report(&self) -> Report {
        let incidents = [self.switch.lg.incidents(), self.psap.incidents()].concat();
        self.tally.lock().report(self.switch.handsets.psls(), incidents)
    }

    /// The counts so far, in a line.
    pub(crate) fn progress(&self) -> String {
        self.tally.lock().progress()
    }

    /// How many originations have been answered or given up.
    pub(crate) fn originations(&self) -> u64 {
        self.tally.lock().counts.calls
    }

    /// Takes a call through its life. Its latency counts from `due`, so that a late start is not hidden.
    async fn place(&self, number: u64, due: Instant) -> anyhow::Result<()> {
        let Caller { handset, cell, esrd, zone, cell_zone, .. } = self.world.caller(number)?;
        let mut slr = self.switch.origination(&handset);
        (slr.cell, slr.esrd) = (cell, Some(esrd));
        let call = self.timed(self.switch.originate(handset, &slr)).await.0;

        let verdict = self.judge.route(number, &call, self.world.region());
        let reached = self.judge.zone_reached(&call.route).or(cell_zone.as_ref());
        let misrouted = |reached| reached != &zone;
        {
            let mut tally = self.tally.lock();
            tally.origination(number, &call.route, due.elapsed());
            tally.verdict(number, verdict);
            tally.counts.wrong_psap += u64::from(reached.is_some_and(misrouted));
            tally.counts.wrong_psap_by_cell += u64::from(cell_zone.as_ref().is_some_and(misrouted));
        }

        match self.life {
            Life::Abandoned => self.switch.handsets.detach(&call.handset),
            // Boxed, so that the many short tasks of a run of originations alone stay small.
            Life::Whole { hold, rebid } => Box::pin(self.see_out(number, call, &slr, due + hold, rebid)).await,
        }
        Ok(())
    }

    async fn see_out(&self, number: u64, call: Call, slr: &Slr, hang_up: Instant, rebid: bool) {
        self.ask(number, &call, slr, RequestType::Initial).await;
        if hang_up > Instant::now() {
            self.stop.run_until_cancelled(sleep_until(hang_up)).await;
        }
        if rebid && !self.stop.is_cancelled() {
            self.ask(number, &call, slr, RequestType::UpdatedOrLastKnown).await;
        }
        if let Route::Key(key, _) = call.route {
            self.judge.release(number, key);
        }
        let (outcome, took) = self.timed(self.switch.release(call)).await;
        self.tally.lock().release(number, outcome, took);
    }

    async fn ask(&self, number: u64, call: &Call, slr: &Slr, kind: RequestType) {
        let (answer, took) = self.timed(self.psap.ask(&Psap::question(call, slr, kind))).await;
        let verdict = answer.as_ref().map_or(Ok(()), |answer| judge::position(call, slr, answer.as_ref()));
        let mut tally = self.tally.lock();
        tally.position(number, answer, took);
        tally.verdict(number, verdict);
    }

    async fn timed<T>(&self, request: impl Future<Output = T>) -> (T, Duration) {
        let sent = Instant::now();
        self.waiting.fetch_add(1, Relaxed);
        let answer = request.await;
        self.waiting.fetch_sub(1, Relaxed);
        (answer, sent.elapsed())
    }
}
