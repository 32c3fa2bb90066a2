"""What the GMLC says to bad requests and bad settings."""

import json

import pytest

from harness import MockZdb, caller, circle, origination, run

JSON = {"Content-Type": "application/json"}
SLR, ESPOSREQ = "/lg/v1/slr", "/e2/v1/esposreq"


@pytest.fixture(scope="module")
def gmlc(module_lab):
    pool = [{"zone": "11001", "esrks": ["2022110000-2022110999"]}]
    return module_lab.gmlc(module_lab.own(MockZdb()).url, settings={"pool": pool})


def problem(reply):
    assert reply.headers["Content-Type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == reply.status_code
    assert body["cause"].isupper()
    return body


@pytest.mark.parametrize(
    ("path", "body", "named"),
    [
        (SLR, b"", "not a JSON object"),
        (SLR, b'{"event": "origination",\n "msc": ', "line 2"),
        (SLR, b"\xff\xfe\x00", "not a JSON object"),
        (SLR, b"[" * 10_000, "not a JSON object"),
        (SLR, origination(event=None), "event"),
        (SLR, origination(event="ringing"), "event"),
        (SLR, origination(imsi=None, msisdn=None), "imsi"),
        (SLR, origination(imsi="12ab", msisdn=None), "imsi"),
        (SLR, origination(event="handover"), "targetMsc"),
        (ESPOSREQ, {}, "esrk"),
        (ESPOSREQ, {"esrk": "911"}, "esrk"),
        (ESPOSREQ, {"esrk": "2022110000", "type": "soonest"}, "type"),
        (ESPOSREQ, {"esrk": "2022110000", "callback": "' or 1=1"}, "callback"),
        (ESPOSREQ, b'{"esrk": NaN}', "esrk"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_an_unusable_request_gets_a_problem_that_names_the_place(gmlc, path, body, named):
    reply = gmlc.post(path, data=body if isinstance(body, bytes) else json.dumps(body), headers=JSON)
    assert reply.status_code == 400
    assert named in problem(reply)["detail"]


@pytest.mark.parametrize("path", [SLR, ESPOSREQ])
def test_an_oversized_body_is_refused(gmlc, path):
    reply = gmlc.post(path, {"padding": "x" * 1_200_000})
    assert problem(reply)["status"] == 413


def test_unknown_routes_and_methods_get_problems_too(gmlc):
    assert problem(gmlc.get("/lg/v2/slr"))["status"] == 404
    assert problem(gmlc.get(SLR))["status"] == 405


SPOILED = [
    ({"location": circle(lat=91)}, "INVALID_LOCATION"),
    ({"location": circle(lon=-180.5)}, "INVALID_LOCATION"),
    ({"location": circle(radius=-1)}, "INVALID_LOCATION"),
    ({"location": circle(lat=float("nan"))}, "INVALID_LOCATION"),
    ({"location": circle(radius=float("inf"))}, "INVALID_LOCATION"),
    ({"location": {"shape": "BLOB"}}, "INVALID_LOCATION"),
    ({"location": "10374f"}, "INVALID_LOCATION"),
    ({"location": 7}, "INVALID_LOCATION"),
    ({"cell": "310-12"}, None),
    ({"cell": {"id": 1}}, None),
    ({"msc": "switch-7"}, None),
    ({"msc": None}, None),
    ({"imei": "unknown"}, None),
    ({"esrd": "12"}, None),
    ({"newInRelease19": [1, 2]}, None),
]


@pytest.mark.parametrize(("number", "case"), list(enumerate(SPOILED)), ids=[str(case)[:70] for case, _ in SPOILED])
def test_an_origination_with_a_usable_identity_is_never_rejected(gmlc, number, case):
    spoiled, reason = case
    own_key = str(2025110000 + number)
    reply = gmlc.post(SLR, data=json.dumps(origination(number, esrk=own_key, **spoiled)), headers=JSON)
    assert reply.status_code == 200, reply.text
    assert reply.json().get("noOverride") == reason
    assert gmlc.esposreq(esrk=own_key)["callback"] == caller(number)["msisdn"]


def line_of(path, text):
    return next(number for number, line in enumerate(path.read_text().splitlines(), 1) if text in line)


@pytest.mark.parametrize(
    ("settings", "culprit", "said"),
    [
        ({"timers": {"esrk_hld": "1s"}}, "esrk_hld", "esrk_hold"),
        ({"timers": {"psl": "soon"}}, "soon", "soon"),
        ({"accuracy": {"required_m": -5}}, "required_m", "required_m"),
        ({"msc": [{"number": "12025550108", "url": "switch"}]}, "switch", "url"),
    ],
)
def test_a_bad_setting_stops_the_start_with_file_and_line(lab, mock_zdb, settings, culprit, said):
    gmlc = lab.gmlc(mock_zdb.url, settings=settings, wait_for=None)
    refusal = gmlc.refusal()
    assert f"{gmlc.config_path}:{line_of(gmlc.config_path, culprit)}" in refusal
    assert said in refusal


def test_a_key_in_two_pools_stops_the_start(lab, mock_zdb):
    pools = lab.write("pools.csv", "zone,first,last\n11001,2022110000,2022110009\n51013,2022110009,2022110019\n")
    refusal = lab.gmlc(mock_zdb.url, settings={"pools_file": pools}, wait_for=None).refusal()
    assert all(text in refusal for text in ("pools.csv:3", "2022110009", "11001", "51013")), refusal


def test_a_bad_map_stops_the_start_with_file_and_place(lab):
    broken = lab.write("broken.geojson", '{"type": "FeatureCollection",\n "features": [\n{"type": oops')
    zdb = lab.zdb({"service": [{"id": "emergency", "map": broken, "zone_id_field": "id"}]}, wait_for=None)
    refusal = zdb.refusal()
    assert "broken.geojson:3" in refusal or ("broken.geojson" in refusal and "line 3" in refusal), refusal


def test_check_names_the_zones_without_a_pool(lab):
    gmlc = lab.gmlc(lab.zdb().url, wait_for=None)
    checked = run("gmlc", "check", "--config", gmlc.config_path, check=False)
    assert "51013" in checked.stdout + checked.stderr
