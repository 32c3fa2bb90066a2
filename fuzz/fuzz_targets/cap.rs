//! CAP alerts, and the coding of their text as cell broadcast pages.
#![no_main]

use gmlc_proto::alert::cap::Alert;
use gmlc_proto::alert::{LanguagePrefix, Pages};

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let Ok(alert) = Alert::from_xml(document) else { return };
    for info in &alert.infos {
        let mut points = info.areas.iter().flat_map(|area| &area.shapes).flat_map(|shape| &shape.points);
        assert!(points.all(|point| point.iter().all(|degrees| degrees.is_finite())));
        for (_, text) in info.parameters.iter() {
            for prefix in [LanguagePrefix::Never, LanguagePrefix::IfNeeded] {
                let pages = Pages::from_text(text, &info.language, prefix);
                Pages::decode(pages.dcs(), pages.cb_data()).expect("our own pages").text();
            }
        }
    }
});
