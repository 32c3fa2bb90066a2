//! One service: a map, and the rules for choosing among its zones.

use std::sync::Arc;
use std::time::Instant;

use gmlc_proto::gad::Location;
use gmlc_proto::lz::{Choose, Match, ZoneReply};
use gmlc_proto::{Timestamp, ZoneId};
use gmlc_service::config::ConfigFile;
use gmlc_service::{FileError, clock};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::metrics::LookupMetrics;
use super::settings::ServiceSettings;
use crate::lost::Contacts;
use crate::map::timeline::Timeline;
use crate::map::{LookupError, Map, MapSource, Rules};

/// One `[[service]]`, as last loaded.
#[derive(Debug)]
pub struct Service {
    id: String,
    urn: Option<String>,
    contacts: Contacts,
    rules: Rules,
    source: MapSource,
    loaded_at: Timestamp,
    timeline: Timeline,
    metrics: LookupMetrics,
}

/// The reply to `GET /lz/v1/zones`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ZoneList {
    /// Which edition of the map this is.
    pub map_version: String,
    /// The zones in effect, in the text order of their ids.
    pub zones: Vec<ZoneEntry>,
    /// Zones that take effect later, and will then need keys too.
    #[serde(default)]
    pub future_zone_ids: Vec<ZoneId>,
}

/// A zone in a [`ZoneList`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ZoneEntry {
    /// Its id.
    pub zone_id: ZoneId,
    /// Its name for people.
    pub name: String,
}

impl ZoneList {
    /// The id of every zone that is or will be in effect.
    pub fn ids(&self) -> impl Iterator<Item = &ZoneId> {
        self.zones.iter().map(|zone| &zone.zone_id).chain(&self.future_zone_ids)
    }
}

impl Service {
    pub(super) fn load(
        settings: &ServiceSettings,
        file: &ConfigFile,
        metrics: LookupMetrics,
    ) -> Result<Self, FileError> {
        let (id, source, started, loaded_at) =
            (settings.id.clone(), settings.source(file), Instant::now(), clock::now());
        let map = Map::load_at(&source, loaded_at)?;
        let path = source.path.display();
        for warning in map.warnings() {
            tracing::warn!(service = id, map = %path, "{warning}");
        }
        let (zones, version, crs, took) = (map.zones().len(), map.version(), map.crs_name(), started.elapsed());
        tracing::info!(service = id, map = %path, zones, version, crs, ?took, "map loaded");
        let (urn, contacts, rules) = (settings.urn(), settings.contacts(), settings.rules());
        Ok(Self { id, urn, contacts, rules, source, loaded_at, timeline: Timeline::new(map), metrics })
    }

    /// The name by which requests ask for it.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The `urn` setting, which is `urn:service:sos` by default for the id `emergency`.
    pub fn urn(&self) -> Option<&str> {
        self.urn.as_deref()
    }

    pub(crate) fn contacts(&self) -> &Contacts {
        &self.contacts
    }

    /// Its `snap_m` and `choose` settings.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// The file that its map came from.
    pub fn source(&self) -> &MapSource {
        &self.source
    }

    /// When that file was read.
    pub(crate) fn loaded_at(&self) -> Timestamp {
        self.loaded_at
    }

    /// The map that is in effect now.
    pub fn map(&self) -> Arc<Map> {
        Arc::clone(&self.timeline.current(clock::now))
    }

    /// The zones of the map that is in effect now.
    pub fn zone_list(&self) -> ZoneList {
        let map = self.map();
        let zones = map.zones().map(|zone| ZoneEntry { zone_id: zone.id().clone(), name: zone.name().to_owned() });
        ZoneList {
            map_version: map.version().to_owned(),
            zones: zones.collect(),
            future_zone_ids: map.future_zone_ids(),
        }
    }

    /// Finds the zone, and counts the outcome. `choose` overrides the service's setting.
    pub fn lookup(&self, location: &Location, choose: Option<Choose>) -> Result<ZoneReply, LookupError> {
        let started = Instant::now();
        let rules = Rules { choose: choose.unwrap_or(self.rules.choose), ..self.rules };
        let outcome = self.timeline.current(clock::now).lookup(location, rules);
        self.metrics.duration.observe(started.elapsed().as_secs_f64());
        match &outcome {
            Ok(reply) if reply.matched == Match::Inside => self.metrics.inside.inc(),
            Ok(_) => self.metrics.nearest.inc(),
            Err(_) => self.metrics.no_zone.inc(),
        }
        outcome
    }
}
