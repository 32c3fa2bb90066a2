//! Cases with a known answer. `tests/test_zdb_probability.py` compares real borders with a Monte Carlo reference.

use gmlc_proto::gad::{Arc, Confidence, Ellipse, Location, Point, Shape};
use gmlc_proto::geodesy::LocalPlane;
use gmlc_proto::lz::{Choose, Match, ZoneReply};
use gmlc_proto::{Degrees, Metres};
use proptest::prelude::*;

use crate::testing::{point, rectangle, seeded, square, zones};
use crate::{Map, Rules};

/// Four zones that meet at 40° north, 100° west.
fn quadrants() -> Map {
    let corners = [("ne", -100., 40.), ("nw", -130., 40.), ("se", -100., 10.), ("sw", -130., 10.)];
    zones(corners.map(|(id, west, south)| (id, square(west, south, 30.))))
}

/// Metres from the corner where the quadrants meet.
fn at(east: f64, north: f64) -> Point {
    LocalPlane::at(point(40., -100.)).unproject([east, north])
}

fn ellipse(centre: Point, major: f64, minor: f64, orientation: f64, percent: u8) -> Shape {
    let (semi_major, semi_minor, confidence) = (Metres(major), Metres(minor), Confidence::from_percent(percent));
    Shape::Ellipse(Ellipse { centre, semi_major, semi_minor, orientation: Degrees(orientation), confidence })
}

fn arc(origin: Point, inner: f64, width: f64, offset: f64, included: f64) -> Shape {
    Shape::Arc(Arc {
        origin,
        inner_radius: Metres(inner),
        uncertainty_radius: Metres(width),
        offset_angle: Degrees(offset),
        included_angle: Degrees(included),
        confidence: Confidence::UNKNOWN,
    })
}

fn lookup(map: &Map, shape: Shape, choose: Choose) -> ZoneReply {
    map.lookup(&Location::new(shape).unwrap(), Rules { choose, ..Rules::default() }).unwrap()
}

#[track_caller]
fn assert_shares(map: &Map, shape: Shape, expected: &[(&str, f64)]) {
    let reply = lookup(map, shape, Choose::MostProbable);
    let others = reply.alternatives.iter().flatten().map(|other| (other.zone_id.as_str(), other.probability));
    let shares: Vec<_> = others.chain([(reply.zone_id.as_str(), reply.probability.unwrap())]).collect();
    let matches = |(id, chance): &(&str, f64)| shares.iter().any(|s| s.0 == *id && (s.1 - chance).abs() < 0.003);
    assert!(shares.len() == expected.len() && expected.iter().all(matches), "{shares:?}");
}

#[test]
fn a_border_one_sigma_away_takes_the_normal_tail_at_any_confidence() {
    // A contour that holds p lies sqrt(-2 ln(1 - p)) standard deviations out.
    for (percent, sigmas) in [(0, 1.4891), (39, 0.9943), (95, 2.4477)] {
        let circle = |centre| ellipse(centre, 100. * sigmas, 100. * sigmas, 0., percent);
        assert_shares(&quadrants(), circle(at(100., 5000.)), &[("ne", 0.8413), ("nw", 0.1587)]);
        assert_shares(&quadrants(), circle(at(5000., 100.)), &[("ne", 0.8413), ("se", 0.1587)]);
    }
}

#[test]
fn a_tilted_ellipse_on_a_corner_follows_sheppards_formula() {
    // Axes of 3 to 1 at 45° give a correlation of 0.8, and a quadrant holds 1/4 + asin(0.8) / 2π.
    let expected = [("ne", 0.3976), ("sw", 0.3976), ("nw", 0.1024), ("se", 0.1024)];
    assert_shares(&quadrants(), ellipse(at(0., 0.), 300., 100., 45., 67), &expected);
}

#[test]
fn arcs_and_polygons_are_even() {
    let map = quadrants();
    assert_shares(&map, arc(at(0., 0.), 500., 550., 330., 120.), &[("ne", 0.75), ("nw", 0.25)]);
    assert_shares(&map, arc(at(0., 0.), 100_000., 200_000., 330., 90.), &[("ne", 0.6667), ("nw", 0.3333)]);
    let thin_l = [(-3000., 10.), (1., 10.), (1., -990.), (2., -990.), (2., 11.), (-3000., 11.)];
    let thin_l = Shape::Polygon(thin_l.map(|(east, north)| at(east, north)).into());
    assert_shares(&map, thin_l, &[("nw", 0.7496), ("se", 0.2474), ("ne", 0.003)]);
}

#[test]
fn shapes_with_no_area_are_lines_or_points() {
    let map = quadrants();
    assert_shares(&map, ellipse(at(1., 1.), 0., 0., 0., 67), &[("ne", 1.)]);
    assert_shares(&map, ellipse(at(0., 1.), 100., 0., 90., 67), &[("ne", 0.5), ("nw", 0.5)]);
    assert_shares(&map, arc(at(0., 0.), 500., 0., 45., 180.), &[("se", 0.5), ("ne", 0.25), ("sw", 0.25)]);
    assert_shares(&map, Shape::Polygon(vec![at(-1., 1.); 3]), &[("nw", 1.)]);
}

#[test]
fn ground_in_two_zones_counts_for_the_one_that_wins_it() {
    let map = zones([("county", square(-101., 39., 2.)), ("campus", rectangle(-100., 39.9, -99.9, 40.1))]);
    assert_shares(&map, ellipse(at(100., 0.), 148.91, 148.91, 0., 67), &[("campus", 0.8413), ("county", 0.1587)]);
}

#[test]
fn a_shape_may_span_the_date_line() {
    let map = zones([("w", square(179., 50., 1.)), ("e", square(-180., 50., 1.))]);
    assert_shares(&map, ellipse(point(50.5, 180.), 500., 500., 0., 67), &[("w", 0.5), ("e", 0.5)]);
    let corners = [(50.4, 179.9), (50.6, 179.9), (50.6, -179.7), (50.4, -179.7)];
    assert_shares(&map, Shape::Polygon(corners.map(|(lat, lon)| point(lat, lon)).into()), &[("e", 0.75), ("w", 0.25)]);
}

#[test]
fn choose_decides_for_circles_and_not_for_arcs() {
    let map = zones([("town", square(-100.0005, 39.9995, 0.001)), ("county", square(-101., 39., 2.))]);
    let circle = Shape::Circle { centre: at(0., 0.), radius: Metres(500.) };
    let by_centre = lookup(&map, circle.clone(), Choose::Centre);
    assert_eq!((by_centre.zone_id.as_str(), by_centre.alternatives.unwrap()[0].zone_id.as_str()), ("town", "county"));
    assert_eq!(lookup(&map, circle, Choose::MostProbable).zone_id.as_str(), "county");
    assert_eq!(lookup(&map, arc(at(0., 0.), 0., 500., 0., 120.), Choose::Centre).zone_id.as_str(), "county");
}

#[test]
fn a_polygon_just_off_the_map_snaps_by_its_outline() {
    let map = zones([("land", square(-100., 39., 2.))]);
    let offshore = |gap: f64| Shape::Polygon(vec![at(-900., 0.), at(-gap, 400.), at(-gap, -400.)]);
    let reply = lookup(&map, offshore(90.), Choose::Centre);
    assert_eq!((reply.matched, reply.probability), (Match::Nearest, Some(0.0)));
    assert!(map.lookup(&Location::new(offshore(110.)).unwrap(), Rules::default()).is_err());
}

fn any_shape() -> impl Strategy<Value = Shape> {
    let place = || {
        let lat = prop_oneof![Just(90.), Just(-90.), Just(0.), -90.0..90.0];
        (lat, prop_oneof![Just(180.), Just(-180.), -0.01..0.01, -180.0..180.0]).prop_map(|(lat, lon)| point(lat, lon))
    };
    let length = |most: f64| prop_oneof![Just(0.), Just(1e-200), Just(most), 0.0..5000.0, 0.0..most];
    let angle = |most: f64| prop_oneof![Just(0.), Just(90.), Just(most), 0.0..most];
    prop_oneof![
        (place(), length(1.8e6), length(1.8e6), angle(180.), 0..=100_u8).prop_map(|e| ellipse(e.0, e.1, e.2, e.3, e.4)),
        (place(), length(3.2e5), length(1.8e6), angle(360.), angle(360.)).prop_map(|a| arc(a.0, a.1, a.2, a.3, a.4)),
        prop::collection::vec(place(), 3..=15).prop_map(Shape::Polygon),
    ]
}

#[test]
fn on_a_map_of_the_whole_world_any_shape_adds_up_to_one() {
    let world = zones([("w", rectangle(-180., -90., 0., 90.)), ("e", rectangle(0., -90., 180., 90.))]);
    proptest!(seeded(300), |(shape in any_shape())| {
        let reply = lookup(&world, shape, Choose::MostProbable);
        let total = reply.probability.unwrap() + reply.alternatives.iter().flatten().map(|a| a.probability).sum::<f64>();
        prop_assert!((total - 1.0).abs() < 0.002, "{:?}", reply);
    });
}
