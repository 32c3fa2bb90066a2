"""What the console's routes tell whom, and what that leaves in the audit record."""

import json

import pytest

from harness import HANG, ROOT, MockMsc, caller, circle, origination, release, run, wait_until

ARLINGTON = circle(38.88, -77.10)
CLIENTS = [
    {"name": "ops", "role": "admin", "token": "admin"},
    {"name": "dc", "role": "psap", "token": "dc", "zones": ["11001"]},
    {"name": "prometheus", "role": "monitor", "token": "monitor"},
    {"name": "switch", "role": "msc", "token": "msc"},
]
POOLS = [{"zone": "11001", "esrks": ["2022110000-2022110199"]}, {"zone": "51013", "esrks": ["7032110000"]}]


@pytest.fixture(scope="module")
def zdb(module_lab):
    return module_lab.zdb()


@pytest.fixture
def gmlc(lab, zdb, msc):
    msc.reply = HANG
    return lab.gmlc(zdb.url, msc, {"client": CLIENTS, "pool": POOLS}, token="admin")


def get(gmlc, path, token="admin", **query):
    reply = gmlc.get(f"/console/v1/{path}", token=token, params=query)
    assert reply.ok, reply.text
    assert reply.headers["Cache-Control"] == "no-store"
    return reply.json()


def place(gmlc, number, **members):
    gmlc.slr(origination(number, **members))
    masked = "•" * 9 + caller(number)["msisdn"][-2:]
    return next(call["id"] for call in get(gmlc, "calls")["calls"] if call["caller"]["callback"] == masked)


def audit(gmlc):
    lines = run("gmlc", "audit", "--config", gmlc.config_path, "--json").stdout
    return sorted((row["client"], row["interface"], row["result"], row["source"]) for row in json.loads(lines))


def test_each_route_has_its_roles(gmlc):
    call = place(gmlc, 1)
    for_viewers = ["status", "map", "map/edition", "map/defects", "route?lat=38.9&lon=-77"]
    for path in [*for_viewers, "calls", f"calls/{call}"]:
        statuses = [gmlc.get(f"/console/v1/{path}", token=it).status_code for it in (None, "msc", "monitor", "dc")]
        assert statuses == [401, 403, 200 if path in for_viewers else 403, 200], path


def test_every_file_of_the_page_is_in_the_binary_under_a_strict_policy(gmlc):
    web = ROOT / "gmlc/src/console/web"
    files = {f"/console/{path.relative_to(web)}": path for path in web.rglob("*") if path.suffix in (".js", ".css")}
    for url, path in {"/": web / "index.html", **files}.items():
        reply = gmlc.get(url, token=None)
        assert reply.content == path.read_bytes(), url
        assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
        assert "unsafe" not in reply.headers["Content-Security-Policy"]


def test_a_psap_sees_its_own_zones_alone(gmlc):
    own, foreign, nowhere = place(gmlc, 1), place(gmlc, 2, location=ARLINGTON), place(gmlc, 3, location=None)
    listed = get(gmlc, "calls", "dc")
    assert [call["id"] for call in listed["calls"]] == [own]
    assert (listed["total"], listed["live"], listed["liveByZone"]) == (1, 1, {"11001": 1})
    assert get(gmlc, "calls", "dc", find="7032110000")["total"] == 0
    assert [pool["zoneId"] for pool in get(gmlc, "status", "dc")["pools"]] == ["11001"]
    refusals = [gmlc.get(f"/console/v1/calls/{call}", token="dc").json() for call in (foreign, nowhere, "0" * 32)]
    assert refusals[0]["cause"] == "UNKNOWN_CALL"
    assert refusals == [refusals[0]] * 3
    assert audit(gmlc) == []


def test_identities_are_masked_until_revealed_and_the_list_has_no_position(gmlc):
    identities = {**caller(1), "imei": "001234567654320"}
    call = place(gmlc, 1, **identities)
    listed, shown = (json.dumps(get(gmlc, path)) for path in ("calls", f"calls/{call}"))
    assert not any(digits[-6:] in (listed + shown).replace(call, "") for digits in identities.values())
    assert "-77.03" in shown
    assert "-77.03" not in listed
    assert get(gmlc, "calls", find=identities["msisdn"])["total"] == 0

    to_psap, to_admin = (get(gmlc, f"calls/{call}", token, reveal="true")["caller"] for token in ("dc", "admin"))
    assert to_psap == {"callback": "12025550001", "imsi": "•" * 13 + "01", "imei": "•" * 13 + "20"}
    assert to_admin == {"callback": "12025550001", "imsi": identities["imsi"], "imei": identities["imei"]}


def test_polling_is_audited_only_when_it_shows_more(gmlc, msc):
    call = place(gmlc, 1)
    for _ in range(10):
        get(gmlc, f"calls/{call}", "dc")
    assert audit(gmlc) == [("dc", "console", "viewed", "fastFix")]

    msc.wait_for_request().answer(MockMsc.fix(circle(radius=10)))
    wait_until(lambda: len(get(gmlc, f"calls/{call}", "dc")["fixes"]) == 2)
    for _ in range(10):
        get(gmlc, f"calls/{call}", "dc", reveal="true")
        get(gmlc, f"calls/{call}", "admin")
    assert audit(gmlc) == [
        ("dc", "console", "revealed", "accurateFix"),
        ("dc", "console", "viewed", "accurateFix"),
        ("dc", "console", "viewed", "fastFix"),
        ("ops", "console", "viewed", "accurateFix"),
    ]


def test_an_old_live_call_is_listed_before_newer_ended_ones(gmlc):
    old = place(gmlc, 1, location=ARLINGTON)
    for number in range(2, 103):
        gmlc.slr(origination(number, location=circle(radius=10)))
        gmlc.slr(release(number))
    listed = get(gmlc, "calls")
    assert (listed["calls"][0]["id"], len(listed["calls"]), listed["total"], listed["live"]) == (old, 100, 102, 1)
    for find in ("+1 (703) 211-0000", "703-211", " 51013 ", old):
        assert [call["id"] for call in get(gmlc, "calls", find=find)["calls"]] == [old], find


def test_a_trial_routing_follows_the_rules_and_takes_no_key(lab, zdb):
    gmlc = lab.gmlc(zdb.url, None, {"accuracy": {"route_limit_m": 2000}})
    border = get(gmlc, "route", lat=38.8965, lon=-77.0725, radius=800)["zone"]
    assert (border["zoneId"], border["alternatives"][0]["zoneId"]) == ("51013", "11001")
    assert get(gmlc, "route", lat=38.9, lon=-77.03, radius=2001) == {"noOverride": "TOO_COARSE"}
    assert get(gmlc, "route", lat=0, lon=0) == {"noOverride": "NO_ZONE"}
    assert get(gmlc, "route", lat=38.9, lon=-77.03)["zone"]["zoneId"] == "11001"
    assert get(gmlc, "status")["pools"] == [{"zoneId": "11001", "free": 10, "inUse": 0, "resting": 0}]
    bad = ["route?lat=91&lon=0", "route?lat=NaN&lon=0", "route?lat=1&lon=1&radius=-1", "map?bbox=1,2", "calls/7"]
    assert [gmlc.get(f"/console/v1/{path}").status_code for path in bad] == [400] * len(bad)


def test_the_map_is_the_same_from_a_zdb_in_the_process(lab, zdb):
    remote = lab.gmlc(zdb.url)
    inside = lab.gmlc(zdb.url, None, {"zdb": {"config": zdb.config_path, "service": "emergency"}})
    for path in ("map", "map?bbox=-77.04,38.89,-77.03,38.9", "map/defects"):
        assert get(inside, path) == get(remote, path)
    assert [len(get(inside, path)["features"]) for path in ("map", "map?bbox=-77.9,39.1,-77.8,39.2")] == [12, 1]
