//! The ground that changes hands between two maps.

use geo::{MultiPolygon, Polygon};
use gmlc_proto::ZoneId;
use serde::Serialize;

use super::{Boxes, Ground, Progress};
use crate::drawing::geojson;
use crate::geometry::{Bounds, overlay};
use crate::map::{Map, Zone};

/// Ground whose calls would go to another zone.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Transfer {
    /// Its zone in the old map, if it had one.
    pub from: Option<ZoneId>,
    /// Its zone in the new map, if it has one.
    pub to: Option<ZoneId>,
    /// Where.
    #[serde(flatten)]
    pub ground: Ground,
}

impl Transfer {
    /// A feature collection with a feature for each transfer.
    pub fn to_geojson<'a>(transfers: impl IntoIterator<Item = &'a Self>) -> String {
        geojson::report(transfers.into_iter().map(|transfer| (transfer, &transfer.ground)))
    }
}

impl Map {
    /// What changes hands if `new` replaces this map, largest first. An overlap counts for the zone that wins it.
    pub fn diff(&self, new: &Self, progress: Progress) -> Vec<Transfer> {
        let (old, new) = (Side::new(self), Side::new(new));
        let mut transfers = Vec::new();
        let mut add = |from: Option<&Zone>, to: Option<&Zone>, outline: MultiPolygon| {
            let [from, to] = [from, to].map(|zone| zone.map(|zone| zone.id().clone()));
            transfers.extend(Ground::within(outline).map(|ground| Transfer { from, to, ground }));
        };
        let steps = old.map.zones().len() + new.map.zones().len();
        for (done, zone) in (1..).zip(old.map.zones()) {
            for (taker, outline) in new.share_out(old.held_only_here(zone, &new)) {
                if taker.is_none_or(|taker| taker.id() != zone.id()) {
                    add(Some(zone), taker, outline);
                }
            }
            progress(done, steps);
        }
        for (done, zone) in (old.map.zones().len() + 1..).zip(new.map.zones()) {
            // What it took from other zones is already listed.
            if let Some((None, outline)) = old.share_out(new.held_only_here(zone, &old)).pop() {
                add(None, Some(zone), outline);
            }
            progress(done, steps);
        }
        transfers.sort_by(|a, b| b.ground.area_m2.total_cmp(&a.ground.area_m2));
        transfers
    }
}

struct Side<'a> {
    map: &'a Map,
    boxes: Boxes,
}

impl<'a> Side<'a> {
    fn new(map: &'a Map) -> Self {
        Self { map, boxes: Boxes::new(map.by_rank().iter().map(|zone| zone.bounds)) }
    }

    /// In order of rank.
    fn near(&self, bounds: &Bounds) -> impl Iterator<Item = &'a Zone> + use<'a> {
        let zones = self.map.by_rank();
        self.boxes.meeting(bounds).into_iter().map(move |rank| &zones[rank])
    }

    /// The zones that would win any ground they share with `zone`.
    fn rivals(&self, zone: &Zone) -> Vec<&'a Zone> {
        self.near(&zone.bounds).take_while(|other| other.id() != zone.id()).collect()
    }

    fn held_by(&self, zone: &Zone) -> MultiPolygon {
        let rivals = self.rivals(zone).into_iter().flat_map(Zone::geometry);
        overlay::difference(zone.geometry(), &overlay::trimmed(rivals, &zone.bounds))
    }

    /// The ground that `zone` answers for in this map and not in the other.
    fn held_only_here(&self, zone: &Zone, other: &Side) -> MultiPolygon {
        let Some(twin) = other.map.zone(zone.id().as_str()) else { return self.held_by(zone) };
        let (here, there) = (self.rivals(zone), other.rivals(twin));
        let same_rivals = here.iter().map(|zone| zone.geometry()).eq(there.iter().map(|zone| zone.geometry()));
        if same_rivals && zone.geometry() == twin.geometry() {
            return MultiPolygon::empty();
        }
        overlay::difference(&self.held_by(zone), &other.held_by(twin))
    }

    /// Divides `ground` among this map's zones. What none of them holds comes last.
    fn share_out(&self, mut ground: MultiPolygon) -> Vec<(Option<&'a Zone>, MultiPolygon)> {
        let mut shares = Vec::new();
        if ground.0.is_empty() {
            return shares;
        }
        let bounds = Bounds::of_polygons(&ground);
        for zone in self.near(&bounds) {
            let claim: Vec<Polygon> = overlay::trimmed(zone.geometry(), &bounds);
            shares.push((Some(zone), overlay::intersection(&ground, &claim)));
            ground = overlay::difference(&ground, &claim);
        }
        shares.push((None, ground));
        shares
    }
}
