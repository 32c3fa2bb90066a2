"""Every route of every daemon against every role."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import run
from harness.every_daemon import NAMES, start_all
from harness.psap import by_key, mlp_request

ROLES = ["msc", "psap", "gmlc", "alert-issuer", "monitor", "admin"]
STRANGERS = [None, "wrong"]
OPEN = {*ROLES, *STRANGERS}

# Who may use each route, besides an admin.
COMMON = {
    "GET /healthz": OPEN,
    "GET /readyz": OPEN,
    "GET /openapi.json": OPEN,
    "GET /metrics": {"monitor"},
    "POST /admin/v1/reload": set(),
}
ROUTES = {
    "zdb": {
        **COMMON,
        "GET /lz/v1/zone": {"gmlc"},
        "POST /lz/v1/zone": {"gmlc"},
        "GET /lz/v1/zones": {"gmlc"},
        "GET /lz/v1/map": {"gmlc"},
        "GET /lz/v1/defects": {"gmlc"},
        "POST /lz/v1/cells": {"gmlc", "alert-issuer"},
        "POST /lost": {"gmlc"},
    },
    "gmlc": {
        **COMMON,
        "POST /lg/v1/slr": {"msc"},
        "POST /e2/v1/esposreq": {"psap"},
        "POST /e2/v1/locate": {"psap"},
        "POST /mlp": {"psap"},
        "POST /held": {"psap"},
        "GET /held/{token}": {"psap"},
        "POST /held/{token}": {"psap"},
        "GET /admin/v1/pools": {"monitor"},
        "POST /admin/v1/calls/{call}/end": set(),
        "GET /console/v1/calls": {"psap"},
        "GET /console/v1/calls/{call}": {"psap"},
        "GET /console/v1/status": {"psap", "monitor"},
        "GET /console/v1/map": {"psap", "monitor"},
        "GET /console/v1/map/edition": {"psap", "monitor"},
        "GET /console/v1/map/defects": {"psap", "monitor"},
        "GET /console/v1/route": {"psap", "monitor"},
    },
    "cbc": {
        **COMMON,
        "POST /cap/v1/alerts": {"alert-issuer"},
        "GET /cap/v1/alerts": {"alert-issuer", "monitor"},
        "GET /cap/v1/alerts/{id}": {"alert-issuer", "monitor"},
    },
}


@pytest.fixture(scope="module")
def daemons(module_lab):
    return start_all(module_lab, {"client": [{"name": role, "role": role, "token": role} for role in ROLES]}, "gmlc")


def verdict(daemon, route, token):
    method, path = re.sub(r"\{.*\}", "1", route).split()
    body = mlp_request(by_key("2022110000")) if path == "/mlp" else "{}" if method == "POST" else None
    reply = daemon.request(method, path, data=body, token=token)
    assert not re.search("UNKNOWN_ROUTE|METHOD_NOT_ALLOWED", reply.text), route
    if 'resid="3"' in reply.text:
        return 403 if "role" in reply.text else 401
    return reply.status_code if reply.status_code in (401, 403) else "admitted"


@pytest.mark.parametrize(("name", "route"), [(name, route) for name in NAMES for route in ROUTES[name]])
def test_a_route_admits_its_roles_and_no_other(daemons, name, route):
    allowed = {"admin", *ROUTES[name][route]}
    expected = {who: "admitted" if who in allowed else 403 if who in ROLES else 401 for who in OPEN}
    # All at once, since each refusal is held back for a moment.
    with ThreadPoolExecutor(len(OPEN)) as pool:
        verdicts = {who: pool.submit(verdict, daemons[name], route, who) for who in OPEN}
    assert {who: future.result() for who, future in verdicts.items()} == expected


@pytest.mark.parametrize("name", NAMES)
def test_the_table_has_every_route_that_the_daemon_describes(daemons, name):
    paths = daemons[name].get("/openapi.json").json()["paths"]
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} == set(ROUTES[name])


@pytest.mark.parametrize("name", NAMES)
def test_with_no_clients_a_daemon_listens_only_on_loopback(lab, daemons, name):
    settings = {**daemons[name].settings, "client": None, "listen": "0.0.0.0:0"}
    done = run(name, "check", "--config", lab.daemon(name, settings, wait_for=None).config_path, check=False)
    assert (done.returncode, "with no [[client]]" in done.stderr) == (1, True)
