"""The processor time of one fix on a map of 100,000 reports, against scikit-learn's 5 nearest neighbours.

    cargo build --release && GMLC_BIN_DIR=target/release PYTHONPATH=tests python benches/positioning_speed.py

The surveys are simulated, which is fair for speed and for nothing else. A fix's time is what `gmlc mslc locate` takes
for many reports less what it takes for one, so it includes reading the report and printing the result.
"""

import resource
import tempfile
import time
from pathlib import Path

from sklearn.neighbors import KNeighborsRegressor

from fingerprints import Fingerprints
from harness import FIXTURES, run
from harness.surveys import read_rows

REPORTS = 100_000
FIXES = 10_000
PEER_FIXES = 500
# Streets on each side of the middle. In the small area nearly every report shares a cell with every other.
AREAS = {"a city of 36 km²": 30, "one district of 0.4 km²": 3}


def cpu_seconds(*arguments: object) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    run("gmlc", "mslc", *arguments, timeout=900)
    return used() - before


def simulate(path: Path, blocks: int, reports: int, seed: int) -> Path:
    size = ["--tracks", max(1, reports // 1000), "--reports", min(reports, 1000)]
    path.write_text(run("gmlc-sim", "survey", 38.9, -77.03, "--blocks", blocks, *size, "--seed", seed).stdout)
    return path


def peer_seconds_a_fix(survey: Path) -> float:
    """In one batch, which suits it best."""
    known = Fingerprints.of(read_rows(survey))
    model = KNeighborsRegressor(5).fit(known.levels, known.metres)
    before = time.process_time()
    model.predict(known.levels[:: REPORTS // PEER_FIXES])
    return (time.process_time() - before) / PEER_FIXES


def main() -> None:
    for area, blocks in AREAS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            survey = simulate(folder / "survey.csv", blocks, REPORTS, seed=1)
            build = cpu_seconds("build-map", survey, "--out", folder / "map")
            options = ["--cells", FIXTURES / "cells.csv", "--map", folder / "map"]
            load, total = (
                cpu_seconds("locate", simulate(folder / "reports.csv", blocks, count, seed=2), *options)
                for count in (1, FIXES)
            )
            ours, peer = (total - load) / FIXES, peer_seconds_a_fix(survey)
            size = (folder / "map").stat().st_size
        print(f"{area}: map of {size / 1e6:.1f} MB built in {build:.1f} s and loaded in {load:.1f} s")
        print(f"  a fix {ours * 1e3:.2f} ms, scikit-learn {peer * 1e3:.2f} ms: {peer / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
