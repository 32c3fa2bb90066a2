"""What an operator does with a running GMLC: reload it, look into it, and overload it."""

import csv
import json

import pytest

from harness import (
    FIXTURES,
    Burst,
    Load,
    MockMsc,
    MockZdb,
    Reply,
    SimulatedMsc,
    caller,
    circle,
    origination,
    release,
    run,
    wait_until,
)

CELL = "001-01-4660-22136"
POOLS = FIXTURES / "pools.csv"


@pytest.fixture(params=["sqlite", "postgres"])
def gmlc(request, lab, mock_zdb, msc):
    settings = {"timers": {"esrk_hold": "1h"}}
    if request.param == "postgres":
        postgres = request.getfixturevalue("postgres")
        settings["store"] = {"url": postgres.url(postgres.new_database())}
    return lab.gmlc(mock_zdb.url, msc, settings)


def reload(gmlc):
    gmlc.write_config()
    return gmlc.post("/admin/v1/reload")


def listing(gmlc, command, *options):
    output = run("gmlc", command, "--config", gmlc.config_path, "--csv", *options).stdout
    return list(csv.DictReader(output.removeprefix("\ufeff").splitlines()))


def test_a_removed_key_stays_with_its_call_and_is_not_given_again(gmlc):
    old = gmlc.slr(origination(1))["esrk"]
    gmlc.settings["pool"] = [{"zone": "11001", "esrks": ["2025550000"]}]
    gmlc.settings["timers"]["esrk_hold"] = "0s"
    assert reload(gmlc).ok
    assert gmlc.slr(origination(2))["esrk"] == "2025550000"
    assert gmlc.esposreq(esrk=old)["callback"] == caller(1)["msisdn"]
    gmlc.slr(release(1))
    assert gmlc.slr(origination(3))["noOverride"] == "POOL_EXHAUSTED"


def test_a_key_that_moves_to_another_pool_waits_for_its_call_to_end(gmlc, mock_zdb):
    key = gmlc.slr(origination(1))["esrk"]
    gmlc.settings["pool"] = [{"zone": "51013", "esrks": [key]}]
    gmlc.settings["timers"]["esrk_hold"] = "0s"
    assert reload(gmlc).ok
    mock_zdb.reply = MockZdb.zone("51013")
    assert gmlc.slr(origination(2))["noOverride"] == "POOL_EXHAUSTED"
    gmlc.slr(release(1))
    assert gmlc.slr(origination(3)) == {"esrk": key, "zoneId": "51013"}


def test_sighup_reloads_cells_and_mscs(lab, mock_zdb, msc):
    gmlc, moved = lab.gmlc(mock_zdb.url, msc), lab.own(MockMsc())
    moved.reply = Reply.problem(502, "POSITIONING_FAILED")
    gmlc.settings["msc"][0]["url"] = moved.url
    gmlc.settings["cells_file"] = FIXTURES / "cells.csv"
    gmlc.reload()
    wait_until(lambda: gmlc.metrics().value("gmlc_reloads_total", what="config"), "the reload")
    key = gmlc.slr(origination(1, location=circle(radius=5000), cell=CELL))["esrk"]
    assert gmlc.esposreq(esrk=key)["location"]["shape"] == "ELLIPSOID_ARC"
    assert (len(msc.requests), len(moved.requests)) == (0, 1)


def test_a_bad_reload_changes_nothing(lab, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url)
    gmlc.settings["pool"] = [{"zone": zone, "esrks": ["2025550000"]} for zone in ("11001", "51013")]
    refused = reload(gmlc)
    assert (refused.status_code, "2025550000" in refused.json()["detail"]) == (422, True)
    assert gmlc.metrics().value("gmlc_last_reload_successful", what="config") == 0
    assert gmlc.slr(origination(1))["esrk"] == "2022110000"


def test_reloads_under_load_cost_no_call(lab):
    msc = SimulatedMsc()
    gmlc = lab.gmlc(lab.zdb().url, msc, {"pools_file": POOLS, "cells_file": FIXTURES / "cells.csv"})
    load = Load(lab, msc, [gmlc], rate=100, duration="5m", hold="300ms", psl_delay="100ms", rebid=True, pools=POOLS)
    for _ in range(4):
        load.wait_for_routed(10)
        assert reload(gmlc).ok
    report = load.stop()
    assert (report["violations"], report["unanswered"]) == ({}, {}), report["examples"]
    assert (set(report["noOverride"]) - {"NO_ZONE"}, set(report["positions"])) == (set(), {"accurateFix"})


def test_an_admin_sees_the_pools_and_ends_a_stuck_call(gmlc):
    stuck, _ = (gmlc.slr(origination(number))["esrk"] for number in (1, 2))
    run("gmlc", "end-call", "--gmlc", gmlc.url, stuck)
    assert gmlc.esposreq(esrk=stuck)["result"] == "callerDisconnected"
    [pool] = listing(gmlc, "pools")
    assert [pool[column] for column in ("zoneId", "free", "inUse", "resting")] == ["11001", "8", "1", "1"]
    again = run("gmlc", "end-call", "--gmlc", gmlc.url, stuck, check=False)
    assert (again.returncode, "no live call" in again.stderr) == (1, True)


def test_calls_and_who_saw_them_can_be_searched_with_the_daemon_down(gmlc):
    key = gmlc.slr(origination(1))["esrk"]
    gmlc.esposreq(esrk=key)
    gmlc.slr(release(1))
    gmlc.slr(origination(2, location=None))
    assert gmlc.stop() == 0

    [call] = listing(gmlc, "calls", "--esrk", key)
    assert (call["msisdn"], call["lastFixSource"], bool(call["ended"])) == (caller(1)["msisdn"], "accurateFix", True)
    assert [call["outcome"] for call in listing(gmlc, "calls", "--live")] == ["NO_LOCATION"]
    assert listing(gmlc, "calls", "--until", "1h") == []
    [seen] = listing(gmlc, "audit", "--msisdn", caller(1)["msisdn"])
    assert (seen["call"], seen["result"]) == (call["id"], "initial")
    assert listing(gmlc, "audit", "--msisdn", caller(2)["msisdn"]) == []


def test_ended_calls_leave_the_store_after_their_retention(gmlc):
    for number in (1, 2):
        gmlc.esposreq(esrk=gmlc.slr(origination(number))["esrk"])
    gmlc.slr(release(1))
    assert len(listing(gmlc, "calls")) == 2
    gmlc.settings["timers"]["retention"] = "0s"
    gmlc.restart()
    wait_until(lambda: [call["state"] for call in listing(gmlc, "calls")] == ["live"], "the purge")


def test_metrics_and_logs_follow_each_call(lab, mock_zdb, msc):
    gmlc = lab.gmlc(mock_zdb.url, msc, env={"GMLC_LOG_FORMAT": "json", "RUST_LOG": "debug"})
    gmlc.esposreq(esrk=gmlc.slr(origination(1))["esrk"])
    msc.reply = Reply.problem(502, "POSITIONING_FAILED")
    gmlc.slr(origination(2, location=None, esrk="2025110001"))
    gmlc.esposreq(esrk="2025110001")
    gmlc.slr(release(2))

    value = gmlc.metrics().value
    assert (value("gmlc_calls_total", outcome="override"), value("gmlc_calls_total", reason="NO_LOCATION")) == (1, 1)
    assert (value("gmlc_pool_keys", state="free"), value("gmlc_pool_keys", zone="11001", state="in_use")) == (9, 1)
    assert (value("gmlc_psl_total", outcome="fix"), value("gmlc_psl_total")) == (1, 2)
    assert value("gmlc_esposreq_total", phase="2", source="accurateFix") == value("gmlc_esposreq_total", phase="1") == 1
    assert (value("gmlc_slr_duration_seconds_count"), value("gmlc_calls_live")) == (3, 1)

    assert gmlc.stop() == 0
    ids = [line["call"] for line in map(json.loads, gmlc.log().splitlines()) if "call" in line]
    assert set(ids) == {call["id"] for call in listing(gmlc, "calls")}
    assert len(ids) > 2
    assert not any(private in gmlc.log() for private in (*caller(1).values(), *caller(2).values(), "77.03"))


def test_under_overload_every_slr_is_answered_and_none_wrongly(lab):
    msc, zdb = SimulatedMsc(), lab.zdb()
    gmlc = lab.gmlc(zdb.url, msc, {"pools_file": POOLS, "timers": {"zdb": "1s", "store": "1s", "esrk_hold": "0s"}})
    options = {"hold": "0s", "psl_delay": "0s", "pools": POOLS, "max_waiting": 100}
    report = Load(lab, msc, [gmlc], rate=100_000, duration="1s", **options).report()
    assert report["notPlaced"], "this was no overload"
    assert (report["violations"], report["unanswered"].get("origination")) == ({}, None), report["examples"]
    wait_until(lambda: gmlc.metrics().value("gmlc_calls_live") == 0, "every key to come back")
    numbers = iter(range(1, 1000))
    wait_until(lambda: gmlc.slr(origination(next(numbers))).get("esrk"), "calls to be routed again")


def test_a_full_queue_turns_originations_away_at_once_and_still_takes_releases(lab):
    queue, extra, zdb = 2048, 20, lab.zdb()
    gmlc = lab.gmlc(zdb.url, settings={"timers": {"zdb": "5m"}})
    key = gmlc.slr(origination(1))["esrk"]
    zdb.freeze()
    reports = (origination(number, location=circle(radius=30)) for number in range(100, 100 + queue + extra))
    burst = lab.own(Burst(gmlc.port, "/lg/v1/slr", reports))
    assert burst.replies(extra) == [{"noOverride": "STORE_UNAVAILABLE"}] * extra
    wait_until(lambda: gmlc.metrics().value("gmlc_slr_shed_total") == extra, "the metric")
    gmlc.slr(release(1))
    assert gmlc.esposreq(esrk=key)["result"] == "callerDisconnected"
