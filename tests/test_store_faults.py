"""A node whose store is down, slow or full."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import HANG, MockMsc, Postgres, caller, circle, origination, release, wait_until

MSC_KEY = "2025110001"
MSC_PATIENCE_S = 6
TIMERS = {"store": "1s", "esrk_hold": "1h"}


@pytest.fixture(scope="module")
def server():
    with Postgres(fsync="off") as server:
        yield server


@pytest.fixture(params=["stopped", "frozen", "full disk"])
def faulty(request, lab, mock_zdb, msc):
    """A GMLC, and the two functions that break and mend its store."""
    if request.param == "full disk":
        gmlc = lab.gmlc(mock_zdb.url, msc, {"timers": TIMERS})
        return gmlc, lambda: gmlc.limit_file_size(0), lambda: gmlc.limit_file_size(None)
    server = request.getfixturevalue("server")
    gmlc = lab.gmlc(mock_zdb.url, msc, {"store": {"url": server.url(server.new_database())}, "timers": TIMERS})
    return (gmlc, server.stop, server.start) if request.param == "stopped" else (gmlc, server.freeze, server.resume)


def first_key(gmlc, numbers):
    """Tries callers until one gets a key, since a busy machine may run out the store's timer at any time."""
    numbers = iter(numbers)

    def attempt():
        number = next(numbers)
        key = gmlc.slr(origination(number, location=circle(radius=30))).get("esrk")
        return key and (number, key)

    return wait_until(attempt, "a key")


def test_calls_are_answered_and_served_through_an_outage_and_stored_after_it(faulty):
    gmlc, break_store, mend_store = faulty
    (kept, kept_key), (ended, ended_key) = first_key(gmlc, range(100, 200)), first_key(gmlc, range(200, 300))

    break_store()
    try:
        assert gmlc.slr(origination(1, esrk=MSC_KEY), timeout=MSC_PATIENCE_S)["noOverride"] == "STORE_UNAVAILABLE"
        during = gmlc.esposreq(esrk=MSC_KEY)
        assert (during["callback"], during["source"]) == (caller(1)["msisdn"], "accurateFix")
        assert gmlc.esposreq(esrk=kept_key)["callback"] == caller(kept)["msisdn"]
        gmlc.slr(release(ended), timeout=MSC_PATIENCE_S)
        assert gmlc.answers("/healthz")
    finally:
        mend_store()

    assert first_key(gmlc, range(300, 9000))[1] != kept_key
    gmlc.restart()
    assert gmlc.esposreq(esrk=MSC_KEY)["gad"] == during["gad"]
    assert gmlc.esposreq(esrk=kept_key)["result"] == "initial"
    assert gmlc.esposreq(esrk=ended_key)["result"] == "callerDisconnected"


def test_a_node_cut_off_does_not_guess_at_a_key_that_another_reissued(lab, server, mock_zdb, msc):
    database, key = server.new_database(), "2022110000"
    server.sql(f"create role {database} login superuser")
    settings = {"pool": [{"zone": "11001", "esrks": [key]}], "timers": {"esrk_hold": "0s"}}
    connected = lab.gmlc(mock_zdb.url, msc, {**settings, "store": {"url": server.url(database)}})
    own_url = server.url(database).replace("//gmlc@", f"//{database}@")
    cut_off = lab.gmlc(mock_zdb.url, msc, {**settings, "store": {"url": own_url}})
    number, _ = first_key(cut_off, range(1, 100))

    server.sql(f"alter role {database} nologin")
    server.sql(f"select pg_terminate_backend(pid, 10000) from pg_stat_activity where usename = '{database}'")
    connected.slr(release(number))
    successor, _ = first_key(connected, range(100, 200))

    reply = cut_off.post("/e2/v1/esposreq", {"esrk": key})
    assert reply.status_code == 503, reply.text

    server.sql(f"alter role {database} login")
    wait_until(lambda: cut_off.post("/e2/v1/esposreq", {"esrk": key}).ok, "the node to reconnect")
    assert cut_off.esposreq(esrk=key)["callback"] == caller(successor)["msisdn"]


@pytest.mark.parametrize("first_back", ["asked node", "locating node"])
def test_a_request_that_waits_through_an_outage_is_woken_after_it(lab, server, mock_zdb, msc, first_back):
    timers = {"esposreq": "25s", "psl": "1m"}
    settings = {"store": {"url": server.url(server.new_database())}, "timers": timers}
    locating, asked = nodes = [lab.gmlc(mock_zdb.url, msc, settings) for _ in range(2)]
    early, late = (asked, locating) if first_back == "asked node" else nodes
    msc.reply = HANG
    key = locating.slr(origination(1))["esrk"]

    def store_is(up, node):
        wait_until(lambda: node.metrics().value("gmlc_store_up") == up, "the node to notice")

    with ThreadPoolExecutor() as pool:
        answer = pool.submit(asked.esposreq, esrk=key)
        wait_until(lambda: asked.metrics().value("gmlc_esposreq_waiting"), "the request to arrive")
        server.stop()
        for node in nodes:
            store_is(0, node)
        msc.reply = MockMsc.fix(circle(radius=20))
        msc.wait_for_request().answer(msc.reply)
        wait_until(lambda: locating.metrics().value("gmlc_psl_total", outcome="fix"), "the fix")
        late.freeze()
        server.start()
        store_is(1, early)
        late.resume()
        assert answer.result(timeout=10)["source"] == "accurateFix"
