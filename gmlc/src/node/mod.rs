//! The shell around the engine: what an adapter calls, and what carries out the engine's actions.

mod driver;
mod metrics;
mod observe;
mod position;
mod switches;
mod zones;

use std::{sync::Arc, time::Instant};

use arc_swap::ArcSwap;
use gmlc_proto::{
    Timestamp,
    lg::{Event, SlrReply},
};
use gmlc_service::{signals::Shutdown, ss7::Requests};
use gmlc_zdb::cells::CellTable;
use parking_lot::Mutex;
use prometheus::Registry;
use tokio::sync::{Notify, broadcast, mpsc, oneshot};

use self::{
    driver::{Driver, Reply, StoreJob},
    metrics::Metrics,
};
pub(crate) use self::{
    metrics::register,
    observe::CallEvent,
    switches::{FixRequest, PslFailure, Switches},
    zones::{Backend, Zones},
};
use crate::{
    call::{
        CallToken, NodeId, Policy, PoolUse, Table,
        answer::Answer,
        lookup::{Query, Refusal},
    },
    config::Config,
    engine::{Engine, Errand, Incoming, Input, RequestId, Status},
    mslc::live,
    psap::settings::PsapConfig,
    ss7::Ss7,
    store::{Chore, Place},
};

/// How many call events a subscriber may fall behind before it misses some.
const EVENT_BACKLOG: usize = 4_096;

/// One running GMLC, shared by all its interfaces.
pub(crate) struct Node {
    driver: Mutex<Driver>,
    /// The wall clock at the start, and the steady clock at that moment.
    epoch: (Timestamp, Instant),
    rearm: Notify,
    store_jobs: mpsc::UnboundedSender<StoreJob>,
    stopping: Shutdown,
    events: broadcast::Sender<CallEvent>,
    resumed_chores: mpsc::UnboundedSender<Chore>,
    metrics: Metrics,
    pub(crate) mslc_metrics: live::Metrics,
    pub(crate) zones: Zones,
    pub(crate) ss7: Option<Ss7>,
    pub(crate) current: ArcSwap<Reloadable>,
}

/// The settings that a reload replaces, other than the pools.
pub(crate) struct Reloadable {
    pub(crate) policy: Policy,
    pub(crate) cells: Arc<CellTable>,
    pub(crate) mslc: live::Centre,
    pub(crate) switches: Switches,
    pub(crate) psap: PsapConfig,
}

/// A node, and what it leaves to its owner.
pub(crate) struct Started {
    pub(crate) node: Arc<Node>,
    /// Chores that were left unfinished. Each ends with [`Errand::FinishChore`].
    pub(crate) resumed_chores: mpsc::UnboundedReceiver<Chore>,
    pub(crate) ss7_requests: Option<Requests>,
    pub(crate) store: tokio::task::JoinHandle<()>,
}

impl Node {
    /// Returns once the store's calls are in memory. A PostgreSQL that is down does not stop the start.
    pub(crate) async fn start(config: Config, registry: &Registry) -> anyhow::Result<Started> {
        let zones = Zones::open(&config, registry).await?;
        // Before the store is read, since that sends the PSLs that were left unfinished.
        let (ss7, ss7_requests) = match &config.ss7 {
            Some(settings) => Some(Ss7::start(settings, registry).await?),
            None => None,
        }
        .unzip();
        let epoch = (gmlc_service::clock::now(), Instant::now());
        let clustered = matches!(config.store, Place::Postgres(_));
        let engine =
            Engine::new(NodeId(rand::random::<u32>().into()), clustered, config.policy, &config.pools, epoch.0);
        let ((store_jobs, inbox), (chore_sender, resumed_chores)) =
            (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let Config { policy, cells, mscs, mslc, psap, store: place, .. } = config;
        let node = Arc::new(Self {
            driver: Mutex::new(Driver::new(engine)),
            epoch,
            rearm: Notify::new(),
            store_jobs,
            stopping: Shutdown::new(),
            events: broadcast::Sender::new(EVENT_BACKLOG),
            resumed_chores: chore_sender,
            metrics: Metrics::new(registry)?,
            mslc_metrics: live::Metrics::new(registry)?,
            zones,
            ss7,
            current: ArcSwap::from_pointee(Reloadable { policy, cells, mslc, switches: Switches::new(mscs), psap }),
        });
        let store = node.drive(&place, inbox).await.inspect_err(|_| node.stopping.cancel())?;
        node.spawn(node.clone().recheck_zdbs());
        Ok(Started { node, resumed_chores, ss7_requests, store })
    }

    /// Takes new timers, pools, cells and MSCs. Live calls keep their keys.
    pub(crate) fn reconfigure(&self, Config { policy, pools, cells, mscs, mslc, psap, .. }: Config) {
        self.current.store(Arc::new(Reloadable { policy, cells, mslc, switches: Switches::new(mscs), psap }));
        self.driver.lock().engine.reconfigure(policy, &pools);
    }

    /// Takes a Subscriber Location Report. It never fails, and answers within `timers.zdb` + `timers.store`.
    pub(crate) async fn report(self: &Arc<Self>, incoming: Incoming) -> SlrReply {
        let (started, event) = (Instant::now(), incoming.slr.event);
        let token = CallToken::new(self.now(), if event == Event::Origination { rand::random() } else { [0; 2] });
        let input = |request| Input::Report { request, incoming: incoming.into(), token };
        let reply = self.request(Reply::Report, input).await.unwrap_or_default();
        self.metrics.report_answered(event, started.elapsed());
        reply
    }

    /// Answers a request for a position, and puts that in the audit record.
    pub(crate) async fn position(self: &Arc<Self>, query: Query) -> Result<Answer, Refusal> {
        let (started, interface) = (Instant::now(), query.asker.interface);
        let answer =
            self.request(Reply::Ask, |request| Input::Ask { request, query }).await.unwrap_or(Err(Refusal::Busy));
        self.metrics.position_answered(interface, &answer, started.elapsed());
        answer
    }

    /// Says whether the call was there to end, or whether the write is durable. One that is not yet stays queued.
    pub(crate) async fn run_errand(self: &Arc<Self>, errand: Errand) -> bool {
        self.request(Reply::Errand, |request| Input::Errand { request, errand }).await.unwrap_or(false)
    }

    /// Runs a task in the background until the node stops.
    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stopping.clone().run_until_cancelled_owned(task));
    }

    /// The starts and ends that this node handles from now on.
    pub(crate) fn subscribe(&self) -> broadcast::Receiver<CallEvent> {
        self.events.subscribe()
    }

    /// Looks at the live and recently ended calls of the whole cluster. No call moves meanwhile, so be brief.
    pub(crate) fn with_calls<T>(&self, look: impl FnOnce(&Table) -> T) -> T {
        look(self.driver.lock().engine.calls())
    }

    pub(crate) fn pool_use(&self) -> Vec<PoolUse> {
        self.driver.lock().engine.pool_use(self.now())
    }

    pub(crate) fn status(&self) -> Status {
        self.driver.lock().engine.status()
    }

    pub(crate) fn update_metrics(&self) {
        self.metrics.update(&self.status(), &self.pool_use());
        self.zones.update_metrics();
    }

    fn now(&self) -> Timestamp {
        self.epoch.0 + self.epoch.1.elapsed()
    }

    async fn request<T>(
        self: &Arc<Self>,
        reply: fn(oneshot::Sender<T>) -> Reply,
        input: impl FnOnce(RequestId) -> Input,
    ) -> Option<T> {
        let (sender, answer) = oneshot::channel();
        self.feed_with(|driver| input(driver.expect(reply(sender))));
        answer.await.ok()
    }
}
