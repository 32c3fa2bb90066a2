"""Calls from an MSC written on pycrate, which also decodes all that the GMLC sends."""

from datetime import UTC, datetime

import pytest

from harness import MSC_NUMBER, caller
from pycrate_peer import (
    ELLIPSOID,
    FAST_FIX,
    GMLC_NUMBER,
    POLYGON,
    Party,
    address,
    connect,
    end_call,
    key_in,
    place_call,
    report,
    start_gmlc,
    tbcd,
    update,
)

OTHER_MSC = "12025550109"
POSITION_METHOD_FAILURE = 54
DATA_MISSING = 35


@pytest.fixture
def gmlc(lab):
    return start_gmlc(lab)


@pytest.fixture
def switch(lab, gmlc):
    return connect(lab, gmlc)


@pytest.mark.parametrize("routing", ["global title", "subsystem"])
@pytest.mark.parametrize(("variant", "ours", "theirs"), [("itu", 185, 2057), ("ansi", 0xF40201, 0xF40302)])
def test_a_whole_call(lab, variant, ours, theirs, routing):
    gmlc = start_gmlc(lab, variant=variant, point_code={"itu": "0.23.1", "ansi": "244-2-1"}[variant])
    parties = {"party": Party(8, point_code=theirs), "gmlc": Party(145, point_code=ours)}
    switch = connect(lab, gmlc, 7, point_code=theirs, gmlc_point_code=ours, **parties if routing == "subsystem" else {})
    key = place_call(gmlc, switch)
    assert update(gmlc, switch, key).unitdata.calling == switch.gmlc
    end_call(gmlc, switch, key)
    metrics = gmlc.metrics()
    assert metrics.value("gmlc_ss7_requests_total", operation="psl", outcome="result") == 2
    assert metrics.value("gmlc_ss7_open_dialogues") == 0
    assert not any(identity in gmlc.log() + metrics.text for identity in caller(1).values())


def test_the_psl_echoes_a_caller_with_no_sim(switch):
    identities = {"msisdn": address("9116765432", 0xA1), "imei": tbcd("001234567654320")}
    key_in(switch.report(report(imsi=None, **identities)))
    psl = switch.next_invoke()
    assert psl.context == (0, 4, 0, 0, 1, 0, 38, 3)
    assert psl.argument == {
        "locationType": {"locationEstimateType": "currentLocation"},
        "mlc-Number": address(GMLC_NUMBER),
        "lcs-ClientID": {"lcsClientType": "emergencyServices"},
        "privacyOverride": 0,
        **identities,
        "lcs-Priority": b"\0",
        "lcs-QoS": {"horizontal-accuracy": bytes([25]), "responseTime": {"responseTimeCategory": "delaytolerant"}},
        "supportedGADShapes": (0b1111111, 7),
    }


def test_an_imei_is_identity_enough_but_nothing_is_not(switch):
    key_in(switch.report(report(imsi=None, msisdn=None, imei=tbcd("001234567654320"))))
    assert switch.report(report(imsi=None, msisdn=None)) == DATA_MISSING


def test_a_report_that_asks_for_no_key_gets_none_and_is_found_by_its_own(gmlc, switch):
    assert switch.report(report(slr_ArgExtensionContainer=None, na_ESRK=address("12025110001"))) == {}
    switch.answer(switch.next_invoke(), POSITION_METHOD_FAILURE)
    position = gmlc.esposreq(esrk="2025110001")
    assert (position["source"], position["gad"]) == ("fastFix", FAST_FIX.hex())


def test_a_zone_without_keys_answers_with_its_esrd_alone(lab):
    gmlc = start_gmlc(lab, {"pool": [{"zone": "11001", "esrd": "2025110100"}]}, key_form="international")
    assert connect(lab, gmlc).report(report()) == {"na-ESRD": address("12025110100")}


@pytest.mark.parametrize(
    ("area", "cell"),
    [
        (("cellGlobalIdOrServiceAreaIdFixedLength", bytes.fromhex("13001400010002")), "310-410-1-2"),
        (("laiFixedLength", bytes.fromhex("00f1101234")), None),
    ],
)
def test_a_polygon_routes_a_call_from_a_service_area_or_a_bare_location_area(gmlc, switch, area, cell):
    argument = report(locationEstimate=b"\0", add_LocationEstimate=POLYGON, cellIdOrSai=area, sai_Present=0)
    key = key_in(switch.report(argument))
    switch.answer(switch.next_invoke(), POSITION_METHOD_FAILURE)
    position = gmlc.esposreq(esrk=key)
    assert (position["gad"], position.get("cell")) == (POLYGON.hex(), cell)


def test_age_is_in_minutes(gmlc, switch):
    assert switch.report(report(1, ageOfLocationEstimate=3, na_ESRK=address("2025110001", 0xA1))) == {}
    switch.answer(switch.next_invoke(), {"locationEstimate": ELLIPSOID, "ageOfLocationEstimate": 1})
    fixed_at = datetime.fromisoformat(gmlc.esposreq(esrk="2025110001")["time"])
    assert 60 <= (datetime.now(UTC) - fixed_at).total_seconds() < 120
    key_in(switch.report(report(2, ageOfLocationEstimate=1)))


def test_orientation_is_read_in_the_steps_set_for_that_msc(lab):
    gmlc = start_gmlc(lab, {"msc": [{"number": MSC_NUMBER, "orientation_step": 2}]})
    switch = connect(lab, gmlc)
    by_report = key_in(switch.report(report(1, locationEstimate=ELLIPSOID)))
    by_psl = key_in(switch.report(report(2)))
    switch.answer(switch.next_invoke(), {"locationEstimate": ELLIPSOID})
    for key in (by_report, by_psl):
        assert gmlc.esposreq(esrk=key)["location"]["uncertaintyEllipse"]["orientationMajor"] == 80


def test_after_a_crash_the_unfinished_psl_goes_over_map_to_the_same_switch(lab, gmlc, switch):
    key = key_in(switch.report(report()))
    stale = switch.next_invoke()
    gmlc.kill()
    gmlc.start("/healthz")
    switch = connect(lab, gmlc)
    psl = switch.next_invoke()
    assert (psl.unitdata.called, psl.argument) == (stale.unitdata.called, stale.argument)
    switch.answer(stale, {"locationEstimate": FAST_FIX})
    switch.answer(psl, {"locationEstimate": ELLIPSOID})
    assert gmlc.esposreq(esrk=key)["gad"] == ELLIPSOID.hex()


def test_another_node_of_a_cluster_sends_the_psl_over_map(lab, postgres):
    store = {"store": {"url": postgres.url(postgres.new_database())}}
    first, second = (start_gmlc(lab, store, "/readyz", point_code=code) for code in ("1", "5"))
    key = place_call(first, connect(lab, first))
    assert first.stop() == 0
    switch = connect(lab, second, gmlc_point_code=5)
    assert update(second, switch, key).unitdata.called == switch.party
    end_call(second, switch, key)


@pytest.mark.parametrize("known_by", ["a route", "an earlier report"])
def test_after_a_handover_the_psl_goes_to_the_new_switch(lab, known_by):
    gmlc = start_gmlc(lab, route=[{"prefix": OTHER_MSC, "point_code": "3"}] if known_by == "a route" else None)
    old, new = connect(lab, gmlc), connect(lab, gmlc, point_code=3, party=Party(8, OTHER_MSC))
    if known_by == "an earlier report":
        assert new.report(report(9, "Release", OTHER_MSC)) == {}
    key = place_call(gmlc, old)
    assert old.report(report(1, "Handover", targetServingNodeForHandover=("msc-Number", address(OTHER_MSC)))) == {}
    assert update(gmlc, new, key).unitdata.called == new.party
    end_call(gmlc, new, key, node=OTHER_MSC)
