"""HELD and PIDF-LO on the real GMLC. Every HELD reply is validated against the schema of RFC 5985."""

import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from harness import HANG, MockMsc, caller, circle, release, wait_until
from harness.psap import (
    NO_FIX,
    NS,
    SHAPES,
    call,
    checked,
    held,
    held_request,
    local_name,
    location_path,
    outline,
    start_patient_gmlc,
    tel,
)

AXES = {"semiMajorAxis": "60.5", "semiMinorAxis": "20", "orientation": "135"}
ARC = {"innerRadius": "500", "outerRadius": "550", "startAngle": "350", "openingAngle": "20"}
COUNTER_CLOCKWISE = "38.9 -77.03 38.9 -77.0295 38.9005 -77.03 38.9 -77.03"


@pytest.fixture(scope="module")
def network(module_lab):
    return start_patient_gmlc(module_lab)


@pytest.fixture
def switch(network):
    return network[1]


@pytest.fixture
def gmlc(network, switch):
    switch.reply = NO_FIX
    return network[0]


def radius(answer):
    return answer.findtext(".//gs:radius", None, NS)


def notes(answer):
    return [note.text for note in answer.iterfind(".//pidf:note", NS)]


@pytest.mark.parametrize(
    ("shape", "element", "srs", "values", "confidence"),
    [
        ("point", "gml:Point", 4326, {"pos": "38.9 -77.03"}, None),
        ("circle", "gs:Circle", 4326, {"pos": "38.9 -77.03", "radius": "45"}, ("67", "normal")),
        ("ellipse", "gs:Ellipse", 4326, {"pos": "38.9 -77.03", **AXES}, ("90", "normal")),
        ("polygon", "gml:Polygon", 4326, {"posList": COUNTER_CLOCKWISE}, ("67", "rectangular")),
        ("altitude", "gml:Point", 4979, {"pos": "38.9 -77.03 -12"}, None),
        ("ellipsoid", "gs:Ellipsoid", 4979, {"pos": "38.9 -77.03 31", **AXES, "verticalAxis": "4"}, ("90", "normal")),
        ("arc", "gs:ArcBand", 4326, {"pos": "38.9 -77.03", **ARC}, ("99.9", "rectangular")),
    ],
)
def test_each_shape_has_its_own_gml(gmlc, shape, element, srs, values, confidence):
    number, key = call(gmlc, location=SHAPES[shape], ageSeconds=20)
    entry = held(gmlc, held_request(tel(key))).find("pidf:presence/pidf:tuple", NS)
    info = entry.find("pidf:status/gp:geopriv/gp:location-info", NS)

    geometry = info.find(element, NS)
    assert (geometry.get("srsName"), outline(geometry)) == (f"urn:ogc:def:crs:EPSG::{srs}", values)
    for measure in geometry.iterfind("gs:*", NS):
        is_angle = local_name(measure) in ("orientation", "startAngle", "openingAngle")
        assert measure.get("uom") == f"urn:ogc:def:uom:EPSG::{9102 if is_angle else 9001}"
    stated = info.find("con:confidence", NS)
    assert (None if stated is None else (stated.text, stated.get("pdf"))) == confidence
    assert entry.findtext("pidf:timestamp", None, NS) == gmlc.esposreq(esrk=key)["time"]
    assert entry.findtext("pidf:contact", None, NS) == f"tel:+{caller(number)['msisdn']}"


def test_a_call_is_found_by_key_esrd_or_subscriber(gmlc):
    number, key = call(gmlc, location=circle(radius=31), esrd="2025110100")
    msisdn, imsi = caller(number)["msisdn"], caller(number)["imsi"]
    for device in [
        f"<uri>\n tel:{key};phone-context=+1 </uri>",
        f"<uri>sip:+{msisdn}@msc.example;user=phone</uri>",
        f"<msisdn>{msisdn}</msisdn>",
        f"<imsi>{imsi}</imsi>",
        f"{tel('2025110100')}<msisdn>{msisdn}</msisdn>",
    ]:
        assert radius(held(gmlc, held_request(device))) == "31", device
    for device in [f"{tel(key)}<msisdn>12025559999</msisdn>", f"{tel(key)}<imsi>001019999</imsi>", tel("2025110100")]:
        assert held(gmlc, held_request(device)).get("code") == "locationUnknown", device


def test_routing_is_answered_at_once_and_dispatch_waits(gmlc, switch):
    switch.reply = HANG
    number, key = call(gmlc)
    with ThreadPoolExecutor() as pool:
        dispatch = pool.submit(held, gmlc, held_request(tel(key), "emergencyDispatch"))
        for time in ("emergencyRouting", "0", "300"):
            assert radius(held(gmlc, held_request(tel(key), time))) == "300"
        assert not dispatch.done()
        psls = wait_until(lambda: [psl for psl in switch.requests if psl.json["imsi"] == caller(number)["imsi"]], "PSL")
        psls[0].answer(MockMsc.fix(circle(radius=20)))
        assert radius(dispatch.result()) == "20"


def test_a_time_in_milliseconds_asks_for_a_new_position(gmlc, switch):
    _, key = call(gmlc, location=circle(radius=30))
    switch.reply = MockMsc.fix(circle(radius=70))
    assert radius(held(gmlc, held_request(tel(key), "60000"))) == "70"


def test_a_location_uri_is_dereferenced_by_post_and_get(gmlc):
    number, key = call(gmlc, location=circle(radius=32))
    answer = held(gmlc, held_request(tel(key), types="<locationType exact='true'>locationURI</locationType>"))
    assert answer.find("pidf:presence", NS) is None
    assert answer.findtext(".//held:locationURI", None, NS).startswith(f"{gmlc.url}/held/")
    lifetime = datetime.fromisoformat(answer[0].get("expires")) - datetime.now(UTC)
    assert timedelta(minutes=30) <= lifetime <= timedelta(hours=24)
    path = location_path(answer)
    assert not any(digits in path for digits in (key, *caller(number).values()))

    posted = held(gmlc, held_request(None), path)
    fetched = gmlc.get(path)
    bare = gmlc.get(path, headers={"Accept": "application/pidf+xml"})
    assert (radius(posted), posted.find("held:locationUriSet", NS)) == ("32", None)
    assert radius(checked(fetched.content, "--schema", "held.xsd")) == "32"
    assert fetched.headers["Cache-Control"] == "no-store"
    assert (bare.headers["Content-Type"], local_name(ET.fromstring(bare.content))) == (
        "application/pidf+xml",
        "presence",
    )
    assert held(gmlc, held_request(tel(key)), path).get("code") == "requestError"

    for guess in (path[:-1] + ("1" if path.endswith("0") else "0"), "/held/x"):
        assert gmlc.get(guess).status_code == 404


def test_a_location_uri_stays_with_its_call_across_a_reissue_and_a_restart(lab, mock_zdb):
    settings = {
        "pool": [{"zone": "11001", "esrks": ["2022110000"]}],
        "timers": {"esrk_hold": "0s"},
        "held": {"base_url": "https://lis.example"},
    }
    gmlc = lab.gmlc(mock_zdb.url, None, settings)
    first, key = call(gmlc, location=circle(radius=11))
    answer = held(gmlc, held_request(tel(key)))
    assert answer.findtext(".//held:locationURI", None, NS).startswith("https://lis.example/held/")
    gmlc.slr(release(first))
    assert call(gmlc, location=circle(radius=22))[1] == key
    gmlc.restart()

    old = held(gmlc, held_request(None), location_path(answer))
    assert (radius(old), notes(old)[0]) == ("11", "The caller has disconnected")
    assert radius(held(gmlc, held_request(tel(key)))) == "22"


def test_a_location_uri_expires(lab, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, None, {"held": {"uri_lifetime": "1h"}})
    _, key = call(gmlc)
    path = location_path(held(gmlc, held_request(tel(key))))
    gmlc.settings["held"] = {"uri_lifetime": "1ms"}
    gmlc.restart()
    assert gmlc.get(path).status_code == 404
    answer = held(gmlc, held_request(tel(key)))
    assert (radius(answer), answer.find("held:locationUriSet", NS)) == ("300", None)


@pytest.mark.parametrize(("cell", "shapes"), [("001-01-4660-22136", ["ArcBand", "confidence"]), ("001-01-7-8", [])])
def test_phase_1_gives_the_callback_number_and_the_cell(gmlc, cell, shapes):
    number, _ = call(gmlc, location=None, cell=cell)
    answer = held(gmlc, held_request(f"<msisdn>{caller(number)['msisdn']}</msisdn>"))
    assert [local_name(part) for part in answer.find(".//gp:location-info", NS)] == shapes
    assert (answer.findtext(".//gp:method", None, NS), notes(answer)) == ("Cell", ["Phase 1", f"Cell {cell}"])
    assert answer.findtext(".//pidf:contact", None, NS) == f"tel:+{caller(number)['msisdn']}"

    exactly = "<locationType exact='true'>geodetic</locationType>"
    exact = held(gmlc, held_request(f"<imsi>{caller(number)['imsi']}</imsi>", types=exactly))
    assert exact.get("code") == (None if shapes else "locationUnknown")


def test_only_an_exact_request_fails_for_want_of_an_address(gmlc):
    _, key = call(gmlc)

    def civic(exact):
        return held(gmlc, held_request(tel(key), types=f"<locationType exact='{exact}'>civic</locationType>"))

    assert (radius(civic("false")), civic("true").get("code")) == ("300", "cannotProvideLiType")


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (held_request(tel("2022119999")), "locationUnknown"),
        (held_request(None), "notLocatable"),
        (held_request("<ip v='4'>192.0.2.1</ip>"), "badIdentifier"),
        (held_request("<imsi>x</imsi>"), "badIdentifier"),
        (held_request(tel("2022119999"), "soon"), "xmlError"),
        (held_request(tel("2022119999"), types="<locationType>postal</locationType>"), "xmlError"),
        (held_request(tel("2022119999"))[:-5], "xmlError"),
        ("<locationRequest/>", "unsupportedMessage"),
    ],
)
def test_each_fault_has_its_error_code(gmlc, request_, code):
    error = held(gmlc, request_)
    assert (local_name(error), error.get("code")) == ("error", code)
    assert error.findtext("held:message", None, NS)


def test_a_client_that_cannot_take_held_is_told_so(gmlc):
    assert gmlc.post("/held", data=held_request(tel("2022119999")), headers={"Accept": "image/png"}).status_code == 406
