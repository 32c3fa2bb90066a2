//! Whether a cell's circle or sector touches an area.

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{
    Bearing, BoundingRect, Closest, ClosestPoint, Contains, Coord, Distance, Geodesic, Haversine, Line, LinesIter,
    MultiPolygon, Polygon, Vector2DOps,
};
use gmlc_proto::Metres;
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{self, LocalPlane};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree};

use super::{Area, Cell, Circle, Sector};

/// No degree of latitude is shorter, nor one of longitude at the equator.
const MIN_METRES_PER_DEGREE: f64 = 110_500.0;
/// A distance on the sphere is within this share of the one on the ellipsoid.
const SPHERE_ERROR: f64 = 0.006;
/// An area's longitudes may run past ±180°, so a cell is also tried one turn to each side.
const TURNS: [f64; 3] = [0.0, -360.0, 360.0];

/// A box in degrees, whose longitudes may run past ±180°.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds(AABB<Coord>);

impl Bounds {
    pub(super) fn of_cell(cell: &Cell) -> Self {
        Self::of_circle(cell.position, range_of(cell))
    }

    fn of_circle(centre: Point, radius: Metres) -> Self {
        let y = radius.0 / MIN_METRES_PER_DEGREE;
        let x = (y / (centre.lat().abs() + y).min(90.0).to_radians().cos()).min(180.0);
        let (centre, half) = (coord(centre), Coord { x, y });
        Self(AABB::from_corners(centre - half, centre + half))
    }

    fn turned(&self, degrees: f64) -> AABB<Coord> {
        let shift = Coord { x: degrees, y: 0.0 };
        AABB::from_corners(self.0.lower() + shift, self.0.upper() + shift)
    }
}

/// An area prepared for testing many cells.
pub(super) struct IndexedArea {
    parts: RTree<GeomWithData<Rectangle<Coord>, Part>>,
    envelope: AABB<Coord>,
}

enum Part {
    Polygon { inside: IntervalTreeMultiPolygon<f64>, edges: RTree<Line> },
    Circle(Circle),
}

impl IndexedArea {
    pub(super) fn new(area: &Area) -> Self {
        let polygon_part = |polygon: &Polygon| {
            let bounds = polygon.bounding_rect()?;
            let inside = IntervalTreeMultiPolygon::new(&MultiPolygon(vec![polygon.clone()]));
            let edges = RTree::bulk_load(polygon.lines_iter().collect());
            Some((AABB::from_corners(bounds.min(), bounds.max()), Part::Polygon { inside, edges }))
        };
        let circles = area.circles().iter().map(|&c| (Bounds::of_circle(c.centre, c.radius).0, Part::Circle(c)));
        let parts = area.polygons().iter().filter_map(polygon_part).chain(circles);
        let parts = RTree::bulk_load(parts.map(|(bounds, part)| GeomWithData::new(bounds.into(), part)).collect());
        Self { envelope: parts.root().envelope(), parts }
    }

    /// A cheap first test.
    pub(super) fn may_touch(&self, bounds: &Bounds) -> bool {
        bounds.0.lower().y <= self.envelope.upper().y
            && bounds.0.upper().y >= self.envelope.lower().y
            && TURNS.iter().any(|&turn| self.envelope.intersects(&bounds.turned(turn)))
    }

    pub(super) fn is_reached_by(&self, cell: &Cell, bounds: &Bounds) -> bool {
        TURNS.iter().any(|&turn| {
            let bounds = bounds.turned(turn);
            let mast = coord(cell.position) + Coord { x: turn, y: 0.0 };
            self.parts.locate_in_envelope_intersecting(bounds).any(|part| match &part.data {
                Part::Circle(circle) => reaches_circle(cell, circle),
                Part::Polygon { inside, edges } => {
                    let near = AABB::from_corners(bounds.lower().into(), bounds.upper().into());
                    inside.contains(&mast) || reaches_an_edge(cell, mast, edges.locate_in_envelope_intersecting(near))
                }
            })
        })
    }
}

fn reaches_an_edge<'a>(cell: &Cell, mast: Coord, edges: impl Iterator<Item = &'a Line>) -> bool {
    let plane = LocalPlane::at(cell.position);
    let [east, north] = plane.metres_per_degree();
    let project = |corner: Coord| Coord { x: (corner.x - mast.x) * east, y: (corner.y - mast.y) * north };
    let in_range = |edge: Line| {
        let nearest = plane.unproject(nearest_on(edge, Coord::zero()).into());
        geodesy::distance(cell.position, nearest) <= range_of(cell)
    };
    // A sector can be wider than a half-plane, but each of its halves is the meet of two.
    let halves = cell.sector.map(|sector| {
        let ([first, last], middle) = (sides(sector), direction(sector.azimuth.0));
        [(first, middle), (middle, last)]
    });
    edges.map(|edge| Line::new(project(edge.start), project(edge.end))).any(|edge| match halves {
        None => in_range(edge),
        Some(halves) => halves.iter().filter_map(|&(from, to)| right_of(right_of(edge, from)?, -to)).any(in_range),
    })
}

fn reaches_circle(cell: &Cell, circle: &Circle) -> bool {
    let (mast, centre) = (coord(cell.position).into(), coord(circle.centre).into());
    let (range, radius) = (range_of(cell).0, circle.radius.0);
    let roughly = Haversine.distance(mast, centre);
    if roughly * (1.0 + SPHERE_ERROR) <= radius || roughly * (1.0 - SPHERE_ERROR) > radius + range {
        return roughly <= radius;
    }
    let (distance, bearing) = (Geodesic.distance(mast, centre), Geodesic.bearing(mast, centre));
    let faces_away = |sector: &Sector| {
        ((bearing - sector.azimuth.0 + 180.0).rem_euclid(360.0) - 180.0).abs() > sector.beamwidth.0 / 2.0
    };
    let Some(sector) = cell.sector.filter(faces_away) else { return distance <= range + radius };
    let centre = direction(bearing) * distance;
    let gap = |side: Coord| (nearest_on(Line::new(Coord::zero(), side * range), centre) - centre).magnitude();
    sides(sector).into_iter().any(|side| gap(side) <= radius)
}

/// The part of `edge` on the right of the line through the origin along `direction`.
fn right_of(edge: Line, direction: Coord) -> Option<Line> {
    let (start, end) = (edge.start.wedge_product(direction), edge.end.wedge_product(direction));
    let crossing = || edge.start + edge.delta() * (start / (start - end));
    match (start >= 0.0, end >= 0.0) {
        (true, true) => Some(edge),
        (true, false) => Some(Line::new(edge.start, crossing())),
        (false, true) => Some(Line::new(crossing(), edge.end)),
        (false, false) => None,
    }
}

fn nearest_on(line: Line, to: Coord) -> Coord {
    match line.closest_point(&to.into()) {
        Closest::Intersection(point) | Closest::SinglePoint(point) => point.0,
        Closest::Indeterminate => line.start,
    }
}

fn sides(sector: Sector) -> [Coord; 2] {
    [-0.5, 0.5].map(|half| direction(sector.azimuth.0 + half * sector.beamwidth.0))
}

fn direction(bearing: f64) -> Coord {
    bearing.to_radians().sin_cos().into()
}

fn range_of(cell: &Cell) -> Metres {
    cell.range.unwrap_or(Cell::ASSUMED_RANGE)
}

fn coord(point: Point) -> Coord {
    Coord { x: point.lon(), y: point.lat() }
}
