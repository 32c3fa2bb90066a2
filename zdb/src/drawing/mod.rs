//! Zones as GeoJSON that is small enough to draw. Lookups never use it.

mod detail;
pub(crate) mod geojson;

use geo::{Coord, Rect};
use serde::Serialize;

use self::geojson::{Feature, FeatureCollection, Geometry, Positions};
use crate::geometry::{Bounds, rings};
use crate::map::{Map, Zone};

/// About 1.3 MB of text, which a browser pans smoothly.
const VERTEX_BUDGET: usize = 60_000;

/// For each ring of a zone, for each vertex but the closing one.
type Importance = Vec<Vec<f32>>;

/// What drawing a map needs, worked out once.
pub(crate) struct Drawing {
    /// In the order of [`Map::zones`].
    importance: Vec<Importance>,
    whole: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Label<'a> {
    zone_id: &'a str,
    name: &'a str,
}

impl Map {
    /// Every zone as a `MultiPolygon` feature with `zoneId` and `name`, simplified to some 60,000 vertices in all.
    /// The first call does the work.
    pub fn geojson(&self) -> &str {
        &self.drawing().whole
    }

    /// As [`Map::geojson`], but only the zones that reach into `view`, and so in more detail.
    pub fn geojson_within(&self, view: Rect) -> String {
        let view = Bounds::of(&[view.min(), view.max()]);
        let is_seen = |zone: &Zone| zone.geometry().iter().any(|part| Bounds::of_polygons([part]).meets(&view));
        let zones = self.zones().zip(&self.drawing().importance);
        self.draw(&zones.filter(|(zone, _)| zone.bounds.meets(&view) && is_seen(zone)).collect::<Vec<_>>())
    }

    fn drawing(&self) -> &Drawing {
        self.drawing.get_or_init(|| {
            let all_rings: Vec<&[Coord]> = self.zones().flat_map(zone_rings).collect();
            let mut rated = detail::importance(&all_rings).into_iter();
            let importance: Vec<Importance> =
                self.zones().map(|zone| rated.by_ref().take(zone_rings(zone).count()).collect()).collect();
            Drawing { whole: self.draw(&self.zones().zip(&importance).collect::<Vec<_>>()), importance }
        })
    }

    fn draw(&self, zones: &[(&Zone, &Importance)]) -> String {
        let ratings = zones.iter().flat_map(|(_, importance)| importance.iter().flatten().copied());
        let tolerance = tolerance_for(VERTEX_BUDGET, ratings.collect());
        let features = zones.iter().map(|&(zone, importance)| Feature {
            properties: Label { zone_id: zone.id().as_str(), name: zone.name() },
            geometry: outline(zone, importance, tolerance),
        });
        FeatureCollection { map_version: Some(self.version()), features: features.collect() }.text()
    }
}

fn zone_rings(zone: &Zone) -> impl Iterator<Item = &[Coord]> {
    zone.geometry().iter().flat_map(rings).map(|ring| ring.0.as_slice())
}

/// The least importance among the `count` most important vertices.
fn tolerance_for(count: usize, mut ratings: Vec<f32>) -> f32 {
    if ratings.len() <= count { 0.0 } else { *ratings.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1 }
}

fn outline(zone: &Zone, importance: &Importance, tolerance: f32) -> Geometry {
    let mut rated = importance.iter();
    let mut polygons = Vec::new();
    for polygon in zone.geometry() {
        let mut simplified = rings(polygon).zip(&mut rated).map(|(ring, rated)| simplify(&ring.0, rated, tolerance));
        let (outer, holes) = (simplified.next().flatten(), simplified.flatten().collect::<Vec<_>>());
        polygons.extend(outer.map(|outer| [vec![outer], holes].concat()));
    }
    // A zone that is too small for this scale still shows, as a rough outline of its longest ring.
    if polygons.is_empty()
        && let Some((ring, rated)) = zone_rings(zone).zip(importance).max_by_key(|(ring, _)| ring.len())
    {
        polygons.extend(simplify(ring, rated, tolerance_for(5, rated.clone())).map(|ring| vec![ring]));
    }
    Geometry::MultiPolygon(polygons)
}

/// `None` if the ring collapses.
fn simplify(ring: &[Coord], importance: &[f32], tolerance: f32) -> Option<Positions> {
    let steps_per_degree = if tolerance > 1e-3 { 1e4 } else { 1e6 };
    let round = |degrees: f64| (degrees * steps_per_degree).round() / steps_per_degree;
    let kept = ring.iter().zip(importance).filter(|&(_, &rating)| rating >= tolerance);
    let mut positions: Positions = kept.map(|(vertex, _)| [round(vertex.x), round(vertex.y)]).collect();
    positions.push(*positions.first()?);
    (positions.len() > 3).then_some(positions)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::{feature, map, ring, square};

    fn positions(drawn: &Value, zone: usize) -> Vec<[f64; 2]> {
        serde_json::from_value(drawn["features"][zone]["geometry"]["coordinates"][0][0].clone()).unwrap()
    }

    #[test]
    fn neighbours_share_their_simplified_border_and_a_tiny_zone_stays() {
        let wiggle = |at: i32| (11.0 + (f64::from(at) / 40.0).sin() * 0.1, 10.0 + f64::from(at) / 32_000.0);
        let border: Vec<(f64, f64)> = (0..=32_000).map(wiggle).collect();
        let side = |x: f64| ring(&[border.as_slice(), &[(x, 11.0), (x, 10.0), border[0]]].concat());
        let zones = [("a", side(10.0)), ("b", side(12.0)), ("c", square(13.0, 10.0, 0.000_002))];
        let map = map(zones.map(|(id, ring)| feature(json!({"id": id}), &[ring])));

        let drawn: Value = serde_json::from_str(map.geojson()).unwrap();
        let [a, b] = [0, 1].map(|zone| {
            let mut on_border = positions(&drawn, zone);
            on_border.retain(|[x, _]| (10.5..11.5).contains(x));
            on_border.sort_by(|a, b| a[1].total_cmp(&b[1]));
            on_border.dedup();
            on_border
        });
        assert!(a == b, "the two sides kept different vertices");
        assert!((29_000..=30_000).contains(&a.len()), "{}", a.len());
        assert_eq!(positions(&drawn, 2).len(), 5);

        let close: Value = serde_json::from_str(&map.geojson_within(Rect::new((10.1, 10.1), (10.2, 10.2)))).unwrap();
        assert_eq!(close["features"].as_array().unwrap().len(), 1);
        assert_eq!(positions(&close, 0).len(), 32_004);
    }
}
