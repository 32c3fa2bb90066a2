//! Metres on the WGS 84 ellipsoid, near a chosen point.

use crate::{Degrees, Metres, gad::Point};

const SEMI_MAJOR_AXIS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// A flat map, in metres east and north of an origin, that is linear in latitude and longitude.
///
/// A map edge that is straight in degrees stays straight on it. Scale is exact at the origin and drifts to the
/// north and south: at latitude 45°, by 0.016 % a kilometre.
#[derive(Clone, Copy, Debug)]
pub struct LocalPlane {
    origin: Point,
    metres_per_degree: [f64; 2],
}

impl LocalPlane {
    /// The plane around `origin`.
    pub fn at(origin: Point) -> Self {
        Self { origin, metres_per_degree: metres_per_degree(origin.lat()) }
    }

    /// Metres in a degree of longitude and in a degree of latitude.
    pub fn metres_per_degree(&self) -> [f64; 2] {
        self.metres_per_degree
    }

    /// Metres east and north of the origin, taking the short way round the date line.
    pub fn project(&self, point: Point) -> [f64; 2] {
        let [east, north] = self.metres_per_degree;
        [wrap_longitude(point.lon() - self.origin.lon()) * east, (point.lat() - self.origin.lat()) * north]
    }

    /// The point that many metres east and north of the origin. It stops at the poles.
    pub fn unproject(&self, [east, north]: [f64; 2]) -> Point {
        let lat = (self.origin.lat() + north / self.metres_per_degree[1]).clamp(-90.0, 90.0);
        let lon = wrap_longitude(self.origin.lon() + east / self.metres_per_degree[0]);
        Point::new(lat, lon).unwrap_or(self.origin)
    }

    /// The point at a bearing and distance from the origin.
    pub fn towards(&self, bearing: Degrees, distance: Metres) -> Point {
        let (east, north) = bearing.0.to_radians().sin_cos();
        self.unproject([east * distance.0, north * distance.0])
    }
}

/// The distance between two points: within 0.01 % of the geodesic up to 100 km, outside the polar regions.
pub fn distance(from: Point, to: Point) -> Metres {
    let [east, north] = metres_per_degree((from.lat() + to.lat()) / 2.0);
    Metres((wrap_longitude(to.lon() - from.lon()) * east).hypot((to.lat() - from.lat()) * north))
}

/// The same meridian, between −180° and 180°.
pub fn wrap_longitude(lon: f64) -> f64 {
    if (-180.0..=180.0).contains(&lon) { lon } else { (lon + 180.0).rem_euclid(360.0) - 180.0 }
}

fn metres_per_degree(lat: f64) -> [f64; 2] {
    let (sin, cos) = lat.to_radians().sin_cos();
    let flattening = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let prime_vertical = SEMI_MAJOR_AXIS / flattening.sqrt();
    let meridional = prime_vertical * (1.0 - ECCENTRICITY_SQUARED) / flattening;
    // The floor keeps the plane invertible at a pole.
    [(prime_vertical * cos).to_radians().max(1e-3), meridional.to_radians()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(lat: f64, lon: f64) -> Point {
        Point::new(lat, lon).unwrap()
    }

    #[test]
    fn a_distance_agrees_with_the_published_geodesic() {
        // Flinders Peak to Buninyong, Geoscience Australia's worked example: 54,972.271 m.
        let metres = distance(point(-37.951_033_417, 144.424_867_889), point(-37.652_821_139, 143.926_495_528));
        assert!((metres.0 - 54_972.271).abs() < 1.0, "{metres:?}");
    }

    #[test]
    fn the_plane_spans_the_date_line() {
        let plane = LocalPlane::at(point(52.0, 179.999));
        let east = plane.towards(Degrees(90.0), Metres(1000.0));
        assert!(east.lon() < -179.9);
        let [x, y] = plane.project(east);
        assert!((x - 1000.0).abs() < 1e-6 && y.abs() < 1e-6);
    }
}
