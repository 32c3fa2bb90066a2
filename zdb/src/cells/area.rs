//! A part of the earth, named without regard to radio coverage.

use geo::orient::Direction;
use geo::{Coord, Destination, Geodesic, LineString, LinesIter, Orient, Polygon};
use gmlc_proto::Metres;
use gmlc_proto::gad::{Arc, Ellipse, Point, Shape};
use gmlc_proto::geodesy::wrap_longitude;
use serde::{Deserialize, Serialize};

use crate::Zone;

/// A curve is drawn with this many edges, which stay within 0.004 % of its radius.
const CURVE_EDGES: u16 = 360;

const MAX_SHAPES: usize = 2000;
const MAX_POINTS: usize = 500_000;
/// Work grows with the square of this for a scribble. A real coastline stays far below it.
const MAX_EDGES_ON_A_PARALLEL: usize = 1000;

/// Why a shape cannot be part of an area.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AreaError {
    /// A coordinate is off the earth.
    #[error("point {number} has the latitude {lat} and the longitude {lon}; are the two swapped?")]
    OffTheEarth {
        /// Counted from 1.
        number: usize,
        /// As given.
        lat: f64,
        /// As given.
        lon: f64,
    },
    /// A ring has no points.
    #[error("a ring has no points")]
    EmptyRing,
    /// A ring goes all the way round the earth, so that it has no inside in latitude and longitude.
    #[error("a ring goes round a pole; an edge that spans more than 180° of longitude crosses the date line")]
    AroundAPole,
    /// The area is beyond one of the limits.
    #[error("the area has more than the limit of {limit} {what}")]
    TooComplex {
        /// What is counted.
        what: &'static str,
        /// How many there may be.
        limit: usize,
    },
}

/// Every place within a geodesic distance of a point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Circle {
    /// The middle.
    pub centre: Point,
    /// Zero leaves only the centre.
    pub radius: Metres,
}

impl Circle {
    /// A circle around a position in degrees, whose longitude may run up to ±360°.
    pub fn at(lat: f64, lon: f64, radius: Metres) -> Result<Self, AreaError> {
        let centre = Point::new(lat, wrap_longitude(lon)).ok().filter(|_| lon.abs() <= 360.0);
        Ok(Self { centre: centre.ok_or(AreaError::OffTheEarth { number: 1, lat, lon })?, radius })
    }
}

/// The union of polygons and circles. A polygon's edges are straight in latitude and longitude.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Area {
    #[serde(with = "as_rings")]
    polygons: Vec<Polygon>,
    circles: Vec<Circle>,
}

impl Area {
    /// The ground that a TS 23.032 shape covers.
    pub(crate) fn from_shape(shape: &Shape) -> Result<Self, AreaError> {
        let mut area = Self::default();
        let mut add_ring = |ring| area.add_polygon(Polygon::new(ring, Vec::new()));
        match shape {
            Shape::Polygon(corners) => add_ring(corners.iter().map(|corner| (corner.lon(), corner.lat())).collect())?,
            Shape::Ellipse(ellipse) => add_ring(ellipse_ring(ellipse))?,
            Shape::Ellipsoid(ellipsoid) => add_ring(ellipse_ring(&ellipsoid.ellipse))?,
            Shape::Arc(arc) => add_ring(arc_ring(arc))?,
            &Shape::Circle { centre, radius } => area.add_circle(Circle { centre, radius }),
            &(Shape::Point(centre) | Shape::PointAltitude { point: centre, .. }) => {
                area.add_circle(Circle { centre, radius: Metres(0.0) });
            }
        }
        Ok(area)
    }

    /// Adds a polygon whose `x` is longitude. It may cross the date line by a jump, or by longitudes up to ±360°.
    pub fn add_polygon(&mut self, polygon: Polygon) -> Result<(), AreaError> {
        let (exterior, holes) = polygon.into_inner();
        let anchor = self.polygons.first().and_then(|first| first.exterior().0.first()).map_or(0.0, |corner| corner.x);
        let exterior = unwrapped(exterior, anchor)?;
        let middle = exterior.coords().map(|corner| corner.x).sum::<f64>() / exterior.0.len() as f64;
        let holes = holes.into_iter().map(|hole| unwrapped(hole, middle)).collect::<Result<_, _>>()?;
        self.polygons.push(Polygon::new(exterior, holes).orient(Direction::Default));
        Ok(())
    }

    /// Adds a zone of a map.
    pub fn add_zone(&mut self, zone: &Zone) -> Result<(), AreaError> {
        zone.geometry().iter().try_for_each(|polygon| self.add_polygon(polygon.clone()))
    }

    /// Adds a circle.
    pub fn add_circle(&mut self, circle: Circle) {
        self.circles.push(circle);
    }

    /// Drops the circles that `keep` does not want.
    pub fn retain_circles(&mut self, keep: impl FnMut(&Circle) -> bool) {
        self.circles.retain(keep);
    }

    /// Checks an area that someone else has drawn, before work is spent on it.
    pub fn check_complexity(&self) -> Result<(), AreaError> {
        let within =
            |count: usize, limit, what| (count <= limit).then_some(()).ok_or(AreaError::TooComplex { what, limit });
        let edges = || self.polygons.iter().flat_map(LinesIter::lines_iter);
        within(self.polygons.len() + self.circles.len(), MAX_SHAPES, "shapes")?;
        within(edges().count(), MAX_POINTS, "points")?;
        let spans = edges().map(|edge| (edge.start.y.min(edge.end.y), edge.start.y.max(edge.end.y)));
        let mut ends: Vec<_> = spans.flat_map(|(south, north)| [(south, 1), (north, -1)]).collect();
        ends.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (_, most): (i32, i32) =
            ends.iter().fold((0, 0), |(open, most), (_, change)| (open + change, most.max(open + change)));
        within(most as usize, MAX_EDGES_ON_A_PARALLEL, "edges across one line of latitude")
    }

    /// The polygons. Their longitudes run on past ±180° without a jump, so that neighbours stay neighbours.
    pub fn polygons(&self) -> &[Polygon] {
        &self.polygons
    }

    /// The circles.
    pub fn circles(&self) -> &[Circle] {
        &self.circles
    }

    /// Whether there is no shape at all.
    pub fn is_empty(&self) -> bool {
        self.polygons.is_empty() && self.circles.is_empty()
    }
}

/// Moves each point by whole turns to within 180° of the one before, and the first to within 180° of `anchor`.
fn unwrapped(mut ring: LineString, anchor: f64) -> Result<LineString, AreaError> {
    ring.0.first().ok_or(AreaError::EmptyRing)?;
    let mut previous = anchor;
    for (index, Coord { x: lon, y: lat }) in ring.coords_mut().enumerate() {
        if !((-90.0..=90.0).contains(lat) && (-360.0..=360.0).contains(lon)) {
            return Err(AreaError::OffTheEarth { number: index + 1, lat: *lat, lon: *lon });
        }
        if (*lon - previous).abs() > 180.0 {
            *lon += 360.0 * ((previous - *lon) / 360.0).round();
        }
        previous = *lon;
    }
    if ring.is_closed() { Ok(ring) } else { Err(AreaError::AroundAPole) }
}

fn towards(origin: Point, bearing: f64, metres: f64) -> Coord {
    Geodesic.destination(geo::Point::new(origin.lon(), origin.lat()), bearing, metres).0
}

fn fractions() -> impl DoubleEndedIterator<Item = f64> {
    (0..=CURVE_EDGES).map(|step| f64::from(step) / f64::from(CURVE_EDGES))
}

fn ellipse_ring(ellipse: &Ellipse) -> LineString {
    let point = |fraction: f64| {
        let (sin, cos) = (fraction * std::f64::consts::TAU).sin_cos();
        let (along, across) = (ellipse.semi_major.0 * cos, ellipse.semi_minor.0 * sin);
        towards(ellipse.centre, ellipse.orientation.0 + across.atan2(along).to_degrees(), along.hypot(across))
    };
    fractions().map(point).collect()
}

fn arc_ring(arc: &Arc) -> LineString {
    let point = |turned: f64, out: f64| {
        let bearing = arc.offset_angle.0 + turned * arc.included_angle.0;
        towards(arc.origin, bearing, arc.inner_radius.0 + out * arc.uncertainty_radius.0)
    };
    // The straight sides are geodesics, which bend in latitude and longitude.
    let first_side = fractions().map(|out| point(0.0, out));
    let outer = fractions().map(|turned| point(turned, 1.0));
    let second_side = fractions().rev().map(|out| point(1.0, out));
    let inner = fractions().rev().map(|turned| point(turned, 0.0));
    first_side.chain(outer).chain(second_side).chain(inner).collect()
}

/// Polygons as the coordinates of a GeoJSON `MultiPolygon`.
mod as_rings {
    use geo::{LineString, Polygon};
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(polygons: &[Polygon], serializer: S) -> Result<S::Ok, S::Error> {
        let pairs = |ring: &LineString| ring.coords().map(|corner| corner.x_y()).collect::<Vec<_>>();
        let rings =
            |polygon: &Polygon| [polygon.exterior()].into_iter().chain(polygon.interiors()).map(pairs).collect();
        serializer.collect_seq(polygons.iter().map::<Vec<_>, _>(rings))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Polygon>, D::Error> {
        let polygons = Vec::<Vec<Vec<[f64; 2]>>>::deserialize(deserializer)?.into_iter().filter_map(|rings| {
            let mut rings = rings.into_iter().map(LineString::from);
            Some(Polygon::new(rings.next()?, rings.collect()))
        });
        Ok(polygons.collect())
    }
}
