"""`gmlc-sim psap` against the real GMLC."""

import pytest

from harness import FIXTURES, MockZdb, caller, origination, release, run
from harness.psap import SHAPES

PROTOCOLS = ["json", "mlp", "mlp-3.1", "held"]
POSITIONS = {
    "point": "38.900000, -77.030000",
    "circle": "38.900000, -77.030000 within 45 m",
    "ellipse": "m along 135° and 20 m across, 90 % sure",
    "polygon": "38.900500, -77.030000",
    "altitude": "Altitude      -12 m",
    "ellipsoid": "Altitude      31 m ± 4 m",
    "arc": "500 to 550 m from the mast at 38.900000, -77.030000, bearing 350° to 10°, 100 % sure",
}


@pytest.fixture(scope="module")
def gmlc(module_lab):
    clients = [{"name": "lab", "role": "admin", "token": "secret"}]
    settings = {"client": clients, "cells_file": FIXTURES / "cells.csv"}
    return module_lab.gmlc(module_lab.own(MockZdb()).url, None, settings, token="secret")


def psap(gmlc, *arguments, token="secret", check=True):
    return run("gmlc-sim", "psap", "--gmlc", gmlc.url, "--token", token, *arguments, check=check)


@pytest.mark.parametrize(("number", "shape"), list(enumerate(SHAPES, 1)))
def test_every_protocol_shows_the_same_position(gmlc, number, shape):
    key = gmlc.slr(origination(number, location=SHAPES[shape]))["esrk"]
    time = gmlc.esposreq(esrk=key)["time"][:19]
    for protocol in PROTOCOLS:
        shown = psap(gmlc, key, "--protocol", protocol).stdout
        assert all(text in shown for text in (POSITIONS[shape], caller(number)["msisdn"], time)), shown


@pytest.mark.parametrize("protocol", ["json", "mlp", "held"])
def test_phase_1_by_routing_digits_and_the_end_of_the_call(gmlc, protocol):
    number = 100 + PROTOCOLS.index(protocol)
    gmlc.slr(origination(number, location=None, esrd="2025110100", cell="001-01-4660-22136"))
    arguments = ["--esrd", "2025110100", "--callback", caller(number)["msisdn"], "--protocol", protocol]
    shown = " ".join(psap(gmlc, *arguments).stdout.split())
    assert "Phase 1" in shown
    assert "001-01-4660-22136" in shown
    gmlc.slr(release(number))
    assert "caller has disconnected" in psap(gmlc, *arguments).stdout


@pytest.mark.parametrize(
    ("protocol", "cause"), [("json", "UNKNOWN_KEY"), ("mlp", "UNKNOWN SUBSCRIBER"), ("held", "locationUnknown")]
)
def test_a_refusal_is_an_error_that_names_its_cause(gmlc, protocol, cause):
    done = psap(gmlc, "(202) 211-9999", "--protocol", protocol, "--raw", check=False)
    assert (done.returncode, cause in done.stdout, cause in done.stderr) == (1, True, True)
    assert "secret" not in done.stderr
    assert "valid token" in psap(gmlc, "2022119999", "--protocol", protocol, token="wrong", check=False).stderr
