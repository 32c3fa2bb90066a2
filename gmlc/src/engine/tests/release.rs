//! Rule 5's releases, rule 10, and the timers that end calls and records.

use super::*;

fn is_live(story: &mut Story, index: u64) -> bool {
    story.finds(initial(key(index))).unwrap().1
}

#[test]
fn rule_5_a_release_is_matched_on_the_strongest_identity_that_both_carry() {
    let mut story = Story::new();
    story.send(origination(1));
    story.tell(with(release(1), |slr| slr.subscriber.imsi = caller(2).imsi));
    assert!(is_live(&mut story, 0), "another SIM in the same handset");
    story.tell(with(release(2), |slr| (slr.subscriber.imsi, slr.subscriber.imei) = (None, caller(1).imei)));
    assert!(!is_live(&mut story, 0));
}

#[test]
fn rule_5_a_release_that_fits_two_calls_ends_neither() {
    let mut story = Story::new();
    let shared = Subscriber { msisdn: "9110000000".parse().ok(), ..Subscriber::default() };
    for number in [1, 2] {
        story
            .send(with(origination(number), |slr| slr.subscriber = Subscriber { imei: caller(number).imei, ..shared }));
    }
    story.tell(with(release(0), |slr| slr.subscriber = shared));
    assert_eq!(story.engine.calls().live_count(), 2);
    story.tell(with(release(0), |slr| (slr.subscriber, slr.esrk) = (shared, Some(key(1)))));
    assert_eq!([is_live(&mut story, 0), is_live(&mut story, 1)], [true, false]);
}

#[test]
fn rule_5_a_release_with_another_calls_key_leaves_this_one_alone() {
    for (esrk, ends) in [(key(0), false), (key(1), true), (MSC_KEY.parse().unwrap(), true)] {
        let mut story = Story::new();
        story.send(origination(1));
        story.tell(release(1));
        story.send(origination(1));
        story.tell(with(release(1), |slr| slr.esrk = Some(esrk)));
        assert_eq!(is_live(&mut story, 1), !ends, "{esrk}");
    }
}

#[test]
fn rule_5_only_the_serving_msc_can_release() {
    let (mut story, target) = (Story::new(), "12025550109".parse().ok());
    story.send(origination(1));
    story.tell(with(release(1), |slr| (slr.event, slr.target_msc) = (lg::Event::Handover, target)));
    story.tell(release(1));
    assert!(is_live(&mut story, 0));
    story.tell(with(release(1), |slr| slr.msc = target));
    assert!(!is_live(&mut story, 0));
}

#[test]
fn rule_10_a_release_wakes_the_waiting_and_an_unknown_one_is_acknowledged() {
    let mut story = Story::new();
    story.send(origination(1));
    let request = story.ask(initial(key(0)));
    story.tell(release(2));
    assert_eq!(story.answered(request), None);
    story.tell(release(1));
    assert_eq!(story.answered(request), Some((PositionResult::CallerDisconnected, Some(300.0))));
}

#[test]
fn rule_10_a_key_rests_and_answers_for_its_last_call_until_it_is_reissued() {
    let mut story = Story::new();
    (1..=3).for_each(|number| assert!(story.call(origination(number)).is_ok()));
    story.tell(release(1));
    story.wait(seconds(10) - MS);
    assert_eq!(story.call(origination(4)), Err(NoOverride::PoolExhausted));
    story.wait(MS);
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), false)));
    assert_eq!(story.call(origination(5)), Ok(key(0)));
    assert_eq!(story.finds(initial(key(0))), Ok((caller(5), true)));
    story.tell(release(5));
    assert_eq!(story.finds(Query { callback: caller(1).msisdn, ..initial(key(0)) }), Err(Refusal::Unknown));
}

#[test]
fn rule_10_an_ended_call_is_purged_after_its_retention() {
    let mut story = Story::new();
    story.send(origination(1));
    story.tell(release(1));
    story.wait(Duration::from_hours(720) - MS);
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), false)));
    story.wait(MS);
    assert_eq!(story.finds(initial(key(0))), Err(Refusal::Unknown));
    story.wait(seconds(1));
    assert!(story.store.data().calls.is_empty());
}

#[test]
fn a_call_whose_release_was_lost_ends_after_its_lifetime_without_activity() {
    let mut story = Story::new();
    story.send(origination(1));
    for _ in 0..2 {
        story.wait(Duration::from_hours(4) - MS);
        assert!(is_live(&mut story, 0), "and asking is activity");
    }
    story.wait(Duration::from_hours(4));
    assert!(!is_live(&mut story, 0));
}
