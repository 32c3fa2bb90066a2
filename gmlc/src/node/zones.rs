//! Asking a ZDB for the zone: in this process, or over Lz with fail-over.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, bail};
use arc_swap::ArcSwap;
use futures_util::{StreamExt, stream::FuturesUnordered};
use gmlc_proto::{
    gad::Location,
    lg::NoOverride,
    lz::{self, ZoneReply, ZoneRequest},
};
use gmlc_service::client::{Credentials, HttpClient, HttpError, Url};
use gmlc_zdb::{Database, LookupError, ZoneList};
use parking_lot::Mutex;
use prometheus::{Histogram, IntGaugeVec, Opts, Registry};
use tokio::sync::Semaphore;

use super::{
    Node,
    metrics::{duration_options, register},
};
use crate::{
    call::Zone,
    config::{Config, ZoneSource},
};

/// Lookups are quick, so a burst is better queued on these than given a connection each.
const CONNECTIONS_PER_ZDB: usize = 128;
/// After this long without an answer the next ZDB is asked as well, or sooner if the timer is short.
const SECOND_OPINION_AFTER: Duration = Duration::from_millis(250);
const RECHECK_EVERY: Duration = Duration::from_secs(5);
const RECOVERY: Duration = Duration::from_secs(5);
const PATIENCE_FOR_LISTS: Duration = Duration::from_secs(10);
/// A national map's drawing is under 2 MB, but its defects come with their exact outlines.
const MOST_LIST_BYTES: usize = 64 << 20;

pub(crate) struct Zones {
    current: ArcSwap<Lookup>,
    duration: Histogram,
    up: IntGaugeVec,
}

pub(crate) struct Lookup {
    pub(crate) service: String,
    pub(crate) backend: Backend,
}

pub(crate) enum Backend {
    InProcess(Arc<Database>),
    Remote(Remote),
}

pub(crate) struct Remote {
    client: HttpClient,
    peers: Vec<Peer>,
    /// The one that answered last is asked first.
    favourite: AtomicUsize,
}

struct Peer {
    url: Url,
    lookup_url: Url,
    room: Semaphore,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    /// What went wrong the last time that it was asked.
    trouble: Option<String>,
    failed_at: Option<Instant>,
}

impl Zones {
    pub(crate) async fn open(config: &Config, registry: &Registry) -> anyhow::Result<Self> {
        let backend = match &config.zones {
            ZoneSource::Remote { urls, credentials } => Backend::Remote(Remote::new(urls, credentials)?),
            ZoneSource::InProcess(path) => {
                let path = path.clone();
                let database = tokio::task::spawn_blocking(move || Database::open(&path)).await??;
                database.service(&config.service).map_err(|error| config.file.error("zdb.service", error))?;
                database.register_metrics(registry)?;
                Backend::InProcess(Arc::new(database))
            }
        };
        let duration = duration_options("gmlc_zdb_duration_seconds", "Time to find a call's zone, or to give up");
        let up = Opts::new("gmlc_zdb_up", "0 if the ZDB failed the last time that it was asked");
        Ok(Self {
            current: ArcSwap::from_pointee(Lookup { service: config.service.clone(), backend }),
            duration: register(registry, Histogram::with_opts(duration))?,
            up: register(registry, IntGaugeVec::new(up, &["url"]))?,
        })
    }

    /// Takes new URLs and credentials, or reads the maps again. That blocks.
    pub(crate) fn reload(&self, config: &Config) -> anyhow::Result<()> {
        let backend = match (&self.current().backend, &config.zones) {
            (Backend::Remote(_), ZoneSource::Remote { urls, credentials }) => {
                Backend::Remote(Remote::new(urls, credentials)?)
            }
            (Backend::InProcess(database), ZoneSource::InProcess(_)) => {
                database.reload()?;
                database.service(&config.service).map_err(|error| config.file.error("zdb.service", error))?;
                Backend::InProcess(database.clone())
            }
            _ => bail!(config.file.error("zdb", "changing between urls and config takes a restart")),
        };
        self.current.store(Arc::new(Lookup { service: config.service.clone(), backend }));
        self.up.reset();
        Ok(())
    }

    pub(crate) fn current(&self) -> Arc<Lookup> {
        self.current.load_full()
    }

    pub(super) async fn find(&self, location: Location, timeout: Duration) -> Result<Zone, NoOverride> {
        let started = Instant::now();
        let reply = self.current().find(location, timeout).await;
        self.duration.observe(started.elapsed().as_secs_f64());
        reply.map(Zone::from)
    }

    /// Each remote ZDB's URL, and what went wrong the last time that it was asked.
    pub(crate) fn troubles(&self) -> Vec<(String, Option<String>)> {
        let Backend::Remote(remote) = &self.current().backend else { return Vec::new() };
        remote.peers.iter().map(|peer| (peer.url.to_string(), peer.health.lock().trouble.clone())).collect()
    }

    pub(super) fn update_metrics(&self) {
        if let Backend::InProcess(database) = &self.current().backend {
            database.update_metrics();
        }
        self.troubles()
            .iter()
            .for_each(|(url, trouble)| self.up.with_label_values(&[url]).set(trouble.is_none().into()));
    }
}

impl Node {
    /// Calls stay with the ZDB that took over, so without this a mended one would be reported as failing for ever.
    pub(super) async fn recheck_zdbs(self: Arc<Self>) {
        loop {
            tokio::time::sleep(RECHECK_EVERY).await;
            let lookup = self.zones.current();
            let Backend::Remote(Remote { client, peers, .. }) = &lookup.backend else { continue };
            for peer in peers.iter().filter(|peer| peer.health.lock().trouble.is_some()) {
                let Ok(url) = peer.url.join(&lookup.zone_list_path()) else { continue };
                let reply = client.download(&url, MOST_LIST_BYTES, PATIENCE_FOR_LISTS).await;
                if reply.is_ok_and(|reply| reply.json::<ZoneList>().is_ok()) {
                    peer.note(None);
                }
            }
        }
    }
}

impl Lookup {
    pub(crate) async fn find(&self, location: Location, timeout: Duration) -> Result<ZoneReply, NoOverride> {
        match &self.backend {
            Backend::Remote(remote) => remote.find(&ZoneRequest::new(&self.service, location), timeout).await,
            Backend::InProcess(database) => {
                database.lookup(&self.service, &location, None).map_err(|error| match error {
                    LookupError::NoZone { .. } => NoOverride::NoZone,
                    _ => NoOverride::ZdbUnavailable,
                })
            }
        }
    }

    pub(crate) async fn zone_list(&self) -> anyhow::Result<ZoneList> {
        match &self.backend {
            Backend::InProcess(database) => Ok(database.service(&self.service)?.zone_list()),
            Backend::Remote(remote) => {
                let body = remote.get(&self.zone_list_path()).await?;
                serde_json::from_slice(&body).context("the ZDB's list of zones cannot be read")
            }
        }
    }

    fn zone_list_path(&self) -> String {
        format!("/lz/v1/zones?{}", self.service_parameter())
    }

    /// `service=…` for the query of a request to a ZDB.
    pub(crate) fn service_parameter(&self) -> String {
        let escaped: String = self.service.bytes().map(|byte| format!("%{byte:02X}")).collect();
        format!("service={escaped}")
    }
}

impl Remote {
    fn new(urls: &[Url], credentials: &Credentials) -> anyhow::Result<Self> {
        let peer = |url: &Url| {
            let lookup_url = url.join("/lz/v1/zone").map_err(anyhow::Error::msg)?;
            Ok(Peer {
                url: url.clone(),
                lookup_url,
                room: Semaphore::new(CONNECTIONS_PER_ZDB),
                health: Mutex::default(),
            })
        };
        let peers = urls.iter().map(peer).collect::<anyhow::Result<_>>()?;
        Ok(Self { client: HttpClient::new(credentials.clone()), peers, favourite: AtomicUsize::new(0) })
    }

    /// The body of a path and query, from the first ZDB that gives it.
    pub(crate) async fn get(&self, path: &str) -> anyhow::Result<axum::body::Bytes> {
        let mut failures = Vec::new();
        for (_, Peer { url, .. }) in self.favourite_first() {
            match self
                .client
                .download(&url.join(path).map_err(anyhow::Error::msg)?, MOST_LIST_BYTES, PATIENCE_FOR_LISTS)
                .await
            {
                Ok(reply) if reply.status.is_success() => return Ok(reply.body),
                Ok(reply) => failures
                    .push(format!("{url}: {}", reply.problem().map_or(reply.status.to_string(), |it| it.detail))),
                Err(error) => failures.push(format!("{url}: {error}")),
            }
        }
        bail!(failures.join("; "))
    }

    fn favourite_first(&self) -> impl Iterator<Item = (usize, &Peer)> {
        self.peers.iter().enumerate().cycle().skip(self.favourite.load(Relaxed)).take(self.peers.len())
    }

    /// Asks the next ZDB when one fails or is slow. A slow one stays in the race.
    async fn find(&self, request: &ZoneRequest, timeout: Duration) -> Result<ZoneReply, NoOverride> {
        let deadline = tokio::time::Instant::now() + timeout.min(Duration::from_hours(1));
        let head_start = SECOND_OPINION_AFTER.min(timeout / self.peers.len() as u32);
        let (mut untried, mut racing) = (self.favourite_first().peekable(), FuturesUnordered::new());
        let mut slow: Option<&Peer> = None;
        loop {
            if let Some((index, peer)) = untried.next() {
                slow.replace(peer)
                    .filter(|_| !racing.is_empty())
                    .inspect(|slow| slow.note(Some("it is slow to answer".into())));
                racing.push(async move {
                    let outcome = tokio::time::timeout_at(deadline, peer.ask(&self.client, request, timeout)).await;
                    (index, peer, outcome.unwrap_or_else(|_| Err(format!("no answer within {timeout:?}"))))
                });
            }
            let finished = match untried.peek() {
                Some(_) => tokio::time::timeout(head_start, racing.next()).await.unwrap_or_default(),
                None => Some(racing.next().await.ok_or(NoOverride::ZdbUnavailable)?),
            };
            if let Some((index, peer, outcome)) = finished {
                peer.note(outcome.as_ref().err().cloned());
                if let Ok(answer) = outcome {
                    self.favourite.store(index, Relaxed);
                    return answer;
                }
            }
        }
    }
}

impl Peer {
    /// The inner result is the ZDB's verdict. The outer error is for the log, so it never quotes the reply.
    async fn ask(
        &self,
        client: &HttpClient,
        request: &ZoneRequest,
        timeout: Duration,
    ) -> Result<Result<ZoneReply, NoOverride>, String> {
        let _place = self.room.acquire().await;
        let mut reply = client.post_json(&self.lookup_url, request, timeout).await;
        // A kept connection may have been closed just as it was used. A lookup can safely be repeated.
        if matches!(reply, Err(HttpError::Exchange(_))) {
            reply = client.post_json(&self.lookup_url, request, timeout).await;
        }
        let reply = reply.map_err(|error| error.to_string())?;
        if reply.status.is_success() {
            let zone = reply.json::<ZoneReply>().ok().filter(|zone| (1..=256).contains(&zone.zone_id.as_str().len()));
            return zone.map(Ok).ok_or_else(|| "its answer names no zone".into());
        }
        match reply.json::<serde_json::Value>().unwrap_or_default()["cause"].as_str() {
            Some(lz::NO_ZONE) => Ok(Err(NoOverride::NoZone)),
            Some(lz::INVALID_LOCATION) => Ok(Err(NoOverride::InvalidLocation)),
            Some(lz::UNKNOWN_SERVICE) => Err(format!("it has no service {:?}", request.service)),
            _ => Err(format!("status {}", reply.status)),
        }
    }

    /// Logs a failure once, and the recovery when it has lasted, so that a dead or wavering ZDB costs two lines.
    fn note(&self, trouble: Option<String>) {
        let mut health = self.health.lock();
        match &trouble {
            Some(cause) if health.failed_at.replace(Instant::now()).is_none() => {
                tracing::error!(url = %self.url, cause, "a ZDB is failing");
            }
            None if health.failed_at.take_if(|at| at.elapsed() > RECOVERY).is_some() => {
                tracing::info!(url = %self.url, "a ZDB answers again");
            }
            _ => {}
        }
        health.trouble = trouble;
    }
}
