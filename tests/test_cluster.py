"""Several GMLCs on one PostgreSQL database."""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime

import pytest

from harness import (
    FIXTURES,
    HANG,
    Load,
    MockMsc,
    Postgres,
    SimulatedMsc,
    caller,
    circle,
    origination,
    release,
    wait_until,
)

# With three nodes, the simulator gives each this long before it records an incident and tries the next.
SLR_LIMIT_S = 2


def start_together(nodes):
    for node in nodes:
        node.spawn()
    for node in nodes:
        node.wait_for("/readyz")
    return nodes


@pytest.fixture
def pair(lab, postgres, mock_zdb, msc):
    settings = {"store": {"url": postgres.url(postgres.new_database())}, "timers": {"esposreq": "25s"}}
    return start_together([lab.gmlc(mock_zdb.url, msc, settings, wait_for=None) for _ in range(2)])


def test_any_node_takes_any_message_of_a_call(pair):
    first, second = pair
    key = first.slr(origination(1))["esrk"]
    assert second.slr(origination(1))["esrk"] == key
    assert second.esposreq(esrk=key)["source"] == "accurateFix"
    assert second.esposreq(esrk=key, type="updated")["result"] == "updated"
    second.slr(release(1))
    assert first.esposreq(esrk=key)["result"] == "callerDisconnected"


def test_nodes_that_race_for_the_last_keys_share_none(pair):
    with ThreadPoolExecutor(30) as pool:
        replies = list(pool.map(lambda number: pair[number % 2].slr(origination(number)), range(30)))
    assert sorted(reply["esrk"] for reply in replies if "esrk" in reply) == [f"202211000{n}" for n in range(10)]


@pytest.mark.parametrize("waker", ["fix", "release"])
def test_a_request_waiting_on_one_node_is_woken_by_the_other(pair, msc, waker):
    msc.reply = HANG
    key = pair[0].slr(origination(1))["esrk"]
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(pair[1].esposreq, esrk=key)
        time.sleep(0.2)
        assert not asked.done()
        if waker == "fix":
            msc.wait_for_request().answer(MockMsc.fix(circle(radius=20)))
            assert asked.result(timeout=10)["source"] == "accurateFix"
        else:
            pair[0].slr(release(1))
            assert asked.result(timeout=10)["result"] == "callerDisconnected"


def test_the_unfinished_psl_of_a_dead_node_is_taken_over(pair, msc):
    msc.reply = HANG
    key = pair[0].slr(origination(1))["esrk"]
    msc.wait_for_request(1)
    msc.reply = MockMsc.fix(circle(radius=20))
    pair[0].kill()
    assert msc.wait_for_request(2).json["imsi"] == caller(1)["imsi"]
    assert pair[1].esposreq(esrk=key)["source"] == "accurateFix"


def test_a_cluster_under_load_survives_the_loss_of_each_part(lab):
    primary = lab.own(Postgres())
    database = primary.new_database()
    standby = lab.own(primary.add_synchronous_standby())
    zdbs, msc = [lab.zdb(), lab.zdb()], SimulatedMsc()
    settings = {
        "store": {"url": primary.url(database, standby)},
        "zdb": {"urls": [zdb.url for zdb in zdbs], "service": "emergency"},
        "pools_file": FIXTURES / "pools.csv",
        "timers": {"zdb": "1s", "store": "1s"},
    }
    nodes = start_together([lab.gmlc("", msc, settings, wait_for=None) for _ in range(3)])
    calls = {"hold": "2s", "rebid": True, "psl_delay": "200ms", "pools": settings["pools_file"]}
    # Light enough for debug builds on a busy machine, where a backlog would make every node late.
    load = Load(lab, msc, nodes, rate=20, max_waiting=120, duration="10m", **calls)
    absences, witnesses, witness_numbers = [], {}, iter(range(1, 1000))

    def calls_go_on():
        """Also leaves a call live, which every node must know at the end."""
        load.wait_for_routed(10)

        def route_a_witness():
            number = next(witness_numbers)
            node = next(node for node in nodes if node.answers("/healthz"))
            key = node.slr(origination(number, location=circle(radius=30))).get("esrk")
            return key and {key: caller(number)["msisdn"]}

        witnesses.update(wait_until(route_a_witness, "a key"))

    @contextmanager
    def absent(node):
        since = time.time()
        yield
        absences.append((node.url, since - SLR_LIMIT_S, time.time()))

    calls_go_on()

    with absent(nodes[0]):
        nodes[0].kill()
        calls_go_on()
        nodes[0].start()

    with absent(nodes[2]):
        nodes[2].freeze()
        # Long enough for the MSC to give up on it, and for the others to take over its calls.
        load.wait_for_routed(55)
        nodes[2].resume()
        nodes[2].wait_for("/readyz")
    calls_go_on()

    zdbs[0].kill()
    calls_go_on()

    primary.kill()
    standby.promote()
    calls_go_on()

    zdbs[0].start()
    zdbs[1].restart()
    for node in nodes:
        with absent(node):
            node.restart()
        calls_go_on()
    standby.stop()
    standby.start()
    calls_go_on()

    report = load.stop()
    assert (report["violations"], report["unanswered"]) == ({}, {}), report["examples"]
    assert report["released"] == report["calls"]
    failures = [incident for incident in report["incidents"] if incident["url"].endswith("/slr")]
    assert {"timeout", "noConnection"} <= {incident["failure"] for incident in failures}
    unexcused = [incident for incident in failures if not excused(incident, absences)]
    if "simulatorBehind" in report["notPlaced"]:
        warnings.warn("the machine stalled even the simulator, so late answers prove nothing", stacklevel=1)
        unexcused = [incident for incident in unexcused if incident["failure"] != "timeout"]
    assert unexcused == []
    for node in nodes:
        node.wait_for("/readyz")
        answers = {key: node.esposreq(esrk=key) for key in witnesses}
        assert {key: answer["callback"] for key, answer in answers.items()} == witnesses
        assert {answer["result"] for answer in answers.values()} == {"initial"}


def excused(incident, absences):
    sent = datetime.fromisoformat(incident["sent"]).timestamp()
    return any(incident["url"].startswith(f"{url}/") and since <= sent <= until for url, since, until in absences)
