"""No identity, position or secret reaches a log or a metric."""

import re

import pytest

from harness import MSC_NUMBER, MockServer, Reply, circle, origination, release, wait_until
from harness.psap import by_key, held, held_request, location_path, lost_request, mlp_request, tel

CALLER = {"msisdn": "12025550987", "imsi": "001017654321098", "imei": "001239876543210"}
LAT, LON, OCTETS = 38.912345, -77.034567, "10374f3cc9382624"
TOKEN = "kept-out-of-logs"
# As typed, as rounded to TS 23.032's grid, and as MLP writes them.
TRACES = r"5550987|7654321098|9876543210|38\.9123|77\.0345|38 54 44|77 02 04|374f3c|3[56]\.1234|60\.4321"


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_no_call_however_it_goes_leaves_a_trace(lab, msc, log_format):
    options = {"env": {"GMLC_LOG_FORMAT": log_format, "RUST_LOG": ""}, "token": TOKEN}
    clients = [{"name": "lab", "role": "admin", "token": TOKEN}]
    zdb = lab.zdb({"client": clients}, **options)
    echo = lab.own(MockServer(lambda request: Reply(request.body, 500)))
    settings = {
        "client": clients,
        "zdb": {"urls": [zdb.url], "service": "emergency", "token": TOKEN},
        "pool": [{"zone": "11001", "esrks": ["2022110000-2022110005"]}],
        "emerep": [{"name": "echo", "url": echo.url, "retries": []}],
    }
    gmlc = lab.gmlc(zdb.url, msc, settings, **options)
    here, secrets = circle(LAT, LON), [TOKEN]

    # Peers that quote the caller in whatever they get wrong.
    psl_replies = [
        msc.fix(circle(LAT, LON, 20)),
        msc.fix({**here, "point": {"lat": str(LAT), "lon": LON}}),
        msc.fix(OCTETS + "ff"),
        Reply({"status": 404, "cause": CALLER["imsi"], "detail": f"no {CALLER}"}, 404),
        Reply(f'"{CALLER["msisdn"]}"'.encode()),
    ]
    for msc.reply in psl_replies:
        key = gmlc.slr(origination(location=here, **CALLER))["esrk"]
        gmlc.esposreq(esrk=key, type="updated", callback=CALLER["msisdn"])
        gmlc.post("/mlp", data=mlp_request(by_key(key)))
        path = location_path(held(gmlc, held_request(tel(key))))
        gmlc.get(path)
        secrets.append(path[-32:])
        gmlc.slr(release(**CALLER))

    unusual = [
        {"location": OCTETS},
        {"location": here, "ageSeconds": 1},
        {"location": circle(35.123456, -60.432198)},
        {"location": circle(LON, 200 + LAT)},
        {"location": OCTETS[:-2], "cell": CALLER["imsi"], "esrk": CALLER["imei"]},
        {"location": {**here, "point": {"lat": str(LAT), "lon": LON}}, "ageSeconds": CALLER["msisdn"]},
        {"location": here, "imei": CALLER["imei"] + "x", "msisdn": int(CALLER["msisdn"])},
        {"location": here, "msc": "19995550100"},
        {"event": "handover", "targetMsc": MSC_NUMBER},
        {"event": CALLER["msisdn"]},
    ]
    for members in unusual:
        gmlc.post("/lg/v1/slr", origination(**{**CALLER, **members}))
    gmlc.post("/e2/v1/esposreq", {"esrk": CALLER["imsi"]})
    gmlc.post("/mlp", data=mlp_request(f"<msid>{CALLER['msisdn']}</{CALLER['imsi']}>", id=CALLER["msisdn"]), token="no")
    gmlc.post("/held", data=held_request(f"<imsi>{CALLER['imsi']}x</imsi>"))
    gmlc.get(f"/{CALLER['msisdn']}")
    for lat in (LAT, 36.123456, f"{LAT}x"):
        zdb.get(f"/lz/v1/zone?service=emergency&lat={lat}&lon={LON}")
        place = f"<location><g:Point><g:pos>{lat} {LON}</g:pos></g:Point></location>"
        zdb.post("/lost", data=lost_request("findService", f"{place}<service>urn:service:sos</service>"))
    wait_until(lambda: "emerep" in gmlc.log(), "a failed report in the log")

    for daemon in (gmlc, zdb):
        labels = " ".join(re.findall(r"\{.*\}", daemon.get("/metrics").text))
        assert daemon.stop() == 0
        assert "listening" in daemon.log()
        without_times = re.sub(r"\d\d:\d\d:\d\d\.\d+Z|[\d.]+[mµ]s", "", daemon.log())
        for line in [*without_times.splitlines(), labels]:
            assert not re.search("|".join([TRACES, *secrets]), line), line
