//! A map: the zones of one file that are in effect at one time, indexed.

mod dates;
mod features;
mod fields;
mod lookup;
mod placing;
mod source;
#[cfg(test)]
mod tests;
pub(crate) mod timeline;
mod zone;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, OnceLock};

use gmlc_proto::{Timestamp, ZoneId};
use gmlc_service::{FileError, clock};
use ring::digest;

use self::features::{Feature, Features};
pub use self::lookup::{LookupError, Rules};
pub use self::source::{MapOptions, MapSource};
pub use self::zone::Zone;
use crate::drawing::Drawing;
use crate::geometry::repair::Repair;
use crate::geometry::rings;
use crate::index::{Index, Rank};

/// The zones of one file that are in effect at one time. It never changes.
pub struct Map {
    features: Arc<Features>,
    time: Timestamp,
    /// In order of rank.
    zones: Vec<Zone>,
    by_id: Vec<Rank>,
    version: String,
    valid_until: Option<Timestamp>,
    /// Those about repairs come last.
    warnings: Vec<String>,
    pub(crate) index: Index,
    pub(crate) drawing: OnceLock<Drawing>,
    pub(crate) defects_geojson: OnceLock<String>,
}

impl Map {
    /// Reads, repairs and indexes a map as it is now.
    pub fn load(source: &MapSource) -> Result<Self, FileError> {
        Self::load_at(source, clock::now())
    }

    /// Reads, repairs and indexes a map as its `Effective` and `Expire` fields make it at `time`.
    pub fn load_at(source: &MapSource, time: Timestamp) -> Result<Self, FileError> {
        let map = Self::new(Arc::new(Features::read(source)?), time);
        if map.zones.is_empty() {
            let cause = match map.valid_until {
                _ if map.features.all.is_empty() => "has no polygon with any area".to_owned(),
                Some(start) => format!("has no feature in effect at {time}; the first takes effect at {start}"),
                None => format!("has no feature in effect at {time}; all have expired"),
            };
            return Err(FileError::new(&source.path, cause));
        }
        Ok(map)
    }

    fn new(features: Arc<Features>, time: Timestamp) -> Self {
        let mut current: Vec<&Feature> = features.all.iter().filter(|f| f.in_effect.contains(&time)).collect();
        current.sort_by_key(|&feature| &feature.id);
        let groups = || current.chunk_by(|a, b| a.id == b.id);
        let mut zones: Vec<Zone> = groups().map(Zone::new).collect();
        let version = version(&zones);
        zones.sort_by(Zone::precedence);
        let mut by_id: Vec<Rank> = (0..zones.len() as Rank).collect();
        by_id.sort_by_key(|&rank| zones[rank as usize].id());

        let mut warnings = features.warnings.clone();
        let uris = |group: &[&Feature]| group.iter().filter_map(|f| f.uri.as_ref()).collect::<BTreeSet<_>>().len();
        if let Some(group) = groups().find(|group| uris(group) > 1) {
            warnings.push(format!("features of one zone, such as {}, differ in URI; the first is used", group[0].id));
        }
        warnings.extend(features.repair_warnings());
        let index = Index::new(&zones.iter().map(Zone::geometry).collect::<Vec<_>>());
        let valid_until = features.next_change(time);
        let (drawing, defects_geojson) = Default::default();
        Self { features, time, zones, by_id, version, valid_until, warnings, index, drawing, defects_geojson }
    }

    /// The same file's zones at another time.
    fn at(&self, time: Timestamp) -> Self {
        Self::new(self.features.clone(), time)
    }

    /// The zones, in the text order of their ids.
    pub fn zones(&self) -> impl ExactSizeIterator<Item = &Zone> {
        self.by_id.iter().map(|&rank| self.ranked(rank))
    }

    /// The zone with this id.
    pub fn zone(&self, id: &str) -> Option<&Zone> {
        self.rank_of(id).map(|rank| self.ranked(rank))
    }

    /// The ids of zones that are not in effect yet, in text order.
    pub fn future_zone_ids(&self) -> Vec<ZoneId> {
        let later = self.features.all.iter().filter(|f| f.in_effect.start > self.time && !f.in_effect.is_empty());
        let ids: BTreeSet<&ZoneId> = later.map(|f| &f.id).filter(|id| self.zone(id.as_str()).is_none()).collect();
        ids.into_iter().cloned().collect()
    }

    /// A digest of the zones, which changes when their ids, names, addresses or borders do.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// When a feature next takes effect or expires.
    pub fn valid_until(&self) -> Option<Timestamp> {
        self.valid_until
    }

    /// What had to be assumed, repaired or left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The warnings that [`Map::defects`] does not repeat.
    pub fn warnings_besides_defects(&self) -> &[String] {
        &self.warnings[..self.warnings.len() - self.features.repair_warnings().count()]
    }

    /// The coordinate system that the file was in.
    pub fn crs_name(&self) -> &str {
        &self.features.crs_name
    }

    /// The vertices of all rings, counting the one that closes each.
    pub fn vertex_count(&self) -> usize {
        self.index.vertex_count()
    }

    pub(crate) fn ranked(&self, rank: Rank) -> &Zone {
        &self.zones[rank as usize]
    }

    pub(crate) fn by_rank(&self) -> &[Zone] {
        &self.zones
    }

    pub(crate) fn rank_of(&self, id: &str) -> Option<Rank> {
        let position = self.by_id.binary_search_by_key(&id, |&rank| self.ranked(rank).id().as_str()).ok()?;
        Some(self.by_id[position])
    }

    pub(crate) fn repairs(&self) -> &[(ZoneId, Repair)] {
        &self.features.repairs
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Map").field("version", &self.version).field("zones", &self.zones.len()).finish_non_exhaustive()
    }
}

fn version(zones: &[Zone]) -> String {
    let mut digest = digest::Context::new(&digest::SHA256);
    for zone in zones {
        let mut bytes = format!("{:?}", (zone.id().as_str(), zone.name(), zone.uri(), zone.urn())).into_bytes();
        for vertex in zone.geometry().iter().flat_map(rings).flatten() {
            bytes.extend_from_slice(&vertex.x.to_le_bytes());
            bytes.extend_from_slice(&vertex.y.to_le_bytes());
        }
        digest.update(&bytes);
    }
    digest.finish().as_ref()[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}
