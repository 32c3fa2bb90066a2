"""`cbc plan` on real alerts and real counties, judged by GEOS and PROJ."""

import json
import subprocess

import pytest
import shapefile
import shapely

from harness import FIXTURES, run, tool
from harness.alerts import cap, cap_polygon, info, pairs
from harness.fences import fence_shapes, issued_shapes, ring, sampled_overshoot

# For each real alert: its message identifiers, and a longitude near it.
FENCED = {
    "fpas__gdacs": ([4396], 180),
    "fpas__mo": ([4397, 4397, 4396], 113),
    "fpas__noaa": ([4396], -76),
    "google__australia": ([4396], 147),
    "google__canada": ([4396, 4397], -105),
    "kweather__polygon": ([4396], -36),
    "nws_ipaws__1": ([4375], -101),
    "nws_ipaws__3": ([4396], -87),
    "oasiscap__ipaws": ([4396], -77),
    "oasiscap__v1dot2_appendix_adot2": ([4375], -120),
}
REFUSED = {
    "kweather__dwd": "the polygon of 3 points encloses no area",
    "oasiscap__v1dot2_appendix_adot4": "only geocodes, such as SAME 006037",
}
EPICENTRE = "oasiscap__v1dot2_appendix_adot3"


def real_alert(shared, prefix):
    [path] = (shared / "data/cap").glob(f"{prefix}*")
    return path


def plan(path, *options):
    return json.loads(run("cbc", "plan", path, "--json", *options).stdout)


def check_fence(planned, originals, near):
    """The fence is within the limits, holds every original, and overshoots by what the plan says."""
    message = planned["messages"][0]
    shapes, points = fence_shapes(message["wac"], near)
    assert len(shapes) <= 10
    assert points <= 100
    assert all(shape.is_valid for shape in shapes)
    fence, original = shapely.union_all(shapes), shapely.union_all(shapely.make_valid(originals))
    assert fence.covers(original)
    sampled = sampled_overshoot(fence, original)
    assert sampled - 0.5 <= message["overshootM"] <= 1.1 * sampled + 3
    assert any("overshoot" in warning for warning in planned["warnings"]) == (message["overshootM"] > 160.9)


def test_every_real_alert_is_accounted_for(shared):
    assert {real_alert(shared, name) for name in [*FENCED, *REFUSED, EPICENTRE]} == set((shared / "data/cap").iterdir())


@pytest.mark.parametrize("name", FENCED)
def test_a_real_alert_lies_within_its_fence(shared, name):
    (identifiers, near), path = FENCED[name], real_alert(shared, name)
    planned = plan(path)
    assert [message["messageId"] for message in planned["messages"]] == identifiers
    check_fence(planned, issued_shapes(path, near), near)


@pytest.mark.parametrize("name", REFUSED)
def test_a_real_alert_that_cannot_be_placed_is_refused_with_the_cause(shared, name):
    done = run("cbc", "plan", real_alert(shared, name), "--json", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert REFUSED[name] in done.stderr


def test_an_epicentre_gets_cells_but_no_coordinates(shared, lab):
    cells = lab.write("cells.csv", "mcc,net,area,cell,lat,lon,range\n1,1,1,1,32.95,-115.55,900\n1,1,1,2,33,-115,900\n")
    planned = plan(real_alert(shared, EPICENTRE), "--cells", cells)
    [message] = planned["messages"]
    assert (message["wac"], message["overshootM"], message["cells"]) == (None, None, ["001-01-1-1"])
    assert any("radius 0" in warning for warning in planned["warnings"])


@pytest.mark.parametrize(("county", "near"), [("02016", 180), ("12087", -81), ("06037", -118)])
def test_a_county_with_islands_lies_within_its_fence(shared, lab, county, near):
    with shapefile.Reader(shared / "data/maps/cb_2016_us_county_500k", encoding="latin-1") as counties:
        shape = counties.shape(next(record.oid for record in counties.iterRecords() if record["GEOID"] == county))
    rings = [part.exterior.coords for part in shapely.get_parts(shapely.geometry.shape(shape))]
    planned = plan(lab.write("alert.xml", cap("1", info(area="".join(map(cap_polygon, rings))))))
    check_fence(planned, [ring([(lat, lon) for lon, lat in corners], near) for corners in rings], near)


def test_a_geocode_is_fenced_by_its_zone(lab):
    counties = FIXTURES / "counties.geojson"
    alert = lab.write("alert.xml", cap("1", info(area=pairs("geocode", {"SAME": "011001", "UGC": "DCC001"}))))
    [district] = [f for f in json.loads(counties.read_text())["features"] if f["properties"]["GEOID"] == "11001"]
    check_fence(plan(alert, "--map", counties, "--id-field", "GEOID"), [shapely.geometry.shape(district)], -77)


def test_the_sample_alert_is_planned_with_the_sample_config():
    planned = plan(FIXTURES / "alert.xml", "--config", FIXTURES / "cbc.toml")
    check_fence(planned, issued_shapes(FIXTURES / "alert.xml", -77), -77)
    [message] = planned["messages"]
    assert (message["messageId"], message["triggers"]) == (4381, {"periodSeconds": 30, "count": 10})
    assert "001-01-100-256" in message["cells"]
    assert "001-01-100-258" not in message["cells"], "that sector faces away"
    assert "is in order: 12 cells" in run("cbc", "check", "--config", FIXTURES / "cbc.toml").stdout


def test_our_own_alerts_are_valid_cap(shared, lab):
    made = [lab.write("a.xml", cap("1", info())), lab.write("c.xml", cap("2", kind="Cancel", after="1"))]
    schema = shared / "schemas/cap12.xsd"
    subprocess.run([tool("xmllint"), "--noout", "--schema", schema, FIXTURES / "alert.xml", *made], check=True)
