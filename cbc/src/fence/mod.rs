//! Fits an area into the 10 shapes and 100 points that a handset is sent, without losing any of it.
//!
//! 1. The rings are grown by the half step that rounding to the grid can take away ([`outline`]).
//! 2. If there are too many, the nearest are bridged ([`join`]).
//! 3. Corners are taken off by adding ground ([`reduce`]).
//! 4. The result is rounded, checked, and measured against the original ([`overshoot`]).
//!
//! Whether to merge shapes that could stay apart is settled by trying both and keeping the tighter fence.

mod draft;
mod join;
mod outline;
mod overshoot;
mod plane;
mod ranked;
mod reduce;
mod region;
#[cfg(test)]
mod tests;

use geo::{BoundingRect, Intersects, LineString, MapCoords, Polygon};
use gmlc_proto::Metres;
use gmlc_proto::alert::wac::{Shape, WarningArea};
use gmlc_zdb::cells::{Area, Circle};

use self::draft::Draft;
use self::plane::Plane;
use self::reduce::Cost;
use self::region::Region;

/// Down to this many points, outlines are reduced by the quick measure.
const ROUGH_POINTS: usize = 600;
/// The overshoot that rounding alone can cause, which no other draft would improve on.
const ROUNDING_M: f64 = 30.0;

/// Shapes that hold all of an area.
#[derive(Clone, Debug)]
pub(crate) struct Fence {
    pub(crate) shapes: Vec<Shape>,
    /// No point inside the shapes is farther than this from the area.
    pub(crate) overshoot: Metres,
}

/// The tightest fence found. There is none for an empty area, or one that the grid cannot hold, such as at a pole.
pub(crate) fn fit(area: &Area) -> Option<Fence> {
    let original = Original::new(area)?;
    let shapes = area.polygons().len() + area.circles().len();
    let apart = (shapes <= WarningArea::MAX_SHAPES).then(|| original.kept_apart().finish(&original)).flatten();
    if apart.as_ref().is_some_and(|fence| area.polygons().len() <= 1 || fence.overshoot.0 <= ROUNDING_M) {
        return apart;
    }
    let merged = original.merged();
    let best = tighter(apart, merged.clone().finish(&original))?;
    // What lies closer together than the overshoot can be treated as one, at no cost and for fewer points.
    let gathered = merged.gathered(best.overshoot.0, &original.plane);
    tighter(Some(best), gathered.and_then(|draft| draft.finish(&original)))
}

fn tighter(a: Option<Fence>, b: Option<Fence>) -> Option<Fence> {
    a.into_iter().chain(b).min_by(|a, b| a.overshoot.0.total_cmp(&b.overshoot.0))
}

/// The area on the plane.
struct Original {
    plane: Plane,
    /// The polygons' outer rings.
    rings: Vec<LineString>,
    /// Each circle, with a ring around it if one can be drawn.
    circles: Vec<(Circle, Option<LineString>)>,
    /// What overshoot is measured from.
    region: Region,
}

impl Original {
    fn new(area: &Area) -> Option<Self> {
        let plane = Plane::over(area)?;
        let mut polygons: Vec<_> = area.polygons().iter().map(|p| p.map_coords(|at| plane.project(at))).collect();
        let rings = polygons.iter().map(|polygon| polygon.exterior().clone()).collect();
        let mut circles = Vec::new();
        for &circle in area.circles() {
            let (inner, outer) = plane.draw(circle).map(|[inner, outer]| (inner, outer)).unzip();
            polygons.extend(inner.map(|inner| Polygon::new(inner, Vec::new())));
            circles.push((circle, outer));
        }
        Some(Self { region: Region::new(polygons), plane, rings, circles })
    }

    /// One shape for each of the original's.
    fn kept_apart(&self) -> Draft {
        let outlines = self.rings.iter().flat_map(|ring| outline::grown([ring], self.plane.grid_step()));
        Draft::new(self.roughly_reduced(outlines.collect()), self.circles.iter().map(|(circle, _)| *circle).collect())
    }

    /// Shapes that touch become one, and so do the nearest of the rest if there are too many.
    fn merged(&self) -> Draft {
        let step = self.plane.grid_step();
        let outlines = outline::grown(&self.rings, step);
        if outlines.len() + self.circles.len() <= WarningArea::MAX_SHAPES {
            return Draft::new(
                self.roughly_reduced(outlines),
                self.circles.iter().map(|(circle, _)| *circle).collect(),
            );
        }
        let mut circles: Vec<_> = self.circles.iter().filter(|(_, ring)| ring.is_none()).map(|(c, _)| *c).collect();
        let drawn = outline::grown(self.circles.iter().filter_map(|(_, ring)| ring.as_ref()), step);
        let outlines = outline::merged(outlines.into_iter().chain(drawn));
        let mut outlines = join::joined(outlines, WarningArea::MAX_SHAPES.saturating_sub(circles.len()), 0.0, step);
        outlines.retain(|outline| self.lone_circle_in(outline).map(|circle| circles.push(circle)).is_none());
        Draft::new(self.roughly_reduced(outlines), circles)
    }

    /// The circle that is all that an outline holds, if it is so.
    fn lone_circle_in(&self, outline: &LineString) -> Option<Circle> {
        let (bounds, filled) = (outline.bounding_rect()?, Polygon::new(outline.clone(), Vec::new()));
        let holds = |ring: &LineString| bounds.intersects(&ring[0]) && filled.intersects(&ring[0]);
        let mut circles = self.circles.iter().filter(|(_, ring)| ring.as_ref().is_some_and(holds));
        let (circle, _) = circles.next()?;
        (circles.next().is_none() && !self.rings.iter().any(holds)).then_some(*circle)
    }

    fn roughly_reduced(&self, outlines: Vec<LineString>) -> Vec<LineString> {
        reduce::reduced(outlines, ROUGH_POINTS, f64::INFINITY, Cost::Thickness, &self.plane)
    }
}
