//! The ZDB as an HTTP daemon.

mod cells;
mod lz;
mod maps;
mod reload;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use gmlc_service::config::ConfigFile;
use gmlc_service::server::{Check, Running, Server};
use gmlc_service::signals::Shutdown;
use gmlc_service::{FileError, Problem};
use prometheus::Registry;

pub use self::lz::point;
pub use self::maps::parse_bbox;
use self::reload::Reloader;
use crate::database::{Database, Settings};

/// A ZDB that is serving. It touches no signal handler, logger or other global, so a process may run several.
#[derive(Debug)]
pub struct Daemon {
    running: Running,
    reloader: Reloader,
    shutdown: Shutdown,
}

impl Daemon {
    /// Loads the maps of a `zdb.toml`, then listens on the current tokio runtime.
    pub async fn start(config_path: &Path) -> anyhow::Result<Self> {
        let file = ConfigFile::read(config_path)?;
        let (settings, server_config) = Settings::parse(&file)?;
        let lost = settings.lost.clone();
        let database = Arc::new(tokio::task::spawn_blocking(move || Database::load(&file, &settings)).await??);
        let registry = Registry::new();
        database.register_metrics(&registry)?;

        let mut server = Server::new("zdb", server_config, &registry)?;
        let reloader = Reloader::new(database.clone(), server.handle());
        server = lz::routes(server, database.clone(), &registry)?;
        server = crate::lost::routes(server, database.clone(), lost, &registry)?;
        server = maps::routes(server, database.clone());
        server = cells::routes(server, database.clone());
        server = reload::routes(server, reloader.clone());

        let scraped = database.clone();
        let shutdown = Shutdown::new();
        let running = server
            .readiness(move || std::future::ready(readiness(&database)))
            .before_scrape(move || {
                scraped.update_metrics();
                std::future::ready(())
            })
            .start(shutdown.clone())?;
        Ok(Self { running, reloader, shutdown })
    }

    /// Checks a `zdb.toml` as [`Daemon::start`] would, without listening. Returns its maps and its warnings.
    pub fn check(config_path: &Path) -> Result<(Database, Vec<String>), FileError> {
        let file = ConfigFile::read(config_path)?;
        let (settings, server_config) = Settings::parse(&file)?;
        Ok((Database::load(&file, &settings)?, server_config.warnings()))
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.running.address()
    }

    /// Such as `http://127.0.0.1:8081`.
    pub fn url(&self) -> &str {
        self.running.url()
    }

    /// Reloads maps, clients and certificates, and logs and counts the outcome.
    pub async fn reload(&self) -> Result<(), Problem> {
        self.reloader.reload().await
    }

    /// Stops listening, and waits for the requests in progress.
    pub async fn stop(self) {
        self.shutdown.cancel();
        self.running.stopped().await;
    }
}

/// Ready while any service has a zone: one map that has expired must not take the others out of service.
fn readiness(database: &Database) -> Vec<Check> {
    let services = database.services();
    let counts: Vec<(&str, usize)> =
        services.iter().map(|service| (service.id(), service.map().zones().len())).collect();
    let any_zone = counts.iter().any(|&(_, zones)| zones > 0);
    let check = |(id, zones): (&str, usize)| {
        let check = Check::new(format!("map {id}"), zones > 0, format!("{zones} zones in effect"));
        if any_zone { check.advisory() } else { check }
    };
    counts.into_iter().map(check).collect()
}

/// Runs slow work off the threads that answer lookups.
async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Problem> {
    let failed = |error| Problem::new(axum::http::StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR", error);
    tokio::task::spawn_blocking(work).await.map_err(failed)
}
