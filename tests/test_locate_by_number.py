"""Locating a phone of which the GMLC has no report, by way of the HLR."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import FIXTURES, HANG, MSC_NUMBER, MockServer, Reply, caller, free_port, origination, release, run
from harness.psap import mlp, mlp_request, mlp_results
from harness.tracing import TracingMsc
from pycrate_peer import ELLIPSOID, GMLC_NUMBER, Party, address, connect, start_gmlc, tbcd

NUMBER, IMSI = caller(1)["msisdn"], caller(1)["imsi"]
CLIENTS = [
    {"name": "granted", "role": "psap", "token": "granted", "grants": ["locate-by-number"]},
    {"name": "plain", "role": "psap", "token": "plain"},
    {"name": "msc", "role": "msc", "token": "msc"},
]


@pytest.fixture
def hlr(lab):
    return lab.own(MockServer(Reply({"imsi": IMSI, "msc": MSC_NUMBER})))


@pytest.fixture
def start(lab, mock_zdb, msc, hlr):
    def start(wait_for="/readyz", **settings):
        return lab.gmlc(mock_zdb.url, msc, {"client": CLIENTS, "hlr": {"url": hlr.url}, **settings}, wait_for=wait_for)

    return start


def locate(gmlc, token="granted", number=NUMBER):
    return gmlc.post("/e2/v1/locate", {"msisdn": number}, token=token)


def refusal(reply):
    return reply.status_code, reply.json()["cause"]


def by_mlp(gmlc, client="granted", service="slir", kind="CURRENT"):
    request = mlp_request(f"<msids><msid>{NUMBER}</msid></msids>", kind, "3.1.0", id=client, pwd=client)
    return mlp(gmlc, request.replace("eme_lir", service))


def audit(gmlc):
    """Oldest first."""
    printed = run("gmlc", "audit", "--config", gmlc.config_path, "--json", "--msisdn", NUMBER).stdout
    return [(entry["client"], entry["interface"], entry["result"]) for entry in json.loads(printed)]


def test_the_hlr_names_the_msc_which_is_sent_a_psl(start, hlr, msc):
    gmlc = start()
    answer = locate(gmlc, number="+1 (202) 555-0001").json()
    assert (answer["result"], answer["source"], answer["callback"]) == ("updated", "accurateFix", NUMBER)
    assert answer["location"]["point"] == {"lat": 38.9001, "lon": -77.0301}
    assert (hlr.requests[0].path, hlr.requests[0].json) == ("/lh/v1/routing-info", {"msisdn": NUMBER})
    assert msc.requests[0].json["imsi"] == IMSI
    assert by_mlp(gmlc).findtext("slia/pos/pd//radius") == "20"
    steps = ["locateRequested", "located"]
    assert audit(gmlc) == [("granted", interface, step) for interface in ["json", "mlp"] for step in steps]
    assert NUMBER not in gmlc.log()
    assert IMSI not in gmlc.log()


def test_it_is_off_by_default_even_for_an_open_daemon(start):
    gmlc = start(client=None, hlr=None)
    assert refusal(locate(gmlc, token=None)) == (403, "LOCATE_DISABLED")
    assert mlp_results(by_mlp(gmlc)) == [4]


def test_a_client_without_the_grant_is_refused_and_recorded(start, hlr):
    gmlc = start()
    assert refusal(locate(gmlc, "plain")) == (403, "NOT_GRANTED")
    assert mlp_results(by_mlp(gmlc, "plain")) == [3]
    assert [locate(gmlc, token).status_code for token in ["msc", None]] == [403, 401]
    assert audit(gmlc) == [("plain", "json", "notGranted"), ("plain", "mlp", "notGranted")]
    assert hlr.requests == []


@pytest.mark.parametrize(
    ("reply", "expected", "mlp_result", "recorded"),
    [
        (Reply.problem(404, "ABSENT_SUBSCRIBER"), (404, "ABSENT_SUBSCRIBER"), 5, "absentSubscriber"),
        (Reply.problem(404, "UNKNOWN_SUBSCRIBER"), (404, "UNKNOWN_SUBSCRIBER"), 4, "unknownSubscriber"),
        (HANG, (504, "HLR_TIMEOUT"), 1, "hlrTimeout"),
        (Reply({"imsi": IMSI}), (502, "HLR_FAILED"), 1, "hlrFailed"),
        (Reply({"imsi": IMSI, "msc": "19995550100"}), (502, "POSITIONING_FAILED"), 6, "positioningFailed"),
    ],
)
def test_each_failure_has_its_own_result(start, hlr, reply, expected, mlp_result, recorded):
    hlr.reply = reply
    gmlc = start(hlr={"url": hlr.url, "timeout": "200ms" if reply is HANG else "20s"})
    assert refusal(locate(gmlc)) == expected
    assert mlp_results(by_mlp(gmlc)) == [mlp_result]
    assert audit(gmlc)[1] == ("granted", "json", recorded)


def test_the_request_is_on_disk_before_the_hlr_hears_of_it(start, hlr):
    hlr.reply = HANG
    gmlc = start()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(locate, gmlc)
        hlr.wait_for_request()
        gmlc.kill()
    assert audit(gmlc) == [("granted", "json", "locateRequested")]


def test_nobody_is_located_while_that_cannot_be_recorded(start, hlr):
    gmlc = start(store={"url": f"postgres://gmlc@127.0.0.1:{free_port()}/gmlc"}, wait_for="/healthz")
    assert refusal(locate(gmlc)) == (503, "STORE_UNAVAILABLE")
    assert hlr.requests == []


def test_in_mlp_a_call_comes_first_and_only_a_new_position_asks_the_hlr(start, hlr):
    gmlc = start()
    assert mlp_results(by_mlp(gmlc, kind="LAST")) == [4]
    gmlc.slr(origination(), token="msc")
    assert by_mlp(gmlc).find("slia/pos/pd") is not None
    gmlc.slr(release(), token="msc")
    by_mlp(gmlc, service="eme_lir")
    assert hlr.requests == []
    assert by_mlp(gmlc).find("slia/pos/pd") is not None
    assert len(hlr.requests) == 1


def test_an_msc_that_cannot_position_traces_the_phone(lab, mock_zdb, hlr):
    switch = lab.own(TracingMsc())
    settings = {
        "cells_file": FIXTURES / "cells.csv",
        "msc": [{"number": MSC_NUMBER, "url": switch.url, "trace": "on-failure"}],
        "mslc": {"trace_time": "100ms"},
        "hlr": {"url": hlr.url},
    }
    answer = locate(lab.gmlc(mock_zdb.url, None, settings), token=None).json()
    assert (answer["source"], answer["method"], answer["cell"]) == ("measurements", "propagation", "001-01-4660-22136")
    assert switch.wait_for_request(4).path == "/trace/v1/deactivate"


def test_over_map_pycrate_plays_the_hlr_and_the_msc(lab):
    gmlc = start_gmlc(lab, {"hlr": {"timeout": "20s"}}, peer_point_code="2")
    network = connect(lab, gmlc)
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(locate, gmlc, None, NUMBER[1:])
        query = network.next_invoke()
        assert (query.operation, query.unitdata.called) == (85, Party(6, NUMBER))
        assert query.argument == {"mlcNumber": address(GMLC_NUMBER), "targetMS": ("msisdn", address(NUMBER))}
        where = {"networkNode-Number": address(MSC_NUMBER)}
        network.answer(query, {"targetMS": ("imsi", tbcd(IMSI)), "lcsLocationInfo": where})
        psl = network.next_invoke()
        assert (psl.operation, psl.unitdata.called, psl.argument["imsi"]) == (83, Party(8, MSC_NUMBER), tbcd(IMSI))
        network.answer(psl, {"locationEstimate": ELLIPSOID})
        assert asking.result().json()["gad"] == ELLIPSOID.hex()

        for error, cause in [(27, "ABSENT_SUBSCRIBER"), (1, "UNKNOWN_SUBSCRIBER"), (52, "HLR_FAILED")]:
            asking = pool.submit(locate, gmlc, None)
            network.answer(network.next_invoke(), error)
            assert asking.result().json()["cause"] == cause


@pytest.mark.parametrize("in_map", [False, True])
def test_the_simulated_hlr_and_msc_locate_an_unreported_caller(lab, in_map):
    hlr, msc = (f"127.0.0.1:{free_port()}" for _ in range(2))
    settings = {
        "hlr": {"url": None if in_map else f"http://{hlr}", "timeout": "20s"},
        "msc": [{"number": MSC_NUMBER, "url": f"http://{msc}"}],
    }
    gmlc = start_gmlc(lab, settings, peer_point_code="3")
    link = ["--ss7", gmlc.settings["ss7"]["listen"]] if in_map else ["--listen", hlr]
    lab.background("gmlc-sim", "hlr", *link, "--absent", "15550000002").wait_for_log("the HLR answers")
    options = ["--no-report", "--listen", msc, "--psl-delay", "0s", "--hold", "5m"]
    lab.background("gmlc-sim", "msc", 38.9, -77.03, *options).wait_for_log("not reported")
    found, absent, unknown = (locate(gmlc, None, number).json() for number in ["15550000001", "15550000002", NUMBER])
    assert found["location"]["point"] == pytest.approx({"lat": 38.9, "lon": -77.03}, abs=0.001)
    assert (absent["cause"], unknown["cause"]) == ("ABSENT_SUBSCRIBER", "UNKNOWN_SUBSCRIBER")
