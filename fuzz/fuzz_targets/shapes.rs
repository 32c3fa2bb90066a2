//! TS 23.032 shapes and velocities.
#![no_main]

use gmlc_proto::gad::{Location, OrientationStep, Velocity};

libfuzzer_sys::fuzz_target!(|octets: &[u8]| {
    for step in [OrientationStep::OneDegree, OrientationStep::TwoDegrees] {
        if let Ok(location) = Location::from_octets(octets, step) {
            gmlc_fuzz::use_location(&location);
            let json = serde_json::to_string(location.shape()).unwrap();
            gmlc_fuzz::use_location(&serde_json::from_str(&json).expect("its own JSON"));
        }
    }
    if let Ok(velocity) = Velocity::from_octets(octets) {
        Velocity::from_octets(&velocity.to_octets()).expect("its own octets");
    }
});
