"""Which calls a PSAP sees, on every interface, and the record of what it saw."""

import csv
import json
import re
from itertools import count

import pytest

from harness import MockZdb, caller, circle, origination, release, run
from harness.psap import by_key, held, held_request, location_path, mlp, mlp_request, mlp_results, tel

ZONES = {"dc": ["11001"], "arlington": ["51013"], "partner": ["51013", "11001"], "state": None, "nowhere": []}
UNUSED_KEY = "2022110999"
callers = count(1)


def mlp_asker(version, target, service="eme_lir"):
    def ask(gmlc, psap, number):
        request = mlp_request(target(number), version=version, id=psap, pwd=f"{psap}-token")
        return gmlc.post("/mlp", data=request.replace("eme_lir", service), token=None)

    return ask


def held_asker(device):
    return lambda gmlc, psap, number: gmlc.post("/held", data=held_request(device(number)), token=f"{psap}-token")


def msids(number):
    return f"<msids><msid>{number}</msid></msids>"


BY_KEY = {
    "json": lambda gmlc, psap, key: gmlc.post("/e2/v1/esposreq", {"esrk": key}, token=f"{psap}-token"),
    "mlp 3.4": mlp_asker("3.4.0", by_key),
    "mlp 3.1": mlp_asker("3.1.0", lambda key: by_key(key, "3.1.0")),
    "mlp key as number": mlp_asker("3.1.0", msids),
    "held": held_asker(tel),
}
BY_NUMBER = {
    "mlp": mlp_asker("3.4.0", msids),
    "slir": mlp_asker("3.4.0", msids, "slir"),
    "held msisdn": held_asker(lambda number: f"<msisdn>{number}</msisdn>"),
    "held uri": held_asker(lambda number: f"<uri>tel:+{number}</uri>"),
}


@pytest.fixture(scope="module")
def zdb(module_lab):
    return module_lab.own(MockZdb())


@pytest.fixture(scope="module")
def gmlc(module_lab, zdb):
    clients = [{"name": name, "role": "psap", "token": f"{name}-token", "zones": ZONES[name]} for name in ZONES]
    settings = {
        "client": [*clients, {"name": "msc", "role": "msc", "token": "msc-token"}],
        "pool": [{"zone": "11001", "esrks": ["2022110000-2022110999"]}],
    }
    return module_lab.gmlc(zdb.url, None, settings, token="msc-token")


def call(gmlc, **members):
    number = next(callers)
    return number, gmlc.slr(origination(number, location=circle(radius=77), **members)).get("esrk")


def shows_position(reply):
    return re.search(r'radius[^>]*>77<|"uncertainty":77', reply.text) is not None


def audience(gmlc, ask, name):
    return {psap for psap in ZONES if shows_position(ask(gmlc, psap, name))}


def appearance(reply, asked):
    """All of a reply but the clock, and the number that it repeats from the request."""
    headers = {name: value for name, value in reply.headers.items() if name.lower() != "date"}
    return reply.status_code, headers, re.sub(r"\d{14}", "", reply.text).replace(asked, "")


@pytest.mark.parametrize("ask", BY_KEY.values(), ids=BY_KEY)
def test_a_key_works_only_in_granted_zones_and_otherwise_looks_unknown(gmlc, ask):
    number, key = call(gmlc)
    for _ in ("live", "ended"):
        assert audience(gmlc, ask, key) == {"dc", "partner", "state"}
        hidden, unknown = ask(gmlc, "arlington", key), ask(gmlc, "arlington", UNUSED_KEY)
        assert appearance(hidden, key) == appearance(unknown, UNUSED_KEY)
        gmlc.slr(release(number))


@pytest.mark.parametrize("ask", BY_NUMBER.values(), ids=BY_NUMBER)
def test_a_callers_number_works_only_in_granted_zones_and_otherwise_looks_unknown(gmlc, ask):
    msisdn = caller(call(gmlc)[0])["msisdn"]
    assert audience(gmlc, ask, msisdn) == {"dc", "partner", "state"}
    hidden, unknown = ask(gmlc, "arlington", msisdn), ask(gmlc, "arlington", "12025559999")
    assert appearance(hidden, msisdn) == appearance(unknown, "12025559999")


def test_a_call_with_no_override_is_seen_by_all_who_have_its_key_but_not_by_its_number(gmlc):
    number, _ = call(gmlc, overrideEsrk=False, esrk="2025110001")
    assert all(audience(gmlc, ask, "2025110001") == set(ZONES) for ask in BY_KEY.values())
    assert all(audience(gmlc, ask, caller(number)["msisdn"]) == {"state"} for ask in BY_NUMBER.values())


@pytest.mark.parametrize("ask", BY_KEY.values(), ids=BY_KEY)
def test_a_shared_key_does_not_list_the_callers_of_other_zones(gmlc, ask):
    key = f"202512{next(callers):04}"
    numbers = [caller(call(gmlc, esrk=key)[0])["msisdn"] for _ in range(2)]
    assert all(number in ask(gmlc, "dc", key).text for number in numbers)
    assert appearance(ask(gmlc, "arlington", key), key) == appearance(ask(gmlc, "arlington", UNUSED_KEY), UNUSED_KEY)


def test_a_location_uri_is_of_no_use_outside_the_zone(gmlc):
    path = location_path(held(gmlc, held_request(tel(call(gmlc)[1])), token="dc-token"))
    guess = path[:-1] + ("1" if path.endswith("0") else "0")
    for method, body in [("GET", None), ("POST", held_request(None))]:

        def ask(gmlc, psap, path, method=method, body=body):
            return gmlc.request(method, path, data=body, token=f"{psap}-token")

        assert audience(gmlc, ask, path) == {"dc", "partner", "state"}
        assert appearance(ask(gmlc, "arlington", path), path) == appearance(ask(gmlc, "arlington", guess), guess)


@pytest.mark.parametrize(
    "login",
    [{}, {"id": "dc", "pwd": "wrong"}, {"id": "dc", "pwd": "state-token"}, {"id": "msc", "pwd": "msc-token"}],
    ids=["none", "wrong", "another's", "another role"],
)
def test_mlp_needs_a_psaps_own_name_and_token(gmlc, login):
    assert mlp_results(mlp(gmlc, mlp_request(by_key(call(gmlc)[1]), **login), token=None)) == [3]


def test_check_names_a_zone_that_is_not_on_the_map(lab):
    client = {"name": "dc", "role": "psap", "token": "dc", "zones": ["11001", "1101"]}
    peer = {"name": "reports", "url": "http://127.0.0.1:1", "zones": ["DC"]}
    gmlc = lab.gmlc(lab.zdb().url, None, {"client": [client], "emerep": [peer]}, wait_for=None)
    assert re.findall(r'"(\w+)" will see no call of the zone "(\w+)"', search(gmlc, "check")) == [
        ("dc", "1101"),
        ("reports", "DC"),
    ]


def search(gmlc, command, *options):
    return run("gmlc", command, "--config", gmlc.config_path, *options).stdout


def test_every_showing_is_audited_and_the_call_is_on_record(gmlc):
    number, key = call(gmlc)
    for ask in BY_KEY.values():
        ask(gmlc, "dc", key)
        ask(gmlc, "arlington", key)
    gmlc.get(location_path(held(gmlc, held_request(tel(key)), token="state-token")), token="partner-token")
    gmlc.slr(release(number))
    gmlc.restart()

    entries = json.loads(search(gmlc, "audit", "--esrk", key, "--format", "json"))
    shown = [(entry["client"], entry["interface"]) for entry in entries if entry.get("imsi") == caller(number)["imsi"]]
    expected = [("dc", "json"), *[("dc", "mlp")] * 3, ("dc", "held"), ("state", "held"), ("partner", "held")]
    assert sorted(shown) == sorted(expected)

    [record] = json.loads(search(gmlc, "calls", "--esrk", key, "--format", "json"))
    [row] = csv.DictReader(search(gmlc, "calls", "--esrk", key, "--format", "csv").splitlines())
    assert (record["esrk"], record["zoneId"], record["mapVersion"]) == (key, "11001", "1")
    assert {key, "11001", caller(number)["msisdn"]} <= set(row.values())
