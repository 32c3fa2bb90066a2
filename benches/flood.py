"""How much a flood of position requests from one PSAP slows SLRs.

    cargo build --release
    python benches/flood.py

wrk floods on loopback while one connection places and releases calls. The control is the same flood from a client
with no rate limit. The three cases take turns, so that a noisy machine hurts them alike.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
os.environ.setdefault("GMLC_BIN_DIR", str(ROOT / "target/release"))

from harness import Daemon, Lab, circle, origination, release, tool  # noqa: E402
from harness.messages import Message  # noqa: E402

ROUNDS = 5
SECONDS = 3
CONNECTIONS = 64
CASES = {"no flood": None, "flood": "limited", "flood with the rate limit lifted": "unlimited"}
CLIENTS = [
    {"name": "msc", "role": "msc", "token": "msc"},
    {"name": "limited", "role": "psap", "token": "limited"},
    {"name": "unlimited", "role": "psap", "token": "unlimited", "requests_per_second": 10_000_000},
]
callers = count(1)


@contextmanager
def flood(gmlc: Daemon, script: Path, token: str | None) -> Iterator[None]:
    if token is None:
        yield
        return
    options = ["-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}s", "-s", str(script), "-H", f"Authorization: Bearer {token}"]
    with subprocess.Popen([str(tool("wrk")), *options, f"{gmlc.url}/e2/v1/esposreq"], stdout=subprocess.DEVNULL) as wrk:
        yield
    assert wrk.returncode == 0


def origination_times(gmlc: Daemon) -> Iterator[float]:
    connection = HTTPConnection("127.0.0.1", gmlc.port)

    def report(message: Message) -> bytes:
        connection.request("POST", "/lg/v1/slr", json.dumps(message).encode(), {"Authorization": "Bearer msc"})
        return connection.getresponse().read()

    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        number, started = next(callers), time.perf_counter()
        reply = report(origination(number, location=circle(radius=20)))
        yield time.perf_counter() - started
        assert b'"esrk"' in reply, reply
        report(release(number))
        time.sleep(0.002)
    connection.close()


def main() -> None:
    times: dict[str, list[float]] = {case: [] for case in CASES}
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        pool = {"zone": "11001", "esrks": ["2022110000-2022119999"]}
        gmlc = lab.gmlc(lab.zdb().url, None, {"client": CLIENTS, "pool": [pool], "timers": {"esrk_hold": "0s"}})
        key = gmlc.slr(origination(0, location=circle(radius=20)), token="msc")["esrk"]
        script = lab.write("ask.lua", f"wrk.method = 'POST'\nwrk.body = '{json.dumps({'esrk': key})}'\n")
        for _ in range(ROUNDS):
            for case, token in CASES.items():
                with flood(gmlc, script, token):
                    times[case].extend(origination_times(gmlc))

    figures = {case: statistics.quantiles(samples, n=100) for case, samples in times.items()}
    quiet = figures["no flood"]
    for case, percentiles in figures.items():
        columns = (
            f"p{p} {percentiles[p - 1] * 1e3:6.2f} ms ({percentiles[p - 1] / quiet[p - 1]:.2f}x)" for p in (50, 99)
        )
        print(f"{case:34}", *columns, f"{len(times[case])} SLRs", sep="   ")


if __name__ == "__main__":
    main()
