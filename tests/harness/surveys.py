"""Real drive tests as measurement files, and `gmlc mslc evaluate` on them."""

import csv
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .daemon import run
from .paths import shared_path

COLUMNS = ["report", "track", "lat", "lon", "cell", "serving", "dbm", "ta"]
DORTMUND_NETWORKS = {"tmobile": "262-01", "vodafone": "262-02", "o2": "262-03"}

Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path: Path, rows: Iterable[Mapping[str, object]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows(rows)
    return path


def siping() -> tuple[Path, Path]:
    """The measurements and the cell table of Tongji University's GSM survey."""
    return shared_path("data", "drive", "siping_measurements.csv"), shared_path("data", "drive", "siping_cells.csv")


def dortmund(operator: str) -> Iterator[Row]:
    """TU Dortmund's LTE drives on one network, a track for each drive.

    Neighbours are logged by their physical cell id alone, so that names every cell.
    """
    second, lat, lon, rsrp, advance, physical_id = 1, 3, 4, 10, 15, 17
    logs = sorted(shared_path("data", "drive", "dortmund_lte_urban").glob(f"*_{operator}_context.txt"))
    for track, log in enumerate(logs):
        neighbours = defaultdict(list)
        for line in csv.reader(log.with_name(log.name.replace("context", "cells")).read_text().splitlines()):
            neighbours[line[second]].append(line)
        for number, serving in enumerate(csv.reader(log.read_text().splitlines())):
            heard: dict[str, str] = {}
            for line in [serving, *neighbours[serving[second]]]:
                if -141 < float(line[rsrp]) < -30:
                    heard.setdefault(line[physical_id], line[rsrp])
            if serving[physical_id] not in heard or float(serving[lat]) == 0:
                continue
            report = {"report": f"{track}-{number}", "track": str(track), "lat": serving[lat], "lon": serving[lon]}
            for cell, dbm in heard.items():
                serves = cell == serving[physical_id]
                steps = serving[advance] if serves and float(serving[advance]) >= 0 else ""
                name = f"{DORTMUND_NETWORKS[operator]}-1-{cell}"
                yield {**report, "cell": name, "serving": str(int(serves)), "dbm": dbm, "ta": steps}


def evaluate(survey: Path, *options: object) -> dict[str, dict[str, Any]]:
    """Each method's scores, by its name."""
    printed = run("gmlc", "mslc", "evaluate", survey, "--json", *options, timeout=900).stdout
    return {score["method"]: score for score in json.loads(printed)["methods"]}
