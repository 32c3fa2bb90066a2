//! The JSON messages of Lg, Lh, Lz, E2 and subscriber trace, with the identities, times and shapes in them.
#![no_main]

use gmlc_proto::gad::{OrientationStep, Velocity};
use gmlc_proto::{e2, lg, lh, lz, trace};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn read_and_write<T: Serialize + DeserializeOwned>(body: &[u8]) -> Option<T> {
    let message: T = serde_json::from_slice(body).ok()?;
    serde_json::to_vec(&message).expect("what was read can be written");
    Some(message)
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Ok((report, _)) = lg::Slr::from_json(body, |_| OrientationStep::TwoDegrees) {
        report.location.iter().for_each(gmlc_fuzz::use_location);
        let written = serde_json::to_vec(&report).unwrap();
        let (again, _) = lg::Slr::from_json(&written, |_| OrientationStep::OneDegree).expect("its own JSON");
        assert_eq!((again.subscriber, again.location.is_some()), (report.subscriber, report.location.is_some()));
    }
    if let Ok(reply) = lg::PslReply::from_json(body, OrientationStep::OneDegree) {
        gmlc_fuzz::use_location(&reply.location);
    }
    if let Some(velocity) = read_and_write::<Velocity>(body) {
        velocity.to_octets();
    }
    read_and_write::<lg::SlrReply>(body);
    read_and_write::<lg::Psl>(body);
    read_and_write::<lh::RoutingQuery>(body);
    read_and_write::<lh::RoutingInfo>(body);
    read_and_write::<trace::Activate>(body);
    read_and_write::<trace::Collect>(body);
    read_and_write::<trace::Collected>(body);
    read_and_write::<lz::ZoneRequest>(body);
    read_and_write::<lz::ZoneReply>(body);
    read_and_write::<e2::Esposreq>(body);
    read_and_write::<e2::PositionReply>(body);
});
