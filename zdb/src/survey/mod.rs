//! Whole-map questions for GIS staff: what is wrong with a map, and what changed between two.

mod defects;
mod diff;
#[cfg(test)]
mod tests;

use geo::{Coord, MultiPolygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use serde::Serialize;

pub use self::defects::{Defect, DefectKind};
pub use self::diff::Transfer;
use crate::geometry::spans::point_inside;
use crate::geometry::{Bounds, area_m2, polygon_area_m2};

/// Told how many steps of a long job are done, and how many there are.
pub type Progress<'a> = &'a dyn Fn(usize, usize);

/// A piece of ground that a report points to.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Ground {
    /// Its area in square metres.
    pub area_m2: f64,
    /// The latitude of a point in its largest part.
    pub lat: f64,
    /// The longitude of that point.
    pub lon: f64,
    /// Its outline. Empty for a fault at a point.
    #[serde(skip)]
    pub outline: MultiPolygon,
}

impl Ground {
    fn at(point: Coord, area_m2: f64) -> Self {
        Self { area_m2, lat: point.y, lon: point.x, outline: MultiPolygon::empty() }
    }

    /// `None` for an outline with no area.
    fn within(outline: MultiPolygon) -> Option<Self> {
        let parts = outline.iter().map(|part| (polygon_area_m2(part), part));
        let (_, largest) = parts.filter(|&(area, _)| area > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (point, area_m2) = (point_inside(largest), area_m2(&outline));
        Some(Self { outline, ..Self::at(point, area_m2) })
    }
}

/// An R-tree of boxes, which are known by their position in the list they came from.
struct Boxes(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

impl Boxes {
    fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let entry = |(at, bounds): (usize, Bounds)| GeomWithData::new(Rectangle::from_aabb(bounds.envelope()), at);
        Self(RTree::bulk_load(boxes.enumerate().map(entry).collect()))
    }

    /// In ascending order.
    fn meeting(&self, bounds: &Bounds) -> Vec<usize> {
        let mut found: Vec<_> = self.0.locate_in_envelope_intersecting(bounds.envelope()).map(|e| e.data).collect();
        found.sort_unstable();
        found
    }
}
