use std::path::Path;

use gmlc_zdb::{Map, MapSource};
use serde_json::{Value, json};

use super::*;

pub(crate) const SQUARE: &str = "<polygon>0,0 0,0.1 0.1,0.1 0.1,0 0,0</polygon>";
const THREAT: &str = "<urgency>Immediate</urgency><severity>Extreme</severity><certainty>Observed</certainty>";

/// A CAP document that was sent at the Unix epoch. Earlier elements override the defaults.
pub(crate) fn document(head: &str, infos: &[String]) -> String {
    format!(
        r#"<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">{head}<identifier>1</identifier><sender>s</sender>
        <sent>1970-01-01T00:00:00-00:00</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope>{}</alert>"#,
        infos.concat()
    )
}

pub(crate) fn info(head: &str, area: &str) -> String {
    format!("<info>{head}<event>Flood</event>{THREAT}<area>{area}</area></info>")
}

pub(crate) fn parameter(name: &str, value: &str) -> String {
    pair("parameter", name, value)
}

fn pair(element: &str, name: &str, value: &str) -> String {
    format!("<{element}><valueName>{name}</valueName><value>{value}</value></{element}>")
}

fn preview_by(planner: &Planner, head: &str, infos: &[String]) -> Result<Value, Refusal> {
    planner.plan(document(head, infos).as_bytes()).map(|plan| json!(plan.preview(None)))
}

fn preview(head: &str, infos: &[String]) -> Value {
    preview_by(&Planner::default(), head, infos).unwrap()
}

fn refusal(head: &str, infos: &[String]) -> String {
    preview_by(&Planner::default(), head, infos).unwrap_err().to_string()
}

fn column(preview: &Value, member: &str) -> Value {
    preview["messages"].as_array().unwrap().iter().map(|message| message[member].clone()).collect()
}

fn warns(preview: &Value, about: &str) -> bool {
    preview["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(about))
}

#[test]
fn severity_urgency_and_certainty_pick_the_class() {
    for (words, id, in_profile) in [
        ("Extreme Immediate Observed", 4371, true),
        ("Extreme Immediate Likely", 4372, true),
        ("Extreme Expected Observed", 4373, true),
        ("Extreme Expected Likely", 4374, true),
        ("Severe Immediate Observed", 4375, true),
        ("Severe Immediate Likely", 4376, true),
        ("Severe Expected Observed", 4377, true),
        ("Severe Expected Likely", 4378, true),
        ("Extreme Future Possible", 4374, false),
        ("Severe Past Observed", 4396, false),
        ("Moderate Immediate Observed", 4396, false),
    ] {
        let elements = ["severity", "urgency", "certainty"].iter().zip(words.split(' '));
        let head: String = elements.map(|(name, word)| format!("<{name}>{word}</{name}>")).collect();
        let plan = preview("", &[info(&head, SQUARE)]);
        assert_eq!(
            (column(&plan, "messageId"), warns(&plan, "outside the US profile")),
            (json!([id]), !in_profile),
            "{words}"
        );
    }
}

#[test]
fn a_stated_class_wins_but_never_makes_a_test_real() {
    let national = parameter("WEAHandling", "Presidential");
    for (status, head, ids) in [
        ("Actual", national.clone(), [4370, 4383]),
        ("Actual", parameter("WEAHandling", "Public Safety"), [4396, 4397]),
        ("Actual", pair("eventCode", "SAME", "CAE"), [4379, 4392]),
        ("Actual", pair("eventCode", "SAME", "RMT") + &national, [4380, 4393]),
        ("Exercise", national.clone(), [4381, 4394]),
        ("Test", national.clone(), [4398, 4399]),
        ("Draft", national.clone(), [4398, 4399]),
    ] {
        let infos = [info(&head, SQUARE), info(&format!("<language>es-US</language>{head}"), SQUARE)];
        assert_eq!(
            column(&preview(&format!("<status>{status}</status>"), &infos), "messageId"),
            json!(ids),
            "{status} {head}"
        );
    }
}

#[test]
fn every_place_has_a_text_that_all_handsets_show() {
    let spoken = |language, area| info(&format!("<language>{language}</language>"), area);
    let ids = |infos: &[String]| column(&preview("", infos), "messageId");
    assert_eq!(ids(&[spoken("zh", SQUARE), spoken("EN-gb", SQUARE)]), json!([4384, 4371]));
    assert_eq!(ids(&[spoken("de", SQUARE), spoken("fr", SQUARE)]), json!([4371, 4384]));
    assert_eq!(ids(&[spoken("en", SQUARE), spoken("fr", "<circle>5,5 1</circle>")]), json!([4371, 4371]));
    assert_eq!(ids(&[spoken("en", SQUARE), spoken("en", SQUARE)]), json!([4371]), "a repeated info sounds once");
}

#[test]
fn the_most_specific_text_is_sent() {
    let (short, headline) = (parameter("CMAMtext", "Short"), "<headline>Head\n   line</headline>");
    for (head, text) in [
        (format!("{headline}{short}{}", parameter("CMAMlongtext", "Long\n   text")), "Long\ntext"),
        (format!("{headline}{short}{}", parameter("CMAMlongtext", "")), "Short"),
        (headline.to_owned(), "Head line"),
        (String::new(), "Flood"),
    ] {
        assert_eq!(column(&preview("", &[info(&head, SQUARE)]), "text"), json!([text]));
    }
    assert!(refusal("", &[info("<event/>", SQUARE)]).contains("no CMAMtext, headline or event"));
}

#[test]
fn a_text_that_is_changed_on_the_way_is_reported() {
    let plan = |text: &str| preview("", &[info(&parameter("CMAMlongtext", text), SQUARE)]);
    assert_eq!(plan(&"a".repeat(360))["warnings"], json!([]));
    assert!(warns(&plan(&"a".repeat(361)), "has 361 characters"));
    assert!(warns(&plan(&"水".repeat(700)), "cut after 615 characters"));
    assert!(warns(&plan("Fire 🔥"), "'🔥'"));
}

#[test]
fn trigger_parameters_are_held_to_their_ranges() {
    let (period, count) = ("CBSTriggerRepeatPeriod", "CBSTriggerRepeatCount");
    let schedule = |seconds: u32, count: u32| json!([{"periodSeconds": seconds, "count": count}]);
    for (head, expected, warning) in [
        (String::new(), json!([null]), None),
        (parameter(period, ""), schedule(30, 3), None),
        (parameter(count, "10"), schedule(30, 10), None),
        (parameter(count, "11"), schedule(30, 11), Some("more than 10")),
        (parameter(count, "0"), schedule(30, 1), Some("from 1 to 65535")),
        (parameter(period, "29"), schedule(30, 3), Some("from 30 to 131071")),
        (parameter(period, "soon"), schedule(30, 3), Some("not \"soon\"")),
        (parameter(period, "3600") + &parameter(count, "65535"), schedule(3600, 24), Some("end after 24 h")),
        (parameter(period, "131071"), json!([null]), Some("0 of the 3")),
    ] {
        let plan = preview("", &[info(&head, SQUARE)]);
        assert_eq!(column(&plan, "triggers"), expected, "{head}");
        assert!(warning.map_or(plan["warnings"] == json!([]), |warning| warns(&plan, warning)), "{plan}");
    }
}

#[test]
fn an_epicentre_is_never_a_fence() {
    let epicentre = "<circle>32.9,-115.5 0</circle>";
    let alone = preview("", &[info(&parameter("CBSTriggerRepeatCount", "3"), epicentre)]);
    assert_eq!([column(&alone, "wac"), column(&alone, "triggers")], [json!([null]), json!([null])]);
    assert!(warns(&alone, "radius 0"));
    let beside_a_polygon = preview("", &[info("", &format!("{SQUARE}{epicentre}"))]);
    assert_eq!(column(&beside_a_polygon, "wac"), column(&preview("", &[info("", SQUARE)]), "wac"));
}

#[test]
fn an_overshoot_beyond_a_tenth_of_a_mile_is_warned_of() {
    // The two nearest of eleven circles are bridged, and the bridge's middle is half their gap from each.
    let with_gap = |metres: f64| {
        let centres = (0..10).map(f64::from).chain([(2000.0 + metres) / 111_319.5]);
        preview("", &[info("", &centres.map(|lon| format!("<circle>0,{lon} 1</circle>")).collect::<String>())])
    };
    assert!(!warns(&with_gap(300.0), "overshoot") && warns(&with_gap(330.0), "overshoot"));
}

#[test]
fn geocodes_take_their_shapes_from_a_map() {
    let mut planner = Planner::default();
    let counties = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/counties.geojson");
    planner.geocodes.insert("SAME", Map::load(&MapSource::new(counties).id_field("GEOID")).unwrap());
    let plan = |codes: &[&str]| {
        preview_by(
            &planner,
            "",
            &[info("", &codes.iter().map(|code| pair("geocode", "SAME", code)).collect::<String>())],
        )
    };
    let district = column(&plan(&["011001"]).unwrap(), "wac");
    assert!(district[0].is_string());
    for same_place in [&["011000"][..], &["111001", "211001"], &["011001", "099999"]] {
        assert_eq!(column(&plan(same_place).unwrap(), "wac"), district, "{same_place:?}");
    }
    assert!(warns(&plan(&["011001", "099999"]).unwrap(), "SAME 099999 is not in its map"));
    assert_eq!(plan(&["099999"]).unwrap_err().cause(), "NO_AREA");
    assert_eq!(column(&plan(&["000000"]).unwrap(), "wac"), json!([null]));
}

#[test]
fn a_refusal_names_its_cause() {
    let scribble: String = (0..1100).map(|n| format!("{},{} ", n % 2, f64::from(n * 37 % 100) / 100.0)).collect();
    for (head, area, reason) in [
        ("<scope>Private</scope>", SQUARE, "its scope is Private"),
        ("<status>System</status>", SQUARE, "its status is System"),
        ("<msgType>Ack</msgType>", SQUARE, "its msgType is Ack"),
        ("<msgType>Cancel</msgType>", SQUARE, "a Cancel needs <references>"),
        ("", "<polygon>1,1 2,2 1,1</polygon>", "line 2: the polygon of 3 points encloses no area"),
        ("", "<polygon>1,1 -120,38 2,2 1,1</polygon>", "point 2 has the latitude -120"),
        ("", &pair("geocode", "UGC", "KSC067"), "only geocodes, such as UGC KSC067"),
        ("", "", "has no polygon, circle or geocode"),
        ("", &format!("<polygon>{scribble}</polygon>"), "limit of 1000 edges across one line of latitude"),
    ] {
        let refusal = refusal(head, &[info("", area)]);
        assert!(refusal.contains(reason), "{refusal}");
    }
}
