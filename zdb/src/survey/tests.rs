use serde_json::{Value, json};

use super::{Defect, DefectKind};
use crate::Map;
use crate::geometry::signed_area_m2;
use crate::testing::{feature, id_at, map, rectangle, ring, square, zones};

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-6, "{found} is not {expected}");
}

fn ids(defect: &Defect) -> Vec<&str> {
    defect.zones.iter().map(|zone| zone.as_str()).collect()
}

#[test]
fn zones_that_fit_together_have_no_defects() {
    let map = zones([("a", square(10., 10., 1.)), ("b", square(11., 10., 1.)), ("c", rectangle(10., 11., 12., 12.))]);
    assert_eq!(map.defects(&|_, _| {}), []);
}

#[test]
fn defects_come_worst_first_with_their_zones_area_and_place() {
    let lake = square(10.2, 10.2, 0.5);
    let island = square(10.3, 10.3, 0.3);
    let map = map([
        feature(json!({"id": "shore"}), &[square(10., 10., 1.), lake.clone()]),
        feature(json!({"id": "island"}), std::slice::from_ref(&island)),
        feature(json!({"id": "east"}), &[ring(&[(10.99, 10.), (13., 10.), (13., 11.), (10.99, 11.)])]),
    ]);
    let [gap, overlap, unclosed] = map.defects(&|_, _| {}).try_into().unwrap();

    assert_eq!((gap.kind, ids(&gap)), (DefectKind::Gap, vec!["island", "shore"]));
    assert_close(gap.ground.area_m2, signed_area_m2(&lake) - signed_area_m2(&island));
    assert_eq!(id_at(&map, gap.ground.lat, gap.ground.lon), "");

    assert_eq!((overlap.kind, ids(&overlap)), (DefectKind::Overlap, vec!["shore", "east"]));
    assert_close(overlap.ground.area_m2, signed_area_m2(&rectangle(10.99, 10., 11., 11.)));
    assert_close(overlap.ground.lon, 10.995);

    assert_eq!((unclosed.kind, ids(&unclosed), unclosed.ground.lon), (DefectKind::InvalidRing, vec!["east"], 10.99));

    let drawn: Value = serde_json::from_str(map.defects_geojson()).unwrap();
    assert_eq!(drawn["features"][1]["properties"]["kind"], "overlap");
    assert_eq!(drawn["features"][2]["geometry"], json!({"type": "Point", "coordinates": [10.99, 10.0]}));
}

fn transfers(old: &Map, new: &Map) -> Vec<(String, f64)> {
    let name = |zone: Option<gmlc_proto::ZoneId>| zone.map_or("-".to_owned(), |id| id.to_string());
    let transfers = old.diff(new, &|_, _| {}).into_iter();
    transfers.map(|transfer| (name(transfer.from) + &name(transfer.to), transfer.ground.area_m2)).collect()
}

#[test]
fn a_diff_lists_what_is_taken_gained_and_given_up() {
    let strip = |west, east| rectangle(west, 10., east, 11.);
    let old = zones([("a", strip(10., 11.)), ("b", strip(11., 12.)), ("c", strip(20., 21.))]);
    let new = zones([("a", strip(10.1, 11.3)), ("b", strip(11.3, 12.2)), ("c", strip(20., 21.))]);
    let found = transfers(&old, &new);
    assert_eq!(found.iter().map(|(pair, _)| pair.as_str()).collect::<Vec<_>>(), ["ba", "-b", "a-"]);
    for ((_, area), width) in found.iter().zip([0.3, 0.2, 0.1]) {
        assert_close(*area, signed_area_m2(&strip(0., width)));
    }
    assert_eq!(transfers(&old, &old), []);
}

#[test]
fn a_new_zone_inside_an_unchanged_one_takes_its_ground() {
    let (county, campus) = (("a", square(10., 10., 1.)), ("b", square(10.4, 10.4, 0.1)));
    let [(pair, area)] = transfers(&zones([county.clone()]), &zones([county, campus.clone()])).try_into().unwrap();
    assert_eq!(pair, "ab");
    assert_close(area, signed_area_m2(&campus.1));
}
