//! The flat map on which a fence is fitted.

use geo::{BoundingRect, Coord, Destination, Geodesic, Line, LineString, MultiPoint, Vector2DOps};
use gmlc_proto::alert::wac::GridPoint;
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{LocalPlane, wrap_longitude};
use gmlc_zdb::cells::{Area, Circle};

/// A circle is drawn with this many edges, which sag by 0.03 % of its radius.
const CIRCLE_EDGES: u16 = 128;
/// Nearer to a pole, a circle is too bent in latitude and longitude to be drawn with them.
const MAX_CIRCLE_LAT: f64 = 85.0;
const MIN_METRES_PER_DEGREE: f64 = 110_500.0;

/// Roughly metres east and north of an area's middle. It is linear in latitude and longitude, so edges stay straight.
pub(super) struct Plane {
    origin: Coord,
    scale: Coord,
}

impl Plane {
    pub(super) fn over(area: &Area) -> Option<Self> {
        let corners: MultiPoint = area.polygons().iter().flat_map(|polygon| polygon.exterior().points()).collect();
        let first_centre = || area.circles().first().map(|circle| lon_lat(circle.centre));
        let origin = corners.bounding_rect().map(|bounds| bounds.center()).or_else(first_centre)?;
        Some(Self { origin, scale: metres_per_degree(origin.y.clamp(-MAX_CIRCLE_LAT, MAX_CIRCLE_LAT)) })
    }

    pub(super) fn project(&self, degrees: Coord) -> Coord {
        times(degrees - self.origin, self.scale)
    }

    /// The longitude may lie beyond ±180°.
    pub(super) fn unproject(&self, at: Coord) -> Coord {
        self.origin + Coord { x: at.x / self.scale.x, y: at.y / self.scale.y }
    }

    /// The size of one step of the grid that coordinates are sent on.
    pub(super) fn grid_step(&self) -> Coord {
        times(Coord { x: GridPoint::LON_STEP, y: GridPoint::LAT_STEP }, self.scale)
    }

    /// The nearest point of that grid, and where it lies here.
    pub(super) fn snap(&self, at: Coord) -> (GridPoint, Coord) {
        let degrees = self.unproject(at);
        let point = GridPoint::nearest(degrees.y, degrees.x);
        (point, self.project(Coord { x: degrees.x + wrap_longitude(point.lon() - degrees.x), y: point.lat() }))
    }

    /// Whether an edge can be sent: it stays between the poles, and nobody would take it the other way round the earth.
    pub(super) fn allows(&self, edge: Line) -> bool {
        let (start, end) = (self.unproject(edge.start), self.unproject(edge.end));
        start.y.abs().max(end.y.abs()) < 90.0 && (end.x - start.x).abs() < 179.0
    }

    /// A ring just inside a circle and one just outside it, unless the circle comes near a pole.
    pub(super) fn draw(&self, circle: Circle) -> Option<[LineString; 2]> {
        let centre = lon_lat(circle.centre);
        if centre.y.abs() + circle.radius.0 / MIN_METRES_PER_DEGREE > MAX_CIRCLE_LAT {
            return None;
        }
        let middle = self.origin.x + wrap_longitude(centre.x - self.origin.x);
        let turn = 360.0 / f64::from(CIRCLE_EDGES);
        let ring = |radius: f64| {
            let corner = |step: u16| {
                let on_rim = Geodesic.destination(centre.into(), f64::from(step % CIRCLE_EDGES) * turn, radius);
                self.project(Coord { x: middle + wrap_longitude(on_rim.x() - centre.x), y: on_rim.y() })
            };
            (0..=CIRCLE_EDGES).map(corner).collect()
        };
        // Twice the sag also allows for edges that are straight in degrees, not on the ground.
        Some([ring(circle.radius.0), ring(circle.radius.0 / (turn / 2.0).to_radians().cos().powi(2))])
    }

    /// How many metres on the ground one unit east and one unit north are, at a place.
    pub(super) fn stretch(&self, at: Coord) -> Coord {
        let there = metres_per_degree(self.unproject(at).y);
        Coord { x: there.x / self.scale.x, y: there.y / self.scale.y }
    }

    /// The distance on the ground, in metres.
    pub(super) fn metres_to(&self, from: Coord, edge: Line) -> f64 {
        let offset = offset_to(edge, from, self.stretch(from));
        times(offset, self.stretch(from + offset / 2.0)).magnitude()
    }
}

/// The distance on the plane.
pub(super) fn distance_to(from: Coord, edge: Line) -> f64 {
    step_to(from, edge).magnitude()
}

/// The shortest step on the plane that reaches `edge`.
pub(super) fn step_to(from: Coord, edge: Line) -> Coord {
    offset_to(edge, from, Coord { x: 1.0, y: 1.0 })
}

/// The step to the point of `edge` that is nearest once the plane is stretched.
fn offset_to(edge: Line, from: Coord, stretch: Coord) -> Coord {
    let (along, towards) = (times(edge.delta(), stretch), times(from - edge.start, stretch));
    let share = towards.dot_product(along) / along.magnitude_squared().max(f64::MIN_POSITIVE);
    edge.start + edge.delta() * share.clamp(0.0, 1.0) - from
}

pub(super) fn lon_lat(point: Point) -> Coord {
    Coord { x: point.lon(), y: point.lat() }
}

fn metres_per_degree(lat: f64) -> Coord {
    Point::new(lat.clamp(-90.0, 90.0), 0.0).map_or([1.0; 2], |point| LocalPlane::at(point).metres_per_degree()).into()
}

fn times(a: Coord, b: Coord) -> Coord {
    Coord { x: a.x * b.x, y: a.y * b.y }
}
