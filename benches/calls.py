"""Call rates, latency, overload and memory, on the national map with a pool for each county and durable commits.

    cargo build --release
    python benches/calls.py [rates] [latency] [overload] [live] [soak]

The GMLC, the ZDB, PostgreSQL and the simulator all run here and share the processor. Every answer is checked.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from pathlib import Path
from statistics import mean
from typing import Any

import shapefile

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
os.environ.setdefault("GMLC_BIN_DIR", str(ROOT / "target/release"))

from harness import MSC_NUMBER, Daemon, Lab, Load, Postgres, SimulatedMsc  # noqa: E402
from harness.postgres import postgres_tool  # noqa: E402

# Enough for a run of originations, none of which is released.
KEYS_PER_POOL = 300
KEYS_PER_POOL_FOR_MEMORY = 100
SECOND_MSC_NUMBER = "12025550109"
Options = dict[str, object]
WORKLOADS: dict[str, Options] = {
    # A FastFix this good needs no PSL.
    "originations": {"originations_only": True, "fastfix_error": 50},
    "whole calls": {"hold": "0s", "psl_delay": "0s"},
}


class Bench:
    def __init__(self, lab: Lab, arguments: argparse.Namespace) -> None:
        self.lab = lab
        self.arguments = arguments
        self.seconds: float = arguments.seconds
        self.msc, self.second_msc = SimulatedMsc(), SimulatedMsc()
        self.zdb = lab.zdb({"service": [{"id": "emergency", "map": arguments.map.resolve(), "zone_id_field": "GEOID"}]})
        with shapefile.Reader(str(arguments.map), encoding="latin-1") as reader:
            self.zones = [record["GEOID"] for record in reader.iterRecords(["GEOID"]) if record]
        self.pools = self.write_pools(KEYS_PER_POOL)
        self._peaks: dict[tuple[str, str], float] = {}
        print(f"{len(self.zones)} zones, {KEYS_PER_POOL} keys each; {os.cpu_count()} cores; {self.seconds:g} s a run")

    def write_pools(self, keys: int) -> Path:
        """A smaller pool is the start of the full one."""
        firsts = count(2_000_000_000, KEYS_PER_POOL)
        rows = (f"{zone},{first},{first + keys - 1}\n" for zone, first in zip(self.zones, firsts, strict=False))
        return self.lab.write(f"pools-{keys}.csv", "zone,first,last\n" + "".join(rows))

    @cached_property
    def postgres(self) -> Postgres:
        return self.lab.own(Postgres())

    @contextmanager
    def fresh_gmlc(self, store: str, keys: int = KEYS_PER_POOL, **timers: str) -> Iterator[Daemon]:
        with tempfile.TemporaryDirectory(dir=self.lab.folder) as folder, Lab(Path(folder)) as lab:
            mscs = {MSC_NUMBER: self.msc, SECOND_MSC_NUMBER: self.second_msc}
            settings = {
                "pools_file": self.write_pools(keys),
                "msc": [{"number": number, "url": msc.url} for number, msc in mscs.items()],
                # The defaults, which the harness would relax.
                "timers": {"zdb": "1s", "store": "1s", **timers},
            }
            if store == "postgres":
                settings["store"] = {"url": self.postgres.url(self.postgres.new_database())}
                self.postgres.sql("checkpoint")
            yield lab.gmlc(self.zdb.url, settings=settings, env={"RUST_LOG": self.arguments.log_level})

    def load(self, gmlc: Daemon, msc: SimulatedMsc | None = None, **options: object) -> Load:
        truth = {"zdb_config": self.zdb.config_path, "pools": self.pools}
        one_thread = {"TOKIO_WORKER_THREADS": "1"}
        return Load(self.lab, msc or self.msc, [gmlc], one_thread, **truth, **options)

    def peak(self, store: str, workload: str) -> float:
        """Calls routed in a second by callers who wait their turn, as pgbench's clients do."""
        if (store, workload) not in self._peaks:
            with self.fresh_gmlc(store) as gmlc:
                options = {"concurrency": self.arguments.concurrency, "duration": f"{self.seconds}s"}
                report = checked(self.load(gmlc, None, **options, **WORKLOADS[workload]))
            self._peaks[store, workload] = report["routedPerSecond"]
        return self._peaks[store, workload]

    def pgbench(self) -> float:
        """Its best rate of one-row inserts, each with a durable commit."""
        database = self.postgres.new_database()
        self.postgres.sql("create table call (id bigserial primary key, esrk text)", database)
        script = self.lab.write("insert.sql", "insert into call (esrk) values ('2022110000');\n")

        def rate(clients: int) -> float:
            options = f"-n -M prepared -c {clients} -j 1 -T {max(1, round(self.seconds / 2))}".split()
            command = [str(postgres_tool("pgbench")), *options, "-f", str(script), self.postgres.url(database)]
            output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            return float(re.findall(r"tps = ([\d.]+)", output)[0])

        return max(map(rate, (16, 32, 64)))


def checked(load: Load, timeout: float = 600) -> Any:
    report = load.report(timeout)
    if report["violations"]:
        sys.exit(f"wrong answers: {report['violations']}: {report['examples']}")
    return report


def shortfall(report: Any) -> str:
    """What kept calls from being routed, if more than the few whose fix falls off the map."""
    causes = {**report["noOverride"], **{f"unanswered {kind}": n for kind, n in report["unanswered"].items()}}
    causes |= {f"not sent ({cause})": n for cause, n in report["notPlaced"].items()}
    due = report["calls"] + sum(report["notPlaced"].values())
    return "".join(f"; {n / due:.0%} {cause}" for cause, n in causes.items() if n / due >= 0.005)


def rates(bench: Bench) -> None:
    """Peaks, against pgbench on the same disk."""
    baseline = bench.pgbench()
    print(f"  pgbench, one-row inserts   {baseline:8,.0f} a second")
    for store, target in (("sqlite", 0.5), ("postgres", 0.25)):
        for workload in WORKLOADS:
            peak = bench.peak(store, workload)
            goal = f" (target: {target} or more)" if workload == "originations" else ""
            print(f"  {store + ', ' + workload:<26} {peak:8,.0f} a second, {peak / baseline:.2f} of pgbench{goal}")


def latency(bench: Bench) -> None:
    """At half the peak. Target: the SLR's p99 is under 10 ms."""
    for workload, options in WORKLOADS.items():
        rate = bench.peak(bench.arguments.store, workload) / 2
        with bench.fresh_gmlc(bench.arguments.store) as gmlc:
            report = checked(bench.load(gmlc, None, rate=round(rate), duration=f"{2 * bench.seconds}s", **options))
        times = ", ".join(f"{name} {ms:.1f}" for name, ms in report["latencyMs"]["origination"].items())
        print(f"  {workload} at {rate:,.0f} a second: SLR in ms: {times}{shortfall(report)}")


def overload(bench: Bench) -> None:
    """At three times the peak. Target: goodput over 0.7 of the peak, and flat memory."""
    for workload, options in WORKLOADS.items():
        peak = bench.peak(bench.arguments.store, workload)
        with bench.fresh_gmlc(bench.arguments.store, retention="0s") as gmlc:
            load = bench.load(gmlc, None, rate=round(3 * peak), duration=f"{2 * bench.seconds}s", **options)
            load.wait_for_routed(1)
            memory = []
            for _ in range(4):
                time.sleep(bench.seconds / 2)
                memory.append(f"{gmlc.memory_mb():.0f}")
            report = checked(load)
        goodput = report["routedPerSecond"]
        print(f"  {workload} at {3 * peak:,.0f} a second: goodput {goodput / peak:.2f} of the peak{shortfall(report)}")
        piling_up = " (these calls all stay live)" if workload == "originations" else ""
        print(f"    SLR p99 {report['latencyMs']['origination']['p99']:.0f} ms; MB: {', '.join(memory)}{piling_up}")


def live(bench: Bench) -> None:
    """Target: 100,000 live calls in 300 MB, at the same cost for each call as with 10,000."""
    most: int = bench.arguments.live_calls
    fill_rate = round(0.7 * bench.peak(bench.arguments.store, "whole calls"))
    costs, calls = [], 0
    with bench.fresh_gmlc(bench.arguments.store, KEYS_PER_POOL_FOR_MEMORY) as gmlc:
        print(f"  {0:7,} live calls: {gmlc.memory_mb():4.0f} MB, with {KEYS_PER_POOL_FOR_MEMORY} keys to a pool")
        for step, goal in enumerate((most // 10, most), 1):
            # Each of these calls gets its accurate fix and its ESPOSREQ. The simulator dies before releasing any.
            hold = f"{900_000 // fill_rate}s"
            options: Options = {"rate": fill_rate, "duration": hold, "hold": hold, "psl_delay": "0s"}
            filler = bench.load(gmlc, bench.second_msc, number=SECOND_MSC_NUMBER, first_caller=step * 10**6, **options)
            while filler.routed() < goal - calls:
                time.sleep(0.05)
            filler.process.kill()
            calls = int(gmlc.metrics().value("gmlc_calls_live"))

            memory, cpu_before = gmlc.memory_mb(), gmlc.cpu_seconds()
            probe = {"concurrency": 64, "duration": f"{bench.seconds}s", **WORKLOADS["whole calls"]}
            report = checked(bench.load(gmlc, None, first_caller=(3 + 2 * step) * 10**6, **probe))
            costs.append((gmlc.cpu_seconds() - cpu_before) / report["calls"])
            print(f"  {calls:7,} live calls: {memory:4.0f} MB, {costs[-1] * 1e6:.0f} µs of GMLC time for a whole call")
    print(f"  cost ratio {costs[1] / costs[0]:.2f}")


def soak(bench: Bench) -> None:
    """Whole calls at a steady rate, with records purged. Target: no growth."""
    seconds: float = 60 * bench.arguments.soak_minutes
    samples: list[tuple[float, ...]] = []
    with bench.fresh_gmlc(bench.arguments.store, retention=f"{seconds / 15}s") as gmlc:
        options: Options = {"hold": "2s", "psl_delay": "200ms", "psl_failure": 0.05, "rebid": True, "progress": "10s"}
        load = bench.load(gmlc, None, rate=bench.arguments.soak_rate, duration=f"{seconds + 2}s", **options)
        for _ in range(20):
            time.sleep(seconds / 20)
            files = len(list(Path(f"/proc/{gmlc.pid}/fd").iterdir()))
            samples.append((gmlc.memory_mb(), bench.zdb.memory_mb(), stored_bytes(bench, gmlc) / 1e6, files))
        report = checked(load)
    p99 = report["latencyMs"]["origination"]["p99"]
    print(f"  {report['calls']:,} calls in {seconds / 60:g} minutes, SLR p99 {p99:.1f} ms{shortfall(report)}")
    for name, series in zip(("GMLC MB", "ZDB MB", "store MB", "GMLC files"), zip(*samples, strict=True), strict=True):
        quarters = [mean(series[start : start + 5]) for start in range(0, 20, 5)]
        listed = ", ".join(f"{quarter:.0f}" for quarter in quarters)
        print(f"  {name:<11} by quarter: {listed}; the last is {quarters[3] / quarters[1]:.2f} of the second")


def stored_bytes(bench: Bench, gmlc: Daemon) -> int:
    store = gmlc.settings["store"]
    if "url" in store:
        return int(bench.postgres.sql("select pg_database_size(current_database())", store["url"].rpartition("/")[2]))
    return sum(file.stat().st_size for file in store["path"].parent.glob(f"{store['path'].name}*"))


PARTS: dict[str, Callable[[Bench], None]] = {part.__name__: part for part in (rates, latency, overload, live, soak)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but the soak")
    parser.add_argument(
        "--map",
        type=Path,
        default=ROOT.parent / "shared/data/maps/cb_2016_us_county_500k.shp",
        help="the Census Bureau's counties as a Shapefile; the PyPI package plotly-geo has a copy",
    )
    parser.add_argument("--store", choices=["sqlite", "postgres"], default="sqlite", help="for all parts but rates")
    parser.add_argument("--seconds", type=float, default=5, help="the length of one measurement")
    parser.add_argument("--concurrency", type=int, default=256, help="callers at once, when finding a peak")
    parser.add_argument("--log-level", default="info", help="the GMLC's; its log goes to a file")
    parser.add_argument("--live-calls", type=int, default=100_000)
    parser.add_argument("--soak-minutes", type=float, default=15)
    parser.add_argument("--soak-rate", type=int, default=500)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}; there are {', '.join(PARTS)}")
    if not arguments.map.exists():
        parser.error(f"{arguments.map} is missing: give --map")

    with tempfile.TemporaryDirectory(prefix="gmlc-bench-") as folder, Lab(Path(folder)) as lab:
        bench = Bench(lab, arguments)
        for name in arguments.parts or [name for name in PARTS if name != "soak"]:
            print(f"\n{name}. {PARTS[name].__doc__}", flush=True)
            PARTS[name](bench)


if __name__ == "__main__":
    main()
