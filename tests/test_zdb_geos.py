"""Lookups, `zdb check` and `zdb diff` against GEOS."""

import json
from itertools import combinations

import numpy as np
import pyproj
import pytest
import shapely

from harness import FIXTURES, run, shared_path
from reference_maps import ReferenceMap, area_m2, feature_collection, look_up, moved

SAMPLE = FIXTURES / "counties.geojson"
HENRY = "henry_county_esn/esn_boundary.shp"


@pytest.mark.parametrize(
    ("name", "field"),
    [
        (None, "GEOID"),
        ("cb_2016_us_county_500k.shp", "GEOID"),
        (HENRY, "esn"),
        ("seattle_police_beats.geojson", "name"),
        ("ri_zip_codes.geojson", "ZCTA5CE10"),
    ],
)
def test_every_point_gets_the_zone_that_geos_gives(name, field):
    path = shared_path("data", "maps", name) if name else SAMPLE
    reference, random = ReferenceMap(path, field), np.random.default_rng(1)
    west, south, east, north = shapely.bounds(random.choice(reference.zones, 10_000)).T
    points = [(random.uniform(west, east), random.uniform(south, north)), reference.near_borders(20_000, 1, random)]
    if name != HENRY:  # two reprojections agree to a nanometre, which is not enough for a point on a vertex
        points.append(random.choice(shapely.get_coordinates(reference.zones), 5_000).T)
    lons, lats = np.concatenate(points, axis=1)

    rows = look_up(path, lons, lats, "--id-field", field, "--snap-m", 0)

    found = [row["zone_id"] if row["match"] == "inside" else "" for row in rows]
    expected = reference.zones_at(lons, lats)
    assert [point for point in zip(lats, lons, found, expected, strict=True) if point[2] != point[3]][:5] == []
    assert set(found) == {*reference.ids, ""} or len(set(found)) > 3000


def test_a_point_off_the_map_snaps_to_the_zone_that_geos_finds_nearest():
    reference = ReferenceMap(SAMPLE, "GEOID")
    lons, lats = reference.near_borders(5_000, 400, np.random.default_rng(2))
    outside = np.array(reference.zones_at(lons, lats)) == ""
    lons, lats = lons[outside], lats[outside]
    to_metres = pyproj.Transformer.from_crs(4326, "+proj=tmerc +lon_0=-77 +ellps=WGS84", always_xy=True)
    zones = moved(shapely.segmentize(reference.zones, 0.005), to_metres)

    rows = look_up(SAMPLE, lons, lats, "--id-field", "GEOID")

    assert {row["match"] for row in rows} == {"nearest", "none"}
    for row, point in zip(rows, moved(shapely.points(lons, lats), to_metres), strict=True):
        distances = dict(zip(reference.ids, shapely.distance(zones, point), strict=True))
        if row["match"] == "none":
            assert min(distances.values()) > 99.9
        else:
            assert distances[row["zone_id"]] < min(100, *distances.values()) + 0.1


@pytest.mark.parametrize(("name", "field"), [(HENRY, "esn"), ("seattle_police_beats.geojson", "name")])
def test_check_finds_what_geos_finds(shared, tmp_path, name, field):
    path, drawing = shared / "data" / "maps" / name, tmp_path / "defects.geojson"
    reference = ReferenceMap(path, field)
    least_m2 = 1e-4  # below this, rounding decides what is a sliver

    report = run("zdb", "check", path, "--id-field", field, "--json", "--geojson", drawing, "--min-area", least_m2)

    defects = json.loads(report.stdout)["defects"]
    found = {kind: [d for d in defects if d["kind"] == kind] for kind in ("invalidRing", "overlap", "gap")}
    invalid = {zone for zone, parts in reference.as_drawn.items() if not all(part.is_valid for part in parts)}
    assert {defect["zones"][0] for defect in found["invalidRing"]} == invalid

    zones = dict(zip(reference.ids, reference.zones, strict=True))
    overlaps = {pair: area_m2(zones[pair[0]] & zones[pair[1]]) for pair in combinations(zones, 2)}
    overlaps = {pair: area for pair, area in overlaps.items() if area >= least_m2}
    assert {tuple(d["zones"]): d["areaM2"] for d in found["overlap"]} == pytest.approx(overlaps, rel=1e-3)

    land = shapely.get_parts(shapely.union_all(reference.zones))
    holes = [shapely.Polygon(hole) for part in land for hole in part.interiors]
    gaps = [area_m2(hole) - sum(map(area_m2, land[shapely.covers(hole, land)])) for hole in holes]
    found_gaps = [defect["areaM2"] for defect in found["gap"]]
    assert sum(found_gaps) == pytest.approx(sum(gaps), rel=1e-4)
    # Hairlines that meet at a point may be counted as one or as two, so only the larger are matched one by one.
    larger = sorted((area for area in gaps if area > 0.1), reverse=True)
    assert [area for area in found_gaps if area > 0.1] == pytest.approx(larger, rel=1e-2)

    assert [d["areaM2"] for d in defects] == sorted((d["areaM2"] for d in defects), reverse=True)
    for defect, feature in zip(defects, json.loads(drawing.read_text())["features"], strict=True):
        place, outline = shapely.Point(defect["lon"], defect["lat"]), shapely.geometry.shape(feature["geometry"])
        assert feature["properties"] == defect
        assert outline.intersects(place)
        assert defect["zones"]
        assert all(zones[zone].distance(outline) < 1e-9 for zone in defect["zones"])


def test_diff_finds_what_geos_finds(tmp_path):
    reference = ReferenceMap(SAMPLE, "GEOID")
    old = dict(zip(reference.ids, reference.zones, strict=True))
    annexed, added = shapely.Point(-77.06, 38.89).buffer(0.03), shapely.box(-78.2, 39.0, -77.6, 39.1)
    new = {zone: area | annexed if zone == "11001" else area - annexed - added for zone, area in old.items()}
    new["new"] = added
    del new["51600"]
    (tmp_path / "new.geojson").write_text(feature_collection(new))
    command = ["diff", SAMPLE, tmp_path / "new.geojson", "--id-field", "GEOID", "--new-id-field", "id"]

    report = json.loads(run("zdb", *command, "--json").stdout)

    world = shapely.box(-80, 37, -75, 41)
    old[None], new[None] = (world - shapely.union_all(list(zones.values())) for zones in (old, new))
    expected = {(a, b): area_m2(old[a] & new[b]) for a in old for b in new if a != b}
    expected = {pair: area for pair, area in expected.items() if area >= 1}
    assert {(t["from"], t["to"]): t["areaM2"] for t in report["transfers"]} == pytest.approx(expected, rel=1e-3)
    assert (report["addedZones"], report["removedZones"]) == (["new"], ["51600"])
    assert "km²  at 38.8" in next(line for line in run("zdb", *command).stdout.splitlines() if "51013 to 11001" in line)
