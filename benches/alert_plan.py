"""`cbc plan` on a real 8,000-vertex alert and 300,000 simulated cells, against the same job done with GEOS.

    cargo build --release -p gmlc-cbc
    GMLC_BIN_DIR=target/release PYTHONPATH=tests python benches/alert_plan.py

Our time is that of the whole command: start, CAP, cell table, fence, cells and JSON. The baseline's leaves out
starting Python and writing output, and is given in two parts. Its fence is the usual recipe: a buffer that is then
simplified, with the smallest tolerance that fits the limits and still holds the area.
"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapefile
import shapely
from pyproj import Proj

from harness import run, shared_path
from harness.alerts import cap, cap_polygon, info
from harness.fences import fence_shapes, issued_shapes, sampled_overshoot

CELLS = 300_000
ROUNDS = 3
# West, south, east, north.
LAYOUTS = {"nationwide": (-125, 25, -67, 49), "all around the area": (-76.6, 37.8, -74.9, 38.9)}
COUNTIES = {"06037": "Los Angeles", "12087": "Monroe, Florida", "21111": "Jefferson, Kentucky"}


def write_cells(path: Path, box: tuple[float, float, float, float]) -> None:
    random = np.random.default_rng(8)
    lons, lats = random.uniform(box[0], box[2], CELLS), random.uniform(box[1], box[3], CELLS)
    rows = zip(range(CELLS), lats, lons, random.integers(500, 8000, CELLS), strict=True)
    lines = (f"LTE,001,01,{n // 500},{n},{lat:.6f},{lon:.6f},{metres}\n" for n, lat, lon, metres in rows)
    path.write_text("radio,mcc,net,area,cell,lat,lon,range\n" + "".join(lines))


def flattened(alert: Path) -> tuple[shapely.Geometry, Proj]:
    area = shapely.union_all(shapely.make_valid(issued_shapes(alert, -90)))
    projection = Proj(proj="stere", lat_0=area.centroid.y, lon_0=area.centroid.x, ellps="WGS84")
    return shapely.transform(area, projection, interleaved=False), projection


def geos_fence(area: shapely.Geometry) -> shapely.Geometry:
    low, high, best = 10.0, 20_000.0, area.envelope
    for _ in range(8):
        tolerance = (low * high) ** 0.5
        grown = area.buffer(tolerance, quad_segs=4)
        # Simplifying can cut a little deeper than its tolerance.
        simplified = (grown.simplify(share * tolerance) for share in (0.95, 0.8, 0.6, 0.4))
        parts = shapely.get_parts(next((shape for shape in simplified if shape.covers(area)), grown))
        fence = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))
        if shapely.get_num_geometries(fence) <= 10 and shapely.get_num_coordinates(fence) <= 100:
            high, best = tolerance, fence
        else:
            low = tolerance
    return best


def geos_cells(alert: Path, cells: Path) -> int:
    area, projection = flattened(alert)
    lats, lons, ranges = np.loadtxt(cells, delimiter=",", skiprows=1, usecols=(5, 6, 7), unpack=True)
    (x, y), (west, south, east, north) = projection(lons, lats), area.bounds
    near = (x + ranges >= west) & (x - ranges <= east) & (y + ranges >= south) & (y - ranges <= north)
    shapely.prepare(area)
    return int(shapely.dwithin(area, shapely.points(x[near], y[near]), ranges[near]).sum())


def our_plan(alert: Path, *options: object) -> str:
    return run("cbc", "plan", alert, "--json", *options).stdout


def timed(work: Callable[..., Any], *arguments: object) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def compare_speed(alert: Path, folder: Path) -> None:
    fence_s, _ = timed(geos_fence, flattened(alert)[0])
    for name, box in LAYOUTS.items():
        cells = folder / "cells.csv"
        write_cells(cells, box)
        rounds = [(timed(our_plan, alert, "--cells", cells), timed(geos_cells, alert, cells)) for _ in range(ROUNDS)]
        (ours_s, output), (geos_s, count) = (min(runs) for runs in zip(*rounds, strict=True))
        chosen = len(json.loads(output)["messages"][0]["cells"])
        print(f"{CELLS:,} cells {name}: cbc {ours_s:.2f} s ({chosen:,} chosen), ", end="")
        print(f"GEOS {geos_s:.2f} s for cells ({count:,} chosen) + {fence_s:.2f} s for the fence, ", end="")
        print(f"time ratio {ours_s / (geos_s + fence_s):.2f}")


def compare_overshoot(name: str, alert: Path) -> None:
    area, projection = flattened(alert)

    def in_degrees(shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape.segmentize(500), lambda x, y: projection(x, y, inverse=True), interleaved=False)

    [message] = json.loads(our_plan(alert))["messages"]
    original = shapely.union_all(shapely.make_valid(issued_shapes(alert, -90)))
    ours = sampled_overshoot(shapely.union_all(fence_shapes(message["wac"], -90)[0]), original)
    geos = sampled_overshoot(in_degrees(geos_fence(area)), original)
    print(f"overshoot, {name} ({shapely.get_num_coordinates(area):,} points): cbc {ours:,.0f} m ", end="")
    print(f"(reported {message['overshootM']:,.0f} m), GEOS {geos:,.0f} m, ratio {ours / geos:.2f}")


def main() -> None:
    [alert] = shared_path("data", "cap").glob("fpas__noaa*")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compare_speed(alert, folder)
        compare_overshoot("the alert", alert)
        with shapefile.Reader(shared_path("data", "maps", "cb_2016_us_county_500k"), encoding="latin-1") as counties:
            for record in (record for record in counties.iterRecords() if record["GEOID"] in COUNTIES):
                parts = shapely.get_parts(shapely.geometry.shape(counties.shape(record.oid)))
                area = "".join(cap_polygon(part.exterior.coords) for part in parts)
                (folder / "county.xml").write_bytes(cap("1", info(area=area)))
                compare_overshoot(COUNTIES[record["GEOID"]], folder / "county.xml")


if __name__ == "__main__":
    main()
