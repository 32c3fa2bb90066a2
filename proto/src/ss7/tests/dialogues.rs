//! TCAP dialogues, and the SCCP that carries them.

use super::vectors::tcap;
use super::*;
use crate::ss7::ber::Writer;
use crate::ss7::map::{KeyForm, RouteBy};
use crate::ss7::sccp::Service;
use crate::ss7::tcap::{Component, Context, Portion};

const REPORT: &str = "slr_origination_esrk_request";

fn vector(name: &str) -> Message {
    Message::decode(&tcap(name)).unwrap()
}

fn bare(step: Step) -> Message {
    Message { step, portion: None, components: Vec::new() }
}

/// The report in a Begin whose dialogue portion has these contents.
fn report_with_portion(portion: &str) -> Vec<u8> {
    Writer::encode(0x62, |out| {
        out.octets(0x48, &[7]);
        out.octets(0x6B, &octets(portion));
        out.raw(&tcap(REPORT)[41..]);
    })
}

#[test]
fn a_report_is_answered_where_it_came_from() {
    let mut rig = Rig::linked();
    rig.tcap(&tcap(REPORT));
    let key = RouteBy::Esrk("2022110042".parse().unwrap());
    rig.node.answer(rig.invoked.remove(0).0, Ok(Response::Report(Some((key, KeyForm::National)))), rig.now);
    rig.drain();
    rig.take_sccp(|_, label, unitdata| {
        assert_eq!((label.from, label.to), (PointCode(1), PointCode(2)));
        assert!(unitdata.called.names(MSC) && unitdata.calling.names(GMLC));
        assert_eq!(unitdata.data, tcap("slr_result_esrk"));
    });
    assert_eq!((rig.node.open_dialogues(), rig.node.deadline()), (0, None));
}

#[test]
fn a_report_is_answered_whatever_its_dialogue_portion() {
    let request = "060700118605010101 a018 6016 80020780 a109060704000001002603";
    for portion in [format!("2823 {request} be05 287f060704"), "28ffff".to_owned(), String::new()] {
        let mut rig = Rig::linked();
        rig.tcap(&report_with_portion(&portion));
        rig.answer_reports();
        let end = rig.take_tcap();
        assert_eq!(end.portion, Some(Portion::Accepted(Operation::Report.context())), "{portion}");
        assert!(matches!(end.components[..], [Component::Result { id: 1, .. }]));
    }
}

#[test]
fn indefinite_lengths_are_read_at_every_level() {
    let mut rig = Rig::linked();
    rig.tcap(&octets(
        "6280 480107 6b80 2880 060700118605010101 a080 6080 a180 060704000001002603 0000 0000 0000 0000 0000
         6c80 a180 020101 020156 3080 0a0100 3080 800100 0000 3080 0407912120550501f8 0000
         810800010121436587f9 a780 a180 8000 0000 0000 0000 0000 0000 0000",
    ));
    assert!(rig.report().slr.override_esrk);
    assert_eq!(rig.report().slr.msc, Some(msc().number));
}

#[test]
fn a_report_may_follow_an_empty_begin() {
    let mut rig = Rig::linked();
    let begin = Message { components: Vec::new(), ..vector(REPORT) };
    rig.tcap(&begin.encode());
    let Message { step: Step::Continue { origin, destination }, portion: Some(Portion::Accepted(_)), .. } =
        rig.take_tcap()
    else {
        panic!("the dialogue was not accepted")
    };
    let step = Step::Continue { origin: destination, destination: origin };
    rig.tcap(&Message { step, portion: None, ..vector(REPORT) }.encode());
    rig.answer_reports();
    let end = rig.take_tcap();
    assert_eq!((end.step, end.portion, end.components.len()), (Step::End { destination }, None, 1));
}

#[test]
fn a_dialogue_that_goes_nowhere_is_aborted_after_a_minute() {
    let mut rig = Rig::linked();
    rig.tcap(&tcap(REPORT));
    rig.wait(Duration::from_secs(60) - INSTANT);
    assert_eq!((rig.node.open_dialogues(), rig.sent.len()), (1, 0));
    rig.wait(INSTANT);
    rig.answer_reports();
    assert_eq!(rig.take_tcap(), Message::user_abort(0x101.into(), Portion::UserAbort));
    assert_eq!(rig.node.open_dialogues(), 0);
}

#[test]
fn another_version_is_refused_with_ours_named() {
    let mut rig = Rig::linked();
    let portion = Some(Portion::Request(Context(octets("04000001002602"))));
    rig.tcap(&Message { step: Step::Begin { origin: 0x401.into() }, portion, ..vector(REPORT) }.encode());
    rig.take_sccp(|_, _, unitdata| assert_eq!(unitdata.data, tcap("abort_context_not_supported")));
    assert!(rig.invoked.is_empty());
}

#[test]
fn a_bad_component_is_rejected_and_its_neighbour_served() {
    let invoke = |id, operation| Component::Invoke { id, operation, argument: octets("3000") };
    for (bad, id, problem) in [
        (invoke(2, 83), 2, Problem::UNKNOWN_OPERATION),
        (invoke(2, 86), 2, Problem::MISTYPED_ARGUMENT),
        (invoke(1, 86), 1, Problem::DUPLICATE_INVOKE),
        (Component::Result { id: 9, result: None }, 9, Problem::UNEXPECTED_RESULT),
    ] {
        let (mut rig, mut begin) = (Rig::linked(), vector(REPORT));
        begin.components.push(bad);
        rig.tcap(&begin.encode());
        rig.answer_reports();
        let answers = rig.take_tcap().components;
        assert_eq!(answers[0], Component::Reject { id: Some(id), problem });
        assert!(matches!(answers[1..], [Component::Result { id: 1, .. }]));
    }
}

#[test]
fn a_broken_or_stray_message_gets_a_provider_abort() {
    let stray = bare(Step::Continue { origin: 0x101.into(), destination: 0x999.into() }).encode();
    for (message, cause) in [
        (tcap(REPORT)[..60].to_vec(), AbortCause::BADLY_FORMATTED),
        (octets("6306 480400000101"), AbortCause::UNKNOWN_MESSAGE_TYPE),
        (stray, AbortCause::UNKNOWN_TRANSACTION),
    ] {
        let mut rig = Rig::linked();
        rig.tcap(&message);
        assert_eq!(rig.take_tcap(), Message::abort(0x101.into(), cause));
    }
}

#[test]
fn each_way_that_a_psl_can_end_is_told_apart() {
    let outcome = |name: &str, components: Option<Vec<Component>>| {
        let (mut rig, mut answer) = (Rig::linked(), vector(name));
        let (Step::End { destination } | Step::Abort { destination, .. }) = &mut answer.step else { panic!() };
        *destination = rig.open_dialogue();
        answer.components = components.unwrap_or(answer.components);
        rig.tcap(&answer.encode());
        assert_eq!(rig.node.open_dialogues(), 0);
        rig.completed.remove(0).map_or_else(|failure| failure.to_string(), |_| "a fix".to_owned())
    };
    let reject = vec![Component::Reject { id: Some(1), problem: Problem::MISTYPED_ARGUMENT }];
    for (name, components, end) in [
        ("psl_result_ellipsoid", None, "a fix"),
        ("psl_error_position_method_failure", None, "positionMethodFailure (error 54: QoS not attainable)"),
        ("abort_context_not_supported", None, "refused the application context"),
        ("abort_unknown_transaction", None, "aborted the dialogue: unknown transaction"),
        ("slr_result_esrk", None, "the result of another operation"),
        ("slr_result_bare", None, "missing or not a SEQUENCE"),
        ("slr_result_bare", Some(Vec::new()), "without an answer"),
        ("slr_result_bare", Some(reject), "rejected the request: mistyped argument"),
    ] {
        let outcome = outcome(name, components);
        assert!(outcome.ends_with(end), "{outcome}");
    }
}

#[test]
fn a_result_in_a_continue_is_taken_and_the_dialogue_ended() {
    let mut rig = Rig::linked();
    let step = Step::Continue { origin: 7.into(), destination: rig.open_dialogue() };
    rig.tcap(&Message { step, ..vector("psl_result_ellipsoid") }.encode());
    assert!(matches!(rig.completed[..], [Ok(Response::Locate(_))]));
    assert_eq!(rig.take_tcap(), bare(Step::End { destination: 7.into() }));
}

#[test]
fn a_thousand_unanswered_psls_leave_nothing_open() {
    let mut rig = Rig::linked();
    let ids: Vec<_> = (0..1000).map(|_| rig.open_dialogue()).collect();
    rig.tcap(&bare(Step::Continue { origin: 7.into(), destination: ids[0] }).encode());
    rig.wait(PSL_TIMEOUT - INSTANT);
    assert_eq!((rig.node.open_dialogues(), rig.completed.len()), (1000, 0));
    rig.wait(INSTANT);
    assert_eq!((rig.node.open_dialogues(), rig.node.deadline()), (0, None));
    assert_eq!(rig.take_tcap(), Message::user_abort(7.into(), Portion::UserAbort), "only that one can be addressed");
    rig.tcap(&Message { step: Step::End { destination: ids[1] }, ..vector("psl_result_ellipsoid") }.encode());
    assert_eq!(rig.completed, vec![Err(Failure::Timeout); 1000], "a late fix is dropped");
}

#[test]
fn a_returned_psl_fails_at_once_even_if_cut_short() {
    let mut rig = Rig::linked();
    rig.locate();
    let begin = rig.take_sccp(|_, _, unitdata| unitdata.data[..20].to_vec());
    rig.sccp(LINK, [2, 1], &Unitdata { service: Service::Returned(ReturnCause(1)), ..from_msc(&begin) });
    assert_eq!(rig.completed, [Err(Failure::Returned(ReturnCause(1)))]);
}

#[test]
fn a_long_report_arrives_in_segments() {
    let mut rig = Rig::linked();
    rig.tcap(&report_with_portion(&"00".repeat(600)));
    assert!(rig.report().slr.override_esrk);
}

#[test]
fn a_message_for_another_subsystem_is_returned() {
    let (mut rig, report) = (Rig::linked(), tcap(REPORT));
    let mut unitdata = from_msc(&report);
    unitdata.called.subsystem = Some(Subsystem::HLR);
    rig.sccp(LINK, [2, 1], &unitdata);
    let returned = rig.take_sccp(|_, _, unitdata| (unitdata.service, unitdata.data.to_vec()));
    assert_eq!(returned, (Service::Returned(ReturnCause::UNEQUIPPED_USER), report));
    assert_eq!(rig.notices, [Notice::WrongSubsystem { ours: 145, to: 6 }]);
}

#[test]
fn a_test_of_our_subsystem_is_answered_allowed() {
    let mut rig = Rig::linked();
    let manager = |code| Address::local(Variant::Itu, PointCode(code), Subsystem::MANAGEMENT);
    for tested in [6, 145] {
        rig.sccp(LINK, [2, 1], &Unitdata::new(manager(1), manager(2), &[3, tested, 1, 0, 0]));
    }
    rig.take_sccp(|_, _, answer| assert_eq!((answer.called, answer.data), (manager(2), &[1, 145, 1, 0, 0][..])));
}
