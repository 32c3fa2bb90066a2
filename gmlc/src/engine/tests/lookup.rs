//! Rule 9, and who may see which call.

use gmlc_service::access::Role;

use super::*;

fn by_msc_key() -> Query {
    initial(MSC_KEY.parse().unwrap())
}

fn with_callback(query: Query, number: u32) -> Query {
    Query { callback: caller(number).msisdn, ..query }
}

fn from_zone(query: Query, zone: &str) -> Query {
    with(query, |query| query.asker.client = Client::new("psap", Role::Psap, Some(&[zone])))
}

fn without_override(number: u32) -> Slr {
    with(origination(number), |slr| slr.override_esrk = false)
}

fn ambiguous(numbers: &[u32]) -> Result<(Subscriber, bool), Refusal> {
    Err(Refusal::Ambiguous(numbers.iter().filter_map(|&number| caller(number).msisdn).collect()))
}

#[test]
fn rule_9_a_call_answers_to_each_of_its_keys_and_a_callback_must_match() {
    let (mut story, esrd) = (Story::new(), "2025110100".parse().unwrap());
    story.send(with(origination(1), |slr| slr.esrd = Some(esrd)));
    let by_esrd = Query { target: Target::Esrd(esrd), ..by_msc_key() };
    for query in [initial(key(0)), by_msc_key(), with_callback(by_esrd.clone(), 1), with_callback(initial(key(0)), 1)] {
        assert_eq!(story.finds(query), Ok((caller(1), true)));
    }
    for query in [initial(key(1)), by_esrd.clone(), with_callback(by_esrd, 2), with_callback(initial(key(0)), 2)] {
        assert_eq!(story.finds(query), Err(Refusal::Unknown));
    }
}

#[test]
fn rule_9_the_holder_comes_first_then_calls_without_an_override() {
    let mut story = Story::new();
    story.send(origination(1));
    story.send(with(without_override(2), |slr| slr.esrk = Some(key(0))));
    story.send(without_override(3));
    assert_eq!(story.finds(initial(key(0))), Ok((caller(1), true)));
    assert_eq!(story.finds(with_callback(initial(key(0)), 2)), Ok((caller(2), true)));
    assert_eq!(story.finds(by_msc_key()), Ok((caller(3), true)));
    story.tell(release(1));
    assert_eq!(story.finds(initial(key(0))), Ok((caller(2), true)), "live before ended");
}

#[test]
fn rule_9_calls_that_overlapped_on_a_key_need_their_callback_for_good() {
    let mut story = Story::with_policy(|policy| policy.timers.retention = seconds(5));
    story.send(without_override(1));
    story.send(without_override(2));
    assert_eq!(story.finds(by_msc_key()), ambiguous(&[2, 1]));
    story.wait(MS);
    story.tell(release(2));
    assert_eq!(story.finds(by_msc_key()), ambiguous(&[1, 2]));
    assert_eq!(story.finds(with_callback(by_msc_key(), 2)), Ok((caller(2), false)));
    story.wait(seconds(6));
    assert_eq!(story.finds(by_msc_key()), ambiguous(&[1]), "even when the other's record is gone");
    assert_eq!(story.finds(with_callback(by_msc_key(), 1)), Ok((caller(1), true)));
}

#[test]
fn rule_9_calls_that_follow_each_other_on_a_key_need_none() {
    let mut story = Story::new();
    for number in [1, 2] {
        story.send(without_override(number));
        assert_eq!(story.finds(by_msc_key()), Ok((caller(number), true)));
        story.tell(release(number));
        assert_eq!(story.finds(by_msc_key()), Ok((caller(number), false)));
    }
}

#[test]
fn a_psap_sees_its_own_zones_and_any_call_without_an_override() {
    let mut story = Story::new();
    story.send(origination(1));
    assert_eq!(story.finds(from_zone(initial(key(0)), "A")), Ok((caller(1), true)));
    assert_eq!(story.finds(from_zone(initial(key(0)), "B")), Err(Refusal::Unknown));

    story.zdb = Some(Ok("large"));
    story.send(origination(2));
    assert_eq!(story.finds(from_zone(by_msc_key(), "A")), ambiguous(&[1]));
    assert_eq!(story.finds(from_zone(by_msc_key(), "B")), Err(Refusal::Unknown));

    story.send(without_override(3));
    assert_eq!(story.finds(from_zone(by_msc_key(), "B")), Ok((caller(3), true)));
    let by_number = Query { target: Target::Subscriber(Identity::Msisdn(caller(3).msisdn.unwrap())), ..by_msc_key() };
    assert_eq!(story.finds(from_zone(by_number, "B")), Err(Refusal::Unknown), "a number is no key");
}

#[test]
fn a_token_finds_its_call_only_with_its_secret() {
    let mut story = Story::new();
    story.send(origination(1));
    let token = story.engine.calls().newest_first().next().unwrap().token.reveal();
    let by_token = |token: &str| Query { target: Target::Token(token.parse().unwrap()), ..by_msc_key() };
    assert_eq!(story.finds(by_token(&token)), Ok((caller(1), true)));
    assert_eq!(story.finds(by_token(&format!("{}0", &token[..63]))), Err(Refusal::Unknown));
}
