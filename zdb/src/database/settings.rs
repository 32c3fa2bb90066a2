//! The ZDB's own part of `zdb.toml`.

use std::path::PathBuf;

use gmlc_proto::Metres;
use gmlc_proto::lz::Choose;
use gmlc_service::FileError;
use gmlc_service::config::ConfigFile;
use gmlc_service::server::ServerConfig;
use serde::Deserialize;

use crate::lost::{Contacts, LostSettings, ServiceNumber, Uri};
use crate::map::{MapOptions, MapSource, Rules};

const DEFAULT_LISTEN: &str = "127.0.0.1:8081";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub cells_file: Option<PathBuf>,
    #[serde(default, rename = "service")]
    pub services: Vec<ServiceSettings>,
    #[serde(default)]
    pub lost: LostSettings,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ServiceSettings {
    pub id: String,
    map: PathBuf,
    zone_id_field: Option<String>,
    name_field: Option<String>,
    uri_field: Option<String>,
    layer: Option<String>,
    crs: Option<String>,
    urn: Option<String>,
    uri_template: Option<Uri>,
    default_uri: Option<Uri>,
    service_number: Option<ServiceNumber>,
    snap_m: Option<Metres>,
    #[serde(default)]
    choose: Choose,
}

impl Settings {
    pub(crate) fn parse(file: &ConfigFile) -> Result<(Self, ServerConfig), FileError> {
        let (settings, server) = file.parse_daemon::<Self>(DEFAULT_LISTEN)?;
        if settings.services.is_empty() {
            return Err(FileError::new(file.path(), "has no [[service]], so there would be no map to look in"));
        }
        for (number, service) in settings.services.iter().enumerate() {
            let refuse = |name: &str, cause: &str| Err(file.error(&format!("service[{number}].{name}"), cause));
            if service.id.trim().is_empty() {
                return refuse("id", "is empty");
            }
            if settings.services[..number].iter().any(|earlier| earlier.id == service.id) {
                return refuse("id", &format!("there is already a service {:?}", service.id));
            }
            if !(0.0..=Rules::MAX_SNAP.0).contains(&service.rules().snap.0) {
                return refuse("snap_m", &format!("must be from 0 to {} metres", Rules::MAX_SNAP.0));
            }
            if service.urn.as_ref().is_some_and(|urn| !urn.to_ascii_lowercase().starts_with("urn:")) {
                return refuse("urn", "must be a service URN, such as \"urn:service:sos\"");
            }
        }
        Ok((settings, server))
    }
}

impl ServiceSettings {
    pub(super) fn source(&self, file: &ConfigFile) -> MapSource {
        let options = MapOptions {
            zone_id_field: self.zone_id_field.clone(),
            name_field: self.name_field.clone(),
            uri_field: self.uri_field.clone(),
            layer: self.layer.clone(),
            crs: self.crs.clone(),
        };
        MapSource::with_options(file.resolve(&self.map), options)
    }

    pub(super) fn rules(&self) -> Rules {
        Rules { snap: self.snap_m.unwrap_or(Rules::default().snap), choose: self.choose }
    }

    pub(super) fn contacts(&self) -> Contacts {
        let (uri_template, default_uri) = (self.uri_template.clone(), self.default_uri.clone());
        Contacts { uri_template, default_uri, number: self.service_number.clone() }
    }

    pub(super) fn urn(&self) -> Option<String> {
        self.urn.clone().or_else(|| (self.id == "emergency").then(|| "urn:service:sos".to_owned()))
    }
}
