//! `[mlp]`, `[held]` and `[[emerep]]`.

use std::{path::PathBuf, sync::Arc, time::Duration};

use gmlc_proto::mlp::{Coordinates, Version};
use gmlc_service::{
    FileError,
    access::{Client, Role, Token},
    client::{ClientTls, Credentials, HttpClient, Url},
    config::{ConfigFile, duration},
};
use serde::Deserialize;

use crate::call::{Asker, Interface};

const MOST_RETRIES: usize = 10;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct MlpSettings {
    pub(super) coordinates: Coordinates,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct HeldSettings {
    /// Where PSAPs reach the GMLC, if that is not where the asker did.
    pub(super) base_url: Option<Url>,
    /// Counted from the start of the call.
    #[serde(with = "duration")]
    pub(super) uri_lifetime: Duration,
}

impl Default for HeldSettings {
    fn default() -> Self {
        Self { base_url: None, uri_lifetime: Duration::from_hours(24) }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EmerepSettings {
    name: String,
    url: Url,
    zones: Option<Vec<String>>,
    #[serde(default)]
    version: Version,
    #[serde(default, with = "duration")]
    timeout: Option<Duration>,
    retries: Option<Vec<Pause>>,
    token: Option<Token>,
    token_file: Option<PathBuf>,
    tls: Option<ClientTls>,
}

#[derive(Deserialize)]
struct Pause(#[serde(with = "duration")] Duration);

/// A PSAP that is told when its calls begin and end.
pub(super) struct Peer {
    /// Its name and zones.
    pub(super) asker: Asker,
    pub(super) url: Url,
    pub(super) http: HttpClient,
    pub(super) version: Version,
    pub(super) timeout: Duration,
    /// The pause before each further try.
    pub(super) retries: Vec<Duration>,
}

/// The three settings, checked, with their files read.
pub(crate) struct PsapConfig {
    pub(super) mlp: MlpSettings,
    pub(super) held: HeldSettings,
    pub(super) peers: Vec<Arc<Peer>>,
}

impl PsapConfig {
    pub(crate) fn load(
        file: &ConfigFile,
        mlp: MlpSettings,
        held: HeldSettings,
        emerep: &[EmerepSettings],
    ) -> Result<Self, FileError> {
        let load = |(index, peer): (usize, &EmerepSettings)| {
            let table = format!("emerep[{index}]");
            if peer.name.trim().is_empty() || emerep[..index].iter().any(|earlier| earlier.name == peer.name) {
                return Err(file.error(&format!("{table}.name"), "each needs a name of its own, for the audit record"));
            }
            peer.load(file, &table).map(Arc::new)
        };
        Ok(Self { mlp, held, peers: emerep.iter().enumerate().map(load).collect::<Result<_, _>>()? })
    }

    /// The name and zones of each `[[emerep]]`.
    pub(crate) fn report_takers(&self) -> impl Iterator<Item = &Client> {
        self.peers.iter().map(|peer| &peer.asker.client)
    }
}

impl EmerepSettings {
    fn load(&self, file: &ConfigFile, table: &str) -> Result<Peer, FileError> {
        let retries = match &self.retries {
            Some(pauses) => pauses.iter().map(|pause| pause.0).collect(),
            None => [1, 4, 15].map(Duration::from_secs).to_vec(),
        };
        if retries.len() > MOST_RETRIES {
            return Err(file.error(&format!("{table}.retries"), format_args!("may have {MOST_RETRIES} pauses at most")));
        }
        if self.timeout.is_some_and(|timeout| timeout.is_zero()) {
            return Err(file.error(&format!("{table}.timeout"), "must be more than zero, or no report would arrive"));
        }
        let zones: Option<Vec<_>> = self.zones.as_ref().map(|zones| zones.iter().map(String::as_str).collect());
        let (token, token_file) = (self.token.as_ref(), self.token_file.as_deref());
        Ok(Peer {
            asker: Asker {
                client: Client::new(&self.name, Role::Psap, zones.as_deref()),
                interface: Interface::Emerep,
            },
            url: self.url.clone(),
            http: HttpClient::new(Credentials::from_settings(file, table, token, token_file, self.tls.as_ref())?),
            version: self.version,
            timeout: self.timeout.unwrap_or(Duration::from_secs(5)),
            retries,
        })
    }
}
