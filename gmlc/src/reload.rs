//! Taking new settings while calls go on.

use std::{path::PathBuf, sync::Arc};

use gmlc_service::server::Handle;
use parking_lot::Mutex;

use crate::{config::Config, node::Node, ss7::Ss7};

#[derive(Clone)]
pub(crate) struct Reloader(Arc<Mutex<Parts>>);

struct Parts {
    path: PathBuf,
    /// The store in use, which cannot change.
    store: String,
    node: Arc<Node>,
    server: Handle,
}

impl Reloader {
    pub(crate) fn new(path: PathBuf, store: String, node: Arc<Node>, server: Handle) -> Self {
        server.reloads().declare("config");
        Self(Arc::new(Mutex::new(Parts { path, store, node, server })))
    }

    /// Returns the warnings. After an error the old settings stay in use.
    pub(crate) async fn reload(&self) -> anyhow::Result<Vec<String>> {
        let parts = self.0.clone();
        tokio::task::spawn_blocking(move || {
            let parts = parts.lock();
            // Apart, so that a mistake in a pool cannot keep a withdrawn token alive.
            let access = parts.server.reload_access();
            let config = parts.reload_config();
            parts.server.reloads().record("config", &config);
            access?;
            config
        })
        .await?
    }
}

impl Parts {
    fn reload_config(&self) -> anyhow::Result<Vec<String>> {
        let mut config = Config::load(&self.path)?;
        self.node.zones.reload(&config)?;
        let mut warnings = std::mem::take(&mut config.warnings);
        if config.store.to_string() != self.store {
            warnings.push(format!("a new store takes a restart; {} stays in use", self.store));
        }
        if config.ss7.as_ref() != self.node.ss7.as_ref().map(Ss7::settings) {
            warnings.push("a change to [ss7] takes a restart; the links stay as they are".into());
        }
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        self.node.reconfigure(config);
        Ok(warnings)
    }
}
