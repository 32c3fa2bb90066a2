"""The location centre in a running GMLC: measurements in a report, and subscriber trace."""

import pytest

from harness import (
    FIXTURES,
    HANG,
    MSC_NUMBER,
    MockMsc,
    Reply,
    caller,
    circle,
    free_port,
    origination,
    release,
    run,
    wait_until,
)
from harness.tracing import HEARD, TracingMsc


@pytest.fixture
def switch(lab):
    return lab.own(TracingMsc())


@pytest.fixture
def start(lab, switch, mock_zdb):
    def start(trace="on-failure", **settings):
        defaults = {
            "cells_file": FIXTURES / "cells.csv",
            "msc": [{"number": MSC_NUMBER, "url": switch.url, "trace": trace}],
            "mslc": {"trace_time": "100ms"},
            "timers": {"esposreq": "1m", "psl": "1m"},
        }
        return lab.gmlc(mock_zdb.url, None, defaults | settings)

    return start


def call(gmlc, number=1):
    return gmlc.slr(origination(number, location=circle(radius=900)))["esrk"]


def wait_for_no_open_trace(gmlc):
    wait_until(lambda: gmlc.metrics().value("gmlc_traces_open") == 0, "every trace to end")


def test_measurements_in_a_report_are_its_fast_fix(start, mock_zdb):
    gmlc = start("never")
    key = gmlc.slr(origination(location=None, measurements=[HEARD]))["esrk"]
    answer = gmlc.esposreq(esrk=key)
    assert (answer["phase"], answer["source"], answer["method"]) == (2, "measurements", "propagation")
    assert answer["cell"] == HEARD["serving"]["cell"]
    assert answer["location"]["point"] == pytest.approx({"lat": 38.9, "lon": -77.028}, abs=0.003)
    assert mock_zdb.requests[-1].json["location"] == answer["location"]


def test_a_location_comes_before_measurements_and_bad_ones_cost_no_call(start):
    gmlc = start("never")
    assert gmlc.esposreq(esrk=gmlc.slr(origination(1, measurements=[HEARD]))["esrk"])["source"] == "fastFix"
    for number, serving, warning in [
        (2, {"cell": "001-01-9-9"}, "measurements: none of their cells is in the cell table or the map"),
        (3, {**HEARD["serving"], "dbm": 7}, "measurements: dbm must be from -160 to -10"),
    ]:
        reply = gmlc.slr(origination(number, location=None, measurements=[{"serving": serving}]))
        assert reply == {"noOverride": "NO_LOCATION", "warnings": [warning]}


def test_a_report_without_levels_gives_an_arc_and_says_why(start):
    gmlc = start("never")
    mute = {"serving": {"cell": HEARD["serving"]["cell"]}, "timingAdvance": 1, "neighbours": [{"cell": "001-01-9-9"}]}
    answer = gmlc.esposreq(esrk=gmlc.slr(origination(location=None, measurements=[mute]))["esrk"])
    assert (answer["method"], answer["caveats"]) == ("sector", ["unknownCells", "noLevels"])
    assert (answer["location"]["shape"], answer["location"]["offsetAngle"]) == ("ELLIPSOID_ARC", 20)


@pytest.mark.parametrize(
    ("mode", "psl", "expected"),
    [
        ("on-failure", Reply.problem(500, "POSITION_METHOD_FAILURE"), ["psl", "activate", "collect", "deactivate"]),
        ("always", MockMsc.fix(circle(radius=20)), ["activate", "collect", "deactivate"]),
    ],
)
def test_a_trace_brings_the_fix_and_is_deactivated(start, switch, mode, psl, expected):
    switch.replies["psl"] = psl
    gmlc = start(mode)
    answer = gmlc.esposreq(esrk=call(gmlc))
    assert (answer["result"], answer["source"], answer["method"]) == ("initial", "measurements", "propagation")
    wait_for_no_open_trace(gmlc)
    assert switch.steps() == expected
    activation = switch.sent("activate")[0]
    assert activation["imsi"] == caller(1)["imsi"]
    assert switch.sent("deactivate") == [{"traceReference": activation["traceReference"]}]
    assert gmlc.metrics().value("gmlc_traces_total", outcome="fix") == 1
    assert not any(secret in gmlc.log() for secret in [*caller(1).values(), "38.9", "22136"])


@pytest.mark.parametrize(("mode", "psl"), [("never", Reply({}, 500)), ("on-failure", MockMsc.fix(circle(radius=20)))])
def test_nobody_is_traced_without_need_and_leave(start, switch, mode, psl):
    switch.replies["psl"] = psl
    gmlc = start(mode)
    assert gmlc.esposreq(esrk=call(gmlc))["source"] != "measurements"
    assert switch.steps() == ["psl"]


def test_a_silent_msc_leaves_time_for_the_trace(start, switch):
    switch.replies["psl"] = HANG
    gmlc = start(timers={"psl": "4s", "esposreq": "1m"})
    key = call(gmlc)
    wait_until(lambda: gmlc.esposreq(esrk=key)["source"] == "measurements", "the traced fix")


def test_a_caller_who_has_hung_up_is_not_traced(start, switch):
    switch.replies["psl"] = HANG
    gmlc = start()
    call(gmlc)
    gmlc.slr(release())
    switch.wait_for_request().answer(Reply({}, 500))
    wait_until(lambda: gmlc.metrics().value("gmlc_traces_total", outcome="call_ended") == 1, "the trace to be dropped")
    assert switch.steps() == ["psl"]


@pytest.mark.parametrize(
    ("step", "reply", "outcome", "deactivations"),
    [
        ("activate", Reply({}, 404), "not_activated", 0),
        ("activate", Reply({}, 500), "not_activated", 1),
        ("collect", Reply({"measurements": []}), "no_reports", 1),
        ("collect", Reply(b"<html>"), "no_reports", 1),
        ("collect", Reply({"measurements": [{"serving": {"cell": "001-01-9-9"}}]}), "unknown_cells", 1),
    ],
)
def test_a_trace_that_fails_leaves_the_call_its_fast_fix(start, switch, step, reply, outcome, deactivations):
    switch.replies[step] = reply
    gmlc = start()
    assert gmlc.esposreq(esrk=call(gmlc))["source"] == "fastFix"
    wait_for_no_open_trace(gmlc)
    assert gmlc.metrics().value("gmlc_traces_total", outcome=outcome) == 1
    assert len(switch.sent("deactivate")) == deactivations


def test_deactivation_is_repeated_until_the_msc_confirms(start, switch):
    switch.replies["deactivate"] = Reply({}, 503)
    gmlc = start()
    call(gmlc)
    wait_until(lambda: len(switch.sent("deactivate")) >= 2, "a second attempt")
    assert gmlc.metrics().value("gmlc_traces_open") == 1
    switch.replies["deactivate"] = Reply({})
    wait_for_no_open_trace(gmlc)


def end_while_tracing(gmlc, switch, how="kill"):
    """Gives the trace that is left open."""
    switch.replies["collect"] = HANG
    call(gmlc)
    left_open = wait_until(lambda: switch.sent("collect"), "the trace to run")[0]
    getattr(gmlc, how)()
    assert switch.sent("deactivate") == []
    switch.replies["collect"] = Reply({"measurements": [HEARD]})
    return left_open


@pytest.mark.parametrize("how", ["kill", "stop"])
def test_a_trace_is_deactivated_after_a_restart(start, switch, how):
    gmlc = start(mslc={"trace_time": "20s"})
    left_open = end_while_tracing(gmlc, switch, how)
    gmlc.start()
    wait_until(lambda: left_open in switch.sent("deactivate"), "the deactivation")


def test_a_dead_nodes_trace_is_deactivated_by_another(start, switch, postgres):
    store = {"url": postgres.url(postgres.new_database())}
    dying, _survivor = (start(store=store, mslc={"trace_time": "20s"}) for _ in range(2))
    left_open = end_while_tracing(dying, switch)
    wait_until(lambda: left_open in switch.sent("deactivate"), "the deactivation")


def test_a_map_is_taken_on_reload_and_a_damaged_one_is_not(lab, start):
    survey = run("gmlc-sim", "survey", 38.9, -77.028, "--blocks", 1, "--tracks", 3, "--reports", 30).stdout
    run("gmlc", "mslc", "build-map", lab.write("survey.csv", survey), "--out", lab.folder / "town.map")
    gmlc = start("never")
    gmlc.settings["mslc"] = {"map": "town.map"}
    gmlc.write_config()
    assert gmlc.post("/admin/v1/reload").ok
    lab.write("town.map", (lab.folder / "town.map").read_bytes()[:-9])
    assert "town.map: is damaged" in gmlc.post("/admin/v1/reload").text
    assert gmlc.esposreq(esrk=gmlc.slr(origination(location=None, measurements=[HEARD]))["esrk"])["method"] == "map"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"msc": [{"number": MSC_NUMBER, "trace": "always"}]}, "msc[0].trace: needs a url or a trace_url"),
        ({"msc": [{"number": MSC_NUMBER, "trace": "always", "url": "http://127.0.0.1:1"}]}, "needs a cells_file"),
        ({"mslc": {"trace_time": "1h"}}, "mslc.trace_time: must be more than zero, and at most a minute"),
        ({"hlr": {}}, "hlr: give a url"),
    ],
)
def test_settings_that_could_not_work_are_refused(lab, mock_zdb, settings, cause):
    assert cause in lab.gmlc(mock_zdb.url, None, settings, wait_for=None).refusal()


def test_the_simulated_msc_sends_measurements_and_traces(lab, start):
    listen = f"127.0.0.1:{free_port()}"
    gmlc = start(msc=[{"number": MSC_NUMBER, "url": f"http://{listen}", "trace": "on-failure"}])
    options = ["--gmlc", gmlc.url, "--listen", listen, "--psl-failure", 1, "--psl-delay", "0s", "--hold", "5m"]
    simulator = lab.background("gmlc-sim", "msc", 38.903, -77.026, "--measurements", "--json", *options)
    simulator.wait_for_log("routedByPosition")
    answer = gmlc.esposreq(esrk="2022110000", type="updated")
    assert (answer["result"], answer["source"]) == ("updated", "measurements")
    assert answer["location"]["point"] == pytest.approx({"lat": 38.903, "lon": -77.026}, abs=0.005)


def test_the_demo_locates_its_callers_and_leaves_no_trace():
    story = run("gmlc-sim", "demo", "locate").stdout
    assert story.count("by the method map") == 2
    assert "ABSENT_SUBSCRIBER" in story
    assert "0 traces are still active" in story
