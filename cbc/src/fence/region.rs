//! A union of polygons on the plane that answers "is this inside?" and "how far is it?".

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{BoundingRect, Contains, Coord, Line, LinesIter, MultiPolygon, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::plane::{Plane, distance_to};

/// Where the plane is much stretched, this many edges are tried for the nearest on the ground.
const MAX_CANDIDATES: usize = 256;

pub(super) struct Region {
    parts: RTree<GeomWithData<Rectangle<Coord>, IntervalTreeMultiPolygon<f64>>>,
    edges: RTree<Line>,
}

/// A place, its distance from a region, and the edge that is that near.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub(super) at: Coord,
    pub(super) distance: f64,
    pub(super) edge: Line,
}

impl Region {
    pub(super) fn new(polygons: Vec<Polygon>) -> Self {
        let edges = RTree::bulk_load(polygons.iter().flat_map(LinesIter::lines_iter).collect());
        let parts = polygons.into_iter().filter_map(|polygon| {
            let bounds = polygon.bounding_rect()?;
            let inside = IntervalTreeMultiPolygon::new(&MultiPolygon(vec![polygon]));
            Some(GeomWithData::new(Rectangle::from_corners(bounds.min(), bounds.max()), inside))
        });
        Self { parts: RTree::bulk_load(parts.collect()), edges }
    }

    pub(super) fn contains(&self, at: Coord) -> bool {
        self.parts.locate_all_at_point(at).any(|part| part.data.contains(&at))
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = Line> {
        self.edges.iter().copied()
    }

    /// The nearest edge on the plane, which is quick.
    pub(super) fn probe(&self, at: Coord) -> Option<Probe> {
        let edge = *self.edges.nearest_neighbor(at.into())?;
        Some(Probe { at, distance: distance_to(at, edge), edge })
    }

    /// The nearest edge on the ground, and its distance in metres.
    pub(super) fn probe_ground(&self, at: Coord, plane: &Plane) -> Option<Probe> {
        let stretch = plane.stretch(at);
        let mut best: Option<Probe> = None;
        for (&edge, squared) in self.edges.nearest_neighbor_iter_with_distance_2(at.into()).take(MAX_CANDIDATES) {
            if best.is_some_and(|best| squared.sqrt() * stretch.x.min(stretch.y) >= best.distance) {
                break;
            }
            let distance = plane.metres_to(at, edge);
            best = best.filter(|best| best.distance <= distance).or(Some(Probe { at, distance, edge }));
        }
        best
    }
}
