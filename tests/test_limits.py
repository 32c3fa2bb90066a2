"""What one client can and cannot take from the others."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import circle, origination, wait_until
from harness.psap import by_key, held_request, mlp_request, tel

CLIENTS = [
    {"name": "msc", "role": "msc", "token": "msc"},
    {"name": "noisy", "role": "psap", "token": "noisy", "requests_per_second": 2},
    {"name": "quiet", "role": "psap", "token": "quiet"},
]
PAUSE_S = 0.1


def test_a_flood_is_refused_and_slowed_while_others_are_served(lab, mock_zdb):
    gmlc = lab.gmlc(mock_zdb.url, None, {"client": CLIENTS}, token="msc")
    key = gmlc.slr(origination(0, location=circle(radius=20)))["esrk"]
    floods = {
        "/e2/v1/esposreq": {"json": {"esrk": key}, "token": "noisy"},
        "/held": {"data": held_request(tel(key)), "token": "noisy"},
        "/mlp": {"data": mlp_request(by_key(key), id="noisy", pwd="noisy"), "token": None},
    }
    done, started = threading.Event(), time.monotonic()
    served, refused = Counter(), Counter()

    def flood(path):
        while not done.is_set() and time.monotonic() < started + 60:
            reply = gmlc.post(path, **floods[path])
            (refused if reply.status_code == 429 or 'resid="101"' in reply.text else served)[path] += 1

    with ThreadPoolExecutor() as pool:
        flooders = [pool.submit(flood, path) for path in floods]
        try:
            wait_until(lambda: all(refused[path] >= 3 for path in floods), "refusals on every interface")
            for number in range(1, 9):
                own_key = gmlc.slr(origination(number, location=circle(radius=20)))["esrk"]
                assert gmlc.ask("/e2/v1/esposreq", {"esrk": own_key}, token="quiet")["phase"] == 2
        finally:
            done.set()
        for flooder in flooders:
            flooder.result()

    seconds = time.monotonic() - started
    assert served.total() <= 2 * (seconds + 1)
    assert max(refused.values()) <= seconds / PAUSE_S


@pytest.mark.parametrize("path", ["/mlp", "/held", "/e2/v1/esposreq"])
def test_an_oversized_body_is_refused_whether_or_not_it_states_its_length(lab, mock_zdb, path):
    gmlc = lab.gmlc(mock_zdb.url)
    for body in (b" " * 5_000_000, iter([b" " * 50_000] * 3)):
        reply = gmlc.post(path, data=body)
        assert (reply.status_code, reply.json()["cause"]) == (413, "BODY_TOO_LARGE")
