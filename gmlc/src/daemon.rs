//! The GMLC put together: one node, and every interface around it.

use std::{future::ready, net::SocketAddr, path::Path, sync::Arc};

use gmlc_service::{
    server::{Check, Running, Server},
    signals::Shutdown,
};
use prometheus::Registry;
use tokio::task::JoinHandle;

use crate::{
    config::Config,
    console, http,
    mslc::live,
    node::{Node, Started},
    psap::{self, emerep::Pusher},
    reload::Reloader,
    ss7::{Reports, Ss7},
};

/// A GMLC that is serving. It touches no signal handler, logger or other global, so a process may run several.
pub struct Daemon {
    running: Running,
    shutdown: Shutdown,
    reloader: Reloader,
    node: Arc<Node>,
    ss7_reports: Option<Reports>,
    pusher: Pusher,
    store: JoinHandle<()>,
}

impl Daemon {
    /// Reads a `gmlc.toml`, takes up the calls in its store, then listens on the current tokio runtime.
    pub async fn start(config_path: &Path) -> anyhow::Result<Self> {
        let config = Config::load(config_path)?;
        config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let (registry, shutdown, store_name) = (Registry::new(), Shutdown::new(), config.store.to_string());
        let mut server = Server::new("gmlc", config.server.clone(), &registry)?;
        let Started { node, resumed_chores, store, ss7_requests } = Node::start(config, &registry).await?;
        let pusher = Pusher::start(&node, &registry)?;
        live::resume_deactivations(&node, resumed_chores);
        let reloader = Reloader::new(config_path.to_owned(), store_name, node.clone(), server.handle());

        server = http::lg::routes(server, &node);
        server = http::e2::routes(server, &node);
        server = live::routes(server, &node);
        server = psap::mlp::routes(server, &node);
        server = psap::held::routes(server, &node);
        server = http::admin::routes(server, &node, reloader.clone());
        server = console::routes(server, &node);

        let (checked, scraped) = (node.clone(), node.clone());
        let server = server.readiness(move || ready(readiness(&checked))).before_scrape(move || {
            scraped.update_metrics();
            ready(())
        });
        match server.start(shutdown.clone()) {
            Ok(running) => {
                let ss7_reports = ss7_requests.map(|requests| Reports::serve(node.clone(), requests));
                Ok(Self { running, shutdown, reloader, node, ss7_reports, pusher, store })
            }
            Err(error) => {
                pusher.stop().await;
                node.stop(store).await;
                Err(error)
            }
        }
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.running.address()
    }

    /// Such as `http://127.0.0.1:8080`.
    pub fn url(&self) -> &str {
        self.running.url()
    }

    /// Where it listens for M3UA, if it does.
    pub fn ss7_address(&self) -> Option<&gmlc_service::transport::Address> {
        self.node.ss7.as_ref()?.listening()
    }

    /// Reads the settings again, and logs and counts the outcome. After an error the old ones stay in use.
    pub async fn reload(&self) -> anyhow::Result<()> {
        self.reloader.reload().await.map(drop)
    }

    /// Stops listening, answers the requests in progress, and closes the store. Live calls stay in it.
    pub async fn stop(self) {
        self.shutdown.cancel();
        self.running.stopped().await;
        if let Some(reports) = self.ss7_reports {
            reports.stop().await;
        }
        self.pusher.stop().await;
        self.node.stop(self.store).await;
        // Last, so that the PSLs which this ends are still unfinished in the store.
        if let Some(ss7) = &self.node.ss7 {
            ss7.stop().await;
        }
    }
}

/// A ZDB's failure leaves the node ready: it still records calls and serves positions, and its peers would do no better.
fn readiness(node: &Node) -> Vec<Check> {
    let status = node.status();
    let store = match (status.outage, status.nodes) {
        (Some(cause), _) => Check::new("store", false, cause),
        (None, 0) => Check::new("store", false, "not reached yet"),
        (None, nodes) => Check::new("store", true, format!("live calls: {}, nodes: {nodes}", status.live_calls)),
    };
    let zdb = |(url, trouble): (String, Option<String>)| {
        Check::new(format!("zdb {url}"), trouble.is_none(), trouble.unwrap_or_else(|| "no failure seen".into()))
            .advisory()
    };
    std::iter::once(store)
        .chain(node.ss7.as_ref().map(Ss7::readiness))
        .chain(node.zones.troubles().into_iter().map(zdb))
        .collect()
}
