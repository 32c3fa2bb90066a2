"""LoST on the real ZDB. Every reply is validated against the schema of RFC 5222."""

import json
import math

import pytest
from shapely import MultiPolygon, Polygon
from shapely.geometry import box, mapping, shape

from harness import FIXTURES, wait_until
from harness.lab import SAMPLE_SERVICE
from harness.psap import NS, local_name, lost, lost_request, outline

SRS = 'srsName="urn:ogc:def:crs:EPSG::4326"'
METRES, DEGREES = 'uom="urn:ogc:def:uom:EPSG::9001"', 'uom="urn:ogc:def:uom:EPSG::9102"'
IN_DC, IN_ARLINGTON, AT_SEA = "38.9 -77.03", "38.88 -77.1", "35 -60"
FIRE_ZONE = MultiPolygon([box(-77.1, 38.8, -77.0, 39.0) - box(-77.06, 38.95, -77.04, 38.97), box(-76, 38, -75, 39)])


def point(position):
    return f"<g:Point {SRS}><g:pos>{position}</g:pos></g:Point>"


def around(name, position, **measures):
    units = {name: DEGREES if "Angle" in name or name == "orientation" else METRES for name in measures}
    parts = "".join(f"<s:{name} {units[name]}>{value}</s:{name}>" for name, value in measures.items())
    return f"<s:{name} {SRS}><g:pos>{position}</g:pos>{parts}</s:{name}>"


def polygon(ring):
    return f"<g:Polygon {SRS}><g:exterior><g:LinearRing>{ring}</g:LinearRing></g:exterior></g:Polygon>"


def disc(corners):
    turns = [2 * math.pi * step / corners for step in [*range(corners), 0]]
    positions = " ".join(f"{38.88 + 0.004 * math.sin(turn)} {-77.1 + 0.004 * math.cos(turn)}" for turn in turns)
    return polygon(f"<g:posList>{positions}</g:posList>")


def location(geometry, profile="geodetic-2d"):
    return f'<location id="a&amp;1" profile="{profile}">{geometry}</location>'


def find(geometry, service="urn:service:sos", attributes="", more=""):
    return lost_request("findService", f"{location(geometry)}<service>{service}</service>{more}", attributes)


def exceptions(answer):
    container = answer if local_name(answer) == "errors" else answer.find("lost:warnings", NS)
    return [] if container is None else [local_name(exception) for exception in container]


def fire_map(zone):
    properties = {"id": "F 1", "name": 'Engine <1> & "Ladder"', "uri": "sip:fire@psap.example"}
    feature = {"type": "Feature", "properties": properties, "geometry": mapping(zone)}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def start(lab):
    fire = {
        "id": "fire",
        "urn": "urn:service:sos.fire",
        "map": lab.write("fire.geojson", fire_map(FIRE_ZONE)),
        "zone_id_field": "id",
        "name_field": "name",
        "uri_field": "uri",
        "default_uri": "sip:state-fire@psap.example",
    }
    emergency = {**SAMPLE_SERVICE, "uri_template": "sip:{id}@psap.example", "service_number": "911"}
    return lab.zdb(
        {"service": [emergency, fire, {**SAMPLE_SERVICE, "id": "county"}], "lost": {"source": "zdb.example"}}
    )


@pytest.fixture(scope="module")
def zdb(module_lab):
    return start(module_lab)


def area(boundary):
    def ring(element):
        numbers = [float(number) for number in element.findtext(".//gml:posList", "", NS).split()]
        return list(zip(numbers[1::2], numbers[::2], strict=True))

    parts = boundary.findall("gml:Polygon", NS)
    return MultiPolygon([Polygon(ring(part[0]), [ring(hole) for hole in part[1:]]) for part in parts])


@pytest.mark.parametrize(
    "geometry",
    [
        point(IN_ARLINGTON),
        point(IN_ARLINGTON + " 30").replace("4326", "4979"),
        around("Circle", IN_ARLINGTON, radius=200),
        around("Ellipse", IN_ARLINGTON, semiMajorAxis=300, semiMinorAxis=100, orientation=200),
        # The mast is in the District, and the band across the river.
        around("ArcBand", IN_DC, innerRadius=6000, outerRadius=6500, startAngle=245, openingAngle=10),
        polygon("".join(f"<g:pos>{at}</g:pos>" for at in (IN_ARLINGTON, "38.88 -77.09", "38.89 -77.1", IN_ARLINGTON))),
        disc(200),
    ],
    ids=["point", "3d", "circle", "ellipse", "arc", "polygon", "many corners"],
)
def test_every_geodetic_shape_finds_its_zone(zdb, geometry):
    answer = lost(zdb, find(geometry))
    assert outline(answer.find("lost:mapping", NS)) == {
        "displayName": "Arlington County",
        "service": "urn:service:sos",
        "serviceBoundaryReference": "",
        "uri": "sip:51013@psap.example",
        "serviceNumber": "911",
    }
    assert (exceptions(answer), answer.find("lost:locationUsed", NS).get("id")) == ([], "a&1")


def test_a_boundary_is_the_maps_own_by_value_and_by_reference(zdb):
    counties = json.loads((FIXTURES / "counties.geojson").read_text())["features"]
    district = next(shape(county["geometry"]) for county in counties if county["properties"]["GEOID"] == "11001")
    for service, zone in [("urn:service:sos", district), ("urn:service:sos.fire", FIRE_ZONE)]:
        by_value = lost(zdb, find(point(IN_DC), service, 'serviceBoundary="value"'))
        key = lost(zdb, find(point(IN_DC), service)).find(".//lost:serviceBoundaryReference", NS).get("key")
        by_reference = lost(zdb, lost_request("getServiceBoundary", attributes=f'key="{key}"'))
        for answer in (by_value, by_reference):
            parts = area(answer.find(".//lost:serviceBoundary", NS))
            assert parts.symmetric_difference(zone).area < 1e-5 * zone.area
            assert all(part.exterior.is_ccw for part in parts.geoms)


def test_a_boundary_key_ends_with_its_map(lab):
    zdb = start(lab)

    def key():
        answer = lost(zdb, find(point(IN_DC), "urn:service:sos.fire"))
        return answer.find(".//lost:serviceBoundaryReference", NS).get("key")

    old = key()
    lab.write("fire.geojson", fire_map(box(-78, 38, -76, 40)))
    zdb.reload()
    wait_until(lambda: key() != old, "the new map")
    assert exceptions(lost(zdb, lost_request("getServiceBoundary", attributes=f'key="{old}"'))) == ["notFound"]


@pytest.mark.parametrize(
    ("position", "service", "uri", "warnings"),
    [
        (IN_DC, " URN:service:SOS.fire\n", "sip:fire@psap.example", []),
        (IN_DC, "urn:service:sos.police", "sip:11001@psap.example", ["serviceSubstitution"]),
        (AT_SEA, "urn:service:sos.fire", "sip:state-fire@psap.example", ["defaultMappingReturned"]),
        (
            AT_SEA,
            "urn:service:sos.fire.x",
            "sip:state-fire@psap.example",
            ["serviceSubstitution", "defaultMappingReturned"],
        ),
    ],
)
def test_a_stand_in_mapping_comes_with_a_warning(zdb, position, service, uri, warnings):
    answer = lost(zdb, find(point(position), service))
    assert (answer.findtext(".//lost:uri", None, NS), exceptions(answer)) == (uri, warnings)


def test_a_name_stays_text_and_the_path_is_kept(zdb):
    answer = lost(zdb, find(point(IN_DC), "urn:service:sos.fire", more='<path><via source="a.example"/></path>'))
    assert answer.findtext(".//lost:displayName", None, NS) == 'Engine <1> & "Ladder"'
    assert [via.get("source") for via in answer.find("lost:path", NS)] == ["a.example", "zdb.example"]


def test_the_first_location_that_is_understood_is_used(zdb):
    civic = '<location id="c" profile="civic"><a xmlns="urn:x"/></location>'
    answer = lost(zdb, find(point(IN_DC)).replace("<location", civic + "<location"))
    assert answer.find("lost:locationUsed", NS).get("id") == "a&1"


@pytest.mark.parametrize(
    ("position", "parent", "services"),
    [
        (None, None, "urn:service:sos"),
        (None, "urn:service:sos", "urn:service:sos.fire"),
        (None, "urn:service:sos.fire", ""),
        (IN_DC, "urn:service:sos", "urn:service:sos.fire"),
        (IN_DC, None, "urn:service:sos"),
        (AT_SEA, None, ""),
    ],
)
def test_services_are_listed_one_level_at_a_time(zdb, position, parent, services):
    content = (location(point(position)) if position else "") + (f"<service>{parent}</service>" if parent else "")
    name = "listServicesByLocation" if position else "listServices"
    answer = lost(zdb, lost_request(name, content))
    assert (local_name(answer), answer.findtext("lost:serviceList", None, NS)) == (f"{name}Response", services)


@pytest.mark.parametrize(
    ("request_", "error"),
    [
        (find(point(AT_SEA)), "notFound"),
        (lost_request("getServiceBoundary", attributes='key="none"'), "notFound"),
        (find(point(IN_DC), "urn:service:pizza"), "serviceNotImplemented"),
        (find(point(IN_DC), "urn:service:sosx"), "serviceNotImplemented"),
        (lost_request("listServices", "<service>urn:service:pizza</service>"), "serviceNotImplemented"),
        (find(point(IN_DC)).replace("geodetic-2d", "civic"), "locationProfileUnrecognized"),
        (find(point(IN_DC)).replace("geodetic-2d", "&lt; &gt;"), "locationProfileUnrecognized"),
        (find(point("91 0")), "locationInvalid"),
        (find(point(IN_DC).replace("4326", "3857")), "locationInvalid"),
        (find(around("Circle", IN_DC, radius=-1)), "locationInvalid"),
        (find(around("ArcBand", IN_DC, innerRadius=9, outerRadius=1, startAngle=0, openingAngle=9)), "locationInvalid"),
        (find(disc(501)), "locationInvalid"),
        (find(point(IN_DC), more='<path><via source="ZDB.example"/></path>'), "loop"),
        (find(point(IN_DC), more='<path><via source="no dot"/></path>'), "badRequest"),
        (find(point(IN_DC), ""), "badRequest"),
        (lost_request("findService"), "badRequest"),
        ("<findService/>", "badRequest"),
        ("{}", "badRequest"),
    ],
    ids=lambda value: value if value.isalpha() else "",
)
def test_each_fault_has_its_error(zdb, request_, error):
    answer = lost(zdb, request_)
    assert (local_name(answer), exceptions(answer)) == ("errors", [error])
    assert answer[0].get("message")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"lost": {"source": "zdb"}}, "lost.source"),
        ({"service": [{**SAMPLE_SERVICE, "default_uri": "the state police"}]}, "default_uri"),
        ({"service": [{**SAMPLE_SERVICE, "service_number": "nine"}]}, "service_number"),
    ],
)
def test_settings_that_would_make_replies_invalid_are_refused(lab, settings, complaint):
    assert complaint in lab.zdb(settings, wait_for=None).refusal()
