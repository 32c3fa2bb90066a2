//! Messages coded by pycrate.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::*;
use crate::CellId;
use crate::gad::Location;
use crate::lg::{Event, ResponseTime};
use crate::ss7::map::{MapError, RouteBy, Target};
use crate::ss7::tcap::{Component, Portion};

static FILE: LazyLock<Value> = LazyLock::new(|| serde_json::from_str(include_str!("vectors.json")).unwrap());

pub(super) fn all() -> &'static [Value] {
    FILE["vectors"].as_array().unwrap()
}

pub(super) fn layer(vector: &Value, layer: &str) -> Vec<u8> {
    octets(vector[layer].as_str().unwrap())
}

pub(super) fn tcap(name: &str) -> Vec<u8> {
    layer(all().iter().find(|vector| vector["name"] == name).unwrap(), "tcap")
}

/// The first member of this name at any depth, or null.
fn find<'a>(value: &'a Value, name: &str) -> &'a Value {
    let inside: Vec<&Value> = match value {
        Value::Object(members) if members.contains_key(name) => return &members[name],
        Value::Object(members) => members.values().collect(),
        Value::Array(items) => items.iter().collect(),
        _ => Vec::new(),
    };
    inside.into_iter().map(|value| find(value, name)).find(|found| !found.is_null()).unwrap_or(&Value::Null)
}

fn check_digits<const N: usize>(fields: &Value, ours: [(&str, Value); N]) {
    for (name, digits) in ours {
        assert_eq!(digits, find(fields, name)["digits"], "{name}");
    }
}

fn check_subscriber(fields: &Value, Subscriber { msisdn, imsi, imei }: Subscriber) {
    check_digits(fields, [("msisdn", json!(msisdn)), ("imsi", json!(imsi)), ("imei", json!(imei))]);
}

fn check_fix(fields: &Value, location: Option<&Location>, age_seconds: u32, cell: Option<CellId>) {
    let shape = ["add-LocationEstimate", "locationEstimate"].iter().find_map(|name| find(fields, name)["hex"].as_str());
    assert_eq!(location.map(Location::to_hex).as_deref(), shape);
    assert_eq!(u64::from(age_seconds), find(fields, "ageOfLocationEstimate").as_u64().unwrap_or(0) * 60);
    let id = find(fields, "cellGlobalIdOrServiceAreaIdFixedLength");
    let name = |_| format!("{}-{}-{}-{}", id["mcc"], id["mnc"], id["lac"], id["ci_or_sac"]).replace('"', "");
    assert_eq!(cell.map(|cell| cell.to_string()), id.as_object().map(name));
}

fn check_target(fields: &Value, target: Target) {
    match target {
        Target::Imsi(imsi) => check_digits(fields, [("imsi", json!(imsi))]),
        Target::Msisdn(number) => check_digits(fields, [("msisdn", json!(number))]),
    }
}

fn check_request(fields: &Value, request: &Request) {
    let has = |name| !find(fields, name).is_null();
    match request {
        Request::Report(Report { slr, sender, service_area, .. }) => {
            let event = match slr.event {
                Event::Origination => "emergencyCallOrigination",
                Event::Release => "emergencyCallRelease",
                Event::Handover => "emergencyCallHandover",
            };
            assert_eq!(find(fields, "lcs-Event"), event);
            check_subscriber(fields, slr.subscriber);
            check_digits(fields, [("networkNode-Number", json!(slr.msc)), ("msc-Number", json!(slr.target_msc))]);
            check_digits(fields, [("na-ESRK", json!(slr.esrk)), ("na-ESRD", json!(slr.esrd))]);
            check_fix(fields, slr.location.as_ref(), slr.age_seconds, slr.cell);
            let flags = [slr.override_esrk, *sender == NodeKind::Sgsn, *service_area, slr.invalid_location];
            assert_eq!(flags, [has("na-ESRK-Request"), has("gprsNodeIndicator"), has("sai-Present"), false]);
        }
        Request::Locate(Locate { psl, gmlc, or_last_known, height, .. }) => {
            check_subscriber(fields, psl.subscriber);
            check_digits(fields, [("mlc-Number", json!(gmlc))]);
            assert_eq!(f64::from(psl.qos.horizontal_accuracy), find(fields, "metres").as_f64().unwrap().ceil());
            assert_eq!(
                psl.qos.response_time == ResponseTime::LowDelay,
                find(fields, "responseTimeCategory") == "lowdelay"
            );
            assert_eq!(*or_last_known, find(fields, "locationEstimateType") == "currentOrLastKnownLocation");
            assert_eq!(*height, has("verticalCoordinateRequest"));
        }
        Request::RoutingInfo(query) => {
            check_digits(fields, [("mlcNumber", json!(query.gmlc))]);
            check_target(fields, query.target);
        }
    }
}

fn check_response(fields: &Value, response: &Response) {
    match response {
        Response::Report(route_by) => {
            let (esrk, esrd) = match route_by {
                Some((RouteBy::Esrk(key), _)) => (json!(key), Value::Null),
                Some((RouteBy::Esrd(digits), _)) => (Value::Null, json!(digits)),
                None => (Value::Null, Value::Null),
            };
            check_digits(fields, [("na-ESRK", esrk), ("na-ESRD", esrd)]);
        }
        Response::Locate(reply) => check_fix(fields, Some(&reply.location), reply.age_seconds, reply.cell),
        Response::RoutingInfo(info) => {
            check_target(fields, info.target);
            check_digits(fields, [("networkNode-Number", json!(info.node.number))]);
        }
    }
}

fn operation(code: i32) -> Operation {
    [Operation::Report, Operation::Locate, Operation::RoutingInfo]
        .into_iter()
        .find(|known| known.code() == code)
        .unwrap()
}

fn check_transaction(fields: &Value, message: &Message) {
    let (kind, id, cause) = match message.step {
        Step::Begin { origin } => ("begin", origin, None),
        Step::End { destination } => ("end", destination, None),
        Step::Abort { destination, cause } => ("abort", destination, cause),
        Step::Continue { .. } => panic!("no vector is a Continue"),
    };
    assert_eq!(fields[kind][if kind == "begin" { "otid" } else { "dtid" }], hex::encode(id));
    assert_eq!(cause == Some(AbortCause::UNKNOWN_TRANSACTION), find(fields, "p-abortCause") == 1);
    let (context, result) = match &message.portion {
        Some(Portion::Request(context)) => (Some(context), Value::Null),
        Some(Portion::Accepted(context)) => (Some(context), json!(0)),
        Some(Portion::Refused(context)) => (Some(context), json!(1)),
        _ => (None, Value::Null),
    };
    let dotted = context.map(|context| context.0.iter().fold("0".to_owned(), |name, arc| format!("{name}.{arc}")));
    assert_eq!(
        (&json!(dotted), &result),
        (find(fields, "application-context-name"), &find(fields, "dialogueResponse")["result"])
    );
    assert_eq!(message.components.len(), fields[kind]["components"].as_array().map_or(0, Vec::len));
}

#[test]
fn every_vector_decodes_to_its_fields_and_encodes_to_its_octets() {
    assert_eq!(all().len(), 21);
    for vector in all() {
        println!("{}", vector["name"]);
        let (fields, bytes) = (&vector["fields"], layer(vector, "tcap"));
        let message = Message::decode(&bytes).unwrap();
        check_transaction(fields, &message);
        assert_eq!(message.encode(), bytes);
        match message.components.first() {
            Some(Component::Invoke { operation: code, argument, .. }) => {
                let request = Request::decode(operation(*code), argument).unwrap();
                check_request(fields, &request);
                // We give every estimate an age, and one vector does not.
                let ours = hex::encode(&request.encode()[2..]).replace("850100860100", "850100");
                assert_eq!(ours, hex::encode(&argument[2..]));
            }
            Some(Component::Result { result: Some((code, result)), .. }) => {
                let response = Response::decode(operation(*code), result).unwrap();
                check_response(fields, &response);
                // The one member that we do not keep, accuracyFulfilmentIndicator, comes last.
                assert_eq!(response.encode()[2..], *result[2..].strip_suffix(&[0x88, 1, 0]).unwrap_or(&result[2..]));
            }
            Some(Component::Result { result: None, .. }) => assert!(find(fields, "opcode").is_null()),
            Some(error @ Component::Error { id, code, parameter }) => {
                assert_eq!(find(fields, "errcode")["local"], *code);
                assert_eq!(MapError::decode(*code, parameter).component(*id), *error);
            }
            other => assert!(other.is_none() && fields["abort"].is_object()),
        }
    }
}

#[test]
fn every_vector_passes_through_m3ua_and_sccp_unchanged() {
    for vector in all() {
        let bytes = layer(vector, "m3ua");
        let transfer = m3ua::Message::decode(&bytes).unwrap().transfer().unwrap();
        let unitdata = Unitdata::decode(transfer.payload, Variant::Itu).unwrap();
        assert_eq!(unitdata.data, layer(vector, "tcap"));
        assert!(unitdata.called.names(GMLC) != unitdata.calling.names(GMLC));
        let sccp = unitdata.encode([0; 3]).unwrap().concat();
        assert_eq!(
            Builder::new(Kind::DATA).word(m3ua::tag::ROUTING_CONTEXT, 1).sccp(transfer.label, &sccp).finish(),
            bytes
        );
    }
}
