//! A map file's features, placed and repaired, for all the times at which they are in effect.

use std::ops::Range;
use std::sync::Arc;

use geo::MultiPolygon;
use gmlc_proto::{Timestamp, ZoneId};
use gmlc_service::FileError;

use super::dates::{self, Date};
use super::fields::Fields;
use super::{MapSource, placing};
use crate::geometry::repair::{Repair, repair};
use crate::read::layer::{Record, list};

const MAX_ID_BYTES: usize = 256;
/// Past this many, repairs are only counted in the warnings.
const REPAIRS_LISTED: usize = 10;

pub(super) struct Feature {
    pub id: ZoneId,
    pub name: Option<String>,
    pub uri: Option<String>,
    pub urn: Option<String>,
    pub in_effect: Range<Timestamp>,
    pub geometry: Arc<MultiPolygon>,
}

pub(crate) struct Features {
    pub(super) all: Vec<Feature>,
    pub(crate) repairs: Vec<(ZoneId, Repair)>,
    pub(super) crs_name: String,
    pub(super) warnings: Vec<String>,
}

impl Features {
    pub(super) fn read(source: &MapSource) -> Result<Self, FileError> {
        let refuse = |cause| FileError::new(&source.path, cause);
        let mut layer = crate::read::layer(&source.path, source.options.layer.as_deref())?;
        let has_area = |record: &Record| record.polygons.iter().flatten().any(|ring| !ring.is_empty());
        let empty: Vec<Record> = layer.records.extract_if(.., |record| !has_area(record)).collect();
        if layer.records.is_empty() {
            return Err(refuse("has no features with polygons".to_owned()));
        }
        let fields = Fields::find(&layer, &source.options).map_err(refuse)?;
        let crs_name = placing::to_wgs_84(&mut layer, &source.path, &source.options).map_err(refuse)?;

        let mut features = Self { all: Vec::new(), repairs: Vec::new(), crs_name, warnings: layer.warnings };
        if !empty.is_empty() {
            let label =
                |record: &Record| format!("{} ({:.40})", record.number, fields.id.of(record).unwrap_or("no id"));
            let labels: Vec<String> = empty.iter().map(label).collect();
            features.warn(format!("features with no polygon are left out: {}", list(&labels)));
        }
        for mut record in layer.records {
            let number = record.number;
            let rings = std::mem::take(&mut record.polygons);
            repair(rings, layer.ring_order)
                .and_then(|(geometry, repairs)| features.add(&record, &fields, geometry, repairs))
                .map_err(|cause| refuse(format!("feature {number}: {cause}")))?;
        }
        Ok(features)
    }

    fn add(
        &mut self,
        record: &Record,
        fields: &Fields,
        area: MultiPolygon,
        repairs: Vec<Repair>,
    ) -> Result<(), String> {
        let id = fields.id.of(record).ok_or_else(|| format!("its {} is empty, so it is in no zone", fields.id_name))?;
        if id.len() > MAX_ID_BYTES || id.contains(char::is_control) {
            return Err(format!("its {} is over {MAX_ID_BYTES} bytes or holds a control character", fields.id_name));
        }
        let id = ZoneId::from(id);
        let effective = self.time("Effective", fields.effective.of(record), fields)?.unwrap_or(Timestamp::MIN);
        let expire = self.time("Expire", fields.expire.of(record), fields)?.unwrap_or(Timestamp::MAX);
        if expire <= effective {
            self.warn("some features expire before they take effect, and are never used".to_owned());
        }
        self.repairs.extend(repairs.into_iter().map(|repair| (id.clone(), repair)));
        if !area.0.is_empty() {
            let [name, uri, urn] = [&fields.name, &fields.uri, &fields.urn].map(|field| field.label(record));
            self.all.push(Feature { id, name, uri, urn, in_effect: effective..expire, geometry: Arc::new(area) });
        }
        Ok(())
    }

    fn time(&mut self, field: &str, text: Option<&str>, fields: &Fields) -> Result<Option<Timestamp>, String> {
        match text.map_or(Ok(Date::Empty), dates::parse) {
            Ok(date) => {
                if matches!(date, Date::AssumedUtc(_)) {
                    self.warn(format!("{field} has values with no time zone, which are read as UTC"));
                }
                Ok(date.time())
            }
            Err(cause) if fields.is_nena => Err(format!("{field}: {cause}")),
            // Outside NENA's model a field of this name may mean something else.
            Err(_) => {
                self.warn(format!("{field} has values that are not times with the year first; they are ignored"));
                Ok(None)
            }
        }
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn repair_warnings(&self) -> impl Iterator<Item = String> {
        let listed = self.repairs.iter().take(REPAIRS_LISTED).map(|(zone, Repair { fault, place, .. })| {
            format!("zone {zone}: {fault}, at {:.6}, {:.6}", place.y, place.x)
        });
        let count = self.repairs.len();
        listed.chain(
            (count > REPAIRS_LISTED).then(|| format!("{count} rings in all were repaired; `zdb check` lists them")),
        )
    }

    /// The first moment after `time` at which a feature takes effect or expires.
    pub(super) fn next_change(&self, time: Timestamp) -> Option<Timestamp> {
        let used = self.all.iter().filter(|feature| !feature.in_effect.is_empty());
        let changes = used.flat_map(|feature| [feature.in_effect.start, feature.in_effect.end]);
        changes.filter(|&change| change > time && change < Timestamp::MAX).min()
    }
}
