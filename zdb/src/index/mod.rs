//! Finds the zone at a point, the nearest zone, and the borders in a box.
//!
//! Zones are known by their rank: where several hold a point, the lowest rank wins. A zone includes its border.
//! A [`Grid`] of cells answers for points, and an R-tree over short chains of edges answers for areas.

mod borders;
mod build;
mod grid;
mod huge_pages;
mod patch;
#[cfg(test)]
mod tests;

use std::ops::Range;

use geo::{Coord, MultiPolygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use self::grid::Grid;
use self::patch::Patch;
use crate::geometry::{Bounds, metres_per_degree, rings, squared_distance};

/// A zone's place in the order of precedence, from 0.
pub(crate) type Rank = u32;

const EDGES_PER_CHAIN: usize = 16;

/// Consecutive vertices of one ring.
struct Chain {
    zone: Rank,
    vertices: Range<u32>,
}

pub(crate) struct Index {
    /// Every ring, closed, one after another. Edge `n` runs from vertex `n` to vertex `n + 1`.
    vertices: Vec<Coord>,
    grid: Grid,
    chains: RTree<GeomWithData<Rectangle<[f64; 2]>, Chain>>,
}

impl Index {
    /// Indexes zones given in order of rank. The polygons of one zone may overlap.
    pub(crate) fn new(zones: &[&MultiPolygon]) -> Self {
        let vertex_count = zones.iter().copied().flatten().flat_map(rings).map(|ring| ring.0.len()).sum();
        let mut vertices: Vec<Coord> = Vec::with_capacity(vertex_count);
        let mut chains = Vec::new();
        let mut world = Patch::world();
        for (zone, polygons) in (0..).zip(zones) {
            for polygon in *polygons {
                for ring in rings(polygon).filter(|ring| !ring.0.is_empty()) {
                    let edges = vertices.len()..vertices.len() + ring.0.len() - 1;
                    vertices.extend(&ring.0);
                    world.edges.extend(edges.start as u32..edges.end as u32);
                    for first in edges.clone().step_by(EDGES_PER_CHAIN) {
                        let end = edges.end.min(first + EDGES_PER_CHAIN) + 1;
                        let bounds = Rectangle::from_aabb(Bounds::of(&vertices[first..end]).envelope());
                        chains.push(GeomWithData::new(bounds, Chain { zone, vertices: first as u32..end as u32 }));
                    }
                }
                world.end_part(zone, false);
            }
        }
        Self { grid: build::grid(world, &vertices), chains: RTree::bulk_load(chains), vertices }
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// The zone that holds `point`.
    #[inline]
    pub(crate) fn zone_at(&self, point: Coord) -> Option<Rank> {
        let zone = self.grid.zone_at(point);
        if point.x.abs() == 180.0 {
            let twin = self.grid.zone_at(Coord { x: -point.x, ..point });
            return zone.into_iter().chain(twin).min();
        }
        zone
    }

    /// Whether every point in `bounds` is sure to get the same answer. A large box may get `false` regardless.
    pub(crate) fn is_uniform(&self, bounds: &Bounds) -> bool {
        self.grid.is_uniform(bounds)
    }

    /// Short pieces of border, which together include all of it that is in `bounds`.
    pub(crate) fn borders(&self, bounds: &Bounds) -> impl Iterator<Item = (Rank, &[Coord])> + use<'_> {
        self.chains.locate_in_envelope_intersecting(bounds.envelope()).map(|chain| {
            let Chain { zone, vertices } = &chain.data;
            (*zone, &self.vertices[vertices.start as usize..vertices.end as usize])
        })
    }

    /// The zone whose border is nearest to any of `points`, if one is within `limit_m`.
    pub(crate) fn nearest(&self, points: impl IntoIterator<Item = Coord>, limit_m: f64) -> Option<Rank> {
        let distances = points.into_iter().flat_map(|point| self.distances(point, limit_m));
        // Whole micrometres, so that rank and not rounding decides between zones that share the nearest vertex.
        distances.map(|(zone, metres)| ((metres * 1e6).round() as u64, zone)).min().map(|(_, zone)| zone)
    }

    /// The distance in metres to each piece of border within `limit_m` of `point`.
    pub(crate) fn distances(&self, point: Coord, limit_m: f64) -> impl Iterator<Item = (Rank, f64)> {
        let scale = metres_per_degree(point.y);
        let half_width = (limit_m / scale.x).min(180.0);
        let beyond_date_line = Coord { x: point.x - 360f64.copysign(point.x), ..point };
        let origins = [Some(point), (point.x.abs() + half_width >= 180.0).then_some(beyond_date_line)];
        let to_borders = move |origin: Coord| {
            let in_metres = move |at: Coord| Coord { x: (at.x - origin.x) * scale.x, y: (at.y - origin.y) * scale.y };
            self.borders(&Bounds::around(origin, half_width, limit_m / scale.y)).map(move |(zone, chain)| {
                let squares = chain.windows(2).map(|edge| squared_distance(in_metres(edge[0]), in_metres(edge[1])));
                (zone, squares.fold(f64::MAX, f64::min).sqrt())
            })
        };
        origins.into_iter().flatten().flat_map(to_borders).filter(move |&(_, metres)| metres <= limit_m)
    }
}
