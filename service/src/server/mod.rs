//! The HTTP server of a daemon: its routes behind their gates, and the routes that all daemons have.
//!
//! ```no_run
//! # use gmlc_service::{access::{Client, Role}, config::ConfigFile, server::{Gate, Server}, signals};
//! # use axum::routing::get;
//! # #[derive(serde::Deserialize)] struct Settings {}
//! # async fn serve(file: ConfigFile) -> anyhow::Result<()> {
//! let (settings, config) = file.parse_daemon::<Settings>("127.0.0.1:8081")?;
//! let greet = async |client: Client| format!("hello, {}", client.name());
//! let server = Server::new("zdb", config, &prometheus::Registry::new())?;
//! let running = server.route("/hello", Gate::role(Role::Gmlc), get(greet)).start(signals::shutdown()?)?;
//! running.stopped().await;
//! # Ok(()) }
//! ```

mod builtin;
mod config;
mod connection;
mod gate;
mod guard;
mod listener;
mod metrics;
mod openapi;
#[cfg(test)]
mod tests;
mod watchdog;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Context;
use arc_swap::ArcSwap;
use axum::Router;
use axum::routing::MethodRouter;
use prometheus::Registry;
use tokio::task::JoinHandle;

use self::builtin::Builtins;
pub use self::builtin::Check;
pub use self::config::ServerConfig;
use self::config::{Access, Limits};
pub use self::gate::{Gate, Refusal, Visitor};
use self::metrics::Metrics;
use crate::config::ConfigFile;
use crate::signals::Shutdown;
use crate::{FileError, Reloads};

/// What all connections of a server have in common.
#[derive(Debug)]
struct Shared {
    file: ConfigFile,
    listen: SocketAddr,
    limits: Limits,
    access: ArcSwap<Access>,
    metrics: Metrics,
    reloads: Reloads,
}

/// A server that is being put together.
pub struct Server {
    name: &'static str,
    shared: Arc<Shared>,
    router: Router,
    gates: Vec<(String, Gate)>,
    builtins: Builtins,
}

impl Server {
    /// `name` prefixes the server's own metrics, which join the daemon's in `registry`.
    pub fn new(name: &'static str, config: ServerConfig, registry: &Registry) -> anyhow::Result<Self> {
        config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let prefix = name.replace('-', "_");
        let reloads = Reloads::new(&prefix, registry)?;
        reloads.declare("access");
        let ServerConfig { file, listen, limits, access } = config;
        let metrics = Metrics::new(&prefix, registry)?;
        let shared = Arc::new(Shared { file, listen, limits, access: ArcSwap::new(access), metrics, reloads });
        Ok(Self { name, shared, router: Router::new(), gates: Vec::new(), builtins: Builtins::new(registry) })
    }

    /// Adds a route. A path may be added again with other methods and another gate.
    #[must_use]
    pub fn route(mut self, path: &str, gate: Gate, handlers: MethodRouter) -> Self {
        self.router = self.router.route(path, guard::guard(gate, handlers));
        self.gates.push((path.to_owned(), gate));
        self
    }

    /// Adds to `/openapi.json`. The built-in routes, and the refusals of each route's gate, are filled in.
    #[must_use]
    pub fn openapi(mut self, document: utoipa::openapi::OpenApi) -> Self {
        self.builtins.documents.push(document);
        self
    }

    /// Sets what `/readyz` reports. Anyone may read it, so the details hold no secrets.
    #[must_use]
    pub fn readiness<F>(mut self, checks: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Vec<Check>> + Send + 'static,
    {
        self.builtins.readiness = Arc::new(move || Box::pin(checks()));
        self
    }

    /// Sets what runs before `/metrics` is read, to bring gauges up to date.
    #[must_use]
    pub fn before_scrape<F>(mut self, update: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        self.builtins.before_scrape = Arc::new(move || Box::pin(update()));
        self
    }

    /// A handle for reloading, which outlives [`Server::start`].
    pub fn handle(&self) -> Handle {
        Handle(self.shared.clone())
    }

    /// Binds the address, logs it in a `listening` line, and serves on the current runtime until `shutdown`.
    pub fn start(self, shutdown: Shutdown) -> anyhow::Result<Running> {
        let Self { name, shared, router, gates, builtins } = self;
        let router = builtins.add_to(router, name, &gates, &shutdown)?;
        let socket = listener::bind(shared.listen).with_context(|| format!("cannot listen on {}", shared.listen))?;
        let address = socket.local_addr()?;
        let url = format!("{}://{address}", if shared.access.load().tls.is_some() { "https" } else { "http" });
        tracing::info!(daemon = %name, %address, %url, "listening");
        Ok(Running { address, url, task: tokio::spawn(listener::serve(socket, router, shared, shutdown)) })
    }
}

/// A server that is listening.
#[derive(Debug)]
pub struct Running {
    address: SocketAddr,
    url: String,
    task: JoinHandle<()>,
}

impl Running {
    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Such as `http://127.0.0.1:8080`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Waits for the shutdown, and then for the requests in progress, which get 10 s to finish.
    pub async fn stopped(self) {
        if let Err(error) = self.task.await {
            tracing::error!(%error, "the server failed");
        }
    }
}

/// Reloads a server's clients and certificates. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Handle(Arc<Shared>);

impl Handle {
    /// Reads `[[client]]` and `[tls]` again, with the files they name, and logs and counts the outcome.
    ///
    /// Connections stay open, and their next request is judged by the new clients. After an error nothing changes.
    pub fn reload_access(&self) -> Result<(), FileError> {
        let result = ConfigFile::read(self.0.file.path()).and_then(|file| self.replace_access(&file));
        self.0.reloads.record("access", &result);
        result
    }

    /// Where the daemon records its other reloads.
    pub fn reloads(&self) -> &Reloads {
        &self.0.reloads
    }

    fn replace_access(&self, file: &ConfigFile) -> Result<(), FileError> {
        let (old, new) = (self.0.access.load(), ServerConfig::load(file, &self.0.listen.to_string())?);
        // A file that was caught half written must not open the daemon to everyone.
        if new.clients().is_empty() && !old.directory.clients().is_empty() {
            return Err(file.error("client", "removing every client would let anyone in, and takes a restart"));
        }
        if new.access.tls.is_some() != old.tls.is_some() {
            return Err(file.error("tls", "turning TLS on or off takes a restart"));
        }
        if new.listen != self.0.listen {
            tracing::warn!("a new `listen` address takes a restart");
        }
        self.0.access.store(new.access);
        Ok(())
    }
}
