//! What switches really put in a report.

use super::*;
use crate::lg::Slr;
use crate::ss7::ber::Writer;
use crate::ss7::map::{BadArgument, KeyForm, MapError, RouteBy};

const ORIGINATION: &str = "0a0100 3003800100 30090407912120550501f8";
const IMSI: &str = "810800010121436587f9";
const CIRCLE: &str = "10374f3cc9382624";
const POLYGON: &str = "53374f6ac9374b374f6ac9391d374bc6c93834";

fn decode(members: &str) -> Result<Slr, BadArgument> {
    match Request::decode(Operation::Report, &Writer::encode(0x30, |out| out.raw(&octets(members))))? {
        Request::Report(report) => Ok(report.slr),
        other => panic!("{other:?}"),
    }
}

fn origination(more: &str) -> Slr {
    decode(&format!("{ORIGINATION} {IMSI} {more}")).unwrap()
}

#[test]
fn unknown_members_and_extensions_are_skipped() {
    let slr = origination(&format!("8508{CIRCLE} a70f a009300706022a030401ff a1028000 8b0100 bf6303800100 9f810000"));
    assert!(slr.override_esrk);
    assert_eq!(slr.location.unwrap().to_hex(), CIRCLE);
    assert!(!origination("a706 a004 a1028000").override_esrk, "that is inside a private extension");
}

#[test]
fn age_is_in_minutes_and_never_wraps_to_new() {
    for (member, seconds) in
        [("", 0), ("860103", 180), ("8601c8", 12_000), ("86027fff", 1_966_020), ("86050100000000", 1_966_020)]
    {
        assert_eq!(origination(member).age_seconds, seconds, "{member}");
    }
}

#[test]
fn a_valid_estimate_wins_over_the_additional_one() {
    let location = |members: String| {
        let slr = origination(&members);
        (slr.location.map(|location| location.to_hex()), slr.invalid_location)
    };
    assert_eq!(location(format!("8508{CIRCLE} 8813{POLYGON}")), (Some(CIRCLE.into()), false));
    assert_eq!(location(format!("850100 8813{POLYGON}")), (Some(POLYGON.into()), false));
    assert_eq!(location("850100".into()), (None, true));
    assert_eq!(location(String::new()), (None, false));
}

#[test]
fn a_location_area_alone_is_no_cell() {
    assert_eq!(origination("ad07 810500f1101234").cell, None);
    assert_eq!(origination("ad09 800713001400010002").cell.unwrap().to_string(), "310-410-1-2");
}

#[test]
fn a_key_is_read_in_each_form_that_it_is_written_in() {
    let key = "2025110001".parse().unwrap();
    for (form, address) in [
        (KeyForm::National, "06a10252110010"),
        (KeyForm::Unknown, "06810252110010"),
        (KeyForm::International, "07912120150100f1"),
    ] {
        assert_eq!(origination(&format!("84{address}")).esrk, Some(key));
        assert_eq!(Response::Report(Some((RouteBy::Esrk(key), form))).encode()[2..], octets(&format!("80{address}")));
    }
}

#[test]
fn a_result_with_both_a_key_and_digits_is_an_error() {
    assert!(Response::decode(Operation::Report, &octets("3010 8006a10252110010 8106a10252111000")).is_err());
}

#[test]
fn an_origination_needs_only_an_identity() {
    let slr = decode(&format!("0a0100 8002a1ba {IMSI} 8400 ad03800100 85ff")).unwrap();
    assert_eq!(slr.subscriber, Subscriber { imsi: "001010123456789".parse().ok(), ..Subscriber::default() });
    assert_eq!((slr.msc, slr.esrk, slr.cell), (None, None, None));
}

#[test]
fn other_reports_get_the_error_that_fits() {
    let error = |event: u8, rest: &str| match decode(&format!("0a01{event:02x} {} {rest}", &ORIGINATION[6..])) {
        Err(BadArgument::Unusable(error, _)) => Some(error),
        Err(BadArgument::Mistyped(_)) => None,
        Ok(slr) => panic!("{slr:?}"),
    };
    assert_eq!(error(0, ""), Some(MapError::DATA_MISSING));
    assert_eq!(error(2, IMSI), Some(MapError::UNKNOWN_OR_UNREACHABLE_LCS_CLIENT));
    assert_eq!(error(6, IMSI), Some(MapError::UNEXPECTED_DATA_VALUE));
    assert_eq!(error(5, IMSI), Some(MapError::DATA_MISSING));
    assert_eq!(error(1, &format!("{IMSI} 8406a102")), None, "a release that is cut short is rejected");
}

#[test]
fn a_psl_asks_for_no_less_accuracy_than_is_required() {
    for (metres, code) in [(100, 25), (50, 18), (1, 1), (0, 0), (u32::MAX, 127)] {
        let psl = Psl::new(origination("").subscriber, metres);
        let argument = Request::Locate(Locate::new(psl, GMLC.parse().unwrap())).encode();
        assert!(hex::encode(argument).contains(&format!("a7088001{code:02x}")), "{metres}");
    }
}
