//! Plane geometry in degrees, with `x` the longitude and `y` the latitude. Edges are straight in both.

mod crossings;
mod date_line;
mod nesting;
pub(crate) mod overlay;
pub(crate) mod repair;
pub(crate) mod spans;

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, LineString, MultiPolygon, Orientation, Polygon};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::LocalPlane;
use rstar::AABB;

/// A closed or open sequence of vertices, as a file gave it.
pub(crate) type Ring = Vec<Coord>;

/// A box as the R-trees take it.
pub(crate) type Envelope = AABB<[f64; 2]>;

pub(crate) fn coord(point: Point) -> Coord {
    Coord { x: point.lon(), y: point.lat() }
}

/// The side of the line from `a` to `b` that `point` lies on, with no rounding error.
#[inline]
pub(crate) fn side(a: Coord, b: Coord, point: Coord) -> Orientation {
    RobustKernel::orient2d(a, b, point)
}

/// How an edge meets the ray that runs east from a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meeting {
    Misses,
    Crosses,
    /// The point is on the edge.
    Holds,
}

/// A vertex on the ray counts as south of it, so a ray through a vertex crosses once or not at all.
#[inline]
pub(crate) fn meet_ray(a: Coord, b: Coord, point: Coord) -> Meeting {
    let descends = a.y > point.y;
    if descends != (b.y > point.y) {
        return match side(a, b, point) {
            Orientation::Collinear => Meeting::Holds,
            turn if (turn == Orientation::Clockwise) == descends => Meeting::Crosses,
            _ => Meeting::Misses,
        };
    }
    let on_level_edge = || a.y == b.y && a.x.min(b.x) <= point.x && point.x <= a.x.max(b.x);
    if (a.y == point.y || b.y == point.y) && (a == point || b == point || on_level_edge()) {
        Meeting::Holds
    } else {
        Meeting::Misses
    }
}

/// A box that includes its own sides.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Bounds {
    /// The smallest box around `points`. With no points it meets nothing.
    pub(crate) fn of<'a>(points: impl IntoIterator<Item = &'a Coord>) -> Self {
        let mut bounds = Self { west: f64::MAX, south: f64::MAX, east: f64::MIN, north: f64::MIN };
        for point in points {
            bounds.west = bounds.west.min(point.x);
            bounds.south = bounds.south.min(point.y);
            bounds.east = bounds.east.max(point.x);
            bounds.north = bounds.north.max(point.y);
        }
        bounds
    }

    pub(crate) fn of_polygons<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> Self {
        Self::of(polygons.into_iter().flat_map(|polygon| &polygon.exterior().0))
    }

    pub(crate) fn around(centre: Coord, half_width: f64, half_height: f64) -> Self {
        let Coord { x, y } = centre;
        Self { west: x - half_width, south: y - half_height, east: x + half_width, north: y + half_height }
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        self.west <= other.east && other.west <= self.east && self.south <= other.north && other.south <= self.north
    }

    pub(crate) fn holds(&self, point: Coord) -> bool {
        self.west <= point.x && point.x <= self.east && self.south <= point.y && point.y <= self.north
    }

    /// Whether the edge from `a` to `b` has a point in the box. Exact.
    #[inline]
    pub(crate) fn meets_edge(&self, a: Coord, b: Coord) -> bool {
        let beside = (a.x < self.west && b.x < self.west) || (a.x > self.east && b.x > self.east);
        if beside || (a.y < self.south && b.y < self.south) || (a.y > self.north && b.y > self.north) {
            return false;
        }
        if self.holds(a) || self.holds(b) {
            return true;
        }
        // The edge misses only if the two corners farthest across it are on one side of it.
        let rises = (a.x < b.x) == (a.y < b.y);
        let (west_y, east_y) = if rises { (self.north, self.south) } else { (self.south, self.north) };
        let west_side = side(a, b, Coord { x: self.west, y: west_y });
        west_side == Orientation::Collinear || west_side != side(a, b, Coord { x: self.east, y: east_y })
    }

    pub(crate) fn envelope(&self) -> Envelope {
        AABB::from_corners([self.west, self.south], [self.east, self.north])
    }

    pub(crate) fn polygon(&self) -> Polygon {
        let Self { west, south, east, north } = *self;
        Polygon::new(vec![(west, south), (east, south), (east, north), (west, north)].into(), Vec::new())
    }
}

/// The outer ring of a polygon, then its holes.
pub(crate) fn rings(polygon: &Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}

/// The metres in one degree of longitude (`x`) and of latitude (`y`) on WGS 84.
pub(crate) fn metres_per_degree(latitude: f64) -> Coord {
    let origin = Point::new(latitude, 0.0);
    origin.map_or([0.0; 2], |origin| LocalPlane::at(origin).metres_per_degree()).into()
}

/// From the origin to the edge between `a` and `b`.
pub(crate) fn squared_distance(a: Coord, b: Coord) -> f64 {
    let run = b - a;
    let length_squared = run.x * run.x + run.y * run.y;
    let along = if length_squared > 0.0 { -(a.x * run.x + a.y * run.y) / length_squared } else { 0.0 };
    let nearest = a + run * along.clamp(0.0, 1.0);
    nearest.x * nearest.x + nearest.y * nearest.y
}

/// The area inside a closed ring in square metres, positive if it runs anticlockwise.
pub(crate) fn signed_area_m2(ring: &[Coord]) -> f64 {
    /// Where two-point Gauss quadrature samples an edge.
    const NODES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
    let Some(origin) = ring.first() else { return 0.0 };
    let mut area = 0.0;
    for edge in ring.windows(2) {
        let (width, height) = (edge[1].x - edge[0].x, edge[1].y - edge[0].y);
        for along in NODES {
            let scale = metres_per_degree(edge[0].y + along * height);
            area += (edge[0].x - origin.x + along * width) * height * scale.x * scale.y / 2.0;
        }
    }
    area
}

pub(crate) fn polygon_area_m2(polygon: &Polygon) -> f64 {
    let holes: f64 = polygon.interiors().iter().map(|hole| signed_area_m2(&hole.0).abs()).sum();
    (signed_area_m2(&polygon.exterior().0).abs() - holes).max(0.0)
}

pub(crate) fn area_m2(polygons: &MultiPolygon) -> f64 {
    polygons.iter().map(polygon_area_m2).sum()
}

#[cfg(test)]
mod tests {
    use geo::{GeodesicArea, Intersects, Line};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn area_agrees_with_the_geodesic_area_of_a_small_box() {
        let polygon = Bounds { west: -77.1, south: 38.8, east: -77.0, north: 38.9 }.polygon();
        assert!((polygon_area_m2(&polygon) / polygon.geodesic_area_unsigned() - 1.0).abs() < 1e-5);
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_box_meets_an_edge_when_geo_says_so(ends in prop::array::uniform4(-3..6_i32)) {
            let [a, b] = [0, 2].map(|at| Coord { x: f64::from(ends[at]), y: f64::from(ends[at + 1]) });
            let bounds = Bounds { west: 0.0, south: 0.0, east: 2.0, north: 1.0 };
            prop_assert_eq!(bounds.meets_edge(a, b), bounds.polygon().intersects(&Line::new(a, b)));
        }
    }
}
