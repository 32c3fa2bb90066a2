//! From acceptance to expiry.

use gmlc_proto::alert::Trigger;

use super::*;

#[test]
fn an_alert_is_broadcast_in_its_cells_from_its_effective_time_to_its_expiry() {
    let mut story = Story::new();
    story.submit(&alert("1", &format!("<effective>{}</effective>{}", time(100), expires(700)))).unwrap();
    story.wait_until(100);
    let [start] = story.settle().try_into().unwrap();
    let Pdu::WriteReplace(write) = &start.pdu else { panic!() };
    assert_eq!((&write.target, write.repetition_s, write.broadcasts), (&target(&[1, 2]), 30, 20));
    assert!(write.coordinates.is_some());
    story.wait_until(700);
    let [stop] = story.settle().try_into().unwrap();
    assert_eq!((stop.purpose, stop.reference, stop.target), (Purpose::Stop, start.reference, start.target));
}

#[test]
fn what_has_expired_or_is_a_draft_is_refused() {
    let mut story = Story::new();
    story.now = time(24 * HOUR);
    assert_eq!(story.submit(&alert("1", &expires(24 * HOUR))), Err(Refusal::Expired(story.now)));
    assert_eq!(story.submit(&alert("no-expiry", "")), Err(Refusal::Expired(story.now)));
    let draft = document("<status>Draft</status>", &[info(&expires(25 * HOUR), SQUARE)]);
    assert_eq!(story.submit(&draft), Err(Refusal::Draft));
    assert_eq!(story.requests(), []);
    assert!(story.submit(&alert("1", &expires(24 * HOUR + 1))).is_ok());
}

#[test]
fn a_repeat_is_not_broadcast_again_even_after_a_restart_or_a_cancel() {
    let mut story = Story::new();
    let week = alert("1", &expires(7 * 24 * HOUR));
    let first = story.submit(&week).unwrap();
    story.settle();
    story.restart();
    assert_eq!(story.submit(&week), Ok(Receipt { id: first.id, is_repeat: true }));
    assert_eq!(story.submit(&alert("1", "<headline>Other</headline>")), Err(Refusal::IdentifierInUse));
    story.submit(&cancel("1")).unwrap();
    assert_eq!(story.settled_purposes(), [Purpose::Stop]);
    story.now = time(6 * 24 * HOUR);
    assert_eq!(story.requests(), []);
    assert!(story.submit(&week).unwrap().is_repeat);
    assert_eq!(story.requests(), []);
}

#[test]
fn an_update_stops_the_old_message_and_starts_one_with_a_new_serial() {
    let mut story = Story::new();
    story.submit(&alert("1", "")).unwrap();
    let [old] = story.settle().try_into().unwrap();
    story.restart();
    story.submit(&document(&following("Update", "2", "1"), &[info("<headline>Worse</headline>", SQUARE)])).unwrap();
    let [stop, new] = story.settle().try_into().unwrap();
    assert_eq!((stop.purpose, stop.reference), (Purpose::Stop, old.reference));
    assert_eq!((new.purpose, new.reference.message_id), (Purpose::Alert, old.reference.message_id));
    assert_ne!(new.reference, old.reference);
}

#[test]
fn an_update_may_keep_the_identifier_or_have_expired() {
    let mut story = Story::new();
    story.submit(&alert("1", "")).unwrap();
    story.settle();
    story.now = time(60);
    story.submit(&document(&following("Update", "1", "1"), &[info(&expires(30), SQUARE)])).unwrap();
    assert_eq!(story.settled_purposes(), [Purpose::Stop]);
}

#[test]
fn a_cancel_that_overtakes_its_alert_still_cancels_it() {
    let mut story = Story::new();
    story.submit(&cancel("1")).unwrap();
    assert_eq!(story.submit(&alert("1", "")), Err(Refusal::Withdrawn("cancel-1".into())));
    assert_eq!(story.requests(), []);
}

#[test]
fn a_test_neither_ends_nor_stands_for_a_real_alert() {
    let mut story = Story::new();
    story.submit(&document("<status>Test</status>", &[info("", SQUARE)])).unwrap();
    assert!(!story.submit(&alert("1", "")).unwrap().is_repeat);
    let [test, real] = story.settle().try_into().unwrap();
    assert_eq!((test.reference.message_id.0, real.reference.message_id.0), (4398, 4371));
    story.submit(&document(&format!("<status>Test</status>{}", following("Cancel", "2", "1")), &[])).unwrap();
    assert_eq!(story.request().reference, test.reference);
}

fn with_triggers(period: u32, count: u32, expiry: u64) -> String {
    let head = parameter("CBSTriggerRepeatPeriod", &period.to_string())
        + &parameter("CBSTriggerRepeatCount", &count.to_string())
        + &expires(expiry);
    document("", &[info(&head, SQUARE), info(&format!("<language>es</language>{head}"), SQUARE)])
}

#[test]
fn triggers_keep_their_times_across_restarts_and_end_after_their_count() {
    let mut story = Story::new();
    story.submit(&with_triggers(40, 3, HOUR)).unwrap();
    let texts: Vec<_> = story.settle().iter().map(|request| request.reference).collect();
    let mut serials = BTreeSet::new();
    for seconds in [40, 80, 120] {
        story.restart();
        story.wait_until(seconds);
        let [Request { pdu: Pdu::WriteReplace(trigger), .. }] = &story.settle()[..] else { panic!() };
        assert_eq!(Trigger::decode(&trigger.content).unwrap().alerts(), texts);
        assert_eq!((&trigger.target, trigger.broadcasts), (&target(&[1, 2]), 1));
        assert!(serials.insert(trigger.reference));
    }
    story.wait_until(160);
    story.wait_until(HOUR);
    assert_eq!(story.settled_purposes(), [Purpose::Stop; 2]);
}

#[test]
fn triggers_end_on_expiry_on_cancel_and_after_a_day() {
    let triggers_until = |period, expiry, cancelled_at| {
        let mut story = Story::new();
        story.submit(&with_triggers(period, 100, expiry)).unwrap();
        let mut count = 0;
        while let Some(deadline) = story.centre.next_deadline() {
            story.now = story.now.max(deadline);
            if story.now == time(cancelled_at) {
                story.submit(&cancel("1")).unwrap();
            }
            count += story.settled_purposes().iter().filter(|&&purpose| purpose == Purpose::Trigger).count();
        }
        assert_eq!(
            (story.centre.alerts.len(), story.centre.deliveries.jobs.len()),
            (0, 0),
            "all is forgotten in the end"
        );
        count
    };
    assert_eq!(triggers_until(30, 90, 1), 2);
    assert_eq!(triggers_until(30, HOUR, 150), 4);
    assert_eq!(triggers_until(4 * 3600, 72 * HOUR, 1), 6);
}

#[test]
fn after_an_outage_missed_triggers_are_not_made_up_for() {
    let mut story = Story::new();
    story.submit(&with_triggers(30, 10, HOUR)).unwrap();
    story.settle();
    story.now = time(100);
    story.restart();
    assert_eq!(story.settled_purposes(), [Purpose::Trigger]);
    story.wait_until(120);
    story.now = time(2 * HOUR);
    story.restart();
    assert_eq!(story.settled_purposes(), [Purpose::Stop; 2]);
}

#[test]
fn a_serial_that_handsets_remember_is_passed_over() {
    let mut story = Story::new();
    story.submit(&alert("1", &expires(60))).unwrap();
    let [first] = story.settle().try_into().unwrap();
    story.now = time(23 * HOUR);
    story.settle();
    story.centre.serials = Serials::starting(time(0));
    story.submit(&alert("2", "")).unwrap();
    assert_ne!(story.request().reference, first.reference);
}
