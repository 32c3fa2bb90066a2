"""MLP on the real GMLC. Every reply is validated against OMA's DTD or schema."""

import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from harness import HANG, MockMsc, caller, circle, release, wait_until
from harness.psap import NO_FIX, SHAPES, by_key, call, mlp, mlp_request, mlp_results, outline, start_patient_gmlc

VERSIONS = ["3.1.0", "3.4.0"]
AT = {"X": "38 54 00.000N", "Y": "77 01 48.000W"}
ELLIPSE = {**AT, "angle": "135", "semiMajor": "61", "semiMinor": "20", "lev_conf": "90"}
ARC = {**AT, "inRadius": "500", "outRadius": "550", "startAngle": "350", "stopAngle": "20", "lev_conf": "100"}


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


def ask(gmlc, key, kind="INITIAL", version="3.4.0", eqop=""):
    return mlp(gmlc, mlp_request(by_key(key, version), kind, version, eqop))


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("shape", "element", "values"),
    [
        ("point", "Point", AT),
        ("circle", "CircularArea", {**AT, "radius": "45"}),
        ("ellipse", "EllipticalArea", ELLIPSE),
        ("polygon", "Polygon", AT),
        ("altitude", "Point", {**AT, "alt": "-12"}),
        ("ellipsoid", "EllipticalArea", {**ELLIPSE, "alt": "31", "alt_unc": "4"}),
        ("arc", "CircularArcArea", ARC),
    ],
)
def test_each_shape_has_its_own_element(gmlc, version, shape, element, values):
    number, key = call(gmlc, location=SHAPES[shape], ageSeconds=20)
    answer = ask(gmlc, key, version=version)

    assert answer.get("ver") == version
    assert answer.find("eme_lia/eme_pos/pd/shape")[0].tag == element
    found = outline(answer.find(".//pd"))
    fixed_at = datetime.fromisoformat(gmlc.esposreq(esrk=key)["time"])
    assert found.pop("time") == f"{fixed_at:%Y%m%d%H%M%S}"
    assert found == {("alt_acc" if (name, version) == ("alt_unc", "3.1.0") else name): values[name] for name in values}
    assert (answer.findtext(".//msid"), answer.findtext(".//esrk")) == (caller(number)["msisdn"], key)
    assert len(answer.findall(".//coord")) == (4 if shape == "polygon" else 1)


def test_a_call_is_found_by_key_esrd_or_subscriber(gmlc):
    number, key = call(gmlc, esrd="2025110100", imei="001234567654320")
    msisdn, imsi = f"<msid>{caller(number)['msisdn']}</msid>", f"<msid type='IMSI'>{caller(number)['imsi']}</msid>"
    for target in [
        f"{msisdn}<esrk>{key}</esrk>",
        f"{imsi}<esrk>{key}</esrk>",
        f"{msisdn}<esrd>2025110100</esrd>",
        f"<msids>{msisdn}</msids>",
        f"<msids>{imsi}</msids>",
        "<msids><msid type='IMEI'>001234567654320</msid></msids>",
        f"<msids><msid>1{key}</msid></msids>",
    ]:
        assert mlp(gmlc, mlp_request(target)).findtext(".//pd/../esrk") == key, target

    for target in [
        f"<msid>12025559999</msid><esrk>{key}</esrk>",
        f"<msid type='IMSI'>001019999999999</msid><esrk>{key}</esrk>",
        f"<msid>12025559999</msid>{imsi}",
        "<msid/><esrd>2025110100</esrd>",
    ]:
        assert mlp_results(mlp(gmlc, mlp_request(target))) == [4], target


def test_each_caller_in_a_request_gets_an_entry(gmlc):
    number, _ = call(gmlc)
    known, unknown = caller(number)["msisdn"], "12025559999"
    targets = "".join(f"<msid>{msisdn}</msid><trans_id>&lt;{msisdn}</trans_id>" for msisdn in (unknown, known))
    entries = mlp(gmlc, mlp_request(f"<msids>{targets}</msids>")).findall(".//eme_pos")
    assert [(entry[1].tag, entry.findtext("trans_id")) for entry in entries] == [
        ("poserr", f"<{unknown}"),
        ("pd", f"<{known}"),
    ]


def test_location_types_follow_the_call_rules(gmlc, switch):
    _, key = call(gmlc, location=circle(radius=30))
    switch.reply = MockMsc.fix(circle(radius=70))
    assert ask(gmlc, key, "LAST_OR_CURRENT").findtext(".//radius") == "30"
    assert ask(gmlc, key, None).findtext(".//radius") == "70", "CURRENT is the default"
    assert ask(gmlc, key, "INITIAL").findtext(".//radius") == "30"

    switch.reply = NO_FIX
    assert mlp_results(ask(gmlc, key, "CURRENT")) == [6]
    assert ask(gmlc, key, "CURRENT_OR_LAST").findtext(".//radius") == "70"
    switch.reply = HANG
    assert ask(gmlc, key, "LAST").findtext(".//radius") == "70"


def test_the_response_timer_cuts_the_wait_short(gmlc, switch):
    switch.reply = HANG
    number, key = call(gmlc)
    with ThreadPoolExecutor() as pool:
        patient = pool.submit(ask, gmlc, key)
        assert ask(gmlc, key, eqop="<resp_req type='NO_DELAY'/>").findtext(".//radius") == "300"
        assert ask(gmlc, key, eqop="<resp_timer>1</resp_timer>").findtext(".//radius") == "300"
        assert not patient.done()
        psls = wait_until(lambda: [psl for psl in switch.requests if psl.json["imsi"] == caller(number)["imsi"]], "PSL")
        psls[0].answer(MockMsc.fix(circle(radius=20)))
        assert patient.result().findtext(".//radius") == "20"


@pytest.mark.parametrize("version", VERSIONS)
def test_phase_1_gives_the_callback_number_and_the_cell(gmlc, version):
    def phase_1(cell):
        number, _ = call(gmlc, location=None, cell=cell)
        target = f"<msids><msid>{caller(number)['msisdn']}</msid></msids>"
        answer = mlp(gmlc, mlp_request(target, version=version))
        assert answer.findtext(".//msid") == caller(number)["msisdn"]
        return answer

    known, unknown, lte = phase_1("001-01-4660-22136"), phase_1("001-01-7-8"), phase_1("310-012-7-70000")
    assert known.findtext(".//CircularArcArea/coord/X") == AT["X"]
    assert mlp_results(phase_1(None)) == [6]
    if version == "3.1.0":
        assert "001-01-7-8" in unknown.findtext(".//add_info")
    else:
        assert known.find(".//eme_pos").get("pos_method") == "CELL"
        assert mlp_results(unknown) == []
        assert outline(unknown.find(".//serving_cell")) == {"mcc": "001", "mnc": "01", "lac": "7", "cellid": "8"}
        assert outline(lte.find(".//serving_cell")) == {"mcc": "310", "mnc": "012", "lte_ci": "70000"}


@pytest.mark.parametrize("version", VERSIONS)
def test_an_ended_call_gives_its_last_position_and_says_so(gmlc, version):
    number, key = call(gmlc, location=circle(radius=30))
    gmlc.slr(release(number))
    answer = ask(gmlc, key, "CURRENT", version)
    assert (answer.findtext(".//radius"), mlp_results(answer)) == ("30", [5])


def test_a_shared_key_lists_the_callback_numbers(gmlc):
    numbers = [call(gmlc, overrideEsrk=False, esrk="2025119000")[0] for _ in range(2)]
    answer = ask(gmlc, "2025119000")
    assert (mlp_results(answer), answer.find(".//pd")) == ([2], None)
    assert all(caller(number)["msisdn"] in answer.findtext(".//add_info") for number in numbers)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("2022119999", "2022119999", 4),
        ("<msid ", "<msid>123</msid>" * 16 + "<msid ", 104),
        ("2022119999", "twenty", 105),
        ("<msids>", "<msids><msid_range/>", 107),
        ("eme_lir", "tlrr", 108),
        ("INITIAL", "SOON", 111),
        ("<loc_type", "<geo_info><code>27700</code></geo_info><loc_type", 112),
        ("EME_MSID", "IPV4", 113),
        ("<eme_lir", "<eme_lir res_type='ASYNC'", 113),
        ("msids", "other", 106),
    ],
)
def test_each_fault_has_its_result_code(gmlc, version, old, new, code):
    answer = mlp(gmlc, mlp_request(by_key("2022119999", "3.1.0"), version=version).replace(old, new))
    assert (answer.get("ver"), mlp_results(answer)) == (version, [code])
    assert answer.findtext(".//add_info")


@pytest.mark.parametrize(
    ("request_", "code", "cause"),
    [
        ("", 106, "empty"),
        ("<svc_init>\n<hdr>", 106, "line 2"),
        ("<a>" * 1000, 106, "deeper"),
        ("<a>&\x01;</a>", 106, "entities"),
        (mlp_request(by_key("2022110000"), version="2.0.0"), 103, "3.4.0"),
    ],
)
def test_what_cannot_be_read_is_answered_in_mlp(gmlc, request_, code, cause):
    answer = mlp(gmlc, request_)
    assert mlp_results(answer) == [code]
    assert cause in answer.findtext(".//add_info")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_a_request_is_read_in_its_encoding_and_by_namespace(gmlc, encoding):
    _, key = call(gmlc)
    request = mlp_request(f"<msid/><trans_id>Doña</trans_id><esrk>\n  {key}\n</esrk>")
    request = request.replace("<", "<m:").replace("<m:/", "</m:").replace("svc_init ", "svc_init xmlns:m='mlp.dtd' ")
    declaration = f"<?xml version='1.0' encoding='{encoding.removesuffix('-sig')}'?>"
    assert mlp(gmlc, (declaration + request).encode(encoding)).findtext(".//pd/../trans_id") == "Doña"


def test_nothing_that_a_request_names_is_loaded(gmlc, tmp_path):
    _, key = call(gmlc)
    (tmp_path / "key.txt").write_text(key)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        entities = f"<!ENTITY % x SYSTEM '{url}'> %x; <!ENTITY a '{key}'> <!ENTITY b SYSTEM '{tmp_path}/key.txt'>"
        doctype = f"<!DOCTYPE svc_init SYSTEM '{url}' [{entities}]>"
        plain = mlp_request(f"{by_key(key)}<pushaddr><url>{url}</url></pushaddr>")
        assert mlp(gmlc, doctype + plain).findtext(".//pd/../esrk") == key
        for entity in ("&a;", "&b;"):
            assert mlp_results(mlp(gmlc, doctype + mlp_request(by_key(entity)))) == [106]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize("version", VERSIONS)
def test_a_standard_request_gets_a_standard_answer(gmlc, version):
    number, _ = call(gmlc)
    request = mlp_request(f"<msids><msid>{caller(number)['msisdn']}</msid></msids>", version=version)
    assert mlp(gmlc, request.replace("eme_lir", "slir")).findtext("slia/pos/pd//radius") == "300"


def test_coordinates_can_be_decimal(lab, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, None, {"mlp": {"coordinates": "decimal"}})
    _, key = call(gmlc, location=circle(-33.8568, 151.2153, 10))
    assert outline(ask(gmlc, key).find(".//coord")) == {"X": "-33.8568", "Y": "151.2153"}
