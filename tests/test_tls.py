"""TLS and client certificates, against OpenSSL on the other side, and reloads while calls go on."""

import shutil
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import requests

from harness import HANG, MSC_NUMBER, Client, MockMsc, circle, origination, release, run, wait_until
from harness.pki import Authority

LOOKUP = "/lz/v1/zone?service=emergency&lat=38.9&lon=-77.03"


@pytest.fixture
def ca(lab):
    return Authority(lab.folder)


def serving(ca, name="server", **more):
    cert, key = ca.issue(name, **more)
    return {"cert": cert, "key": key, "client_ca": ca.cert}


def connecting(ca, name):
    cert, key = ca.issue(name)
    return {"ca": ca.cert, "cert": cert, "key": key}


def served_name(daemon, ca):
    context = ssl.create_default_context(cafile=ca.cert)
    with context.wrap_socket(socket.create_connection(("127.0.0.1", daemon.port)), server_hostname="127.0.0.1") as tls:
        return tls.getpeercert()["subject"][0][0][1]


def test_a_certificate_identifies_a_client_only_if_our_authority_signed_it(lab, ca):
    clients = [
        {"name": "by-cert", "role": "gmlc", "subject": "CN=gmlc,O=Carrier\\, Inc"},
        {"name": "by-both", "role": "gmlc", "subject": "CN=both", "token": "both"},
        {"name": "by-token", "role": "gmlc", "token": "alone"},
    ]
    zdb = lab.zdb({"tls": serving(ca), "client": clients}, scheme="https", verify=ca.cert)

    def status(cert=None, token=None):
        return Client(zdb.url, verify=ca.cert, cert=cert).get(LOOKUP, token=token).status_code

    assert status(ca.issue("gmlc", "/O=Carrier, Inc/CN=gmlc")) == 200
    assert status(ca.issue("other", "/CN=gmlc")) == 401
    assert (status(), status(token="alone")) == (401, 200)
    both = ca.issue("both")
    assert (status(both), status(token="both"), status(both, "both")) == (401, 401, 200)
    with pytest.raises(requests.ConnectionError):
        status(Authority(lab.folder, "stranger").issue("forged", "/O=Carrier, Inc/CN=gmlc"))
    with pytest.raises(requests.ConnectionError):
        Client(f"http://127.0.0.1:{zdb.port}").get("/healthz")


def test_the_gmlc_proves_itself_to_the_zdb_and_the_msc(lab, ca):
    zdb_clients = [{"name": "gmlc", "role": "gmlc", "subject": "CN=gmlc"}]
    zdb = lab.zdb({"tls": serving(ca), "client": zdb_clients}, scheme="https", verify=ca.cert)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ca.cert)
    context.load_cert_chain(*ca.issue("msc"))
    context.verify_mode = ssl.CERT_REQUIRED
    msc = lab.own(MockMsc())
    msc.use_tls(context)
    identity = connecting(ca, "gmlc")
    settings = {
        "tls": serving(ca),
        "client": [{"name": "lab", "role": "admin", "subject": "CN=lab"}],
        "zdb": {"urls": [zdb.url], "service": "emergency", "tls": identity},
        "msc": [{"number": MSC_NUMBER, "url": msc.url, "tls": identity, "token": "for-the-msc"}],
    }
    cert, cert_key = ca.issue("lab")
    gmlc = lab.gmlc(zdb.url, None, settings, scheme="https", verify=ca.cert, cert=(cert, cert_key))

    key = gmlc.slr(origination())["esrk"]
    shown = run("gmlc-sim", "psap", key, "--gmlc", gmlc.url, "--ca", ca.cert, "--cert", cert, "--cert-key", cert_key)
    assert "within 20 m" in shown.stdout
    assert msc.wait_for_request().headers["authorization"] == "Bearer for-the-msc"


@pytest.mark.parametrize("fault", ["authority", "address"])
def test_a_zdb_with_the_wrong_certificate_is_told_nothing_until_a_reload_puts_it_right(lab, ca, fault):
    wrong = serving(Authority(lab.folder, "other")) if fault == "authority" else serving(ca, address="127.0.0.2")
    zdb = lab.zdb({"tls": wrong}, wait_for=None)
    zdb.spawn()
    zdb.wait_for_log("listening")
    url = zdb.url.replace("http:", "https:")
    gmlc = lab.gmlc(
        url, None, {"zdb": {"urls": [url], "service": "emergency", "tls": {"ca": ca.cert}}}, wait_for="/healthz"
    )
    assert gmlc.slr(origination(1))["noOverride"] == "ZDB_UNAVAILABLE"

    if fault == "authority":
        gmlc.settings["zdb"]["tls"]["ca"] = wrong["client_ca"]
    else:
        zdb.settings["tls"] = serving(ca)
    for daemon in (zdb, gmlc):
        daemon.reload()
    numbers = iter(range(2, 10_000))
    wait_until(lambda: "esrk" in gmlc.slr(origination(next(numbers))), "an override")


def test_certificates_and_clients_reload_without_dropping_a_call(lab, ca, mock_zdb, msc):
    msc.reply = HANG
    tls, token_file = serving(ca, "old"), lab.write("psap.token", "first\r\n")
    clients = [
        {"name": "lab", "role": "admin", "token": "lab"},
        {"name": "dc", "role": "psap", "token_file": token_file},
    ]
    timers = {"esposreq": "10m", "psl": "10m", "esrk_hold": "0s"}
    settings = {"tls": tls, "client": clients, "timers": timers}
    gmlc = lab.gmlc(mock_zdb.url, msc, settings, scheme="https", verify=ca.cert, token="lab")
    key = gmlc.slr(origination(1))["esrk"]
    done, calls = threading.Event(), []

    def keep_calling():
        while not done.is_set():
            calls.append(gmlc.slr(origination(2, location=circle(radius=10)))["esrk"])
            gmlc.slr(release(2))

    def status(token):
        return gmlc.post("/e2/v1/esposreq", {"type": "test"}, token=token).status_code

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(gmlc.ask, "/e2/v1/esposreq", {"esrk": key, "type": "updated"})
        traffic = pool.submit(keep_calling)
        try:
            wait_until(lambda: calls, "a call")
            assert (served_name(gmlc, ca), status("first")) == ("old", 200)
            for new, path in zip(ca.issue("new"), (tls["cert"], tls["key"]), strict=True):
                shutil.copy(new, path)
            token_file.write_text("second")
            gmlc.reload()
            wait_until(lambda: served_name(gmlc, ca) == "new", "the new certificate")
            assert (status("first"), status("second")) == (401, 200)

            Path(tls["key"]).write_text("half written")
            gmlc.reload()
            wait_until(lambda: gmlc.metrics().value("gmlc_last_reload_successful", what="access") == 0, "a failure")
            assert (served_name(gmlc, ca), status("second")) == ("new", 200)
            before = len(calls)
            wait_until(lambda: len(calls) > before or traffic.done(), "another call")
        finally:
            done.set()
            msc.wait_for_request().answer(MockMsc.fix(circle(radius=20)))
            msc.reply = MockMsc.fix(circle(radius=20))
        traffic.result()
        assert waiting.result()["location"]["uncertainty"] == 20


def test_a_key_that_is_not_the_certificates_stops_the_start(lab, ca):
    tls = {**serving(ca), "key": ca.issue("other")[1]}
    assert "other.key: cannot be used with" in lab.zdb({"tls": tls}, wait_for=None).refusal()
