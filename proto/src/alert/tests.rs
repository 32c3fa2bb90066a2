//! The codecs against vectors that Android's parser and tshark have read.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::sbcap::{self, Ecgi, Pdu, Stop, Target};
use super::wac::{GridPoint, Radius, Shape, WarningArea};
use super::*;
use crate::CellId;

fn vectors(kind: &str) -> Vec<(Value, Vec<u8>)> {
    let all: Vec<Value> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    let with_octets = |vector: Value| (vector.clone(), hex::decode(vector["hex"].as_str().unwrap()).unwrap());
    let chosen: Vec<_> = all.into_iter().filter(|vector| vector["kind"] == kind).map(with_octets).collect();
    assert!(!chosen.is_empty());
    chosen
}

fn cell(text: &str) -> CellId {
    text.parse().unwrap()
}

#[test]
fn warning_areas_are_read_as_android_reads_them() {
    let pair = |point: &GridPoint| json!([point.lat(), point.lon()]);
    for (vector, octets) in vectors("wac") {
        let area = WarningArea::decode(&octets).unwrap();
        let shapes = area.shapes().iter().map(|shape| match shape {
            Shape::Polygon(corners) => json!({"polygon": corners.iter().map(pair).collect::<Value>()}),
            Shape::Circle(centre, radius) => json!({"circle": pair(centre), "radius_m": radius.metres()}),
        });
        let read = json!({"max_wait_s": area.max_wait_s().unwrap_or(255), "shapes": shapes.collect::<Value>()});
        assert_eq!(read, vector["decoded"], "{}", vector["name"]);
    }
}

#[test]
fn warning_areas_are_written_as_in_the_vectors() {
    let point = |pair: &Value| GridPoint::floor(pair[0].as_f64().unwrap(), pair[1].as_f64().unwrap());
    for (vector, octets) in vectors("wac") {
        let Some(input) = vector["input"].as_array() else { continue };
        let shapes = input.iter().filter_map(|item| match item["polygon"].as_array() {
            Some(corners) => Some(Shape::Polygon(corners.iter().map(point).collect())),
            None => {
                let radius = Radius::at_least(item["radius_km"].as_f64()? * 1000.0);
                Some(Shape::Circle(point(&item["circle"]), radius.unwrap()))
            }
        });
        let wait = input[0]["max_wait_s"].as_u64().map(|seconds| seconds as u8);
        assert_eq!(WarningArea::new(shapes.collect(), wait).unwrap().encode(), octets, "{}", vector["name"]);
    }
}

#[test]
fn an_area_over_the_limits_cannot_be_made() {
    let point = GridPoint::floor(0.0, 180.0);
    assert_eq!(point.lon(), -180.0);
    let circle = Shape::Circle(point, Radius::at_least(1.0).unwrap());
    let fits = |shapes| WarningArea::new(shapes, None).is_some();
    assert!(fits(vec![circle.clone(); 10]) && !fits(vec![circle.clone(); 11]) && !fits(vec![]));
    assert!(fits(vec![Shape::Polygon(vec![point; 100])]) && !fits(vec![Shape::Polygon(vec![point; 100]), circle]));
    assert_eq!(Radius::at_least(16_383_985.0), None);
}

#[test]
fn triggers_match_the_vectors() {
    for (vector, octets) in vectors("trigger") {
        let listed: Vec<(u16, u16)> = serde_json::from_value(vector["decoded"]["alerts"].clone()).unwrap();
        let alerts = listed.into_iter().map(|(id, serial)| MessageRef::new(id, serial)).collect();
        let trigger = Trigger::new(alerts, vector["decoded"]["type"] == 2).unwrap();
        assert_eq!(trigger.encode().iter().collect::<Vec<_>>(), [octets]);
        assert_eq!(Trigger::decode(&trigger.encode()), Ok(trigger));
    }
}

#[test]
fn sbcap_messages_are_read_as_tshark_reads_them_and_written_back_alike() {
    for (vector, octets) in vectors("sbcap") {
        let (reference, written) = match Pdu::decode(&octets).unwrap() {
            Pdu::WriteReplace(request) => (request.reference, request.encode()),
            Pdu::Stop(request) => (request.reference, request.encode()),
            Pdu::Response(response) => (response.reference, response.encode()),
            other => panic!("{other:?}"),
        };
        assert_eq!(vector["decoded"]["sbc-ap.Message_Identifier"][0], reference.message_id.to_string());
        assert_eq!(sbcap::message_length(&octets[..5]), Some(octets.len()));
        assert_eq!(written.unwrap(), octets, "{}", vector["name"]);
    }
}

#[test]
fn requests_carry_the_pages_and_cells_of_the_vectors() {
    for (vector, octets) in vectors("sbcap") {
        let Ok(Pdu::WriteReplace(request)) = Pdu::decode(&octets) else { continue };
        assert_eq!((request.repetition_s, request.broadcasts), (30, 10));
        assert_eq!(request.target, Target::cells(&[cell("001-01-1-257"), cell("001-01-2-268435455")]));
        let expected = match vector["text"].as_str() {
            Some(text) => Pages::from_text(text, "en", LanguagePrefix::Never),
            None => Trigger::new(vec![MessageRef::new(4371, 0x4010)], false).unwrap().encode(),
        };
        assert_eq!(request.content, expected, "{}", vector["name"]);
        assert_eq!(request.content.text().as_deref(), vector["text"].as_str());
    }
}

#[test]
fn a_restart_indication_names_its_cells() {
    let octets = "00054028000003001e0009000000f11000001010001c00080000f11000000010001f000800000000f1100001";
    let expected = Pdu::Restart(vec![Ecgi::of(cell("001-01-1-257")).unwrap()]);
    assert_eq!(Pdu::decode(&hex::decode(octets).unwrap()), Ok(expected));
}

#[test]
fn what_would_need_fragments_is_refused() {
    let target = Target::cells(&[cell("001-01-1-1"); 2400]);
    assert!(Stop { reference: MessageRef::new(4371, 1), target }.encode().is_err());
    assert_eq!(
        Pdu::decode(&[0, 0, 0, 0xc1, 0]).unwrap_err().to_string(),
        "SBc-AP message is fragmented, which is not supported"
    );
    assert!(sbcap::message_length(&[0, 0, 0, 0xc1, 0]) > Some(sbcap::MAX_MESSAGE));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damage_never_panics_and_a_cut_is_noticed(edits: Vec<(u8, u8)>, cut in 0..200_usize) {
        let (_, mut octets) = vectors("sbcap").swap_remove(0);
        prop_assert!(Pdu::decode(&octets[..cut]).is_err());
        for (at, value) in edits.into_iter().take(3) {
            let at = usize::from(at) % octets.len();
            octets[at] = value;
        }
        let _ = WarningArea::decode(&octets[cut..]);
        if let Ok(Pdu::WriteReplace(request)) = Pdu::decode(&octets) {
            let _ = (request.content.text(), Trigger::decode(&request.content));
            let _ = request.coordinates.as_deref().map(WarningArea::decode);
        }
    }
}
