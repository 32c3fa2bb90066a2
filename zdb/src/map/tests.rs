use std::time::Duration;

use gmlc_proto::Timestamp;
use gmlc_proto::lz::Match;
use serde_json::{Value, json};

use super::timeline::Timeline;
use super::{LookupError, Map, MapSource, Rules};
use crate::testing::{collection, feature, id_at, load, load_by_id, map, point, rectangle, ring, square, zones};

fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

fn refusal(features: impl IntoIterator<Item = Value>) -> String {
    load_by_id("map.geojson", collection(features)).unwrap_err()
}

#[test]
fn an_overlap_goes_to_the_smaller_zone_and_then_the_lower_id() {
    let map = zones([("1", square(0., 0., 4.)), ("10", square(1., 1., 1.)), ("9", square(1.5, 1., 1.))]);
    assert_eq!([0.5, 1.2, 1.7, 2.2].map(|lon| id_at(&map, 1.5, lon)), ["1", "10", "9", "9"]);
}

#[test]
fn a_shared_border_has_one_zone_whatever_the_order_of_the_file() {
    let (west, east) = (("W", square(-77.1, 38., 0.1)), ("E", square(-77., 38., 0.1)));
    for map in [zones([west.clone(), east.clone()]), zones([east, west])] {
        assert_eq!([38., 38.05, 38.1].map(|lat| id_at(&map, lat, -77.)), ["E"; 3]);
        assert_eq!(id_at(&map, 38.05, -77.1), "W");
    }
}

#[test]
fn a_point_in_no_zone_snaps_as_far_as_allowed_and_no_farther() {
    let map = map([feature(json!({"id": "a"}), &[square(10., -1., 2.), square(10.5, -0.5, 1.)])]);
    let lookup = |lon: f64| map.lookup(&point(0., lon).into(), Rules::default()).map(|reply| reply.matched);
    assert_eq!(lookup(10.2), Ok(Match::Inside));
    assert_eq!(lookup(10. - 99. / 111_319.), Ok(Match::Nearest));
    assert_eq!(lookup(10.5 + 99. / 111_319.), Ok(Match::Nearest));
    assert!(matches!(lookup(10.5 + 101. / 111_319.), Err(LookupError::NoZone { looks_swapped: false, .. })));
    let swapped = map.lookup(&point(10.2, 0.).into(), Rules::default());
    assert!(swapped.unwrap_err().to_string().contains("swapped"));
}

#[test]
fn features_with_one_id_form_one_zone_even_where_they_overlap() {
    let part = |id: Value, west| feature(id, &[square(west, 10., 2.)]);
    let map = map([part(json!({"id": 106}), 10.), part(json!({"ID": 106.0}), 11.), part(json!({"Id": " 106"}), 20.)]);
    assert_eq!([10.5, 11.5, 15., 21.].map(|lon| id_at(&map, 11., lon)), ["106", "106", "", "106"]);
    let one_part = zones([("a", square(10., 10., 2.))]).zone("a").unwrap().area_m2();
    assert!((map.zone("106").unwrap().area_m2() / one_part - 2.5).abs() < 1e-9);
}

#[test]
fn the_version_follows_the_content_and_not_the_order() {
    let (a, b) = (("a", square(0., 0., 1.)), ("b", square(1., 0., 1.)));
    assert_eq!(zones([a.clone(), b.clone()]).version(), zones([b.clone(), a.clone()]).version());
    assert_ne!(zones([a.clone(), b]).version(), zones([a, ("b", square(1., 0., 1.000_001))]).version());
}

#[test]
fn a_missing_field_or_id_is_named() {
    let zone = |properties| feature(properties, &[square(0., 0., 1.)]);
    assert!(refusal([zone(json!({"ESN": 1, "Name": "x"}))]).ends_with("has no field \"id\"; its fields are ESN, Name"));
    assert!(refusal([zone(json!({"id": 1})), zone(json!({"id": null}))]).contains("feature 2: its id is empty"));
}

#[test]
fn features_without_a_polygon_are_left_out_with_a_warning() {
    let null = json!({"type": "Feature", "properties": {"id": "n"}, "geometry": null});
    let map = map([null.clone(), feature(json!({"id": "a"}), &[square(0., 0., 1.)])]);
    assert_eq!(map.warnings(), ["features with no polygon are left out: 1 (n)"]);
    assert!(refusal([null]).ends_with("has no features with polygons"));
}

#[test]
fn coordinates_that_cannot_be_right_are_explained() {
    let refusal = |ring| refusal([feature(json!({"id": "a"}), &[ring])]);
    assert!(refusal(square(47.6, -122.3, 0.1)).contains("swapped"));
    assert!(refusal(square(38.9, -77., 0.1)).contains("swapped"));
    assert!(refusal(square(1_297_313., 699_187., 1000.)).contains("set `crs`"));
    assert!(refusal(ring(&[(-77., 38.), (-76., 38.), (-76., 3900.)])).contains("feature 1: (-76.0, 3900.0)"));
}

fn psap(id: &str, east: f64, effective: Option<&str>, expire: Option<&str>) -> Value {
    let properties = json!({
        "AGENCY_ID": id, "DsplayName": format!("{id}\u{a0}\r\n911\0"), "ServiceURI": format!("sip:sos@{id}"),
        "ServiceURN": "urn:emergency:service:sos.psap", "Effective": effective, "Expire": expire,
    });
    feature(properties, &[rectangle(10., 10., east, 11.)])
}

fn nena_map(features: impl IntoIterator<Item = Value>, at: &str) -> Result<Map, String> {
    load("psap.geojson", collection(features), |source: MapSource| Map::load_at(&source, time(at)))
}

#[test]
fn a_nena_layer_needs_no_settings() {
    let map = nena_map([psap("a.example", 11., None, None)], "2030-01-01T00:00:00Z").unwrap();
    let zone = map.zone("a.example").unwrap();
    assert_eq!((zone.name(), zone.uri()), ("a.example 911", Some("sip:sos@a.example")));
    assert_eq!(zone.urn(), Some("urn:emergency:service:sos.psap"));
}

#[test]
fn a_boundary_change_takes_effect_at_its_millisecond() {
    let changes = ["2030-06-01T06:00:00Z", "2030-07-01T00:00:00Z", "2030-08-01T00:00:00Z", "2030-09-01T00:00:00Z"];
    let [first, second, third, end] = changes.map(Some);
    let features = [
        psap("a", 11., None, first),
        psap("b", 12., first, second),
        psap("c", 11., second, third),
        psap("d", 11., third, end),
    ];
    let map = nena_map(features, "2030-01-01T00:00:00Z").unwrap();
    assert_eq!(map.future_zone_ids(), ["b".into(), "c".into(), "d".into()]);
    let timeline = Timeline::new(map);
    let id = |now: Timestamp| id_at(&timeline.current(|| now), 10.5, 10.5).to_owned();
    assert_eq!(id(time(changes[0]) - Duration::from_millis(1)), "a");
    assert_eq!(id(time(changes[0])), "b");
    assert_eq!(id(time(changes[2])), "d");
    assert_eq!(id(time(changes[3])), "");
}

#[test]
fn a_map_with_nothing_in_effect_or_an_ambiguous_date_is_refused() {
    let refusal =
        |effective, expire| nena_map([psap("a", 11., effective, expire)], "2030-01-01T00:00:00Z").unwrap_err();
    assert!(refusal(Some("2031-01-01"), None).ends_with("the first takes effect at 2031-01-01T00:00:00.000Z"));
    assert!(refusal(None, Some("2029-01-01")).ends_with("all have expired"));
    assert!(refusal(Some("01/02/2029"), None).contains("feature 1: Effective: 01/02/2029"));
}
