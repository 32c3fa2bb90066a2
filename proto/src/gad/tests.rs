use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use super::*;
use crate::{Degrees, Metres, geodesy::LocalPlane};

/// Octets as tshark, libosmocore and jSS7 decode them.
fn vectors(kind: &str) -> Vec<Value> {
    let mut file: Value = serde_json::from_str(include_str!("vectors.json")).unwrap();
    let Value::Array(all) = file["vectors"].take() else { panic!("no vectors") };
    all.into_iter().filter(|vector| vector["kind"] == kind).collect()
}

fn octets(vector: &Value) -> Vec<u8> {
    hex::decode(vector["hex"].as_str().unwrap()).unwrap()
}

fn location(json: Value) -> Location {
    serde_json::from_value(json).unwrap()
}

/// The member of a GeographicArea that a vector's name stands for.
fn member(area: &Value, name: &str) -> Option<f64> {
    let pointer = match name.split_once("_deg[") {
        Some((axis, index)) => format!("/pointList/{}/{axis}", index.trim_end_matches(']')),
        None => String::from(match name {
            "lat_deg" => "/point/lat",
            "lon_deg" => "/point/lon",
            "uncertainty_m" => "/uncertainty",
            "semi_major_m" => "/uncertaintyEllipse/semiMajor",
            "semi_minor_m" => "/uncertaintyEllipse/semiMinor",
            "orientation" => "/uncertaintyEllipse/orientationMajor",
            "altitude_m" => "/altitude",
            "uncertainty_altitude_m" => "/uncertaintyAltitude",
            "inner_radius_m" => "/innerRadius",
            "uncertainty_radius_m" => "/uncertaintyRadius",
            "offset_angle_deg" => "/offsetAngle",
            "included_angle_deg" => "/includedAngle",
            "depth" => return Some(f64::from(u8::from(area["altitude"].as_f64()? < 0.0))),
            other => panic!("no member for {other}"),
        }),
    };
    area.pointer(&pointer)?.as_f64()
}

#[test]
fn every_shape_vector_decodes_to_its_values() {
    let vectors = vectors("shape");
    assert!(vectors.len() > 60);
    for vector in vectors {
        let decoded = Location::from_octets(&octets(&vector), OrientationStep::OneDegree).unwrap();
        let area = serde_json::to_value(decoded.shape()).unwrap();
        let entries = |group: &str| vector[group].as_object().cloned().unwrap_or_default();
        for (name, expected) in entries("values").into_iter().chain(entries("derived")) {
            let found = member(&area, &name).unwrap();
            let tolerance = expected["tol"].as_f64().unwrap_or(1e-6);
            match expected["value"].as_f64().or(expected.as_f64()) {
                Some(value) => assert!((found - value).abs() <= tolerance, "{} {name}: {found}", vector["name"]),
                None => assert!(expected == ">200" && found > 200.0, "{} {name}: {found}", vector["name"]),
            }
        }
        if let Some(orientation) = vector["codes"]["orientation"].as_f64() {
            assert_eq!(member(&area, "orientation"), Some(orientation), "{}", vector["name"]);
        }
        if let Some(code) = vector["codes"]["confidence"].as_u64() {
            assert_eq!(area["confidence"], if code > 100 { 0 } else { code }, "{}", vector["name"]);
        }
    }
}

#[test]
fn every_shape_vector_survives_json_and_recoding() {
    for vector in vectors("shape") {
        let decoded = Location::from_octets(&octets(&vector), OrientationStep::OneDegree).unwrap();
        assert_eq!(decoded.to_hex(), vector["hex"]);
        assert_eq!(location(json!(decoded)), decoded);
        let through_json = location(json!(decoded.shape()));
        let recoded = Location::coded(through_json.shape(), decoded.coding()).unwrap();
        assert_eq!(recoded.shape(), decoded.shape(), "{}", vector["name"]);
        // A confidence over 100 and a latitude of "0 south" have a second, plainer code.
        let has_plainer_code =
            ["confidence", "vertical_confidence"].iter().any(|name| vector["codes"][name].as_u64() > Some(100))
                || vector["name"] == "point_south_zero";
        assert_eq!(recoded.to_hex() != vector["hex"], has_plainer_code, "{}", vector["name"]);
    }
}

#[test]
fn every_velocity_vector_decodes_and_round_trips() {
    let vectors = vectors("velocity");
    assert!(vectors.len() >= 4);
    for vector in vectors {
        let estimate = json!(Velocity::from_octets(&octets(&vector)).unwrap());
        let codes = &vector["codes"];
        for (member, code) in [
            ("bearing", "bearing"),
            ("hSpeed", "h_speed"),
            ("vSpeed", "v_speed"),
            ("hUncertainty", "h_uncertainty"),
            ("vUncertainty", "v_uncertainty"),
        ] {
            assert_eq!(estimate[member].as_f64(), codes[code].as_f64(), "{} {member}", vector["name"]);
        }
        assert_eq!(estimate["vDirection"] == "DOWNWARD", codes["down"] == 1);
        assert_eq!(serde_json::from_value::<Velocity>(estimate).unwrap().to_octets(), octets(&vector));
    }
}

#[test]
fn rounding_follows_the_standard_where_others_do_not() {
    let point = |lat, lon| Location::from(Point::new(lat, lon).unwrap()).to_hex();
    assert_eq!(point(0.0, -3.0), "00000000fddddd");
    assert_eq!(point(90.0, 180.0), "007fffff800000");
    assert_eq!(horizontal_uncertainty_code(Metres(550.0)), 43);
}

#[test]
fn an_arc_is_rounded_outwards() {
    let arc = location(json!({"shape": "ELLIPSOID_ARC", "point": {"lat": 0, "lon": 0}, "innerRadius": 104,
        "uncertaintyRadius": 1, "offsetAngle": 31, "includedAngle": 60, "confidence": 90}));
    let Shape::Arc(coded) = Location::coded(arc.shape(), Coding::Standard).unwrap().shape().clone() else { panic!() };
    assert!(coded.inner_radius.0 <= 104.0 && coded.inner_radius.0 + coded.uncertainty_radius.0 >= 105.0);
    assert_eq!((coded.offset_angle, coded.included_angle), (Degrees(30.0), Degrees(62.0)));
}

#[test]
fn two_degree_orientation_is_recoded() {
    for (old, new) in [
        ("305535fc07a5601e142d44", "305535fc07a5601e145a44"),
        ("9039e713cb5f9e017d281e64145f", "9039e713cb5f9e017d281e14145f"),
    ] {
        assert_eq!(Location::from_hex(old, OrientationStep::TwoDegrees).unwrap(), new.parse().unwrap());
    }
}

#[test]
fn errors_name_the_field() {
    let point = json!({"lat": 1, "lon": 2});
    for (json, message) in [
        (json!({"shape": "POINT", "point": {"lat": 91, "lon": 0}}), "lat must be a number from -90 to 90"),
        (json!({"shape": "POINT", "point": [1, 2]}), "an object with lat and lon"),
        (json!({"shape": "POINT_UNCERTAINTY_CIRCLE", "point": point}), "uncertainty is missing"),
        (json!({"shape": "POINT_UNCERTAINTY_CIRCLE", "point": point, "uncertainty": -1}), "uncertainty must be"),
        (json!({"shape": "POLYGON", "pointList": [point, point]}), "3 to 15 points, not 2"),
        (json!({"shape": "BLOB"}), "shape must be POINT,"),
        (json!("10374f3cc93826"), "type 1 has 8 octets, not 7"),
        (json!("20"), "type 2 is reserved"),
        (json!("xyz"), "pairs of hex digits"),
    ] {
        let error = serde_json::from_value::<Location>(json).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn uncertainty_matches_closed_forms() {
    let centre = Point::new(40.0, -100.0).unwrap();
    let ellipse = |major, minor, percent| {
        let (semi_major, semi_minor) = (Metres(major), Metres(minor));
        let confidence = Confidence::from_percent(percent);
        Shape::Ellipse(Ellipse { centre, semi_major, semi_minor, orientation: Degrees(20.0), confidence })
    };
    let ring = |inner, width| {
        let (inner_radius, uncertainty_radius) = (Metres(inner), Metres(width));
        let (offset_angle, included_angle, confidence) = (Degrees(10.0), Degrees(360.0), Confidence::UNKNOWN);
        Shape::Arc(Arc { origin: centre, inner_radius, uncertainty_radius, offset_angle, included_angle, confidence })
    };
    let polygon =
        |corners: [[f64; 2]; 4]| Shape::Polygon(corners.map(|at| LocalPlane::at(centre).unproject(at)).to_vec());
    for (shape, expected) in [
        (Shape::Circle { centre, radius: Metres(100.0) }, 100.0),
        (ellipse(100.0, 100.0, 95), 100.0 * (0.33_f64.ln() / 0.05_f64.ln()).sqrt()),
        // A line: 67 % of a one-dimensional Gaussian lies within 0.9741 standard deviations.
        (ellipse(100.0, 0.0, 67), 100.0 / 1.4891 * 0.9741),
        (ring(0.0, 100.0), 100.0 * 0.67_f64.sqrt()),
        (ring(1000.0, 500.0), (1000.0_f64.powi(2) + 0.67 * (1500.0_f64.powi(2) - 1000.0_f64.powi(2))).sqrt()),
        (
            polygon([[0.0, 0.0], [0.0, 200.0], [200.0, 200.0], [200.0, 0.0]]),
            (0.67 * 40_000.0 / std::f64::consts::PI).sqrt(),
        ),
        // A bow tie has no inside to speak of, so all of it counts.
        (polygon([[0.0, 0.0], [200.0, 200.0], [200.0, 0.0], [0.0, 200.0]]), 100.0 * 2.0_f64.sqrt()),
    ] {
        let found = Location::new(shape).unwrap().uncertainty().unwrap().0;
        assert!((found / expected - 1.0).abs() < 0.003, "{found}, not {expected}");
    }
    assert_eq!(Location::from(centre).uncertainty(), None);
    assert_eq!("e00000000000000000000000ffff0080ff80".parse::<Location>().unwrap().uncertainty(), None);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(23_032), ..ProptestConfig::default() })]

    #[test]
    fn whatever_decodes_is_stable_and_has_a_finite_uncertainty(
        (head, length) in prop::sample::select(vec![
            (0x00, 6), (0x10, 7), (0x30, 10), (0x54, 24), (0x80, 8), (0x90, 13), (0xa0, 12), (0xb0, 12), (0xc0, 17),
            (0xd0, 12), (0xe0, 17), (0xe0, 3), (0x5f, 40),
        ]),
        body in prop::collection::vec(any::<u8>(), 40),
    ) {
        let octets = [&[head][..], &body[..length]].concat();
        if let Ok(decoded) = Location::from_octets(&octets, OrientationStep::OneDegree) {
            prop_assert!(decoded.uncertainty().is_none_or(|radius| radius.0.is_finite() && radius.0 >= 0.0));
            prop_assert_eq!(location(json!(decoded.shape())).shape().clone(), decoded.shape().clone());
            match Location::coded(decoded.shape(), decoded.coding()) {
                Ok(recoded) => prop_assert_eq!(recoded.shape(), decoded.shape()),
                Err(error) => prop_assert!(error.to_string().starts_with("altitude")),
            }
        }
    }
}
