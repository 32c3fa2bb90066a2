//! Metres east (`x`) and north (`y`) of a shape's origin, and where on the map that is.

use geo::Coord;
use gmlc_proto::geodesy::wrap_longitude;

use crate::geometry::metres_per_degree;

#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub origin: Coord,
    /// Metres to a degree at the origin.
    pub scale: Coord,
    /// Whether offsets follow the Earth's curve. If not, they are linear in latitude and longitude.
    pub curved: bool,
}

impl Frame {
    pub(super) fn flat(origin: Coord) -> Self {
        Self { origin, scale: metres_per_degree(origin.y), curved: false }
    }

    pub(super) fn place(&self, offset: Coord) -> Coord {
        let degrees = Coord { x: offset.x / self.scale.x, y: offset.y / self.scale.y };
        let point = if self.curved { self.along_great_circle(offset) } else { self.origin + degrees };
        Coord { x: wrap_longitude(point.x), y: point.y }
    }

    /// The inverse of [`Frame::place`] for a flat frame.
    pub(super) fn offset(&self, point: Coord) -> Coord {
        Coord { x: wrap_longitude(point.x - self.origin.x) * self.scale.x, y: (point.y - self.origin.y) * self.scale.y }
    }

    /// On a sphere that has the ellipsoid's scale at the origin, in both directions.
    fn along_great_circle(&self, offset: Coord) -> Coord {
        let (sin_latitude, cos_latitude) = self.origin.y.to_radians().sin_cos();
        let along_parallel_m = if cos_latitude > 1e-6 { self.scale.x / cos_latitude } else { self.scale.y };
        let (east, north) = ((offset.x / along_parallel_m).to_radians(), (offset.y / self.scale.y).to_radians());
        let distance = (east * east + north * north).sqrt().max(1e-15);
        let (sin_distance, up) = distance.sin_cos();
        let (east, north) = (east * sin_distance / distance, north * sin_distance / distance);
        let latitude = (sin_latitude * up + cos_latitude * north).clamp(-1.0, 1.0).asin();
        let turn = east.atan2(cos_latitude * up - sin_latitude * north);
        Coord { x: self.origin.x + turn.to_degrees(), y: latitude.to_degrees() }
    }
}
