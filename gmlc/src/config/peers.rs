//! The settings of what the GMLC talks to: its store, its ZDBs and the MSCs.

use std::{collections::HashMap, path::PathBuf};

use gmlc_proto::{NodeNumber, gad::OrientationStep};
use gmlc_service::{
    FileError,
    access::Token,
    client::{ClientTls, Credentials, Url},
    config::ConfigFile,
    text,
};
use serde::Deserialize;

use crate::{
    mslc::live::TraceMode,
    store::{Place, PostgresTarget},
};

const MOST_ZDB_URLS: usize = 16;

/// `[store]`
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StoreSettings {
    path: Option<PathBuf>,
    url: Option<String>,
    password_file: Option<PathBuf>,
    tls: Option<ClientTls>,
}

impl StoreSettings {
    pub(super) fn resolve(self, file: &ConfigFile, warnings: &mut Vec<String>) -> Result<Place, FileError> {
        let Some(url) = self.url else {
            if self.password_file.is_some() || self.tls.is_some() {
                return Err(file.error("store", "password_file and tls go with a url, for PostgreSQL"));
            }
            return Ok(Place::Sqlite(file.resolve(self.path.unwrap_or_else(|| "gmlc.db".into()))));
        };
        if self.path.is_some() {
            return Err(file.error("store.url", "give path for SQLite or url for PostgreSQL, not both"));
        }
        let password = self.password_file.map(|path| text::read(&file.resolve(path), text::MIB)).transpose()?;
        let password = password.as_deref().map(|password| password.trim_end_matches(['\r', '\n']));
        let (target, is_exposed) = PostgresTarget::parse(&url, password, self.tls.unwrap_or_default(), file.folder())
            .map_err(|error| file.error("store.url", format_args!("{error:#}")))?;
        if is_exposed {
            warnings.push("store.url does not verify its server, so an impostor would get callers' positions: add ?sslmode=verify-full".into());
        }
        Ok(Place::Postgres(target.into()))
    }
}

/// `[zdb]`
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZdbSettings {
    #[serde(default)]
    urls: Vec<Url>,
    config: Option<PathBuf>,
    #[serde(default = "emergency")]
    pub(super) service: String,
    token: Option<Token>,
    token_file: Option<PathBuf>,
    tls: Option<ClientTls>,
}

fn emergency() -> String {
    "emergency".into()
}

/// Where zones are looked up.
pub(crate) enum ZoneSource {
    /// The path of a `zdb.toml`.
    InProcess(PathBuf),
    Remote {
        urls: Vec<Url>,
        credentials: Box<Credentials>,
    },
}

impl ZdbSettings {
    pub(super) fn resolve(&self, file: &ConfigFile) -> Result<ZoneSource, FileError> {
        match (&self.config, self.urls.len()) {
            (Some(path), 0) => Ok(ZoneSource::InProcess(file.resolve(path))),
            (None, 1..=MOST_ZDB_URLS) => {
                let (token, token_file, tls) = (self.token.as_ref(), self.token_file.as_deref(), self.tls.as_ref());
                let credentials = Credentials::from_settings(file, "zdb", token, token_file, tls)?;
                Ok(ZoneSource::Remote { urls: self.urls.clone(), credentials: credentials.into() })
            }
            (None, 0) => Err(file.error("zdb", "give urls to reach a ZDB, or config to run one in this process")),
            (None, _) => Err(file.error("zdb.urls", format_args!("there may be at most {MOST_ZDB_URLS}"))),
            (Some(_), _) => Err(file.error("zdb.config", "give urls or config, not both")),
        }
    }
}

/// `[[msc]]`
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MscSettings {
    number: NodeNumber,
    url: Option<Url>,
    orientation_step: Option<u8>,
    #[serde(default)]
    trace: TraceMode,
    trace_url: Option<Url>,
    token: Option<Token>,
    token_file: Option<PathBuf>,
    tls: Option<ClientTls>,
}

pub(crate) struct Msc {
    /// Where it takes JSON. One that speaks MAP needs none.
    pub(crate) url: Option<Url>,
    pub(crate) credentials: Credentials,
    pub(crate) orientation: OrientationStep,
    pub(crate) trace: TraceMode,
    pub(crate) trace_url: Option<Url>,
}

pub(super) fn mscs(file: &ConfigFile, all: &[MscSettings]) -> Result<HashMap<NodeNumber, Msc>, FileError> {
    let mut mscs = HashMap::new();
    for (index, settings) in all.iter().enumerate() {
        let table = format!("msc[{index}]");
        let orientation = match settings.orientation_step {
            None | Some(1) => OrientationStep::OneDegree,
            Some(2) => OrientationStep::TwoDegrees,
            Some(_) => return Err(file.error(&format!("{table}.orientation_step"), "is 1 or 2, in degrees")),
        };
        let (token, token_file, tls) = (settings.token.as_ref(), settings.token_file.as_deref(), settings.tls.as_ref());
        let credentials = Credentials::from_settings(file, &table, token, token_file, tls)?;
        let (trace, trace_url) = (settings.trace, settings.trace_url.clone().or(settings.url.clone()));
        if trace != TraceMode::Never && trace_url.is_none() {
            return Err(
                file.error(&format!("{table}.trace"), "needs a url or a trace_url, as traces are ordered in JSON")
            );
        }
        let msc = Msc { url: settings.url.clone(), credentials, orientation, trace, trace_url };
        if mscs.insert(settings.number, msc).is_some() {
            return Err(file.error(&format!("{table}.number"), format_args!("MSC {} is listed twice", settings.number)));
        }
    }
    Ok(mscs)
}
