"""Which cells cover an area: the ZDB's answers over Lz, against GEOS."""

import csv
import json

import numpy as np
import pytest
import shapely

from harness import FIXTURES, circle, wait_until
from harness.alerts import cell_table
from harness.fences import GEOD, disc, ring

ROUTE = "/lz/v1/cells"
# A cell that is within this share of its range from touching the area may go either way.
DOUBT = 0.004


@pytest.fixture(scope="module")
def zdb(module_lab):
    return module_lab.zdb({"cells_file": FIXTURES / "cells.csv"})


def reach(row, scale):
    lat, lon, width = float(row["lat"]), float(row["lon"]), float(row.get("beamwidth", 360))
    bearings = float(row.get("azimuth", 0)) + np.linspace(-width / 2, width / 2, 121) * min(scale, 360 / width)
    lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(lon, lat, bearings, float(row["range"]) * scale))
    return shapely.Polygon([*zip(lons, lats, strict=True), *([(lon, lat)] if width < 360 else [])])


def check_against_geos(cells, path, area):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    sure, possible = (
        {(row["area"], row["cell"]) for row in rows if area.intersects(reach(row, scale))}
        for scale in (1 - DOUBT, 1 + DOUBT)
    )
    assert 0 < len(sure) <= len(possible) < len(rows)
    assert sure <= {tuple(cell.split("-")[2:]) for cell in cells} <= possible


def county(geoid):
    features = json.loads((FIXTURES / "counties.geojson").read_text())["features"]
    return next(feature for feature in features if feature["properties"]["GEOID"] == geoid)


def ellipse_ring():
    angles = np.radians(np.arange(360))
    along, across = 6000 * np.cos(angles), 800 * np.sin(angles)
    bearings = 30 + np.degrees(np.arctan2(across, along))
    lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(-77.03, 38.9, bearings, np.hypot(along, across)))
    return ring(list(zip(lats, lons, strict=True)), -77)


ROAD = {"type": "LineString", "coordinates": [[-77.2, 38.8, 40], [-77.0, 38.95, 60], [-76.9, 38.9, 10]]}
ELLIPSE = {
    "shape": "POINT_UNCERTAINTY_ELLIPSE",
    "point": {"lat": 38.9, "lon": -77.03},
    "uncertaintyEllipse": {"semiMajor": 6000, "semiMinor": 800, "orientationMajor": 30},
    "confidence": 67,
}
AREAS = {
    "zone": ({"service": "emergency", "zoneId": "51013"}, shapely.geometry.shape(county("51013"))),
    "feature": ({"geojson": county("11001")}, shapely.geometry.shape(county("11001"))),
    "line": ({"geojson": ROAD}, shapely.geometry.shape(ROAD)),
    "circle": ({"location": circle(38.93, -77.1, 3000)}, disc(38.93, -77.1, 3000, -77)),
    "octets": ({"location": "10374f3cc9382624"}, disc(38.8895, -77.0353, 299, -77)),
    "ellipse": ({"location": ELLIPSE}, ellipse_ring()),
}


@pytest.mark.parametrize("name", AREAS)
def test_sectors_are_chosen_as_geos_would(zdb, name):
    request, area = AREAS[name]
    check_against_geos(zdb.ask(ROUTE, request)["cells"], FIXTURES / "cells.csv", area)


def test_an_opencellid_export_gives_the_same_with_and_without_its_header(lab, shared):
    export = shared / "data/cells/opencellid_mcc313.csv"
    bare = lab.write("313.csv", export.read_text().partition("\n")[2])
    area = shapely.Polygon([(-96, 34), (-94, 35), (-119, 34.3), (-118.4, 33.5)]).buffer(0)
    with_header, without = (
        lab.zdb({"cells_file": path}).ask(ROUTE, {"geojson": area.__geo_interface__})["cells"]
        for path in (export, bare)
    )
    assert with_header == without
    check_against_geos(with_header, export, area)
    everywhere = {"location": circle(35.5, -95.3, 100_000)}
    assert "313-010-10249-179290882" in lab.zdb({"cells_file": bare}).ask(ROUTE, everywhere)["cells"]


@pytest.mark.parametrize(
    ("request_body", "status", "cause"),
    [
        ({}, 400, "INVALID_REQUEST"),
        ({"location": "10374f3cc9382624", "geojson": ROAD}, 400, "INVALID_REQUEST"),
        ({"location": "zz"}, 400, "INVALID_LOCATION"),
        ({"geojson": {"type": "Point", "coordinates": [38.9]}}, 400, "INVALID_LOCATION"),
        ({"geojson": {"type": "Point", "coordinates": [38.9, -100]}}, 400, "INVALID_LOCATION"),
        ({"geojson": {"type": "Polygon", "coordinates": [[]]}}, 400, "INVALID_LOCATION"),
        ({"service": "emergency", "zoneId": "0"}, 404, "UNKNOWN_ZONE"),
        ({"service": "none", "zoneId": "11001"}, 404, "UNKNOWN_SERVICE"),
    ],
)
def test_a_bad_request_is_told_why(zdb, request_body, status, cause):
    reply = zdb.post(ROUTE, request_body)
    assert (reply.status_code, reply.json()["cause"]) == (status, cause)


def test_a_reload_brings_in_a_table_and_a_broken_one_changes_nothing(lab):
    zdb, here = lab.zdb(), {"location": circle(38.9, -77.03, 10)}
    assert zdb.post(ROUTE, here).json()["cause"] == "NO_CELL_TABLE"
    zdb.settings["cells_file"] = lab.write("cells.csv", cell_table([1]))
    zdb.reload()
    first = wait_until(lambda: zdb.post(ROUTE, here)).json()
    assert first["cells"] == ["001-01-7-1"]

    lab.write("cells.csv", cell_table([2]) + "LTE,001,01,7,3,north,-77\n")
    assert "cells.csv:4" in zdb.post("/admin/v1/reload").json()["detail"]
    assert zdb.ask(ROUTE, here) == first

    lab.write("cells.csv", cell_table([2]))
    assert zdb.post("/admin/v1/reload").ok
    second = zdb.ask(ROUTE, here)
    assert (second["cells"], second["cellsVersion"] == first["cellsVersion"]) == (["001-01-7-2"], False)
