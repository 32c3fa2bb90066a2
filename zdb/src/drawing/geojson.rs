//! Writes GeoJSON.

use geo::{LineString, MultiPolygon};
use serde::Serialize;

use crate::geometry::rings;
use crate::survey::Ground;

pub(super) type Positions = Vec<[f64; 2]>;

#[derive(Serialize)]
#[serde(tag = "type", content = "coordinates")]
pub(super) enum Geometry {
    Point([f64; 2]),
    MultiPolygon(Vec<Vec<Positions>>),
}

#[derive(Serialize)]
#[serde(tag = "type")]
pub(super) struct Feature<P> {
    pub properties: P,
    pub geometry: Geometry,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub(super) struct FeatureCollection<'a, P> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map_version: Option<&'a str>,
    pub features: Vec<Feature<P>>,
}

impl<P: Serialize> FeatureCollection<'_, P> {
    pub(super) fn text(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// Findings with their exact outlines.
pub(crate) fn report<'a, P: Serialize>(findings: impl Iterator<Item = (P, &'a Ground)>) -> String {
    let feature = |(properties, ground): (P, &Ground)| {
        let is_point = ground.outline.0.is_empty();
        let geometry = if is_point { Geometry::Point([ground.lon, ground.lat]) } else { exact(&ground.outline) };
        Feature { properties, geometry }
    };
    FeatureCollection { map_version: None, features: findings.map(feature).collect() }.text()
}

fn exact(outline: &MultiPolygon) -> Geometry {
    let positions = |ring: &LineString| ring.coords().map(|&vertex| vertex.into()).collect();
    Geometry::MultiPolygon(outline.iter().map(|polygon| rings(polygon).map(positions).collect()).collect())
}
