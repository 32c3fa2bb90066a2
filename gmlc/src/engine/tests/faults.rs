//! Restarts, outages, several nodes, clock steps and overload.

use NoOverride::*;

use super::*;
use crate::engine::{asks::MOST_ASKS, reports::MOST_UNANSWERED};

fn own_key(number: u32) -> Esrk {
    Esrk::from_number(2_025_110_100 + u64::from(number)).unwrap()
}

/// An origination whose MSC has a key for it alone.
fn with_own_key(number: u32) -> Slr {
    with(origination(number), |slr| slr.esrk = Some(own_key(number)))
}

#[test]
fn a_restart_keeps_keys_fixes_and_timers_and_sends_unfinished_psls_again() {
    let mut story = Story::new();
    (1..=3).for_each(|number| assert!(story.call(origination(number)).is_ok()));
    story.end_psl(0, Some(20.0));
    story.tell(release(3));
    let mut story = story.restart(seconds(10) - MS);
    assert_eq!(story.psls.iter().map(|psl| psl.subscriber).collect::<Vec<_>>(), [caller(2)]);
    assert_eq!(story.position(initial(key(0))), (PositionResult::Initial, Some(20.0)));
    assert_eq!(story.call(origination(1)), Ok(key(0)), "a retransmission still");
    assert_eq!(story.call(origination(4)), Err(PoolExhausted));
    story.wait(MS);
    assert_eq!(story.call(origination(5)), Ok(key(2)));
    assert_eq!(story.restart(Duration::from_hours(4)).engine.calls().live_count(), 0);
}

#[test]
fn a_hung_store_costs_its_timer_once_and_calls_are_served_from_memory_meanwhile() {
    let mut story = Story::new();
    assert_eq!(story.call(origination(1)), Ok(key(0)));
    story.disk = Disk::Hangs;
    let request = story.send(with_own_key(2));
    story.wait(seconds(1) - MS);
    assert_eq!(story.routed(request), None);
    story.wait(MS);
    assert_eq!(story.routed(request), Some(Err(StoreUnavailable)));

    assert_eq!(story.call(with_own_key(3)), Err(StoreUnavailable));
    assert_eq!(story.call(origination(1)), Ok(key(0)), "a retransmission still");
    let waiting = story.ask(initial(own_key(3)));
    story.end_psl(2, Some(20.0));
    assert_eq!(story.answered(waiting), Some((PositionResult::Initial, Some(20.0))));
    story.tell(release(2));
    story.wait(seconds(60));
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), true)));
    assert_eq!(story.finds(initial(key(1))), Err(Refusal::StoreUnavailable));

    story.repair_disk();
    assert_eq!((story.psls.len(), story.store.data().audit.len()), (3, 2));
    let mut story = story.restart(MS);
    assert_eq!(story.finds(initial(own_key(2))), Ok((caller(2), false)));
    assert_eq!(story.position(initial(own_key(3))), (PositionResult::Initial, Some(20.0)));
    assert_eq!(story.call(origination(4)), Ok(key(1)));
}

#[test]
fn a_freeze_while_the_zdb_thinks_does_not_add_to_the_wait_for_the_store() {
    let mut story = with(Story::new(), |story| story.zdb = None);
    let request = story.send(origination(1));
    story.move_clock_to(story.now.get() + Duration::from_millis(1_500));
    story.disk = Disk::Hangs;
    story.wait(Duration::from_millis(500) - MS);
    assert_eq!(story.routed(request), None);
    story.wait(MS);
    assert_eq!(story.routed(request), Some(Err(ZdbUnavailable)));
}

#[test]
fn a_key_whose_commit_came_too_late_goes_back() {
    let mut story = with(Story::new(), |story| story.disk = Disk::AcknowledgesLate);
    let request = story.send(with_own_key(1));
    story.wait(seconds(1));
    assert_eq!(story.routed(request), Some(Err(StoreUnavailable)));
    story.repair_disk();
    assert_eq!(story.engine.pool_use(story.now.get())[0].in_use, 0);
    assert_eq!(story.call(with_own_key(1)), Err(StoreUnavailable), "a retransmission gets what the first got");
}

#[test]
fn a_commit_whose_acknowledgement_is_lost_costs_nothing() {
    let mut story = with(Story::new(), |story| story.disk = Disk::LosesOneAcknowledgement);
    assert_eq!(story.call(origination(1)), Ok(key(0)));
    assert_eq!((story.store.data().calls.len(), story.psls.len()), (1, 1));
}

#[test]
fn any_node_takes_any_message_and_a_request_wakes_when_another_node_gets_the_fix() {
    let [mut one, mut other] = Story::cluster();
    assert_eq!(
        [one.call(origination(1)), other.call(origination(1)), other.call(origination(2))],
        [0, 0, 1].map(key).map(Ok)
    );
    let request = other.ask(initial(key(0)));
    one.end_psl(0, Some(20.0));
    other.wait(Duration::from_millis(50));
    assert_eq!(other.answered(request), Some((PositionResult::Initial, Some(20.0))));
    other.tell(release(1));
    assert_eq!(one.finds(initial(key(0))), Ok((caller(1), false)));
}

#[test]
fn the_psls_and_chores_of_a_dead_node_are_taken_over() {
    let [mut dead, mut heir] = Story::cluster();
    dead.send(origination(1));
    dead.feed(Input::Errand { request: RequestId(99), errand: Errand::StartChore { id: 7, task: "{}".into() } });
    heir.wait(seconds(3));
    assert_eq!((heir.psls.len(), &heir.chores), (0, &vec![]));
    heir.wait(seconds(2));
    assert_eq!((heir.psls.len(), &heir.chores), (1, &vec![7]));
}

#[test]
fn a_node_that_is_cut_off_does_not_guess_once_its_key_could_have_been_reissued() {
    let [mut cut_off, _] = Story::cluster();
    assert_eq!(cut_off.call(origination(1)), Ok(key(0)));
    cut_off.disk = Disk::Fails;
    cut_off.wait(seconds(10) - MS);
    assert_eq!(cut_off.finds(initial(key(0))), Ok((caller(1), true)));
    cut_off.wait(MS);
    assert_eq!(cut_off.finds(initial(key(0))), Err(Refusal::StoreUnavailable));
    assert_eq!(cut_off.finds(Query { callback: caller(1).msisdn, ..initial(key(0)) }), Ok((caller(1), true)));
    assert_eq!(cut_off.call(origination(1)), Err(StoreUnavailable));
}

#[test]
fn nor_does_a_callback_number_vouch_for_a_handset_without_a_sim() {
    let [mut cut_off, _] = Story::cluster();
    assert_eq!(cut_off.call(with(origination(1), |slr| slr.subscriber.imsi = None)), Ok(key(0)));
    cut_off.disk = Disk::Fails;
    cut_off.wait(seconds(10));
    assert_eq!(cut_off.finds(Query { callback: caller(1).msisdn, ..initial(key(0)) }), Err(Refusal::StoreUnavailable));
}

#[test]
fn nor_does_it_take_a_key_that_has_rested_for_that_of_its_last_call() {
    let [mut cut_off, _] = Story::cluster();
    assert_eq!(cut_off.call(origination(1)), Ok(key(0)));
    cut_off.tell(release(1));
    cut_off.wait(seconds(9));
    cut_off.disk = Disk::Fails;
    cut_off.wait(seconds(1) - MS);
    assert_eq!(cut_off.finds(initial(key(0))), Ok((caller(1), false)));
    cut_off.wait(MS);
    assert_eq!(cut_off.finds(initial(key(0))), Err(Refusal::StoreUnavailable));
}

#[test]
fn messages_that_are_replayed_late_do_not_end_the_callers_next_call() {
    let [mut cut_off, mut other] = Story::cluster();
    cut_off.disk = Disk::Fails;
    assert_eq!(cut_off.call(with_own_key(1)), Err(StoreUnavailable));
    cut_off.tell(release(1));
    other.wait(seconds(5));
    assert_eq!(other.call(origination(1)), Ok(key(0)));
    cut_off.repair_disk();
    assert_eq!(other.finds(initial(key(0))), Ok((caller(1), true)));
    assert_eq!(other.finds(initial(own_key(1))), Ok((caller(1), false)));
}

#[test]
fn a_release_that_overtakes_its_call_still_ends_it() {
    let [mut cut_off, mut other] = Story::cluster();
    cut_off.disk = Disk::Fails;
    cut_off.send(with_own_key(1));
    other.wait(seconds(5));
    other.tell(release(1));
    cut_off.repair_disk();
    other.wait(seconds(1));
    assert_eq!(cut_off.finds(initial(own_key(1))), Ok((caller(1), false)));
}

#[test]
fn a_step_of_the_clock_ends_no_call_and_neither_cuts_short_nor_prolongs_a_rest() {
    for hours in [100, -100] {
        let mut story = Story::new();
        (1..=3).for_each(|number| assert!(story.call(origination(number)).is_ok()));
        story.tell(release(3));
        let stepped = timers::shifted(story.now.get(), hours * 3_600_000);
        story.store.data().now = stepped;
        assert_eq!(story.call(with(origination(4), |slr| slr.esrk = None)), Err(PoolExhausted));
        assert_eq!(story.call(origination(1)), Ok(key(0)), "a retransmission still");
        story.wait(seconds(10));
        assert_eq!((story.call(origination(5)), story.engine.calls().live_count()), (Ok(key(2)), 4));
        story.wait(Duration::from_hours(4));
        assert_eq!(story.engine.calls().live_count(), 0);
    }
}

#[test]
fn under_overload_originations_are_answered_at_once_and_still_recorded() {
    let mut story = with(Story::new(), |story| story.zdb = None);
    let unanswered = MOST_UNANSWERED as u32;
    (0..unanswered).for_each(|number| _ = story.send(origination(number)));
    assert!(story.replies.is_empty());
    assert_eq!(story.call(with_own_key(unanswered)), Err(StoreUnavailable));
    assert_eq!(story.finds(initial(own_key(unanswered))), Ok((caller(unanswered), true)));
}

#[test]
fn a_flood_of_position_requests_is_bounded_and_comes_after_an_origination() {
    let mut story = with(Story::new(), |story| story.disk = Disk::Hangs);
    let flood: Vec<_> = (0..=MOST_ASKS).map(|_| story.ask(initial(key(9)))).collect();
    assert_eq!(story.answers.iter().map(|(&request, _)| request).collect::<Vec<_>>(), [flood[MOST_ASKS]]);
    let request = story.send(origination(1));
    story.disk = Disk::AcknowledgesLate;
    for _ in ["begin", "commit"] {
        let input = story.held_back.pop_front().unwrap().map_or_else(|action| story.carry_out(action), Some);
        story.feed(input.unwrap());
    }
    assert_eq!((story.routed(request), story.answers.len()), (Some(Ok(key(0))), 1));
}
