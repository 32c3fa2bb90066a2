//! Rules 1 to 4, and retransmissions.

use NoOverride::*;

use super::*;

#[test]
fn rule_1_a_call_is_recorded_whatever_it_lacks() {
    let mut story = Story::new();
    let bare =
        with(origination(1), |slr| (slr.msc, slr.cell, slr.location, slr.invalid_location) = (None, None, None, true));
    assert_eq!(story.call(bare), Err(InvalidLocation));
    assert_eq!(story.restart(MS).finds(initial(MSC_KEY.parse().unwrap())), Ok((caller(1), true)));
}

#[test]
fn rule_1_handsets_without_a_sim_are_told_apart_by_imei() {
    let mut story = Story::new();
    let simless = |number| {
        with(origination(number), |slr| {
            (slr.subscriber.imsi, slr.subscriber.msisdn) = (None, "9110000000".parse().ok())
        })
    };
    assert_eq!([story.call(simless(1)), story.call(simless(2))], [Ok(key(0)), Ok(key(1))]);
    assert_eq!(story.engine.calls().live_count(), 2);
}

#[test]
fn rule_2_the_zdb_is_asked_only_when_the_fix_can_route() {
    let mut story = Story::with_policy(|policy| policy.accuracy.route_limit = Some(Metres(300.0)));
    assert_eq!(story.call(with(origination(1), |slr| slr.override_esrk = false)), Err(NotRequested));
    assert_eq!(story.call(with(origination(2), |slr| slr.location = None)), Err(NoLocation));
    assert_eq!(story.call(with(origination(3), |slr| slr.age_seconds = 121)), Err(TooOld));
    assert_eq!(story.call(with(origination(4), |slr| slr.location = Some(circle(300.1)))), Err(TooCoarse));
    assert_eq!(story.zone_requests, []);
    assert_eq!(story.call(with(origination(5), |slr| slr.age_seconds = 120)), Ok(key(0)));
}

#[test]
fn rule_2_each_failure_has_its_reason() {
    let mut story = Story::new();
    for (number, zdb, reason) in
        [(1, Err(NoZone), NoZone), (2, Err(ZdbUnavailable), ZdbUnavailable), (3, Ok("B"), NoPool)]
    {
        story.zdb = Some(zdb);
        assert_eq!(story.call(origination(number)), Err(reason));
    }
    story.zdb = Some(Ok("digits only"));
    let request = story.send(origination(4));
    let reply = &story.replies[&request];
    assert_eq!((reply.esrk, reply.esrd, reply.no_override), (None, "7035110100".parse().ok(), None));
}

#[test]
fn rule_2_a_silent_zdb_costs_its_timer_and_no_more() {
    let mut story = with(Story::new(), |story| story.zdb = None);
    let (in_time, too_late) = (story.send(origination(1)), story.send(origination(2)));
    story.wait(seconds(1) - MS);
    story.feed(Input::Zone { request: in_time, zone: Ok(named_zone("A")) });
    assert_eq!((story.routed(in_time), story.routed(too_late)), (Some(Ok(key(0))), None));
    story.wait(MS);
    assert_eq!(story.routed(too_late), Some(Err(ZdbUnavailable)));
    story.feed(Input::Zone { request: too_late, zone: Ok(named_zone("A")) });
    assert_eq!(story.engine.pool_use(story.now.get())[0].in_use, 1);
}

#[test]
fn rule_3_the_psl_leaves_before_the_zone_is_known_and_its_fix_is_kept() {
    let mut story = with(Story::new(), |story| story.zdb = None);
    let request = story.send(origination(1));
    assert_eq!(story.psls[0].subscriber, caller(1));
    story.end_psl(0, Some(20.0));
    story.feed(Input::Zone { request, zone: Ok(named_zone("A")) });
    assert_eq!(story.position(initial(key(0))), (PositionResult::Initial, Some(20.0)));
    assert_eq!(story.psls.len(), 1);
}

#[test]
fn rule_3_only_a_fresh_and_good_fastfix_saves_the_psl() {
    for (radius, age, flag, psls) in
        [(100.0, 120, true, 0), (100.1, 0, true, 1), (10.0, 121, true, 1), (300.0, 0, false, 1)]
    {
        let mut story = Story::new();
        story.send(with(origination(1), |slr| {
            (slr.location, slr.age_seconds, slr.override_esrk) = (Some(circle(radius)), age, flag)
        }));
        assert_eq!(story.psls.len(), psls, "{radius} m, {age} s");
    }
}

#[test]
fn rule_3_a_fastfix_of_unreadable_age_routes_but_does_not_save_the_psl() {
    let mut story = Story::new();
    assert_eq!(
        story.call(with(origination(1), |slr| (slr.location, slr.invalid_age) = (Some(circle(10.0)), true))),
        Ok(key(0))
    );
    assert_eq!(story.psls.len(), 1);
}

#[test]
fn rule_4_the_longest_idle_key_goes_first() {
    let mut story = Story::new();
    assert_eq!([1, 2].map(|number| story.call(origination(number))), [Ok(key(0)), Ok(key(1))]);
    for number in [2, 1] {
        story.tell(release(number));
        story.wait(seconds(10));
    }
    let mut story = story.restart(MS);
    assert_eq!(
        [3, 4, 5, 6].map(|number| story.call(origination(number))),
        [Ok(key(2)), Ok(key(1)), Ok(key(0)), Err(PoolExhausted)]
    );
}

#[test]
fn rule_4_the_answer_waits_for_the_commit() {
    let mut story = with(Story::new(), |story| story.disk = Disk::AcknowledgesLate);
    let request = story.send(origination(1));
    story.wait(seconds(1) - MS);
    assert_eq!(story.routed(request), None);
    story.repair_disk();
    assert_eq!(story.routed(request), Some(Ok(key(0))));
}

#[test]
fn rule_4_a_key_that_an_msc_uses_is_not_handed_out() {
    let mut story = Story::new();
    assert_eq!(story.call(with(origination(1), |slr| slr.esrk = Some(key(0)))), Ok(key(1)));
    assert_eq!(
        story.call(with(origination(2), |slr| (slr.esrk, slr.override_esrk) = (Some(key(2)), false))),
        Err(NotRequested)
    );
    assert_eq!(story.call(origination(3)), Err(PoolExhausted));
    story.tell(release(2));
    assert_eq!(story.call(origination(4)), Err(PoolExhausted), "it rests like any other");
    story.wait(seconds(10));
    assert_eq!(story.call(origination(5)), Ok(key(2)));
}

#[test]
fn rule_5_the_same_report_is_a_retransmission_for_30_s() {
    let mut story = Story::new();
    assert_eq!(story.call(origination(1)), Ok(key(0)));
    story.wait(seconds(30));
    assert_eq!((story.call(origination(1)), story.psls.len()), (Ok(key(0)), 1));
    story.wait(MS);
    assert_eq!((story.call(origination(1)), story.psls.len()), (Ok(key(1)), 2));
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), false)));
}

#[test]
fn rule_5_another_report_or_one_after_a_release_is_a_new_call() {
    let mut story = Story::new();
    assert_eq!(story.call(origination(1)), Ok(key(0)));
    story.tell(release(1));
    assert_eq!(story.call(origination(1)), Ok(key(1)));
    assert_eq!(story.call(with(origination(1), |slr| slr.location = Some(circle(301.0)))), Ok(key(2)));
    assert_eq!(story.engine.calls().live_count(), 1);
}

#[test]
fn what_comes_while_the_zdb_thinks_keeps_its_order() {
    let mut story = with(Story::new(), |story| story.zdb = None);
    let requests = [origination(1), origination(1), release(1)].map(|slr| story.send(slr));
    assert_eq!((story.zone_requests.len(), story.psls.len(), story.replies.len()), (1, 1, 0));
    story.feed(Input::Zone { request: requests[0], zone: Ok(named_zone("A")) });
    assert_eq!([story.routed(requests[0]), story.routed(requests[1])], [Some(Ok(key(0))); 2]);
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), false)));
}

#[test]
fn a_key_that_leaves_its_pool_stays_with_its_call() {
    let mut story = Story::new();
    assert_eq!(story.call(origination(1)), Ok(key(0)));
    story.engine.reconfigure(story.policy, &[]);
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), true)));
    story.engine.reconfigure(story.policy, &[Pool { zone: "B".into(), esrks: vec![key(0)], esrd: None }]);
    story.zdb = Some(Ok("B"));
    assert_eq!(story.call(origination(2)), Err(PoolExhausted));
}
