"""MLP reports pushed to a PSAP when a call begins and ends."""

import json

import pytest

from harness import HANG, MockServer, MockZdb, Reply, caller, circle, origination, release, run, wait_until
from harness.psap import read_mlp

TAKEN = Reply(b"", content_type="text/xml")


@pytest.fixture
def psap(lab):
    return lab.own(MockServer(TAKEN))


def report(request):
    event = read_mlp(request.body).find("emerep/eme_event")
    return event.get("eme_trigger"), event.findtext(".//msid"), event.findtext(".//esrk"), event.findtext(".//radius")


def count(gmlc, outcome):
    return gmlc.metrics().value("gmlc_emerep_reports_total", peer="dc", outcome=outcome)


@pytest.mark.parametrize("version", ["3.1", "3.4"])
def test_the_start_and_the_end_of_a_call_are_reported_and_audited(lab, mock_zdb, psap, version):
    peer = {"name": "dc", "url": f"{psap.url}/reports", "version": version, "token": "secret"}
    gmlc = lab.gmlc(mock_zdb.url, None, {"emerep": [peer]})
    call = origination(1, location=circle(radius=40))
    key = gmlc.slr(call)["esrk"]
    gmlc.slr(call)
    gmlc.slr(release(1))

    psap.wait_for_request(2)
    assert gmlc.stop() == 0
    number = caller(1)["msisdn"]
    assert [report(sent) for sent in psap.requests] == [("EME_ORG", number, key, "40"), ("EME_REL", number, key, "40")]
    first = psap.requests[0]
    assert (first.path, first.headers["authorization"]) == ("/reports", "Bearer secret")
    assert read_mlp(first.body).get("ver") == f"{version}.0"
    audit = json.loads(run("gmlc", "audit", "--config", gmlc.config_path, "--format", "json").stdout)
    assert [(entry["client"], entry["interface"], entry["msisdn"]) for entry in audit] == [("dc", "emerep", number)] * 2


@pytest.mark.parametrize("version", ["3.1", "3.4"])
def test_a_call_with_no_number_key_or_position_is_a_valid_report(lab, mock_zdb, psap, version):
    gmlc = lab.gmlc(mock_zdb.url, None, {"emerep": [{"name": "dc", "url": psap.url, "version": version}]})
    gmlc.slr(origination(1, location=None, msisdn=None, imsi=None, imei="001234567654320"))
    assert report(psap.wait_for_request()) == ("EME_ORG", "001234567654320", None, None)


def test_a_psap_hears_only_of_its_own_zones(lab, mock_zdb, psap):
    pools = [{"zone": "11001", "esrks": ["2022110000"]}, {"zone": "51013", "esrks": ["7032110000"]}]
    peer = {"name": "dc", "url": psap.url, "zones": ["11001"]}
    gmlc = lab.gmlc(mock_zdb.url, None, {"emerep": [peer], "pool": pools})
    mock_zdb.reply = MockZdb.zone("51013")
    gmlc.slr(origination(1))
    gmlc.slr(origination(2, overrideEsrk=False))
    mock_zdb.reply = MockZdb.zone("11001")
    gmlc.slr(origination(3))
    psap.wait_for_request()
    assert gmlc.stop() == 0
    assert [report(sent)[1] for sent in psap.requests] == [caller(3)["msisdn"]]


def test_retries_are_bounded_and_keep_the_order(lab, mock_zdb, psap):
    psap.reply = lambda request: Reply(b"", 503) if b"EME_ORG" in request.body else TAKEN
    gmlc = lab.gmlc(mock_zdb.url, None, {"emerep": [{"name": "dc", "url": psap.url, "retries": ["10ms", "50ms"]}]})
    gmlc.slr(origination(1))
    gmlc.slr(release(1))
    wait_until(lambda: count(gmlc, "delivered") == 1, "the release's report")
    assert [report(sent)[0] for sent in psap.requests] == ["EME_ORG"] * 3 + ["EME_REL"]
    assert count(gmlc, "failed") == 1


def test_a_hung_psap_delays_no_call_no_other_psap_and_no_shutdown(lab, mock_zdb, psap):
    hung = lab.own(MockServer(HANG))
    peers = [{"name": "hung", "url": hung.url, "timeout": "10m"}, {"name": "dc", "url": psap.url}]
    gmlc = lab.gmlc(
        mock_zdb.url, None, {"emerep": peers, "pool": [{"zone": "11001", "esrks": ["2022110000-2022110099"]}]}
    )
    assert all("esrk" in gmlc.slr(origination(number)) for number in range(40))
    psap.wait_for_request(40)
    assert hung.requests
    assert gmlc.stop() == 0
