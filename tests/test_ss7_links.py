"""Links, and the things on them that have broken other stacks."""

import socket
import struct

import pytest

from harness import free_port, wait_until
from pycrate_peer import Link, Node, Party, Unitdata, connect, key_in, place_call, report, start_gmlc, update

MSC = struct.pack(">I", 2)


@pytest.fixture
def gmlc(lab):
    return start_gmlc(lab)


@pytest.fixture
def switch(lab, gmlc):
    return connect(lab, gmlc)


def stp_listener(lab):
    listener = lab.own(socket.create_server(("127.0.0.1", free_port())))
    return listener, f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def link_check(gmlc):
    reply = gmlc.get("/readyz")
    [check] = (check for check in reply.json()["checks"] if check["name"] == "ss7")
    return reply.status_code, check["ok"], check["detail"]


def test_two_messages_in_one_read_and_one_over_several(switch):
    transactions, messages = zip(*(switch.begin(report(number)) for number in (1, 2, 3)), strict=True)
    first, second, third = map(switch.m3ua, messages)
    # Each answer proves that the GMLC has read the part of the next message that came with its request.
    switch.link.socket.sendall(first + second + third[:5])
    keys = {key_in(switch.result(transaction)) for transaction in transactions[:2]}
    transaction, fourth = switch.begin(report(4))
    switch.link.socket.sendall(third[5:] + switch.m3ua(fourth)[:100])
    keys.add(key_in(switch.result(transactions[2])))
    switch.link.socket.sendall(switch.m3ua(fourth)[100:])
    assert len(keys | {key_in(switch.result(transaction))}) == 4


@pytest.mark.parametrize(
    ("user_information", "more_members"),
    [("", "bf6303800100 9f810001ff"), ("be05 287f060704", "")],
    ids=["unknown members", "malformed user information"],
)
def test_a_report_in_indefinite_lengths_is_answered(switch, user_information, more_members):
    request = bytes.fromhex(f"80020780 a109060704000001002603 {user_information}")
    begin = f"""6280 480107 6b80 2880 060700118605010101 a080 60{len(request):02x}{request.hex()} 0000 0000 0000
        6c80 a180 020101 020156 3080 0a0100 3080 800100 0000 3080 0407912120550501f8 0000 810800010121436587f9
        850810374f3cc9382624 a780 a009300706022a030401ff a180 8000 0000 0000 {more_members} 0000 0000 0000 0000"""
    switch.send(bytes.fromhex(begin))
    assert key_in(switch.result(b"\7"))


def test_a_report_in_xudt_segments_is_reassembled(switch):
    transaction, begin = switch.begin(report())
    for segment in switch.unitdata(begin).segments(40):
        switch.send_sccp(segment)
    assert key_in(switch.result(transaction))


def test_garbage_at_any_layer_costs_only_itself(gmlc, switch):
    transaction, begin = switch.begin(report(2))
    switch.link.socket.sendall(b"GET / HTTP/1.1\r\n\r\n" + bytes.fromhex("01000101ffffffff"))
    switch.link.send("DATA", data=b"short")
    switch.send_sccp(bytes.fromhex("0980ffffff"))
    switch.send(begin[:50])
    assert switch.receive("abort", transaction)[1]["reason"] == ("p-abortCause", 2)
    place_call(gmlc, switch)
    assert gmlc.metrics().value("gmlc_ss7_events_total", event="malformed") >= 4


def test_a_subsystem_test_is_answered(switch):
    ours, theirs = Party(1, point_code=2), Party(1, point_code=1)
    switch.send_sccp(Unitdata(theirs, ours, bytes([3, 145, 1, 0, 0])).encode("itu"))
    assert switch.open(switch.link.expect("DATA")) == Unitdata(ours, theirs, bytes([1, 145, 1, 0, 0]))


def test_the_psap_is_not_kept_waiting_when_the_network_says_that_the_switch_is_gone(gmlc, switch):
    def unreachable():
        return gmlc.metrics().value("gmlc_ss7_requests_total", operation="psl", outcome="unreachable")

    returned = key_in(switch.report(report(1)))
    psl = switch.next_invoke().unitdata
    switch.send_sccp(Unitdata(psl.calling, psl.called, psl.data).returned(cause=1))
    assert (gmlc.esposreq(esrk=returned)["source"], unreachable()) == ("fastFix", 1)

    key = key_in(switch.report(report(2)))
    switch.next_invoke()
    switch.link.send("DUPU", affected=MSC, cause=struct.pack(">HH", 2, 3))
    assert (gmlc.esposreq(esrk=key)["source"], unreachable()) == ("fastFix", 2)

    switch.link.send("DUNA", affected=MSC)
    switch.link.settle()
    assert (gmlc.esposreq(esrk=key, type="updated")["result"], unreachable()) == ("notAvailable", 3)

    switch.link.send("DAVA", affected=MSC)
    gmlc.wait_for_log("point code 2 (0-0-2) is available again")
    place_call(gmlc, switch, 3)


def test_a_thousand_unanswered_psls_leave_no_dialogue_open(lab):
    gmlc = start_gmlc(lab, {"timers": {"psl": "1s"}}, heartbeat="0s")
    switch = connect(lab, gmlc)
    _, begin = switch.begin(report(0))
    template, imsi = switch.m3ua(begin), report(0)["imsi"]
    for number in range(1000):
        switch.link.socket.sendall(template.replace(imsi, report(number)["imsi"]))
        if number % 100 == 99:
            for _ in range(200):
                switch.link.expect("DATA")

    def timed_out():
        return gmlc.metrics().value("gmlc_ss7_requests_total", operation="psl", outcome="timeout")

    wait_until(lambda: timed_out() == 1000, "every PSL to time out")
    assert gmlc.metrics().value("gmlc_ss7_open_dialogues") == 0
    assert key_in(switch.report(report(1000)))


def test_point_codes_the_wrong_way_round_are_said_plainly(lab, gmlc):
    switch = connect(lab, gmlc, point_code=1, gmlc_point_code=2)
    switch.send(switch.begin(report())[1])
    gmlc.wait_for_log("the point codes are the wrong way round")
    assert "the wrong way round" in link_check(gmlc)[2]


def test_the_wrong_variant_is_said_plainly(gmlc, switch):
    switch.variant = "ansi"
    switch.send(switch.begin(report())[1])
    gmlc.wait_for_log("is the variant (ITU, ANSI) right?")


def test_a_listener_is_ready_before_any_peer_connects(lab, gmlc):
    assert link_check(gmlc) == (200, False, "no peer is connected")
    connect(lab, gmlc)
    assert link_check(gmlc)[:2] == (200, True)
    assert gmlc.metrics().value("gmlc_ss7_active_links") == 1


def test_as_an_asp_it_fails_over_and_reconnects(lab):
    (first, first_address), (second, second_address) = stp_listener(lab), stp_listener(lab)
    gmlc = start_gmlc(lab, connect=[first_address, second_address], routing_context=7)
    assert link_check(gmlc)[:2] == (503, False)
    failing, mate = (lab.own(Node(Link.accept(listener))) for listener in (first, second))
    assert failing.link.context == {"context": struct.pack(">I", 7)}
    key = place_call(gmlc, failing)

    failing.close()
    wait_until(lambda: gmlc.metrics().value("gmlc_ss7_link_up", link=first_address) == 0, "the link to be missed")
    assert link_check(gmlc)[:2] == (200, True)
    assert update(gmlc, mate, key).unitdata.called == mate.party

    restored = lab.own(Node(Link.accept(first)))
    mate.close()
    wait_until(lambda: gmlc.metrics().value("gmlc_ss7_active_links") == 1, "the mate to be missed")
    place_call(gmlc, restored, 2)


def test_a_peer_that_ignores_the_heartbeat_is_dropped_and_called_again(lab):
    listener, address = stp_listener(lab)
    gmlc = start_gmlc(lab, connect=[address], heartbeat="200ms")
    lab.own(listener.accept()[0])
    gmlc.wait_for_log("the peer did not answer the heartbeat")
    assert lab.own(Link(listener.accept()[0])).expect("UP")


def test_a_peer_outside_the_allow_list_is_hung_up_on(lab):
    gmlc = start_gmlc(lab, allow=["127.0.0.2"])
    with pytest.raises(ConnectionError):
        connect(lab, gmlc)
    gmlc.wait_for_log("its address is not in the allow list")


@pytest.mark.parametrize(
    ("ss7", "message"),
    [
        ({"listen": "tcp://0.0.0.0:0"}, "listening off loopback needs allow"),
        ({"peer_point_code": "1"}, "this is point_code, our own"),
        ({"point_code": "244-2-1"}, "is not an ITU point code"),
    ],
)
def test_a_bad_setting_stops_the_start_with_its_line(lab, ss7, message):
    gmlc = start_gmlc(lab, wait_for=None, **ss7)
    [setting] = ss7
    lines = gmlc.config_path.read_text().splitlines()
    line = next(at for at, text in enumerate(lines, 1) if text.startswith(setting) and at > lines.index("[ss7]"))
    refusal = gmlc.refusal()
    assert message in refusal
    assert f"{gmlc.config_path.name}:{line}:" in refusal


@pytest.mark.parametrize("role", ["listen", "connect"])
def test_sctp_is_refused_at_start_where_the_kernel_has_none(lab, role):
    address = f"sctp://127.0.0.1:{free_port()}"
    gmlc = start_gmlc(lab, wait_for=None, **{role: address if role == "listen" else [address]})
    try:
        socket.socket(proto=socket.IPPROTO_SCTP).close()
    except OSError:
        assert "this kernel has no SCTP" in gmlc.refusal()
    else:
        gmlc.start("/healthz")
