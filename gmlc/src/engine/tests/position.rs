//! Rules 6 to 8.

use PositionResult::*;

use super::*;

/// A story with one call, on `key(0)`, whose PSL is pending.
fn in_a_call() -> Story {
    with(Story::new(), |story| assert_eq!(story.call(origination(1)), Ok(key(0))))
}

#[test]
fn rule_6_an_initial_request_waits_for_the_psl() {
    let mut story = in_a_call();
    let request = story.ask(initial(key(0)));
    story.wait(seconds(8) - MS);
    assert_eq!(story.answered(request), None);
    story.end_psl(0, Some(20.0));
    assert_eq!(story.answered(request), Some((Initial, Some(20.0))));
}

#[test]
fn rule_6_it_waits_no_longer_than_its_timer_and_rule_7_the_fix_serves_the_next() {
    let mut story = in_a_call();
    let request = story.ask(initial(key(0)));
    story.wait(seconds(8));
    assert_eq!(story.answered(request), Some((Initial, Some(300.0))));
    story.end_psl(0, Some(20.0));
    assert_eq!(story.position(initial(key(0))), (Initial, Some(20.0)));
    assert_eq!(story.store.data().audit.len(), 2);
}

#[test]
fn rule_6_it_stops_waiting_when_the_psl_fails_or_times_out() {
    let mut story = in_a_call();
    let request = story.ask(initial(key(0)));
    story.end_psl(0, None);
    assert_eq!(story.answered(request), Some((Initial, Some(300.0))));

    let mut story = in_a_call();
    story.wait(seconds(30) - MS);
    let request = story.ask(initial(key(0)));
    assert_eq!(story.answered(request), None);
    story.wait(MS);
    assert_eq!(story.answered(request), Some((Initial, Some(300.0))));
}

#[test]
fn rule_6_a_good_fix_is_served_at_once_even_while_a_psl_is_pending() {
    let mut story = in_a_call();
    story.end_psl(0, Some(100.0));
    story.ask(by_key(key(0), Wanted::Updated));
    assert_eq!(story.position(initial(key(0))), (Initial, Some(100.0)));
}

#[test]
fn rule_6_the_smaller_uncertainty_wins_and_a_coarse_one_is_phase_1() {
    for (fast, accurate, served) in
        [(300.0, 500.0, Some(300.0)), (5_000.0, 999.9, Some(999.9)), (5_000.0, 1_000.0, None)]
    {
        let mut story = Story::new();
        story.send(with(origination(1), |slr| slr.location = Some(circle(fast))));
        story.end_psl(0, Some(accurate));
        assert_eq!(story.position(initial(key(0))), (Initial, served));
    }
}

#[test]
fn rule_6_a_bare_point_ranks_just_under_the_phase_2_limit() {
    for (accurate, is_point_served) in [(999.0, false), (1_000.0, true)] {
        let mut story = Story::new();
        story.send(with(origination(1), |slr| slr.location = Some(Point::new(38.9, -77.0).unwrap().into())));
        story.end_psl(0, Some(accurate));
        let request = story.ask(initial(key(0)));
        let Position::Fix(fix) = &story.answers[&request].as_ref().unwrap().position else { panic!("Phase 1") };
        assert_eq!(matches!(fix.location.shape(), Shape::Point(_)), is_point_served);
    }
}

#[test]
fn rule_6_a_fastfix_that_was_too_old_neither_ends_the_wait_nor_beats_a_fresh_fix() {
    let mut story = Story::new();
    story.send(with(origination(1), |slr| (slr.location, slr.age_seconds) = (Some(circle(10.0)), 121)));
    let request = story.ask(initial(MSC_KEY.parse().unwrap()));
    assert_eq!(story.answered(request), None);
    story.end_psl(0, Some(400.0));
    assert_eq!(story.answered(request), Some((Initial, Some(400.0))));
}

#[test]
fn rule_7_a_fix_for_an_ended_call_reaches_neither_it_nor_the_next() {
    let mut story = in_a_call();
    story.tell(release(1));
    assert_eq!(story.call(origination(1)), Ok(key(1)));
    story.end_psl(0, Some(20.0));
    story.end_psl(1, None);
    assert_eq!(story.position(initial(key(0))), (CallerDisconnected, Some(300.0)));
    assert_eq!(story.position(initial(key(1))), (Initial, Some(300.0)));
}

#[test]
fn rule_8_updated_requests_share_a_psl_and_get_its_fix_however_coarse() {
    let mut story = in_a_call();
    story.end_psl(0, Some(20.0));
    story.wait(seconds(60));
    let requests = [Wanted::Updated, Wanted::UpdatedOrLastKnown].map(|wanted| story.ask(by_key(key(0), wanted)));
    assert_eq!(story.psls.len(), 2);
    story.end_psl(1, Some(2_000.0));
    assert_eq!(requests.map(|request| story.answered(request)), [Some((Updated, Some(2_000.0))); 2]);
    assert_eq!(story.position(initial(key(0))), (Initial, Some(20.0)));
    assert_eq!(story.position(by_key(key(0), Wanted::LastKnown)), (LastKnown, Some(2_000.0)));
}

#[test]
fn rule_8_without_a_new_fix_the_newest_is_served_only_on_request_and_with_its_own_time() {
    let mut story = Story::new();
    let fixed_at = story.now.get() - seconds(5);
    story.send(with(origination(1), |slr| slr.age_seconds = 5));
    let requests = [Wanted::Updated, Wanted::UpdatedOrLastKnown].map(|wanted| story.ask(by_key(key(0), wanted)));
    story.wait(seconds(8) - MS);
    assert_eq!((story.answers.len(), story.psls.len()), (0, 1));
    story.wait(MS);
    assert_eq!(
        requests.map(|request| story.answered(request)),
        [Some((NotAvailable, None)), Some((LastKnown, Some(300.0)))]
    );
    assert!(
        matches!(&story.answers[&requests[1]].as_ref().unwrap().position, Position::Fix(fix) if fix.time == fixed_at)
    );
}

#[test]
fn rule_8_after_a_handover_psls_go_to_the_new_msc() {
    let mut story = in_a_call();
    let request = story.ask(by_key(key(0), Wanted::Updated));
    let target = "12025550109".parse().ok();
    story.tell(with(release(1), |slr| (slr.event, slr.target_msc) = (lg::Event::Handover, target)));
    story.end_psl(0, None);
    assert_eq!((story.answered(request), story.psls[1].msc), (None, target));
    story.end_psl(1, Some(30.0));
    assert_eq!(story.answered(request), Some((Updated, Some(30.0))));
}

#[test]
fn a_long_call_keeps_its_best_fix_among_a_bounded_few() {
    let mut story = in_a_call();
    story.end_psl(0, Some(20.0));
    for update in 1..50 {
        story.wait(seconds(1));
        story.ask(by_key(key(0), Wanted::Updated));
        story.end_psl(update, Some(200.0));
    }
    assert_eq!(story.position(initial(key(0))), (Initial, Some(20.0)));
    let call = story.engine.calls().newest_first().next().unwrap();
    assert_eq!((call.fixes.fetched.len(), call.timeline.len()), (8, 40));
}
