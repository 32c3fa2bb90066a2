//! From at most ten outlines and circles to a fence on the grid.

use geo::{BoundingRect, Coord, Distance, Geodesic, Intersects, LineString, Polygon};
use gmlc_proto::Metres;
use gmlc_proto::alert::wac::{GridPoint, Radius, Shape, WarningArea};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::wrap_longitude;
use gmlc_zdb::cells::Circle;

use super::plane::{Plane, lon_lat};
use super::reduce::{self, Cost};
use super::region::Region;
use super::{Fence, Original, ROUNDING_M, join, outline, overshoot};

/// Handsets measure on a sphere, so a circle of our own making is this much larger than it need be on the ellipsoid.
const SPHERE_ALLOWANCE: f64 = 1.01;
/// Rounding can make the shores of a narrow inlet cross. Growing the outline again closes the inlet.
const ROUNDING_ATTEMPTS: usize = 4;

#[derive(Clone)]
pub(super) struct Draft {
    outlines: Vec<LineString>,
    /// The original's own circles.
    circles: Vec<Circle>,
    /// Circles drawn round small outlines: one point each, where a polygon takes at least four.
    islets: Vec<Circle>,
}

impl Draft {
    pub(super) fn new(outlines: Vec<LineString>, circles: Vec<Circle>) -> Self {
        Self { outlines, circles, islets: Vec::new() }
    }

    /// Bridges the gaps narrower than `reach`, and circles the outlines smaller than it, if there are any.
    pub(super) fn gathered(self, reach: f64, plane: &Plane) -> Option<Self> {
        let count = self.outlines.len();
        let mut outlines = join::joined(outline::merged(self.outlines), count, reach, plane.grid_step());
        let mut islets = Vec::new();
        let small_circle = |outline: &LineString| circle_around(outline, plane).filter(|c| c.radius.0 <= reach);
        outlines.retain(|outline| small_circle(outline).map(|circle| islets.push(circle)).is_none());
        (outlines.len() < count).then_some(Self { outlines, islets, ..self })
    }

    pub(super) fn finish(self, original: &Original) -> Option<Fence> {
        let plane = &original.plane;
        let room = WarningArea::MAX_POINTS.checked_sub(self.circles.len() + self.islets.len())?;
        let (mut shapes, mut rings) = rounded_outlines(self.outlines, room, original)?;
        let mut overshoot: f64 = 0.0;
        for circle in self.circles {
            let (shape, sent) = rounded_circle(circle)?;
            let shift = metres(lon_lat(sent.centre), lon_lat(circle.centre));
            overshoot = overshoot.max(sent.radius.0 + shift - circle.radius.0);
            shapes.push(shape);
        }
        for islet in self.islets {
            let (shape, sent) = rounded_circle(islet)?;
            let [_, outer] = plane.draw(sent)?;
            rings.push(Polygon::new(outer, Vec::new()));
            shapes.push(shape);
        }
        // By construction neither can fail, but a lost corner of an evacuation area is not worth the trust.
        WarningArea::new(shapes.clone(), None)?;
        original.rings.iter().all(|ring| rings.iter().any(|fence| encloses(fence, ring))).then_some(())?;

        let overshoot = overshoot.max(overshoot::worst(&Region::new(rings), &original.region, plane));
        Some(Fence { shapes, overshoot: Metres((overshoot * 10.0).ceil() / 10.0) })
    }
}

/// Reduces outlines to `room` points and rounds them: as they are sent, and as they then lie on the plane.
fn rounded_outlines(
    mut outlines: Vec<LineString>,
    room: usize,
    original: &Original,
) -> Option<(Vec<Shape>, Vec<Polygon>)> {
    let (plane, cost) = (&original.plane, Cost::DistanceFrom(&original.region));
    for _ in 0..ROUNDING_ATTEMPTS {
        outlines = reduce::reduced(outlines, room, f64::INFINITY, cost, plane);
        // Growing has added corners. Those that can go again for next to nothing, do.
        outlines = reduce::reduced(outlines, reduce::points(&original.rings), ROUNDING_M / 2.0, cost, plane);
        let (mut shapes, mut rings) = (Vec::new(), Vec::new());
        for outline in &mut outlines {
            let mut corners: Vec<_> = outline.coords().map(|&at| plane.snap(at)).collect();
            corners.dedup_by_key(|(point, _)| *point);
            let (points, ring): (_, Vec<_>) = corners.into_iter().unzip();
            let ring = LineString(ring);
            if is_simple(&ring) {
                shapes.push(Shape::Polygon(points));
                rings.push(Polygon::new(ring, Vec::new()));
            } else {
                *outline = outline::grown([&ring], plane.grid_step()).pop()?;
            }
        }
        if rings.len() == outlines.len() {
            return Some((shapes, rings));
        }
    }
    None
}

/// The smallest circle on the grid that holds `circle`.
fn rounded_circle(circle: Circle) -> Option<(Shape, Circle)> {
    let grid_point = GridPoint::nearest(circle.centre.lat(), circle.centre.lon());
    let centre = Point::new(grid_point.lat(), grid_point.lon()).ok()?;
    let radius = Radius::at_least(circle.radius.0 + metres(lon_lat(centre), lon_lat(circle.centre)))?;
    Some((Shape::Circle(grid_point, radius), Circle { centre, radius: Metres(radius.metres()) }))
}

fn circle_around(outline: &LineString, plane: &Plane) -> Option<Circle> {
    let middle = plane.unproject(outline.bounding_rect()?.center());
    let radius = outline.coords().map(|&at| metres(middle, plane.unproject(at))).fold(0.0, f64::max);
    let centre = Point::new(middle.y, wrap_longitude(middle.x)).ok()?;
    Some(Circle { centre, radius: Metres(radius * SPHERE_ALLOWANCE) })
}

fn metres(from: Coord, to: Coord) -> f64 {
    Geodesic.distance(from.into(), to.into())
}

fn is_simple(ring: &LineString) -> bool {
    let edges: Vec<_> = ring.lines().collect();
    let apart = |a: usize, b: usize| (a == 0 && b + 1 == edges.len()) || !edges[a].intersects(&edges[b]);
    edges.len() >= 3 && (0..edges.len()).all(|a| (a + 2..edges.len()).all(|b| apart(a, b)))
}

fn encloses(fence: &Polygon, ring: &LineString) -> bool {
    let Some(bounds) = ring.bounding_rect().filter(|_| fence.intersects(&ring[0])) else { return false };
    let mut near = fence.exterior().lines().filter(|side| side.bounding_rect().intersects(&bounds));
    !near.any(|side| {
        let reach = side.bounding_rect();
        ring.lines().any(|edge| reach.intersects(&edge.bounding_rect()) && side.intersects(&edge))
    })
}
