//! A zone: all the features that share an id.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use geo::{MultiPolygon, Rect};
use gmlc_proto::ZoneId;

use super::features::Feature;
use crate::geometry::{self, Bounds, overlay};

/// An area that one answering point, or one entry of any other service, is responsible for.
#[derive(Debug, Clone)]
pub struct Zone {
    id: ZoneId,
    name: Option<String>,
    uri: Option<String>,
    urn: Option<String>,
    geometry: Arc<MultiPolygon>,
    pub(crate) bounds: Bounds,
    area_m2: f64,
}

impl Zone {
    /// Joins features with one id, of which there is at least one. The first to have a name, URI or URN gives it.
    pub(super) fn new(features: &[&Feature]) -> Self {
        let geometry = match features {
            [only] => only.geometry.clone(),
            _ => Arc::new(overlay::union(features.iter().flat_map(|feature| feature.geometry.iter()))),
        };
        Self {
            id: features[0].id.clone(),
            name: features.iter().find_map(|feature| feature.name.clone()),
            uri: features.iter().find_map(|feature| feature.uri.clone()),
            urn: features.iter().find_map(|feature| feature.urn.clone()),
            bounds: Bounds::of_polygons(geometry.iter()),
            area_m2: geometry::area_m2(&geometry),
            geometry,
        }
    }

    /// The value of the map's id field.
    pub fn id(&self) -> &ZoneId {
        &self.id
    }

    /// Its name for people, or else its id.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(self.id.as_str())
    }

    /// Where calls for it go, such as a SIP address.
    pub fn uri(&self) -> Option<&str> {
        self.uri.as_deref()
    }

    /// The service URN that the map gives it, if any.
    pub fn urn(&self) -> Option<&str> {
        self.urn.as_deref()
    }

    /// Its outline in WGS 84, with `x` the longitude: repaired, wound as in GeoJSON, and cut at 180°.
    pub fn geometry(&self) -> &MultiPolygon {
        &self.geometry
    }

    /// The box around its outline.
    pub fn bounding_box(&self) -> Rect {
        Rect::new((self.bounds.west, self.bounds.south), (self.bounds.east, self.bounds.north))
    }

    /// Its area in square metres.
    pub fn area_m2(&self) -> f64 {
        self.area_m2
    }

    /// Which wins where two overlap: the smaller, then the lower id.
    pub(super) fn precedence(&self, other: &Self) -> Ordering {
        // Seven digits, so that rounding does not tell equal areas apart.
        (self.area_m2 as f32).total_cmp(&(other.area_m2 as f32)).then_with(|| self.id_order().cmp(&other.id_order()))
    }

    /// Ids that are numbers sort as numbers, so that 9 is lower than 10.
    fn id_order(&self) -> (Cow<'_, str>, &str) {
        let id = self.id.as_str();
        let is_number = id.bytes().all(|byte| byte.is_ascii_digit());
        (if is_number { format!("{id:0>40}").into() } else { id.into() }, id)
    }
}
