use std::f64::consts::TAU;

use geo::{
    BoundingRect, Contains, Coord, Densify, Destination, Distance, Euclidean, Geodesic, Intersects, LinesIter,
    Translate, Validation, wkt,
};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::wrap_longitude;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn area(polygons: impl IntoIterator<Item = Polygon>, circles: impl IntoIterator<Item = Circle>) -> Area {
    let mut area = Area::default();
    polygons.into_iter().for_each(|polygon| area.add_polygon(polygon).unwrap());
    circles.into_iter().for_each(|circle| area.add_circle(circle));
    area
}

fn circle(lat: f64, lon: f64, radius: f64) -> Circle {
    Circle { centre: Point::new(lat, wrap_longitude(lon)).unwrap(), radius: Metres(radius) }
}

/// A polygon with one corner at each of `radii`, in degrees from its middle.
fn star(lat: f64, lon: f64, radii: &[f64]) -> Polygon {
    let corner = |(index, radius): (usize, &f64)| {
        let (sin, cos) = (TAU * index as f64 / radii.len() as f64).sin_cos();
        (lon + radius * cos, lat + radius * sin)
    };
    Polygon::new(radii.iter().enumerate().map(corner).collect(), Vec::new())
}

/// The fence as a handset gets it, with its longitudes moved next to `lon`.
fn received(fence: &Fence, lon: f64) -> (Vec<Polygon>, Vec<(geo::Point, f64)>) {
    let sent = WarningArea::new(fence.shapes.clone(), None).expect("within the limits").encode();
    let near = |point: &gmlc_proto::alert::wac::GridPoint| (lon + wrap_longitude(point.lon() - lon), point.lat());
    let (mut polygons, mut circles) = (Vec::new(), Vec::new());
    for shape in WarningArea::decode(&sent).unwrap().shapes() {
        match shape {
            Shape::Polygon(corners) => polygons.push(Polygon::new(corners.iter().map(near).collect(), Vec::new())),
            Shape::Circle(centre, radius) => circles.push((near(centre).into(), radius.metres())),
        }
    }
    (polygons, circles)
}

fn rim(circle: &Circle, lon: f64) -> impl Iterator<Item = geo::Point> {
    (0..90).map(move |step| {
        let point = Geodesic.destination(plane::lon_lat(circle.centre).into(), f64::from(step) * 4.0, circle.radius.0);
        (lon + wrap_longitude(point.x() - lon), point.y()).into()
    })
}

fn assert_holds(fence: &Fence, area: &Area, lon: f64) {
    let (polygons, circles) = received(fence, lon);
    assert!(polygons.iter().all(Validation::is_valid));
    let in_circle = |at: geo::Point, &(centre, radius): &(geo::Point, f64)| Geodesic.distance(centre, at) <= radius;
    for original in area.polygons() {
        let ring = original.exterior();
        let ring = ring.translate(360.0 * ((lon - ring[0].x) / 360.0).round(), 0.0);
        let in_polygon = polygons.iter().any(|fence| fence.contains(&ring[0]) && !fence.exterior().intersects(&ring));
        assert!(in_polygon || circles.iter().any(|circle| ring.points().all(|at| in_circle(at, circle))));
    }
    for at in area.circles().iter().flat_map(|circle| rim(circle, lon)) {
        assert!(polygons.iter().any(|fence| fence.contains(&at)) || circles.iter().any(|circle| in_circle(at, circle)));
    }
}

/// By brute force, with geo's own geodesics.
fn metres_from(area: &Area, at: geo::Point) -> f64 {
    if area.polygons().iter().any(|polygon| polygon.contains(&at)) {
        return 0.0;
    }
    let squeeze = at.y().to_radians().cos();
    let flat = |c: Coord| Coord { x: (c.x - at.x()) * squeeze, y: c.y - at.y() };
    let edges = area.polygons().iter().flat_map(LinesIter::lines_iter);
    let steps = edges.map(|edge| plane::step_to(Coord::zero(), geo::Line::new(flat(edge.start), flat(edge.end))));
    let step = steps.min_by(|a, b| a.x.hypot(a.y).total_cmp(&b.x.hypot(b.y))).unwrap();
    Geodesic.distance(at, (at.x() + step.x / squeeze, at.y() + step.y).into())
}

#[test]
fn a_small_polygon_keeps_its_corners_and_only_moves_outwards() {
    let area = area([wkt!(POLYGON((-120.14 38.47,-119.95 38.34,-119.74 38.52,-119.89 38.62)))], []);
    let fence = fit(&area).unwrap();
    assert_holds(&fence, &area, -120.0);
    assert_eq!(fence.shapes.iter().map(Shape::points).collect::<Vec<_>>(), [5]);
    assert!((1.0..20.0).contains(&fence.overshoot.0), "{:?}", fence.overshoot);
}

#[test]
fn a_circle_stays_a_circle() {
    for circle in [circle(-35.3888, 147.0598, 25_000.0), circle(89.0, 180.0, 500_000.0)] {
        let area = area([], [circle]);
        let fence = fit(&area).unwrap();
        assert_holds(&fence, &area, circle.centre.lon());
        assert!(matches!(fence.shapes[..], [Shape::Circle(..)]) && fence.overshoot.0 < 27.0);
    }
}

#[test]
fn of_too_many_circles_only_the_nearest_are_joined() {
    let area = area([], (0..10).map(|n| circle(0.0, f64::from(n), 2000.0)).chain([circle(0.04, 0.0, 2000.0)]));
    let fence = fit(&area).unwrap();
    assert_holds(&fence, &area, 0.0);
    assert_eq!(received(&fence, 0.0).1.len(), 9);
    assert!((211.0..230.0).contains(&fence.overshoot.0), "half the gap of 423 m: {:?}", fence.overshoot);
}

#[test]
fn a_filled_hole_counts_as_overshoot() {
    let frame = wkt!(POLYGON((0. 0.,0.3 0.,0.3 0.3,0. 0.3),(0.1 0.1,0.2 0.1,0.2 0.2,0.1 0.2)));
    let overshoot = fit(&area([frame], [])).unwrap().overshoot.0;
    assert!((5528.7..5541.0).contains(&overshoot), "0.05° of latitude: {overshoot}");
}

#[test]
fn shapes_around_a_spared_middle_are_not_merged() {
    let petals = [(0.1, 0.0), (0.0, 0.1), (-0.1, 0.0), (0.0, -0.1)].map(|(lat, lon)| star(lat, lon, &[0.075; 40]));
    let area = area(petals, []);
    let fence = fit(&area).unwrap();
    assert_holds(&fence, &area, 0.0);
    assert!(!received(&fence, 0.0).0.iter().any(|polygon| polygon.contains(&Coord::zero())));
    assert!(fence.overshoot.0 < 161.0, "{:?}", fence.overshoot);
}

#[test]
fn a_ring_that_crosses_itself_or_is_thinner_than_the_grid_is_held() {
    for polygon in [
        wkt!(POLYGON((0. 0.,0.1 0.1,0.1 0.,0. 0.1))),
        wkt!(POLYGON((0. 0.,0.1 0.1,0.1 0.100001))),
        wkt!(POLYGON((0. 0.,0.000001 0.,0. 0.000001))),
    ] {
        let area = area([polygon], []);
        let fence = fit(&area).unwrap();
        assert_holds(&fence, &area, 0.0);
        assert!(fence.overshoot.0 < 30.0, "{:?}", fence.overshoot);
    }
}

#[test]
fn what_the_grid_cannot_hold_gets_no_fence() {
    assert!(fit(&area([wkt!(POLYGON((0. 80.,10. 80.,5. 90.)))], [])).is_none());
    assert!(fit(&area([], [circle(0.0, 0.0, 17e6)])).is_none());
}

prop_compose! {
    /// Jagged islands and circles, from 10 m to 10 km across, anywhere and often on the date line.
    fn archipelago()(
        lat in -70.0..70.0,
        lon in prop_oneof![Just(179.98), -180.0..180.0],
        size in prop_oneof![Just(0.0003), 0.001..0.05],
        islands in prop::collection::vec((-4.0..4.0, -4.0..4.0, prop::collection::vec(0.3..1.0, 3..40)), 1..14),
        circles in prop::collection::vec((-4.0..4.0, -4.0..4.0, 0.1..1.0), 0..3),
    ) -> (f64, Vec<Polygon>, Vec<Circle>) {
        let island = |(north, east, radii): &(f64, f64, Vec<f64>)| {
            star(lat + north * size, lon + east * size, &radii.iter().map(|radius| radius * size).collect::<Vec<_>>())
        };
        let disc = |&(north, east, radius): &(f64, f64, f64)| circle(lat + north * size, lon + east * size, radius * size * 1e5);
        (lon, islands.iter().map(island).collect(), circles.iter().map(disc).collect())
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_fence_holds_the_whole_area((lon, polygons, circles) in archipelago()) {
        let area = area(polygons, circles);
        assert_holds(&fit(&area).unwrap(), &area, lon);
    }

    #[test]
    fn no_point_of_the_fence_is_beyond_the_reported_overshoot((_, polygons, _) in archipelago()) {
        let area = area(polygons, []);
        let fence = fit(&area).unwrap();
        for polygon in received(&fence, area.polygons()[0].exterior()[0].x).0 {
            let bounds = polygon.bounding_rect().unwrap();
            let lattice = (0..100).map(|n| Coord { x: bounds.width() * f64::from(n % 10), y: bounds.height() * f64::from(n / 10) });
            let inner = lattice.map(|offset| geo::Point(bounds.min() + offset / 10.0)).filter(|at| polygon.contains(at));
            for at in Euclidean.densify(polygon.exterior(), bounds.width() / 8.0).points().chain(inner) {
                prop_assert!(metres_from(&area, at) <= fence.overshoot.0 + 0.05);
            }
        }
    }
}
