//! The settings that every daemon has: `listen`, `[tls]`, `[limits]` and `[[client]]`.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::FileError;
use crate::access::{Client, ClientSettings, Directory};
use crate::config::{ConfigFile, duration};
use crate::tls::ServerTls;

const NAMES: [&str; 4] = ["listen", "tls", "limits", "client"];

#[derive(Deserialize)]
struct Settings {
    listen: Option<String>,
    tls: Option<ServerTls>,
    #[serde(default)]
    limits: Limits,
    #[serde(default)]
    client: Vec<ClientSettings>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Limits {
    pub(super) body_bytes: NonZeroUsize,
    pub(super) connections: NonZeroUsize,
    pub(super) connections_per_address: NonZeroUsize,
    #[serde(with = "duration")]
    pub(super) read_timeout: Duration,
    #[serde(with = "duration")]
    pub(super) idle_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        let count = |count| NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN);
        Self {
            body_bytes: count(64 * 1024),
            connections: count(16_384),
            connections_per_address: count(4096),
            read_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(120),
        }
    }
}

/// The part of a server's settings that a reload replaces.
#[derive(Debug)]
pub(super) struct Access {
    pub(super) directory: Directory,
    pub(super) tls: Option<Arc<rustls::ServerConfig>>,
}

/// Where a server listens and whom it serves, checked, with certificates and tokens read.
#[derive(Debug, Clone)]
pub struct ServerConfig {
    pub(super) file: ConfigFile,
    pub(super) listen: SocketAddr,
    pub(super) limits: Limits,
    pub(super) access: Arc<Access>,
}

impl ConfigFile {
    /// A daemon's file: the settings that every daemon has, and the rest as `T`.
    pub fn parse_daemon<T: DeserializeOwned>(&self, default_listen: &str) -> Result<(T, ServerConfig), FileError> {
        Ok((self.parse_except(&NAMES)?, ServerConfig::load(self, default_listen)?))
    }
}

impl ServerConfig {
    pub(super) fn load(file: &ConfigFile, default_listen: &str) -> Result<Self, FileError> {
        let Settings { listen, tls, limits, client } = file.parse()?;
        let listen = parse_address(listen.as_deref().unwrap_or(default_listen)).map_err(|e| file.error("listen", e))?;
        if client.is_empty() && !is_loopback(listen) {
            let message = format!(
                "with no [[client]], anyone who reaches {listen} would be an admin; add clients, or listen on 127.0.0.1"
            );
            return Err(file.error("listen", message));
        }
        for (name, timeout) in
            [("limits.read_timeout", limits.read_timeout), ("limits.idle_timeout", limits.idle_timeout)]
        {
            if timeout < Duration::from_millis(100) {
                return Err(file.error(name, "under 100ms, connections would be closed before they could be used"));
            }
        }
        let directory = Directory::load(file, &client, tls.as_ref().is_some_and(|tls| tls.client_ca.is_some()))?;
        let access = Arc::new(Access { directory, tls: tls.map(|tls| tls.load(file)).transpose()? });
        Ok(Self { file: file.clone(), listen, limits, access })
    }

    /// The address to listen on. Port 0 stands for any free port.
    pub fn listen(&self) -> SocketAddr {
        self.listen
    }

    /// The configured clients, in the file's order.
    pub fn clients(&self) -> &[Client] {
        self.access.directory.clients()
    }

    /// What is allowed but unwise, for `check` to print. A server logs these when it starts.
    pub fn warnings(&self) -> Vec<String> {
        if is_loopback(self.listen) {
            return Vec::new();
        }
        let plain = || format!("{} has no [tls], so tokens and positions cross the network unencrypted", self.listen);
        let short = |name| format!("the token of client {name:?} is short enough to guess; use `openssl rand -hex 32`");
        self.access
            .tls
            .is_none()
            .then(plain)
            .into_iter()
            .chain(self.access.directory.guessable.iter().map(short))
            .collect()
    }
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let numeric = text.trim().replacen("localhost:", "127.0.0.1:", 1);
    numeric
        .parse()
        .map_err(|_| format!("{text:?} is not an IP address and a port, such as \"127.0.0.1:8080\" or \"[::]:8080\""))
}
