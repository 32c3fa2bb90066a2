"""A call from end to end, and with each of the GMLC's peers misbehaving."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from harness import (
    FIXTURES,
    HANG,
    Burst,
    MockMsc,
    MockZdb,
    Reply,
    caller,
    circle,
    free_port,
    origination,
    release,
    wait_until,
)

MSC_KEY = "2025110001"
MSC_PATIENCE_S = 6
ROSSLYN = (38.8965, -77.0725)
LARGE_POOL = [{"zone": "11001", "esrks": ["2022110000-2022119999"]}]


@pytest.mark.parametrize("zdb_in_process", [False, True])
def test_a_caller_across_the_river_from_the_cell_reaches_arlington(lab, msc, zdb_in_process):
    settings = {"pools_file": FIXTURES / "pools.csv", "cells_file": FIXTURES / "cells.csv"}
    if zdb_in_process:
        gmlc = lab.gmlc("", msc, {**settings, "zdb": {"config": FIXTURES / "zdb.toml", "service": "emergency"}})
    else:
        gmlc = lab.gmlc(lab.zdb().url, msc, settings)
    ellipse = {"semiMajor": 25.0, "semiMinor": 10.0, "orientationMajor": 45}
    accurate = {**circle(*ROSSLYN), "shape": "POINT_UNCERTAINTY_ELLIPSE", "uncertaintyEllipse": ellipse}
    msc.reply = MockMsc.fix({**accurate, "confidence": 68})

    routed = gmlc.slr(origination(1, location=circle(*ROSSLYN), esrk=MSC_KEY, cell="001-01-4660-22136"))
    assert routed == {"esrk": "7032110000", "zoneId": "51013"}

    answer = gmlc.esposreq(esrk=routed["esrk"])
    expected = {"result": "initial", "phase": 2, "source": "accurateFix", "cell": "001-01-4660-22136", **routed}
    assert answer.items() >= {**expected, "callback": caller(1)["msisdn"]}.items()
    assert answer["location"]["uncertaintyEllipse"] == pytest.approx(ellipse, abs=2)
    assert answer["location"]["point"] == pytest.approx(accurate["point"], abs=3e-5)
    assert answer["gad"].startswith("30")

    gmlc.slr(release(1))
    assert gmlc.esposreq(esrk=routed["esrk"])["result"] == "callerDisconnected"
    assert gmlc.stop() == 0
    for private in (*caller(1).values(), "38.896", "77.072"):
        assert private not in gmlc.log()


ZDB_FAULTS = {
    "hung": HANG,
    "failing": Reply.problem(500, "INTERNAL"),
    "not json": Reply(b"<html>It works!</html>", content_type="text/html"),
    "not found, from a proxy": Reply(b"Not Found", 404, "text/plain"),
    "no zone id": Reply({"name": "somewhere"}),
    "wrong types": Reply({"zoneId": ["11001"], "match": 7}),
    "oversized": Reply(b" " * 20_000_000),
}


@pytest.mark.parametrize("fault", ["dead", *ZDB_FAULTS])
def test_a_failed_zdb_costs_only_the_override(lab, msc, mock_zdb, fault):
    gmlc = lab.gmlc(mock_zdb.url, msc, {"timers": {"zdb": "500ms"}})
    if fault == "dead":
        mock_zdb.close()
    else:
        mock_zdb.reply = ZDB_FAULTS[fault]
    assert gmlc.slr(origination(1, esrk=MSC_KEY), timeout=MSC_PATIENCE_S) == {"noOverride": "ZDB_UNAVAILABLE"}
    assert gmlc.esposreq(esrk=MSC_KEY)["source"] == "accurateFix"


@pytest.mark.parametrize("fault", ["dead", "hung", "not json"])
def test_the_next_zdb_is_tried_within_the_timer(lab, msc, mock_zdb, fault):
    first = lab.own(MockZdb())
    first.reply = ZDB_FAULTS.get(fault)
    urls = [f"http://127.0.0.1:{free_port()}" if fault == "dead" else first.url, mock_zdb.url]
    gmlc = lab.gmlc("", msc, {"zdb": {"urls": urls, "service": "emergency"}, "timers": {"zdb": "2s"}})
    assert [gmlc.slr(origination(n)).get("zoneId") for n in (1, 2)] == ["11001", "11001"]


def test_connections_to_the_zdb_are_kept(lab, msc, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, msc)
    for number in range(10):
        gmlc.slr(origination(number))
    assert len({request.peer_port for request in mock_zdb.requests}) <= 3


@pytest.mark.parametrize("timers", [{"esposreq": "300ms"}, {"psl": "300ms", "esposreq": "1m"}])
def test_a_silent_msc_leaves_the_psap_with_the_fastfix(lab, msc, mock_zdb, timers):
    msc.reply = HANG
    gmlc = lab.gmlc(mock_zdb.url, msc, {"timers": timers})
    began = time.monotonic()
    key = gmlc.slr(origination(1))["esrk"]
    answer = gmlc.esposreq(esrk=key)
    assert time.monotonic() - began >= 0.29
    assert (answer["result"], answer["phase"], answer["source"]) == ("initial", 2, "fastFix")
    assert gmlc.esposreq(esrk=key, type="updated")["result"] == "notAvailable"


@pytest.mark.parametrize("nonsense", [Reply(b"\xff\x00"), Reply({"location": "zz"}), MockMsc.fix(circle(lat=95))])
def test_nonsense_from_the_msc_leaves_the_psap_with_the_fastfix(lab, msc, mock_zdb, nonsense):
    msc.reply = nonsense
    gmlc = lab.gmlc(mock_zdb.url, msc)
    assert gmlc.esposreq(esrk=gmlc.slr(origination(1))["esrk"])["source"] == "fastFix"


def test_a_pool_of_two_with_three_calls(lab, msc, mock_zdb):
    pool = [{"zone": "11001", "esrks": ["2022110000-2022110001"]}]
    gmlc = lab.gmlc(mock_zdb.url, msc, {"pool": pool, "timers": {"esrk_hold": "0s"}})
    assert [gmlc.slr(origination(n))["esrk"] for n in (1, 2)] == ["2022110000", "2022110001"]
    assert gmlc.slr(origination(3, esrk=MSC_KEY))["noOverride"] == "POOL_EXHAUSTED"
    assert gmlc.esposreq(esrk=MSC_KEY)["callback"] == caller(3)["msisdn"]
    wait_until(lambda: any("ERROR" in line and "11001" in line for line in gmlc.log().splitlines()), "a logged error")
    gmlc.slr(release(2))
    assert gmlc.slr(origination(4))["esrk"] == "2022110001"


def test_a_thousand_concurrent_originations_get_a_thousand_keys(lab):
    gmlc = lab.gmlc(lab.zdb().url, settings={"pool": LARGE_POOL})
    burst = lab.own(Burst(gmlc.port, "/lg/v1/slr", map(origination, range(1000))))
    keys = [reply.get("esrk") for reply in burst.replies(1000)]
    assert sorted(keys, key=str) == [str(key) for key in range(2022110000, 2022111000)]


def test_kill_9_under_load_loses_nothing_acknowledged(lab):
    gmlc = lab.gmlc(lab.zdb().url, settings={"pool": LARGE_POOL, "timers": {"esrk_hold": "1h"}})
    numbers, keys, ended, ending = iter(range(9000)), {}, set(), set()

    def place_calls_until_it_dies():
        try:
            for number in numbers:
                keys[number] = gmlc.slr(origination(number, location=circle(38.9 + number * 1e-6, radius=30)))["esrk"]
                if number % 3 == 0:
                    ending.add(number)
                    gmlc.slr(release(number))
                    ended.add(number)
        except requests.RequestException:
            return

    for calls in (100, 200, 300):
        with ThreadPoolExecutor(8) as pool:
            workers = [pool.submit(place_calls_until_it_dies) for _ in range(8)]
            try:
                wait_until(lambda calls=calls: len(keys) >= calls, f"{calls} calls")
            finally:
                gmlc.kill()
        assert [worker.result() for worker in workers] == [None] * 8
        gmlc.start()

    assert len(set(keys.values())) == len(keys)
    for number, key in keys.items():
        answer = gmlc.esposreq(esrk=key)
        assert answer["callback"] == caller(number)["msisdn"]
        assert answer["location"]["point"]["lat"] == pytest.approx(38.9 + number * 1e-6, abs=2e-5)
        if number not in ending - ended:
            assert answer["result"] == ("callerDisconnected" if number in ended else "initial")


def test_a_restart_keeps_fixes_and_sends_unfinished_psls_again(lab, msc, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, msc)
    located = gmlc.slr(origination(1))["esrk"]
    before = gmlc.esposreq(esrk=located)
    msc.reply = HANG
    waiting = gmlc.slr(origination(2))["esrk"]
    msc.wait_for_request(2)
    gmlc.kill()

    msc.reply = MockMsc.fix(circle(38.91, radius=20))
    gmlc.start()
    assert msc.wait_for_request(3).json["imsi"] == caller(2)["imsi"]
    assert gmlc.esposreq(esrk=waiting)["source"] == "accurateFix"
    assert gmlc.esposreq(esrk=located) == before
    assert gmlc.slr(origination(1))["esrk"] == located
    assert gmlc.slr(origination(3))["esrk"] not in (located, waiting)


def test_timers_survive_a_restart(lab, mock_zdb):
    timers = {"call_lifetime": "1s", "esrk_hold": "0s"}
    gmlc = lab.gmlc(mock_zdb.url, settings={"pool": [{"zone": "11001", "esrks": ["2022110000"]}], "timers": timers})
    assert "esrk" in gmlc.slr(origination(1))
    gmlc.kill()
    gmlc.start()
    callers = iter(range(2, 1000))
    wait_until(lambda: gmlc.slr(origination(next(callers))).get("esrk"), "the forgotten call to give up its key")


def test_sigterm_lets_an_origination_finish(lab, msc, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, msc)
    mock_zdb.reply = HANG
    with ThreadPoolExecutor() as pool:
        slr = pool.submit(gmlc.slr, origination(1))
        lookup = mock_zdb.wait_for_request()
        stopped = pool.submit(gmlc.stop)
        wait_until(lambda: not gmlc.answers("/readyz"), "the shutdown to begin")
        lookup.answer(MockZdb.zone("11001"))
    assert (slr.result()["esrk"], stopped.result()) == ("2022110000", 0)
    gmlc.start()
    assert gmlc.esposreq(esrk="2022110000")["result"] == "initial"
