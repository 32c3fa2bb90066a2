//! M3UA links, and the choice of link and address.

use super::vectors::tcap;
use super::*;
use crate::ss7::m3ua::tag;

const OTHER: LinkId = LinkId(2);
const SECOND: Duration = Duration::from_secs(1);

fn about(kind: Kind, affected: u32) -> Builder {
    Builder::new(kind).word(tag::AFFECTED_POINT_CODES, affected)
}

fn state(rig: &Rig) -> LinkState {
    rig.node.link_state(LINK).unwrap().0
}

/// The links that sixteen PSLs take.
fn links_used(rig: &mut Rig, peer: &Peer) -> Vec<LinkId> {
    (0..16).for_each(|_| rig.locate_at(peer.clone()));
    let used: std::collections::BTreeSet<_> = rig.sent.drain(..).map(|(link, _)| link).collect();
    used.into_iter().collect()
}

#[test]
fn an_asp_asks_until_it_is_acknowledged() {
    let mut rig =
        Rig::new(|config| (config.routing_context, config.traffic_mode) = (Some(7), Some(TrafficMode::Loadshare)));
    rig.node.link_opened(LINK, Neighbour::called(Rig::socket(LINK)), rig.now);
    rig.drain();
    rig.wait(2 * SECOND - INSTANT);
    assert_eq!(rig.take_kinds(), [Kind::UP]);
    rig.wait(INSTANT);
    assert_eq!(rig.take_kinds(), [Kind::UP]);
    rig.m3ua(LINK, Builder::new(Kind::UP_ACK));
    assert_eq!(rig.sent.remove(0).1, octets("0100040100000018 000b000800000002 0006000800000007"));
    rig.m3ua(LINK, Builder::new(Kind::ACTIVE_ACK));
    assert_eq!((state(&rig), rig.node.deadline()), (LinkState::Active, None));
}

#[test]
fn an_asp_taken_out_of_service_comes_back() {
    for (unasked, request) in [(Kind::DOWN_ACK, Kind::UP), (Kind::INACTIVE_ACK, Kind::ACTIVE)] {
        let mut rig = Rig::new(|_| {});
        rig.connect(LINK);
        rig.m3ua(LINK, Builder::new(unasked));
        rig.wait(2 * SECOND);
        assert_eq!((rig.take_kinds(), rig.notices), (vec![request], vec![Notice::Inactive]));
    }
}

#[test]
fn a_displaced_asp_stands_by_until_the_other_fails() {
    let mut rig = Rig::new(|_| {});
    rig.connect(LINK);
    rig.m3ua(LINK, Builder::new(Kind::NOTIFY).word(tag::STATUS, 0x0002_0002));
    rig.wait(60 * SECOND);
    assert_eq!((state(&rig), rig.take_kinds()), (LinkState::Standby, vec![]));
    rig.m3ua(LINK, Builder::new(Kind::NOTIFY).word(tag::STATUS, 0x0001_0004));
    assert_eq!(rig.take_kinds(), [Kind::ACTIVE]);
}

#[test]
fn a_listener_takes_only_its_own_routing_context() {
    let mut rig = Rig::new(|config| config.routing_context = Some(7));
    rig.node.link_opened(LINK, Neighbour::caller(Rig::socket(LINK)), rig.now);
    rig.m3ua(LINK, Builder::new(Kind::UP));
    rig.m3ua(LINK, Builder::new(Kind::ACTIVE).word(tag::ROUTING_CONTEXT, 8));
    assert_eq!((rig.take_kinds(), state(&rig)), (vec![Kind::UP_ACK, Kind::NOTIFY, Kind::ERROR], LinkState::Inactive));
    rig.m3ua(LINK, Builder::new(Kind::ACTIVE).word(tag::ROUTING_CONTEXT, 7));
    assert_eq!(rig.take_kinds(), [Kind::ACTIVE_ACK, Kind::NOTIFY]);
    rig.locate();
    assert_eq!(m3ua::Message::decode(&rig.sent[0].1).unwrap().word(tag::ROUTING_CONTEXT), Some(7));
}

#[test]
fn a_silent_link_is_probed_and_then_closed() {
    let mut rig = Rig::new(|config| config.heartbeat = Some(10 * SECOND));
    rig.connect(LINK);
    rig.wait(10 * SECOND);
    assert_eq!(rig.take_kinds(), [Kind::BEAT]);
    rig.m3ua(LINK, Builder::new(Kind::BEAT_ACK));
    rig.wait(20 * SECOND - INSTANT);
    assert_eq!((rig.take_kinds(), rig.closed.len()), (vec![Kind::BEAT], 0));
    rig.wait(INSTANT);
    assert_eq!(rig.closed, [LINK]);
}

#[test]
fn a_psl_waits_five_seconds_for_a_link() {
    let mut rig = Rig::new(|_| {});
    rig.locate();
    rig.wait(INSTANT);
    rig.locate();
    rig.wait(5 * SECOND - INSTANT);
    rig.accept(LINK);
    assert_eq!((rig.take_kinds(), rig.completed), (vec![Kind::DATA], vec![Err(Failure::NoLink)]));
}

#[test]
fn an_answer_takes_another_link_if_its_own_has_gone() {
    for (closes, expected) in [(false, LINK), (true, OTHER)] {
        let mut rig = Rig::new(|_| {});
        [LINK, OTHER].into_iter().for_each(|link| rig.connect(link));
        rig.tcap(&tcap("slr_release"));
        if closes {
            rig.node.link_closed(LINK);
        }
        rig.answer_reports();
        assert_eq!(rig.take_sccp(|link, _, _| link), expected);
    }
}

#[test]
fn traffic_avoids_links_on_which_the_destination_is_unavailable() {
    let mut rig = Rig::new(|_| {});
    [LINK, OTHER].into_iter().for_each(|link| rig.connect(link));
    let peer = rig.node.node_peer(msc(), None).unwrap();
    assert_eq!(links_used(&mut rig, &peer), [LINK, OTHER]);
    rig.m3ua(LINK, about(Kind::DUNA, 2));
    rig.m3ua(OTHER, about(Kind::DUNA, 3));
    assert_eq!(links_used(&mut rig, &peer), [OTHER]);
    rig.m3ua(OTHER, about(Kind::DUNA, 0x0300_0000));
    assert_eq!(links_used(&mut rig, &peer), [], "the mask covers 0 to 7");
    assert_eq!(rig.completed, vec![Err(Failure::Unreachable); 16]);
    rig.m3ua(LINK, about(Kind::DAVA, 2));
    assert_eq!(links_used(&mut rig, &peer), [LINK]);
}

#[test]
fn an_unavailable_destination_is_audited_until_it_is_heard_from() {
    let mut rig = Rig::new(|_| {});
    rig.connect(LINK);
    rig.m3ua(LINK, about(Kind::DUNA, 2));
    rig.wait(20 * SECOND);
    assert_eq!(rig.take_kinds(), [Kind::DAUD; 2]);
    rig.tcap(&tcap("slr_release"));
    rig.answer_reports();
    rig.wait(20 * SECOND);
    assert_eq!(rig.take_kinds(), [Kind::DATA]);
}

#[test]
fn dupu_for_sccp_fails_what_is_open_but_not_what_follows() {
    let mut rig = Rig::linked();
    rig.open_dialogue();
    rig.m3ua(LINK, about(Kind::DUPU, 2).word(tag::USER_CAUSE, 5));
    rig.m3ua(LINK, about(Kind::DUPU, 3).word(tag::USER_CAUSE, 3));
    assert_eq!(rig.completed, []);
    rig.m3ua(LINK, about(Kind::DUPU, 2).word(tag::USER_CAUSE, 0x0002_0003));
    rig.open_dialogue();
    assert_eq!(rig.completed, [Err(Failure::Unreachable)]);
}

#[test]
fn audits_and_unknown_messages_are_answered() {
    let mut rig = Rig::linked();
    for message in [about(Kind::DAUD, 1), about(Kind::DAUD, 9), Builder::new(Kind(9, 1)), Builder::new(Kind::ERROR)] {
        rig.m3ua(LINK, message);
    }
    assert_eq!(rig.take_kinds(), [Kind::DAVA, Kind::DUNA, Kind::ERROR]);
}

#[test]
fn point_codes_the_wrong_way_round_are_named_as_such() {
    let mut rig = Rig::linked();
    for label in [[1, 2], [2, 3]] {
        rig.sccp(LINK, label, &from_msc(&tcap("slr_release")));
    }
    assert!(rig.notices[0].to_string().starts_with("the point codes are the wrong way round"));
    assert_eq!(rig.notices[1], Notice::WrongPointCode { ours: "1 (0-0-1)".into(), to: "3 (0-0-3)".into() });
    assert!(rig.invoked.is_empty());
}

#[test]
fn a_stored_route_leads_to_the_same_switch_after_a_restart() {
    let mut rig = Rig::linked();
    rig.accept(OTHER);
    rig.sccp(OTHER, [5, 1], &from_msc(&tcap("slr_release")));
    let stored = rig.node.reporting_peer(msc(), &rig.invoked[0].1).to_bytes();

    let mut restarted = Rig::linked();
    let peer = Peer::from_bytes(&stored).unwrap();
    assert_eq!(links_used(&mut restarted, &peer), [], "only another switch has reconnected");
    restarted.wait(5 * SECOND);
    assert_eq!(restarted.take_kinds(), [Kind::DATA; 16], "in the end any link is worth a try");
    restarted.locate_at(peer.clone());
    restarted.accept(OTHER);
    assert_eq!(restarted.take_sccp(|link, _, _| link), OTHER);
    restarted.locate_at(peer);
    assert!(restarted.take_sccp(|_, label, unitdata| label.to == PointCode(5) && unitdata.called.names(MSC)));

    let newer = [&[2], &stored[1..]].concat();
    assert!(Peer::from_bytes(&newer).unwrap_err().to_string().ends_with("a newer version"));
}

#[test]
fn a_psl_goes_to_the_node_that_the_report_names_not_the_one_that_relayed_it() {
    let mut rig = Rig::linked();
    rig.tcap(&tcap("slr_handover"));
    let sgsn = ServingNode { number: rig.report().slr.msc.unwrap(), kind: rig.report().sender };
    let peer = rig.node.reporting_peer(sgsn, &rig.invoked[0].1);
    rig.locate_at(peer);
    let called = rig.take_sccp(|_, _, unitdata| unitdata.called);
    assert_eq!((called.digits().unwrap().as_str(), called.subsystem), ("12025550149", Some(Subsystem::SGSN)));
}

#[test]
fn the_longest_prefix_places_a_number_and_else_the_default() {
    let mut rig =
        Rig::new(|config| config.routes = vec![("1202".into(), PointCode(3)), ("1202555".into(), PointCode(4))]);
    rig.accept(LINK);
    for (number, point_code) in [("12025550109", 4), ("12021110000", 3), ("13015550100", 2)] {
        let peer = rig.node.node_peer(ServingNode { number: number.parse().unwrap(), ..msc() }, None).unwrap();
        rig.locate_at(peer);
        assert_eq!(rig.take_sccp(|_, label, _| label.to), PointCode(point_code));
    }
    assert_eq!(Rig::new(|config| config.default_route = None).node.node_peer(msc(), None), None);
}
