//! MMEs that are slow, absent or unwilling, and cells that come and go.

use gmlc_proto::alert::sbcap::Tai;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn started() -> (Story, Request) {
    let mut story = Story::new();
    story.submit(&alert("1", "")).unwrap();
    let request = story.request();
    (story, request)
}

/// The accepted, pending and refused cells of the first delivery.
fn progress(story: &Story) -> [usize; 3] {
    let delivery = &story.centre.status_of(1).unwrap().messages[0].deliveries[0];
    [delivery.accepted_cells, delivery.pending_cells, delivery.refused_cells]
}

#[test]
fn an_unanswered_request_is_sent_again_ever_more_slowly() {
    let (mut story, first) = started();
    for (given_up, again) in [(5, 6), (11, 13), (18, 22)] {
        story.wait_until(given_up);
        assert_eq!(story.requests(), []);
        story.wait_until(again);
        assert_eq!(story.request().reference, first.reference);
    }
    assert_eq!(progress(&story), [0, 2, 0]);
    story.answer(&first, Cause::REFERENCE_IN_USE);
    assert_eq!(progress(&story), [2, 0, 0]);
}

#[test]
fn only_a_transient_refusal_is_tried_again() {
    let (mut story, request) = started();
    story.answer(&request, Cause::CAPACITY_EXCEEDED);
    story.wait_until(1);
    story.request();
    story.answer(&request, Cause::REFERENCE_IN_USE);
    assert_eq!(progress(&story), [0, 0, 2]);
    story.wait_until(24 * HOUR);
}

#[test]
fn a_request_that_was_open_in_a_crash_is_sent_again_and_stopped_in_the_end() {
    let (mut story, before) = started();
    story.restart();
    assert_eq!(story.request(), before);
    story.restart();
    story.submit(&cancel("1")).unwrap();
    let stop = story.request();
    story.answer(&stop, Cause::UNKNOWN_MESSAGE);
    assert_eq!((stop.purpose, story.centre.mme_statuses()[0].pending_requests), (Purpose::Stop, 0));
}

#[test]
fn an_absent_mme_holds_up_no_other_and_gets_only_what_is_still_live() {
    let only = |tac| Some(BTreeSet::from([Tai { plmn: cell(1).plmn, tac }]));
    let mut story = Story::with(vec![Mme::new("a", only(1)), Mme::new("b", only(2))], &[1, 100_001, 200_001]);
    story.centre.disconnected("b", story.now);
    story.submit(&alert("1", "")).unwrap();
    story.submit(&alert("2", "")).unwrap();
    assert!(story.settle().iter().map(|request| (&*request.mme, &request.target)).eq([("a", &target(&[1])); 2]));
    assert_eq!(
        story.centre.status_of(1).unwrap().warnings,
        ["no MME serves 1 of the 3 cells, such as 001-01-3-200001"]
    );
    story.submit(&cancel("1")).unwrap();
    story.settle();
    story.centre.connected("b");
    let late = story.request();
    assert_eq!((&*late.mme, late.purpose, late.target), ("b", Purpose::Alert, target(&[100_001])));
}

#[test]
fn many_cells_go_in_several_requests_that_split_no_base_station() {
    let cells: Vec<u64> = (0..800).flat_map(|site| [256 * site, 256 * site + 1, 256 * site + 2]).collect();
    let mut story = Story::with(vec![Mme::new("a", None)], &cells);
    story.submit(&alert("1", "")).unwrap();
    let first = story.request();
    story.answer(&first, Cause::ACCEPTED);
    let sent: Vec<_> = [first].into_iter().chain(story.settle()).map(|request| request.target).collect();
    assert_eq!(sent, cells.chunks(999).map(target).collect::<Vec<_>>());
}

#[test]
fn a_live_alert_follows_the_cell_table() {
    let (mut story, first) = started();
    story.answer(&first, Cause::ACCEPTED);
    story.centre.follow(table(&[2, 3]));
    let changes: Vec<_> = story.settle().into_iter().map(|r| (r.purpose, r.reference, r.target)).collect();
    assert_eq!(
        changes,
        [(Purpose::Stop, first.reference, target(&[1])), (Purpose::Alert, first.reference, target(&[3]))]
    );
    story.centre.follow(table(&[2, 3]));
    assert_eq!(story.requests(), []);
}

#[test]
fn a_cell_that_leaves_returns_and_leaves_before_anything_is_sent_is_still_stopped() {
    let (mut story, first) = started();
    story.answer(&first, Cause::ACCEPTED);
    [&[2][..], &[1, 2], &[2]].into_iter().for_each(|cells| story.centre.follow(table(cells)));
    let stop = story.request();
    assert_eq!((stop.purpose, stop.target), (Purpose::Stop, target(&[1])));
}

#[test]
fn a_restarted_cell_is_sent_the_alert_again() {
    let (mut story, first) = started();
    story.answer(&first, Cause::ACCEPTED);
    story.centre.received("a", Pdu::Restart(target(&[2, 7]).cells), story.now);
    let again = story.request();
    assert_eq!((again.reference, again.target), (first.reference, target(&[2])));
}

#[derive(Clone, Debug)]
enum Event {
    Submit(u8),
    Cancel(u8),
    Cells(BTreeSet<u64>),
    Crash,
    Reconnect,
    Wait(u64),
}

/// What becomes of the requests that follow an event.
#[derive(Clone, Copy, Debug)]
enum Fate {
    Answered,
    Busy,
    RequestLost,
    AnswerLost,
}

fn faults() -> impl Strategy<Value = Vec<(Event, Fate)>> {
    let event = prop_oneof![
        (0..3_u8).prop_map(Event::Submit),
        (0..3_u8).prop_map(Event::Submit),
        (0..3_u8).prop_map(Event::Cancel),
        prop::collection::btree_set(1..5_u64, 0..4).prop_map(Event::Cells),
        Just(Event::Crash),
        Just(Event::Reconnect),
        (0..20_u64).prop_map(Event::Wait),
    ];
    let fate = prop::sample::select(&[Fate::Answered, Fate::Busy, Fate::RequestLost, Fate::AnswerLost][..]);
    prop::collection::vec((event, fate), 1..25)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn once_the_faults_stop_exactly_the_live_alerts_are_on_the_air(faults in faults()) {
        let (mut story, mut cells) = (Story::new(), vec![1, 2]);
        let mut on_air: BTreeSet<(MessageRef, Ecgi)> = BTreeSet::new();
        let calm = std::iter::repeat_n((Event::Wait(40), Fate::Answered), 8);
        for (event, fate) in faults.into_iter().chain(calm) {
            match event {
                Event::Submit(number) => drop(story.submit(&alert(&number.to_string(), ""))),
                Event::Cancel(number) => drop(story.submit(&cancel(&number.to_string()))),
                Event::Cells(new) => {
                    cells = new.into_iter().collect();
                    story.centre.follow(table(&cells));
                }
                Event::Crash => story.restart(),
                Event::Reconnect => {
                    story.centre.disconnected("a", story.now);
                    story.centre.connected("a");
                }
                Event::Wait(seconds) => story.now = story.now + Duration::from_secs(seconds),
            }
            for request in story.requests() {
                for &cell in request.target.cells.iter().filter(|_| matches!(fate, Fate::Answered | Fate::AnswerLost)) {
                    match request.purpose {
                        Purpose::Stop => on_air.remove(&(request.reference, cell)),
                        _ => on_air.insert((request.reference, cell)),
                    };
                }
                match fate {
                    Fate::Answered => story.answer(&request, Cause::ACCEPTED),
                    Fate::Busy => story.answer(&request, Cause::CAPACITY_EXCEEDED),
                    Fate::RequestLost | Fate::AnswerLost => {}
                }
            }
        }
        let live = story.centre.alerts.iter().filter(|(_, alert)| alert.is_live());
        let references = live.map(|(_, alert)| alert.progress.runs[0].references[0]);
        let expected = references.flat_map(|reference| target(&cells).cells.into_iter().map(move |cell| (reference, cell)));
        prop_assert_eq!(on_air, expected.collect());
    }
}
