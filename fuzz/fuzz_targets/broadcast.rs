//! SBc-AP, warning areas, cell broadcast pages and geo-fencing triggers.
#![no_main]

use gmlc_proto::alert::sbcap::{self, Pdu};
use gmlc_proto::alert::wac::WarningArea;
use gmlc_proto::alert::{Pages, Trigger};

libfuzzer_sys::fuzz_target!(|octets: &[u8]| {
    if let Ok(area) = WarningArea::decode(octets) {
        assert_eq!(WarningArea::decode(&area.encode()).expect("its own octets").shapes(), area.shapes());
    }
    if let Some(pages) = octets.split_first().and_then(|(&dcs, data)| Pages::decode(dcs, data).ok()) {
        pages.text();
        if let Ok(trigger) = Trigger::decode(&pages) {
            assert_eq!(Trigger::decode(&trigger.encode()), Ok(trigger));
        }
    }
    sbcap::message_length(octets);
    _ = match Pdu::decode(octets) {
        Ok(Pdu::WriteReplace(request)) => request.encode(),
        Ok(Pdu::Stop(request)) => request.encode(),
        Ok(Pdu::Response(response)) => response.encode(),
        _ => return,
    };
});
