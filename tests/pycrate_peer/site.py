"""A GMLC with an `[ss7]` table, and the whole call that several tests place through it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from harness import MSC_NUMBER, Daemon, Lab, caller, free_port
from harness.lab import SAMPLE_SERVICE

from .link import Link
from .node import GMLC_NUMBER, Invoke, Node
from .values import ELLIPSOID, POLYGON, address, key_in, report, tbcd


def start_gmlc(
    lab: Lab, settings: dict[str, Any] | None = None, wait_for: str | None = "/healthz", **ss7: Any
) -> Daemon:
    """With no `[[msc]]`, the ZDB in process, and a TCP listener unless `connect` is given."""
    zdb = lab.daemon("zdb", {"service": [SAMPLE_SERVICE]}, wait_for=None)
    listen = None if "connect" in ss7 else f"tcp://127.0.0.1:{free_port()}"
    settings = {
        "zdb": {"config": zdb.config_path, "service": "emergency"},
        "pool": [{"zone": "11001", "esrks": ["2022110000-2022111999"]}],
        "ss7": {"listen": listen, "point_code": "1", "global_title": GMLC_NUMBER, **ss7},
        **(settings or {}),
    }
    return lab.gmlc("", None, settings, wait_for=wait_for)


def connect(lab: Lab, gmlc: Daemon, context: int | None = None, /, **node: Any) -> Node:
    """A node with an active link to the GMLC's listener."""
    ss7 = gmlc.settings["ss7"]
    link = Link.connect(int(ss7["listen"].rpartition(":")[2]), context)
    return lab.own(Node(link, ss7.get("variant", "itu"), **node))


def place_call(gmlc: Daemon, msc: Node, number: int = 1) -> str:
    """Takes a call as far as the PSAP's having the accurate fix, and gives its key."""
    key = key_in(msc.report(report(number)))
    psl = msc.next_invoke()
    assert (psl.operation, psl.unitdata.called) == (83, msc.party)
    assert psl.argument["imsi"] == tbcd(caller(number)["imsi"])
    assert psl.argument["mlc-Number"] == address(GMLC_NUMBER)
    msc.answer(psl, {"locationEstimate": ELLIPSOID, "ageOfLocationEstimate": 0})
    position = gmlc.esposreq(esrk=key)
    assert (position["source"], position["gad"]) == ("accurateFix", ELLIPSOID.hex())
    assert (position["callback"], position["zoneId"]) == (caller(number)["msisdn"], "11001")
    return key


def update(gmlc: Daemon, msc: Node, key: str) -> Invoke:
    """Asks for a new fix as a PSAP, answers the PSL at `msc`, and gives that PSL."""
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(gmlc.esposreq, esrk=key, type="updated")
        psl = msc.next_invoke()
        msc.answer(psl, {"locationEstimate": b"\0", "add-LocationEstimate": POLYGON})
        assert (asking.result()["result"], asking.result()["gad"]) == ("updated", POLYGON.hex())
    return psl


def end_call(gmlc: Daemon, msc: Node, key: str, number: int = 1, node: str = MSC_NUMBER) -> None:
    assert msc.report(report(number, "Release", node, na_ESRK=address(key, 0xA1))) == {}
    assert gmlc.esposreq(esrk=key)["result"] == "callerDisconnected"
