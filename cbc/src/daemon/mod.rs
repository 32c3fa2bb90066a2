//! The shell around the [`Centre`]: HTTP towards issuers, SBc-AP towards MMEs, the store and the clock.

mod engine;
mod link;
mod metrics;
mod routes;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;
use gmlc_service::server::{Check, Handle, Running, Server};
use gmlc_service::signals::Shutdown;
use gmlc_service::{Problem, clock};
use prometheus::Registry;
use tokio::sync::{Mutex, Semaphore};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio_util::sync::DropGuard;

use self::engine::Engine;
use self::link::Link;
pub use self::link::SBC_AP;
use self::metrics::Metrics;
use crate::config::Fixed;
use crate::store::Store;
use crate::{Centre, Planner, Setup};

/// How many CAP messages may be planned, or wait for that, at once.
const MAX_PLANNING: usize = 32;

/// A running cell broadcast centre. It installs no signal handler and touches nothing global.
pub struct Daemon {
    shared: Arc<Shared>,
    server: Running,
    engine: JoinHandle<()>,
    stop_serving: DropGuard,
    stop_broadcasting: DropGuard,
}

struct Shared {
    config_path: PathBuf,
    fixed: Fixed,
    planner: ArcSwap<Planner>,
    planning: Semaphore,
    /// Reloads take turns, so that the last to start is the last to take effect.
    reloading: Mutex<()>,
    engine: Engine,
    metrics: Arc<Metrics>,
    server: Handle,
}

impl Daemon {
    /// Loads the configuration and the store, takes up the live alerts, and serves.
    pub async fn start(config_path: &Path) -> anyhow::Result<Self> {
        let setup = Setup::load(config_path)?;
        setup.check_transports()?;
        log_warnings(&setup);
        let Setup { planner, cells, fixed, server, .. } = setup;
        let (store, memory) = Store::open(&fixed.store, clock::now())?;
        let centre = Centre::restore(fixed.timers, fixed.routed_mmes(), cells, memory);
        tracing::info!(live_alerts = centre.live_alerts(), cells = centre.known_cells(), "loaded");

        let registry = Registry::new();
        let metrics = Arc::new(Metrics::new(&registry, &fixed.mmes)?);
        let server = Server::new("cbc", server, &registry)?;
        server.handle().reloads().declare("cells");
        let (links, outboxes): (Vec<_>, _) = fixed.mmes.iter().map(Link::new).unzip();
        let (engine, worker) = Engine::new(centre, store, outboxes, metrics.clone());
        let shared = Arc::new(Shared {
            config_path: config_path.to_owned(),
            fixed,
            planner: ArcSwap::from_pointee(planner),
            planning: Semaphore::new(MAX_PLANNING),
            reloading: Mutex::new(()),
            engine,
            metrics,
            server: server.handle(),
        });

        let (stop_serving, stop_broadcasting) = (Shutdown::new(), Shutdown::new());
        let (for_readiness, for_scrape) = (shared.clone(), shared.clone());
        let server = routes::add(server, &shared)
            .readiness(move || for_readiness.clone().checks())
            .before_scrape(move || for_scrape.clone().update_gauges())
            .start(stop_serving.clone())?;
        for link in links {
            tokio::spawn(stop_broadcasting.clone().run_until_cancelled_owned(link.run(shared.engine.clone())));
        }
        let engine = worker.spawn(stop_broadcasting.clone());
        Ok(Self {
            shared,
            server,
            engine,
            stop_serving: stop_serving.drop_guard(),
            stop_broadcasting: stop_broadcasting.drop_guard(),
        })
    }

    /// Such as `http://127.0.0.1:8082`.
    pub fn url(&self) -> &str {
        self.server.url()
    }

    /// Reads the clients, the cell table and the maps again. Live alerts follow the new table.
    pub async fn reload(&self) -> Result<(), Problem> {
        self.shared.reload().await
    }

    /// Finishes the requests in progress and ends. Live alerts stay on the air, and the next start takes them up.
    pub async fn stop(self) {
        drop(self.stop_serving);
        self.server.stopped().await;
        drop(self.stop_broadcasting);
        _ = self.engine.await;
    }

    /// Resolves if the life cycle has died, after which the process should end and be started again.
    pub async fn failed(&self) {
        self.shared.engine.ended().await;
    }
}

impl Shared {
    async fn reload(&self) -> Result<(), Problem> {
        let _turn = self.reloading.lock().await;
        let (server, path) = (self.server.clone(), self.config_path.clone());
        let loading = spawn_blocking(move || (server.reload_access(), Setup::load(&path)));
        let (access, setup) = loading.await.map_err(routes::internal)?;
        self.server.reloads().record("cells", &setup);
        let setup = setup.map_err(routes::reload_failed)?;
        log_warnings(&setup);
        if setup.fixed != self.fixed {
            tracing::warn!("changes to [store], [timers] and [[mme]] take effect at the next start");
        }
        self.planner.store(Arc::new(setup.planner));
        self.engine.run(|centre, _| centre.follow(setup.cells)).await?;
        access.map_err(routes::reload_failed)
    }

    async fn checks(self: Arc<Self>) -> Vec<Check> {
        let mmes = self.engine.run(|centre, _| centre.mme_statuses()).await.unwrap_or_default();
        let connected = mmes.iter().filter(|mme| mme.connected).count();
        let is_stored = self.engine.is_stored();
        vec![
            // An alert is still broadcast without the store.
            Check::new("store", is_stored, if is_stored { "up to date" } else { "cannot be written" }).advisory(),
            Check::new("mmes", connected > 0, format!("{connected} of {} connected", mmes.len())),
        ]
    }

    async fn update_gauges(self: Arc<Self>) {
        let metrics = self.metrics.clone();
        _ = self.engine.run(move |centre, _| metrics.observe(centre)).await;
    }
}

fn log_warnings(setup: &Setup) {
    setup.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
}
