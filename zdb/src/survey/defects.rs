//! Invalid rings, overlaps and gaps.

use std::collections::BTreeSet;

use geo::{LineString, MultiPolygon, Polygon};
use gmlc_proto::ZoneId;
use serde::Serialize;

use super::{Boxes, Ground, Progress};
use crate::drawing::geojson;
use crate::geometry::{Bounds, overlay, rings};
use crate::map::{Map, Zone};

/// A zone borders a gap if it runs this close to one of the gap's edges.
const ON_BORDER_M: f64 = 1e-6;
/// The most that [`Map::defects_geojson`] lists of each kind.
const MAX_DRAWN: usize = 1_000;

/// What sort of thing is wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum DefectKind {
    /// A ring that had to be repaired.
    InvalidRing,
    /// Ground that two zones both claim.
    Overlap,
    /// Ground in no zone, with zones all around it.
    Gap,
}

impl DefectKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::InvalidRing, Self::Overlap, Self::Gap];
}

/// One thing that is wrong with a map.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Defect {
    /// What sort of thing.
    pub kind: DefectKind,
    /// The ring's zone; or the two that overlap, the winner first; or those around the gap.
    pub zones: Vec<ZoneId>,
    /// The same in words.
    pub detail: String,
    /// Where.
    #[serde(flatten)]
    pub ground: Ground,
}

impl Defect {
    /// A feature collection with a feature for each defect.
    pub fn to_geojson<'a>(defects: impl IntoIterator<Item = &'a Self>) -> String {
        geojson::report(defects.into_iter().map(|defect| (defect, &defect.ground)))
    }
}

impl Map {
    /// Everything that is wrong, largest first. A national map takes some seconds.
    pub fn defects(&self, progress: Progress) -> Vec<Defect> {
        let mut defects = self.invalid_rings();
        let zones = self.by_rank();
        let boxes = Boxes::new(zones.iter().map(|zone| zone.bounds));
        // Finding the gaps is one step that takes about half as long as all the overlaps.
        let steps = zones.len() * 3 / 2 + 1;
        for (rank, zone) in zones.iter().enumerate() {
            let larger = boxes.meeting(&zone.bounds).into_iter().filter(|&other| other > rank);
            defects.extend(larger.filter_map(|other| overlap(zone, &zones[other])));
            progress(rank + 1, steps);
        }
        defects.extend(self.gaps());
        progress(steps, steps);
        defects.sort_by(|a, b| b.ground.area_m2.total_cmp(&a.ground.area_m2));
        defects
    }

    /// The worst thousand defects of each kind as GeoJSON. The first call does the work.
    pub fn defects_geojson(&self) -> &str {
        self.defects_geojson.get_or_init(|| {
            let mut counts = [0; DefectKind::ALL.len()];
            Defect::to_geojson(self.defects(&|_, _| {}).iter().filter(|defect| {
                counts[defect.kind as usize] += 1;
                counts[defect.kind as usize] <= MAX_DRAWN
            }))
        })
    }

    fn invalid_rings(&self) -> Vec<Defect> {
        let defects = self.repairs().iter().map(|(zone, repair)| Defect {
            kind: DefectKind::InvalidRing,
            zones: vec![zone.clone()],
            detail: format!("{zone}: {}", repair.fault),
            ground: Ground::at(repair.place, repair.area_m2),
        });
        defects.collect()
    }

    /// The holes in the union of all zones, less any islands in them.
    fn gaps(&self) -> Vec<Defect> {
        let land = overlay::union(self.zones().flat_map(Zone::geometry)).0;
        let boxes = Boxes::new(land.iter().map(|part| Bounds::of_polygons([part])));
        let filled = |ring: &LineString| Polygon::new(ring.clone(), Vec::new());
        let gap = |hole: &LineString| {
            let bounds = Bounds::of(hole);
            let is_within = |part: &&Polygon| part.exterior().coords().all(|&vertex| bounds.holds(vertex));
            let near = boxes.meeting(&bounds).into_iter().map(|at| &land[at]);
            let islands: Vec<Polygon> = near.filter(is_within).map(|island| filled(island.exterior())).collect();
            self.gap(overlay::difference([&filled(hole)], &islands))
        };
        land.iter().flat_map(Polygon::interiors).filter_map(gap).collect()
    }

    fn gap(&self, outline: MultiPolygon) -> Option<Defect> {
        let middles = outline.iter().flat_map(rings).flat_map(LineString::lines).map(|e| (e.start + e.end) / 2.0);
        let beside = middles.flat_map(|middle| self.index.distances(middle, ON_BORDER_M));
        let zones: BTreeSet<&ZoneId> = beside.map(|(rank, _)| self.ranked(rank).id()).collect();
        let names: Vec<&str> = zones.iter().map(|id| id.as_str()).collect();
        let detail = format!("{} {}", if names.len() == 1 { "inside" } else { "between" }, names.join(", "));
        let zones = zones.into_iter().cloned().collect();
        Some(Defect { kind: DefectKind::Gap, zones, detail, ground: Ground::within(outline)? })
    }
}

fn overlap(winner: &Zone, loser: &Zone) -> Option<Defect> {
    let shared = overlay::intersection(winner.geometry(), &overlay::trimmed(loser.geometry(), &winner.bounds));
    Some(Defect {
        kind: DefectKind::Overlap,
        ground: Ground::within(shared)?,
        zones: vec![winner.id().clone(), loser.id().clone()],
        detail: format!("{0} and {1}; calls go to {0}", winner.id(), loser.id()),
    })
}
