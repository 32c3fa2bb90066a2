//! Chooses the zone for a location.

use geo::Coord;
use gmlc_proto::Metres;
use gmlc_proto::gad::{Location, Point};
use gmlc_proto::lz::{self, Alternative, Choose, Match, ZoneReply};
use gmlc_service::Problem;

use super::{Map, Zone};
use crate::geometry::coord;
use crate::index::Rank;
use crate::probability::{self, Share};

/// Any zone left off a list this long has less than one chance in a hundred.
const MAX_ALTERNATIVES: usize = 100;

/// How a zone is chosen when the answer is not plain.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rules {
    /// A point in no zone goes to the nearest one within this distance.
    pub snap: Metres,
    /// For circles and ellipses. Arcs and polygons always get their most probable zone.
    pub choose: Choose,
}

impl Rules {
    /// The farthest that a point may be snapped.
    pub const MAX_SNAP: Metres = Metres(50_000.0);
}

impl Default for Rules {
    fn default() -> Self {
        Self { snap: Metres(100.0), choose: Choose::Centre }
    }
}

/// Why a lookup gave no zone.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// No zone holds the location or is within snapping distance.
    #[error(
        "no zone holds the location or lies within {} m of it{}",
        .snap.0,
        if *.looks_swapped { "; one would if latitude and longitude were swapped" } else { "" }
    )]
    #[non_exhaustive]
    NoZone {
        /// How far the search went.
        snap: Metres,
        /// Whether the point would be in a zone with its latitude and longitude swapped.
        looks_swapped: bool,
    },
    /// No service has this id.
    #[error("there is no service {id:?}; the services are {}", .known.join(", "))]
    #[non_exhaustive]
    UnknownService {
        /// The id that was asked for.
        id: String,
        /// The ids there are.
        known: Vec<String>,
    },
}

impl From<LookupError> for Problem {
    fn from(error: LookupError) -> Self {
        match error {
            LookupError::NoZone { .. } => Self::not_found(lz::NO_ZONE, error),
            LookupError::UnknownService { .. } => Self::not_found(lz::UNKNOWN_SERVICE, error),
        }
    }
}

impl Map {
    /// The zone that holds `point`, border included. Where several do, the smallest, then the one with the lowest id.
    #[inline]
    pub fn zone_at(&self, point: Point) -> Option<&Zone> {
        self.index.zone_at(Coord { x: point.lon(), y: point.lat() }).map(|rank| self.ranked(rank))
    }

    /// The zone for any shape and, for a shape with an extent, the chance of each zone it may be in.
    pub fn lookup(&self, location: &Location, rules: Rules) -> Result<ZoneReply, LookupError> {
        let shape = location.shape();
        let shares = probability::shares(&self.index, shape);
        let likeliest = shares.as_ref().and_then(|shares| shares.first());
        let (rank, matched) = match (shape.centre().map(coord), likeliest) {
            (Some(centre), Some(likeliest)) if rules.choose == Choose::MostProbable => {
                // In a dead heat the two ways of choosing agree.
                let at_centre =
                    self.index.zone_at(centre).filter(|&zone| share(&shares, zone) == likeliest.probability);
                (at_centre.unwrap_or(likeliest.zone), Match::Inside)
            }
            (Some(centre), _) => self.snap(centre, rules.snap)?,
            (None, Some(likeliest)) => (likeliest.zone, Match::Inside),
            (None, None) => self.snap_outline(&probability::outline(shape), rules.snap)?,
        };
        let zone = self.ranked(rank);
        let mut reply = ZoneReply::new(zone.id().clone(), zone.name().to_owned(), matched, self.version.clone());
        reply.probability = shares.is_some().then(|| share(&shares, rank));
        reply.alternatives = shares.map(|shares| {
            let others = shares.iter().filter(|share| share.zone != rank).take(MAX_ALTERNATIVES);
            others.map(|share| Alternative::new(self.ranked(share.zone).id().clone(), share.probability)).collect()
        });
        Ok(reply)
    }

    fn snap(&self, point: Coord, snap: Metres) -> Result<(Rank, Match), LookupError> {
        let inside = self.index.zone_at(point).map(|rank| (rank, Match::Inside));
        inside.or_else(|| Some((self.index.nearest([point], snap.0)?, Match::Nearest))).ok_or_else(|| {
            let looks_swapped = point.x.abs() <= 90.0 && self.index.zone_at(Coord { x: point.y, y: point.x }).is_some();
            LookupError::NoZone { snap, looks_swapped }
        })
    }

    /// A shape that is wholly off the map goes to the zone nearest to its outline.
    fn snap_outline(&self, outline: &[Coord], snap: Metres) -> Result<(Rank, Match), LookupError> {
        let nearest = self.index.nearest(outline.iter().copied(), snap.0);
        nearest.map(|rank| (rank, Match::Nearest)).ok_or(LookupError::NoZone { snap, looks_swapped: false })
    }
}

fn share(shares: &Option<Vec<Share>>, zone: Rank) -> f64 {
    shares.iter().flatten().find(|share| share.zone == zone).map_or(0.0, |share| share.probability)
}
