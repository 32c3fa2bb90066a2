"""The ZDB from outside: Lz, its refusals, metrics, reloading, and the command line."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import shapely

from harness import FIXTURES, run, wait_until
from reference_maps import feature_collection

SAMPLE = FIXTURES / "counties.geojson"
TWO_ZONES = {"west": shapely.box(10, 10, 11, 11), "east": shapely.box(11, 10, 12, 11)}


def service(name, path, **settings):
    return {"id": name, "map": path, "zone_id_field": "id", **settings}


def zone_at(zdb, lat, lon, name="emergency", **options):
    return zdb.get("/lz/v1/zone", params={"service": name, "lat": lat, "lon": lon}, **options)


@pytest.fixture(scope="module")
def zdb(module_lab):
    town = {"town": shapely.box(10.499, 10.499, 10.501, 10.501), **TWO_ZONES}
    path = module_lab.write("town.geojson", feature_collection(town))
    emergency = {"id": "emergency", "map": SAMPLE, "zone_id_field": "GEOID"}
    towns = [service("centre", path), service("likeliest", path, choose="most-probable", snap_m=0)]
    return module_lab.zdb({"service": [emergency, *towns]})


def test_a_point_gets_the_same_reply_by_every_route(zdb):
    reply = zone_at(zdb, 38.9, -77.03).json()
    assert reply == {
        "zoneId": "11001",
        "name": "District of Columbia",
        "match": "inside",
        "mapVersion": reply["mapVersion"],
    }
    for location in ({"shape": "POINT", "point": {"lat": 38.9, "lon": -77.03}}, "00375309c93913"):
        assert zdb.ask("/lz/v1/zone", {"service": "emergency", "location": location}) == reply
    assert json.loads(run("zdb", "lookup", SAMPLE, "--id-field", "GEOID", 38.9, -77.03).stdout) == reply


def test_each_service_chooses_and_snaps_by_its_own_settings(zdb):
    circle = {"shape": "POINT_UNCERTAINTY_CIRCLE", "point": {"lat": 10.5, "lon": 10.5}, "uncertainty": 1000}

    def chosen(name, **members):
        return zdb.ask("/lz/v1/zone", {"service": name, "location": circle, **members})["zoneId"]

    assert [chosen("centre"), chosen("likeliest"), chosen("likeliest", choose="centre")] == ["town", "west", "town"]
    assert zone_at(zdb, 10.5, 9.9995, "centre").json()["match"] == "nearest"
    assert zone_at(zdb, 10.5, 9.9995, "likeliest").json()["cause"] == "NO_ZONE"


@pytest.mark.parametrize(
    ("query", "status", "cause", "words"),
    [
        ("service=emergency&lat=0&lon=0", 404, "NO_ZONE", "within 100 m"),
        ("service=emergency&lat=-77.03&lon=38.9", 404, "NO_ZONE", "swapped"),
        ("service=fire&lat=0&lon=0", 404, "UNKNOWN_SERVICE", "emergency, centre"),
        ("service=emergency&lat=-122&lon=47", 400, "INVALID_LOCATION", "swapped"),
        ("service=emergency&lat=NaN&lon=0", 400, "INVALID_LOCATION", "lat"),
        ("service=emergency&lat=1&lon=181", 400, "INVALID_LOCATION", "lon"),
        ("service=emergency&lat=north&lon=0", 400, "INVALID_LOCATION", "lat"),
        ("service=emergency&lat=1", 400, "INVALID_LOCATION", "lon"),
        ("lat=1&lon=1", 400, "INVALID_REQUEST", "service"),
    ],
)
def test_a_bad_query_gets_a_problem_that_names_the_cause(zdb, query, status, cause, words):
    reply = zdb.get(f"/lz/v1/zone?{query}")
    assert reply.headers["content-type"] == "application/problem+json"
    assert (reply.status_code, reply.json()["status"], reply.json()["cause"]) == (status, status, cause)
    assert words in reply.json()["detail"]


@pytest.mark.parametrize(
    ("location", "status", "cause", "words"),
    [
        ('"zz"', 400, "INVALID_LOCATION", "location"),
        ('"1037"', 400, "INVALID_LOCATION", "location"),
        ("null", 400, "INVALID_LOCATION", "location"),
        ('{"shape":"POINT","point":{"lat":91,"lon":0}}', 400, "INVALID_LOCATION", "lat"),
        ('{"shape":"POINT","point":{"lat":NaN,"lon":0}}', 400, "INVALID_LOCATION", "lat"),
        ('{"shape":"POINT_UNCERTAINTY_CIRCLE","point":{"lat":1,"lon":0}}', 400, "INVALID_LOCATION", "uncertainty"),
        ('"00375309c93913",', 400, "MALFORMED_JSON", "column"),
        pytest.param(f'"{"0" * 100_000}"', 413, "BODY_TOO_LARGE", "bytes", id="oversized"),
    ],
)
def test_a_bad_body_gets_a_problem_that_names_the_field(zdb, location, status, cause, words):
    reply = zdb.post("/lz/v1/zone", data=f'{{"service":"emergency","location":{location}}}')
    assert (reply.status_code, reply.json()["cause"]) == (status, cause)
    assert words in reply.json()["detail"]


def test_a_whole_map_can_be_listed_drawn_and_checked(zdb):
    def get(route, **parameters):
        return zdb.get(f"/lz/v1/{route}", params={"service": "centre", **parameters}).json()

    assert [zone["zoneId"] for zone in get("zones")["zones"]] == ["east", "town", "west"]
    drawn = {f["properties"]["zoneId"]: shapely.geometry.shape(f["geometry"]) for f in get("map")["features"]}
    assert drawn["east"].equals(TWO_ZONES["east"])
    assert len(get("map", bbox="11.5,10,12,11")["features"]) == 1
    assert get("map", bbox="1,2,NaN,4")["field"] == "bbox"
    assert [f["properties"]["zones"] for f in get("defects")["features"]] == [["town", "west"]]
    assert {"/lz/v1/zone", "/lz/v1/map", "/admin/v1/reload"} <= zdb.get("/openapi.json").json()["paths"].keys()


def test_every_lookup_is_counted_once_and_no_position_is_logged(lab):
    zdb = lab.zdb({"service": [service("emergency", lab.write("map.geojson", feature_collection(TWO_ZONES)))]})
    for lat, lon in [(10.54321, 10.5), (10.54321, 11.5), (10.54321, 9.9995), (50.54321, 0), (95, 0)]:
        zone_at(zdb, lat, lon)
    zone_at(zdb, 0, 0, "secret")
    metrics = zdb.metrics()
    assert [metrics.value("zdb_lookups_total", outcome=o) for o in ("inside", "nearest", "no_zone")] == [2, 1, 1]
    assert metrics.value("zdb_lookup_duration_seconds_count", service="emergency") == 4
    assert [metrics.value("zdb_invalid_lookups_total", cause=c) for c in ("INVALID_LOCATION", "UNKNOWN_SERVICE")] == [
        1,
        1,
    ]
    assert (metrics.value("zdb_map_zones"), metrics.value("zdb_map_vertices")) == (2, 10)
    assert zdb.stop() == 0
    assert "secret" not in metrics.text
    assert "0.54321" not in zdb.log()


def test_reloads_under_load_fail_no_request_and_mix_no_maps(lab):
    editions = [feature_collection({name: shapely.box(10, 10, 11, 11)}) for name in ("even", "odd")]
    zdb = lab.zdb({"service": [service("emergency", lab.write("map.geojson", editions[0]))]})
    done, seen = threading.Event(), set()

    def ask():
        while not done.is_set():
            reply = zone_at(zdb, 10.5, 10.5)
            assert reply.status_code == 200
            seen.add((reply.json()["zoneId"], reply.json()["mapVersion"]))

    with ThreadPoolExecutor(3) as pool:
        askers = [pool.submit(ask) for _ in range(3)]
        try:
            for number in range(1, 21):
                lab.write("map.geojson", editions[number % 2])
                if number % 4 < 2:
                    zdb.reload()
                else:
                    assert zdb.ask("/admin/v1/reload", None)["services"][0]["zones"] == 1
                wanted = ("even", "odd")[number % 2]
                wait_until(lambda zone=wanted: zone_at(zdb, 10.5, 10.5).json()["zoneId"] == zone, "the new map")
                wait_until(lambda zone=wanted: zone in dict(seen.copy()), "the load to see the new map")
        finally:
            done.set()
        for asker in askers:
            asker.result()
    assert len(seen) == len({version for _, version in seen}) == 2


def test_a_bad_new_map_leaves_every_old_one_serving(lab):
    good = feature_collection(TWO_ZONES)
    paths = {name: lab.write(f"{name}.geojson", good) for name in ("emergency", "fire")}
    zdb = lab.zdb({"service": [service(name, path) for name, path in paths.items()]})
    paths["emergency"].write_text(good.replace("west", "renamed"))
    paths["fire"].write_text(good[:100])

    reply = zdb.post("/admin/v1/reload")

    assert (reply.status_code, reply.json()["cause"]) == (422, "RELOAD_FAILED")
    assert "fire.geojson:1: column 100" in reply.json()["detail"]
    zdb.wait_for_log("fire.geojson:1: column 100")
    assert zdb.metrics().value("zdb_last_reload_successful", what="maps") == 0
    assert zone_at(zdb, 10.5, 10.5).json()["zoneId"] == "west"
    assert zdb.answers("/readyz")

    paths["fire"].write_text(good)
    zdb.ask("/admin/v1/reload", None)
    assert zone_at(zdb, 10.5, 10.5).json()["zoneId"] == "renamed"
    assert [zdb.metrics().value("zdb_reloads_total", what="maps", outcome=o) for o in ("success", "failure")] == [1, 1]


def test_a_boundary_changes_at_its_time_with_no_reload(lab):
    change = datetime.now(UTC) + timedelta(seconds=1.5)
    content = json.loads(feature_collection(dict.fromkeys(["old", "new"], shapely.box(10, 10, 11, 11))))
    for feature, field in zip(content["features"], ["Expire", "Effective"], strict=True):
        feature["properties"][field] = change.isoformat()
    zdb = lab.zdb({"service": [service("emergency", lab.write("map.geojson", json.dumps(content)))]})

    def has_changed():
        before, zone, after = datetime.now(UTC), zone_at(zdb, 10.5, 10.5).json()["zoneId"], datetime.now(UTC)
        assert before < change if zone == "old" else after > change - timedelta(milliseconds=1)
        return zone == "new"

    wait_until(has_changed, "the change")


def test_lookups_need_the_gmlc_role_and_reloads_an_admin(lab):
    tokens = {role: f"{role}-0123456789abcdef0123456789" for role in ("gmlc", "psap", "admin")}
    zdb = lab.zdb({"client": [{"name": role, "role": role, "token": token} for role, token in tokens.items()]})
    everyone = [None, *tokens.values()]
    assert [zone_at(zdb, 38.9, -77.03, token=token).status_code for token in everyone] == [401, 200, 403, 200]
    assert [zdb.post("/admin/v1/reload", token=token).status_code for token in everyone] == [401, 403, 403, 200]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"snap": 5}, "snap_m"),
        ({"snap_m": -1}, "from 0 to 50000"),
        ({"choose": "best"}, "most-probable"),
        ({"map": "absent.geojson"}, "absent.geojson: cannot be read"),
        ({"zone_id_field": "FIPS"}, "its fields are GEOID, NAME"),
        ({"crs": "Maryland"}, "`crs`"),
    ],
)
def test_a_bad_setting_stops_the_start_and_fails_the_check(lab, settings, words):
    zdb = lab.zdb(
        {"service": [{"id": "emergency", "map": SAMPLE, "zone_id_field": "GEOID", **settings}]}, wait_for=None
    )
    assert words in zdb.refusal()
    checked = run("zdb", "check", "--config", zdb.config_path, check=False)
    assert (checked.returncode, words in checked.stderr) == (1, True)


def test_the_sample_settings_pass_a_strict_check():
    assert "12 zones" in run("zdb", "check", "--config", FIXTURES / "zdb.toml", "--strict").stdout


def test_the_command_line_takes_negative_coordinates_and_fails_when_it_should(lab):
    zones = {"south": shapely.box(-71, -34, -70, -33), "lapping": shapely.box(-70.1, -34, -60, -33)}
    path = lab.write("map.geojson", feature_collection(zones))
    assert json.loads(run("zdb", "lookup", path, "--id-field", "id", -33.4, -70.6).stdout)["zoneId"] == "south"
    missed = run("zdb", "lookup", path, -1, -1, "--id-field", "id", check=False)
    assert (missed.returncode, json.loads(missed.stdout)["cause"]) == (1, "NO_ZONE")
    assert "calls go to south" in run("zdb", "check", path, "--id-field", "id").stdout
    assert run("zdb", "check", path, "--id-field", "id", "--strict", check=False).returncode == 1
    assert "overwrite" in run("zdb", "check", path, "--id-field", "id", "--geojson", path, check=False).stderr


def test_a_bad_row_of_points_is_named_and_costs_no_other(lab):
    points = lab.write("points.csv", "ID;Latitude;Longitude\n=a;38,9;-77,03\nb;north;0\nc;0;0\n")
    done = run("zdb", "lookup", SAMPLE, "--id-field", "GEOID", "--csv", points, check=False)
    assert done.stdout.splitlines()[1:] == [
        "'=a,38.9,-77.03,11001,District of Columbia,inside,",
        "b,north,0,,,invalid,",
        "c,0,0,,,none,",
    ]
    assert (done.returncode, "points.csv:3" in done.stderr) == (1, True)
