//! Feeds the engine, and does what it asks for.

use std::{collections::HashMap, sync::Arc, time::Duration};

use anyhow::Context;
use gmlc_proto::{Timestamp, lg::SlrReply};
use tokio::{
    sync::{mpsc, oneshot},
    task::JoinHandle,
};

use super::{FixRequest, Node};
use crate::{
    call::{answer::Answer, lookup::Refusal},
    engine::{Action, Engine, Input, RequestId},
    mslc::live,
    store::{Begin, Changes, Place, Postgres, Sqlite, Store, StoreError},
};

/// How long a node that is stopping tries to get its backlog into the store.
const PATIENCE_TO_STOP: Duration = Duration::from_secs(3);

pub(super) enum Reply {
    Report(oneshot::Sender<SlrReply>),
    Ask(oneshot::Sender<Result<Answer, Refusal>>),
    Errand(oneshot::Sender<bool>),
}

/// The engine has at most one of these under way.
pub(super) enum StoreJob {
    Begin(Begin),
    Commit(Changes),
}

pub(super) struct Driver {
    pub(super) engine: Engine,
    replies: HashMap<RequestId, Reply>,
    requests: u64,
    /// When the timer task will wake by itself.
    armed: Timestamp,
}

impl Driver {
    pub(super) fn new(engine: Engine) -> Self {
        Self { engine, replies: HashMap::new(), requests: 0, armed: Timestamp::MIN }
    }

    pub(super) fn expect(&mut self, reply: Reply) -> RequestId {
        self.requests += 1;
        self.replies.insert(RequestId(self.requests), reply);
        RequestId(self.requests)
    }

    fn next_action(&mut self) -> Option<(Action, Option<Reply>)> {
        let action = self.engine.next_action()?;
        let reply = match &action {
            Action::AnswerReport { request, .. }
            | Action::AnswerAsk { request, .. }
            | Action::AnswerErrand { request, .. } => self.replies.remove(request),
            _ => None,
        };
        Some((action, reply))
    }
}

impl Node {
    pub(super) fn feed(self: &Arc<Self>, input: Input) {
        self.feed_with(|_| input);
    }

    pub(super) fn feed_with(self: &Arc<Self>, input: impl FnOnce(&mut Driver) -> Input) {
        let mut driver = self.driver.lock();
        let input = input(&mut driver);
        driver.engine.handle(self.now(), input);
        let actions: Vec<_> = std::iter::from_fn(|| driver.next_action()).collect();
        if driver.engine.next_deadline() < driver.armed {
            driver.armed = Timestamp::MIN;
            self.rearm.notify_one();
        }
        drop(driver);
        actions.into_iter().for_each(|(action, reply)| self.carry_out(action, reply));
    }

    fn carry_out(self: &Arc<Self>, action: Action, reply: Option<Reply>) {
        // A send fails only if its receiver has given up, or the node is stopping.
        match (action, reply) {
            (Action::AnswerReport { reply, .. }, Some(Reply::Report(sender))) => _ = sender.send(reply),
            (Action::AnswerAsk { answer, .. }, Some(Reply::Ask(sender))) => _ = sender.send(answer),
            (Action::AnswerErrand { done, .. }, Some(Reply::Errand(sender))) => _ = sender.send(done),
            (Action::AnswerReport { .. } | Action::AnswerAsk { .. } | Action::AnswerErrand { .. }, _) => {}
            (Action::Begin(begin), _) => _ = self.store_jobs.send(StoreJob::Begin(begin)),
            (Action::Commit(changes), _) => _ = self.store_jobs.send(StoreJob::Commit(changes)),
            (Action::ResumeChore(chore), _) => _ = self.resumed_chores.send(chore),
            (Action::Notify(notice), _) => self.observe(notice),
            (Action::AskZone { request, location, timeout }, _) => {
                let node = self.clone();
                tokio::spawn(async move {
                    let zone = node.zones.find(location, timeout).await;
                    node.feed(Input::Zone { request, zone });
                });
            }
            (Action::SendPsl(order), _) => {
                let node = self.clone();
                tokio::spawn(async move {
                    let estimate = live::fetch_fix(&node, FixRequest::from(&order)).await;
                    node.feed(Input::Psl { call: order.call, attempt: order.attempt, estimate });
                });
            }
        }
    }

    /// Starts the timers and the store, and waits for the outcome of the first transaction.
    pub(super) async fn drive(
        self: &Arc<Self>,
        place: &Place,
        jobs: mpsc::UnboundedReceiver<StoreJob>,
    ) -> anyhow::Result<JoinHandle<()>> {
        let cannot_use = || format!("cannot use the store {place}");
        let (report_first, first) = oneshot::channel();
        let task = match place {
            Place::Sqlite(path) => {
                tokio::spawn(self.clone().run_store(Sqlite::open(path).with_context(cannot_use)?, jobs, report_first))
            }
            Place::Postgres(target) => {
                tokio::spawn(self.clone().run_store(Postgres::new(*target.clone()), jobs, report_first))
            }
        };
        // Timers start afterwards, so that a long first read is not taken for an outage.
        self.feed(Input::Tick);
        match first.await? {
            Err(StoreError::Unavailable(cause)) if matches!(place, Place::Postgres(_)) => {
                tracing::error!(cause, "starting without the store; no call gets a key until it is there");
            }
            outcome => outcome.with_context(cannot_use)?,
        }
        self.spawn(self.clone().run_timers());
        Ok(task)
    }

    async fn run_timers(self: Arc<Self>) {
        loop {
            let deadline = {
                let mut driver = self.driver.lock();
                driver.armed = driver.engine.next_deadline();
                driver.armed
            };
            tokio::select! {
                () = tokio::time::sleep(deadline.since(self.now())) => self.feed(Input::Tick),
                () = self.rearm.notified() => {}
            }
        }
    }

    async fn run_store(
        self: Arc<Self>,
        mut store: impl Store,
        mut jobs: mpsc::UnboundedReceiver<StoreJob>,
        report_first: oneshot::Sender<Result<(), StoreError>>,
    ) {
        let mut report_first = Some(report_first);
        let work = async {
            let mut began = std::time::Instant::now();
            while let Some(job) = jobs.recv().await {
                let (outcome, input) = match job {
                    StoreJob::Begin(begin) => {
                        began = std::time::Instant::now();
                        let result = store.begin(begin).await;
                        (result.as_ref().err().cloned().map(Err), Input::Begun(result))
                    }
                    StoreJob::Commit(changes) => {
                        let result = store.commit(changes).await;
                        (Some(result.clone().map(drop)), Input::Committed(result))
                    }
                };
                self.feed(input);
                if let Some(outcome) = outcome {
                    self.metrics.transaction_ended(outcome.is_ok(), began.elapsed());
                    report_first.take().map(|first| first.send(outcome));
                }
            }
        };
        self.stopping.run_until_cancelled(work).await;
    }

    /// Gets the backlog into the store if it can, and closes it. Unfinished PSLs are left for the next node.
    pub(crate) async fn stop(&self, store: JoinHandle<()>) {
        let drained = async {
            while self.status().backlog > 0 {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        };
        if tokio::time::timeout(PATIENCE_TO_STOP, drained).await.is_err() {
            tracing::error!(messages = self.status().backlog, "stopping with messages that the store never got");
        }
        self.stopping.cancel();
        _ = store.await;
    }
}
