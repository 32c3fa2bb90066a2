"""`gmlc-sim msc`, `load` and `demo`."""

import json
import re
import subprocess
import tomllib
from itertools import count

import pytest

from harness import (
    FIXTURES,
    HANG,
    Client,
    Load,
    MockServer,
    Reply,
    SimulatedMsc,
    free_port,
    run,
    tool,
    wait_until,
)

POOLS = FIXTURES / "pools.csv"


@pytest.fixture(scope="module")
def switch():
    return SimulatedMsc()


@pytest.fixture(scope="module")
def gmlc(module_lab, switch):
    mscs = [{"number": number, "url": switch.url} for number in ("12025550108", "12025550109")]
    settings = {"pools_file": POOLS, "cells_file": FIXTURES / "cells.csv", "msc": mscs}
    return module_lab.gmlc(module_lab.zdb().url, settings=settings)


def events(output, kind):
    lines = [json.loads(line) for line in output.splitlines(keepends=True) if line.endswith("}\n")]
    return {line["call"]: line for line in lines if line["event"] == kind}


def test_the_example_configs_are_valid(lab):
    run("zdb", "check", "--config", FIXTURES / "zdb.toml")
    settings = tomllib.loads((FIXTURES / "gmlc.toml").read_text())
    for name in ("pools_file", "cells_file"):
        settings[name] = FIXTURES / settings[name]
    settings["zdb"]["urls"] = [lab.zdb().url]
    run("gmlc", "check", "--strict", "--config", lab.daemon("gmlc", settings, wait_for=None).config_path)


def test_the_border_scenario_reaches_each_psap(gmlc, switch):
    done = run("gmlc-sim", "msc", "--scenario", FIXTURES / "scenarios/borders.toml", *switch.options(gmlc))
    assert re.findall(r"zone (\d+)", done.stdout) == ["11001", "51013", "51610", "51600"]
    assert done.stdout.count("released\n") == 4


def test_the_trouble_scenario_shows_each_kind_of_trouble(lab, gmlc, switch):
    scenario = FIXTURES / "scenarios/trouble.toml"
    msc = lab.background("gmlc-sim", "msc", "--json", "--scenario", scenario, "--psl-delay=0s", *switch.options(gmlc))
    msc.wait_for_log('"routedBy', 8)
    assert {name: line["noOverride"] for name, line in events(msc.log(), "routedByCell").items()} == {
        "no FastFix": "NO_LOCATION",
        "old FastFix": "TOO_OLD",
        "out in the bay": "NO_ZONE",
        "MSC keeps its own key": "NOT_REQUESTED",
    }
    keys = {name: line["esrk"] for name, line in events(msc.log(), "routedByPosition").items()}
    assert gmlc.esposreq(esrk=keys["no SIM"])["source"] == "accurateFix"
    assert gmlc.esposreq(esrk=keys["indoors"])["phase"] == 1

    def longitude():
        return gmlc.esposreq(esrk=keys["driving"], type="updated")["location"]["point"]["lon"]

    start = longitude()
    wait_until(lambda: longitude() < start, "the caller to move west")
    assert msc.stop() == 0
    assert gmlc.esposreq(esrk=keys["driving"])["result"] == "callerDisconnected"


def test_a_call_that_was_handed_over_is_released_by_its_new_msc(gmlc, switch):
    call = ["38.9", "-77.03", "--hold", "0s", "--handover-to", "12025550109", "--json"]
    done = run("gmlc-sim", "msc", *call, *switch.options(gmlc))
    assert (
        gmlc.esposreq(esrk=events(done.stdout, "routedByPosition")["call 1"]["esrk"])["result"] == "callerDisconnected"
    )


def test_an_unexpected_zone_fails_the_run(gmlc, switch):
    call = ["38.9", "-77.03", "--hold", "0s", "--expect-zone", "51013"]
    done = run("gmlc-sim", "msc", *call, *switch.options(gmlc), check=False)
    assert (done.returncode, "WRONG: expected zone 51013" in done.stdout) == (1, True)


def test_the_msc_routes_by_cell_after_six_seconds(lab, switch):
    silent = lab.own(MockServer(lambda slr: HANG if slr.json["event"] == "origination" else Reply({})))
    done = run("gmlc-sim", "msc", "38.9", "-77.028", "--hold=0s", "--json", *switch.options(silent), check=False)
    fallback = events(done.stdout, "routedByCell")["call 1"]
    assert (done.returncode, fallback["esrd"]) == (1, "2025111000")
    assert fallback["ms"] >= 6000


def test_load_finds_nothing_wrong_with_the_real_gmlc_and_skips_a_dead_one(lab, gmlc, switch):
    nodes = [gmlc, Client(f"http://127.0.0.1:{free_port()}")]
    load = Load(lab, switch, nodes, rate=200, calls=200, hold="100ms", psl_delay="0s", psl_failure=0.2, pools=POOLS)
    report = load.report()
    assert load.process.wait() == 0, report["examples"]
    assert report["routed"] + report["noOverride"].get("NO_ZONE", 0) == report["released"] == report["calls"]
    assert report["positions"]["accurateFix"] > 2 * report["positions"]["fastFix"] > 0
    assert {incident["failure"] for incident in report["incidents"]} == {"noConnection"}


def test_load_checks_keys_by_their_pool_over_map(lab):
    link = f"tcp://127.0.0.1:{free_port()}"
    ss7 = {"listen": link, "variant": "itu", "point_code": "1", "global_title": "12025550145"}
    gmlc = lab.gmlc(lab.zdb().url, settings={"pools_file": POOLS, "ss7": ss7}, wait_for="/healthz")
    load = Load(lab, SimulatedMsc(), [gmlc], ss7=link, concurrency=8, calls=40, hold="0s", psl_delay="0s", pools=POOLS)
    report = load.report()
    assert load.process.wait() == 0, report["examples"]
    assert (report["released"], report["positions"]) == (40, {"accurateFix": 40})
    assert report["routed"] >= 38


def corrupt(member, value):
    return lambda reply: {**reply, member: value} if member in reply else reply


def move(reply):
    if "location" in reply:
        reply["location"]["point"]["lat"] += 0.001
    return reply


@pytest.mark.parametrize(
    ("lie", "violation"),
    [
        (corrupt("esrk", "2022110000"), "keyTwice"),
        (corrupt("zoneId", "51685"), "wrongPool"),
        (
            lambda reply: {"esrd": "2025110100", "zoneId": "51685"} if set(reply) == {"esrk", "zoneId"} else reply,
            "wrongZone",
        ),
        (corrupt("callback", "12025550123"), "wrongCaller"),
        (corrupt("gad", "10374f3cc9382624"), "wrongCaller"),
        (move, "wrongCaller"),
        (corrupt("result", "callerDisconnected"), "lost"),
    ],
)
def test_load_catches_a_gmlc_that_lies(lab, gmlc, switch, lie, violation):
    def relay(request):
        reply = gmlc.post(request.path, request.json)
        return Reply(lie(reply.json()), reply.status_code)

    liar = lab.own(MockServer(relay))
    hold = "1s" if violation == "keyTwice" else "0s"
    load = Load(lab, switch, [liar], concurrency=4, calls=4, hold=hold, psl_delay="0s", pools=POOLS)
    assert violation in load.report()["violations"]
    assert load.process.wait() == 1


def test_load_is_open_loop(lab, switch):
    keys = count(2022110000)
    slow = lab.own(MockServer(HANG))
    load = Load(lab, switch, [slow], rate=500, calls=30, max_waiting=20, originations_only=True)
    slow.wait_for_request(20)
    slow.reply = Reply({"noOverride": "NO_POOL"})
    for request in list(slow.requests):
        request.answer(Reply({"esrk": str(next(keys))}))
    report = load.report()
    assert report["routed"] >= 20
    assert report["calls"] + sum(report["notPlaced"].values()) == 30


def test_the_demo_runs_anywhere_and_its_printed_commands_work(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    demo = lab.background("gmlc-sim", "demo", "--calls", "200", "--keep-running", env={"TMPDIR": str(lab.folder)})
    wait_until(lambda: "Ctrl-C" in demo.log() or not demo.running, "the demo", timeout=120)
    output = demo.log()
    wrong = {way: int(n) for way, n in re.findall(r"^ +by (cell|X-Y, centre|X-Y, most-probable) +(\d+)", output, re.M)}
    assert len(wrong) == 3, output
    assert 0 < wrong["X-Y, centre"] < wrong["cell"]

    tool("curl")
    commands = re.findall(r"^ +(curl .*)$", output, re.M)
    replies = [subprocess.run(c, shell=True, capture_output=True, text=True, check=True).stdout for c in commands]
    assert any('"source":"accurateFix"' in reply for reply in replies), replies
    assert not any('"cause"' in reply for reply in replies), replies

    assert demo.stop() == 0
    assert list(lab.folder.glob("gmlc-sim-*/")) == []
