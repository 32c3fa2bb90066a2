//! Seeded properties: damage costs one message, and what is written can be read.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::lg::{Event, Slr};
use crate::ss7::sccp::Reassembly;

fn variant() -> impl Strategy<Value = Variant> {
    prop_oneof![Just(Variant::Itu), Just(Variant::Ansi)]
}

/// A vector's M3UA message with a few octets changed.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    (any::<Index>(), vec(any::<(Index, u8)>(), 1..4)).prop_map(|(vector, changes)| {
        let mut bytes = vectors::layer(vector.get(vectors::all()), "m3ua");
        changes.into_iter().for_each(|(at, octet)| *at.get_mut(&mut bytes) = octet);
        bytes
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(2905), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_messages_cost_no_other_call_and_leave_nothing_open(messages in vec(damaged(), 1..8)) {
        let mut rig = Rig::linked();
        rig.tcap(&vectors::tcap("slr_origination_esrk_request"));
        let waiting = std::mem::take(&mut rig.invoked);
        // Only DATA: a damaged header may turn into a proper request to take the link down.
        messages.iter().filter(|bytes| bytes[2] == 1).for_each(|bytes| rig.bytes(LINK, bytes));
        rig.sent.clear();
        rig.invoked = waiting;
        rig.answer_reports();
        prop_assert_eq!(rig.take_tcap().step, Step::End { destination: 0x101.into() });
        rig.wait(Duration::from_secs(60));
        prop_assert_eq!(rig.node.open_dialogues(), 0);
    }

    #[test]
    fn a_stream_gives_its_messages_however_it_is_cut(garbage in vec(2..=255u8, 0..40), read in 1..300usize) {
        let messages: Vec<_> = vectors::all()[..3].iter().map(|vector| vectors::layer(vector, "m3ua")).collect();
        let (mut unread, mut found) = (Vec::new(), Vec::new());
        for chunk in messages.join(&garbage[..]).chunks(read) {
            unread.extend(chunk);
            while let Some(length) = m3ua::message_length(&unread).filter(|&length| length <= unread.len()) {
                found.push(unread.drain(..length).collect::<Vec<u8>>());
            }
        }
        found.retain(|bytes| m3ua::Message::decode(bytes).is_ok());
        prop_assert_eq!(found, messages);
    }

    #[test]
    fn data_of_any_length_survives_segmentation(data in vec(any::<u8>(), 1..3000), digits in "[0-9]{1,15}", variant in variant()) {
        let called = Address::global(variant, NumberKind::Node, &digits, Subsystem::MSC);
        let calling = Address::local(variant, PointCode(1), Subsystem::GMLC);
        let (mut reassembly, mut whole) = (Reassembly::default(), None);
        for message in Unitdata::new(called, calling.clone(), &data).encode([1, 2, 3]).unwrap() {
            let part = Unitdata::decode(&message, variant).unwrap();
            prop_assert!(message.len() <= 265 && part.called.names(&digits) && part.calling == calling);
            whole = match part.segment {
                Some(segment) => reassembly.add((PointCode(1), &calling), segment, part.data, Instant::now()).unwrap(),
                None => Some(part.data.to_vec()),
            };
        }
        prop_assert_eq!(whole, Some(data));
    }

    #[test]
    fn a_report_is_read_as_it_was_written(
        (imsi, imei, msisdn) in ("[0-9]{6,15}", "[0-9]{14,16}", "[0-9]{3,15}"),
        cell in "[0-9]{3}-[0-9]{2,3}-[0-9]{1,4}-[0-9]{1,4}",
        (minutes, override_esrk) in (0..=32_767u32, any::<bool>()),
        location in "00[0-7]{12}|10[0-7]{14}|80[0-7]{16}|53[0-7]{36}",
    ) {
        let subscriber = Subscriber { imsi: imsi.parse().ok(), imei: imei.parse().ok(), msisdn: msisdn.parse().ok() };
        let slr = Slr {
            override_esrk,
            cell: cell.parse().ok(),
            location: Some(location.parse().unwrap()),
            age_seconds: minutes * 60,
            ..Slr::new(Event::Origination, Some(msc().number), subscriber)
        };
        let read = Request::decode(Operation::Report, &Request::Report(slr.clone().into()).encode()).unwrap();
        prop_assert!(matches!(read, Request::Report(report) if report.slr == slr));
    }
}
