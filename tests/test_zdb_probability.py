"""Zone probabilities against a Monte Carlo reference made with PROJ's geodesics and GEOS."""

from collections import Counter

import numpy as np
import pytest
import shapely

from harness import FIXTURES
from reference_maps import GEOD, ReferenceMap, feature_collection

SAMPLES = 100_000  # a standard error of at most 0.0016


def point(lon, lat):
    return {"lon": float(lon), "lat": float(lat)}


def gaussian(random, lon, lat, major, minor, bearing, confidence):
    sigmas = np.sqrt(-2 * np.log(1 - confidence / 100))
    along, across = random.normal(0, major / sigmas, SAMPLES), random.normal(0, minor / sigmas, SAMPLES)
    return travel(lon, lat, bearing + np.degrees(np.arctan2(across, along)), np.hypot(along, across))


def travel(lon, lat, bearings, distances):
    return GEOD.fwd(np.full(len(bearings), lon), np.full(len(bearings), lat), bearings, distances)[:2]


def circle(random, lon, lat, size):
    location = {"shape": "POINT_UNCERTAINTY_CIRCLE", "point": point(lon, lat), "uncertainty": size}
    return location, gaussian(random, lon, lat, size, size, 0, 67)


def ellipse(random, lon, lat, size):
    minor, bearing, confidence = size * random.uniform(0.02, 1), int(random.integers(180)), int(random.integers(30, 99))
    axes = {"semiMajor": size, "semiMinor": minor, "orientationMajor": bearing}
    location = {"shape": "POINT_UNCERTAINTY_ELLIPSE", "point": point(lon, lat), "uncertaintyEllipse": axes}
    return {**location, "confidence": confidence}, gaussian(random, lon, lat, size, minor, bearing, confidence)


def arc(random, lon, lat, size):
    inner, offset, included = min(int(size), 300_000), int(random.integers(360)), int(random.integers(20, 361))
    width = size * random.uniform(0.02, 1)
    location = {"shape": "ELLIPSOID_ARC", "point": point(lon, lat), "innerRadius": inner, "uncertaintyRadius": width}
    location |= {"offsetAngle": offset, "includedAngle": included, "confidence": 90}
    distances = np.sqrt(random.uniform(inner**2, (inner + width) ** 2, SAMPLES))
    return location, travel(lon, lat, offset + random.uniform(0, included, SAMPLES), distances)


def polygon(random, lon, lat, size):
    count = random.integers(4, 16)
    bearings = (np.arange(count) + random.random(count)) * 360 / count
    lons, lats = travel(lon, lat, bearings, size * random.uniform(0.2, 1.5, count))
    outline = shapely.Polygon(np.column_stack([lons, lats]))
    west, south, east, north = outline.bounds
    xs = random.uniform(west, east, 4 * SAMPLES)
    ys = np.degrees(np.arcsin(random.uniform(*np.sin(np.radians([south, north])), 4 * SAMPLES)))
    inside = np.flatnonzero(shapely.contains_xy(outline, xs, ys))[:SAMPLES]
    return {"shape": "POLYGON", "pointList": list(map(point, lons, lats))}, (xs[inside], ys[inside])


@pytest.fixture(scope="module")
def maps(module_lab):
    """Real counties, and a continent of squares whose borders run along the ZDB's rows."""
    squares = {f"{x}/{y}": shapely.box(x, y, x + 4, y + 4) for x in range(-130, -60, 4) for y in range(20, 72, 4)}
    files = {
        "counties": (FIXTURES / "counties.geojson", "GEOID"),
        "squares": (module_lab.write("squares.geojson", feature_collection(squares)), "id"),
    }
    services = [{"id": name, "map": path, "zone_id_field": field} for name, (path, field) in files.items()]
    return module_lab.zdb({"service": services}), {name: ReferenceMap(*file) for name, file in files.items()}


def monte_carlo(reference, lons, lats):
    """Neither map has overlaps, so each zone can be counted alone."""
    near = shapely.intersects(reference.zones, shapely.box(lons.min(), lats.min(), lons.max(), lats.max()))
    zones = zip(np.array(reference.ids)[near], reference.zones[near], strict=True)
    return Counter({zone: shapely.contains_xy(area, lons, lats).mean() for zone, area in zones})


@pytest.mark.parametrize("shape", [circle, ellipse, arc, polygon])
@pytest.mark.parametrize(
    ("service", "size"),
    [
        ("counties", 50),
        ("counties", 1_500),
        ("counties", 7_000),
        ("counties", 30_000),
        ("squares", 300),
        ("squares", 4e5),
    ],
)
def test_probabilities_are_within_a_hundredth_and_repeat(maps, shape, service, size):
    zdb, references = maps
    random = np.random.default_rng([int(size), len(shape.__name__), ord(shape.__name__[0])])
    (lon,), (lat,) = references[service].near_borders(1, size / 2, random)
    location, samples = shape(random, lon, lat, size)
    request = {"service": service, "location": location, "choose": "most-probable"}

    reply = zdb.ask("/lz/v1/zone", request)

    shares = [(share["zoneId"], share["probability"]) for share in [reply, *reply["alternatives"]]]
    found, expected = Counter(dict(shares)), monte_carlo(references[service], *samples)
    assert max(abs(found[zone] - expected[zone]) for zone in found | expected) < 0.01, (found, expected)
    assert shares == sorted(shares, key=lambda share: -share[1])
    assert zdb.ask("/lz/v1/zone", request) == reply
