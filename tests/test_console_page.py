"""The console in Chromium."""

import json
import re

import pyproj
import pytest
from playwright.sync_api import expect, sync_playwright

from harness import FIXTURES, MockMsc, circle, free_port, origination, release, tool, wait_until

WGS84 = pyproj.Geod(ellps="WGS84")
ROSSLYN = {"lat": 38.8965, "lon": -77.0725}
ELLIPSE = {
    "shape": "POINT_UNCERTAINTY_ELLIPSE",
    "point": ROSSLYN,
    "uncertaintyEllipse": {"semiMajor": 900, "semiMinor": 300, "orientationMajor": 60},
    "confidence": 67,
}
POOLS = [{"zone": "11001", "esrks": ["2022110000-2022110001"]}, {"zone": "51013", "esrks": ["7032110000-7032110009"]}]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


@pytest.fixture
def page(browser):
    """A laptop's window. A script error, a broken security policy or a request to another host fails the test."""
    page = browser.new_page(viewport={"width": 1280, "height": 640})
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: "://127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def zdb(module_lab):
    return module_lab.zdb()


def squares(lab, *zones):
    """A service whose zones are given as id, name, west and east, between 10° and 11° north."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": zone, "name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[w, 10], [e, 10], [e, 11], [w, 11], [w, 10]]]},
        }
        for zone, name, w, e in zones
    ]
    path = lab.write("map.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    return {"service": [{"id": "emergency", "map": path, "zone_id_field": "id"}]}


def test_a_call_from_arrival_to_release_by_keyboard(lab, zdb, msc, page):
    msc.reply = MockMsc.fix(circle(**ROSSLYN, radius=20))
    gmlc = lab.gmlc(zdb.url, msc, {"pool": POOLS, "cells_file": FIXTURES / "cells.csv"})
    page.goto(gmlc.url)
    expect(page.locator("#call-count")).to_have_text("No calls yet")
    gmlc.slr(origination(1, location=ELLIPSE, cell="001-01-4660-22136"))
    gmlc.esposreq(esrk="7032110000")
    gmlc.slr(origination(2))
    expect(page.locator(".zone-count")).to_have_text(["1", "1"])
    expect(page.locator("#call-list button")).to_have_count(2)

    for key in ["Tab"] * 4 + ["ArrowDown", "Enter"]:
        page.keyboard.press(key)
    detail = page.locator("#detail")
    expect(page.locator("#detail-title")).to_have_text("703 211 0000 live")
    expect(page.locator("#detail .odds li")).to_have_text(
        [re.compile(r"Arlington County 51013\d+ %"), re.compile("District")]
    )
    for kind in ("cell", "fast", "accurate"):
        expect(page.locator(f"path.outline.{kind}")).to_be_in_viewport()
    expect(detail).to_contain_text("ellipse, ±900 m by ±300 m")
    assert "2025550001" not in page.content()
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1280, 640]
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(detail).to_contain_text("12025550001")

    gmlc.slr(release(1))
    expect(page.locator(".message").last).to_have_text("MSC to GMLC: Release")
    assert set(page.locator(".message").all_text_contents()) == {
        "MSC to GMLC: SLR, FastFix",
        "GMLC to ZDB: Which zone?",
        "GMLC to MSC: PSL",
        "ZDB to GMLC: 51013",
        "GMLC to MSC: 703 211 0000",
        "MSC to GMLC: Accurate fix",
        "PSAP to GMLC: ESPOSREQ",
        "GMLC to PSAP: Position",
        "MSC to GMLC: Release",
    }
    page.keyboard.press("Escape")
    expect(page.locator("#call-list button:focus")).to_contain_text("703 211 0000")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(detail).to_contain_text("•••••••••02")


def test_outlines_lie_where_proj_puts_them(lab, zdb, page):
    page.goto(lab.gmlc(zdb.url).url)

    def outline(shape):
        rings = page.evaluate("async shape => (await import('./console/shapes.js')).outline(shape)", shape)
        measure = lambda to: WGS84.inv(ROSSLYN["lon"], ROSSLYN["lat"], to["lon"], to["lat"])[::2]  # noqa: E731
        return [[(metres, bearing % 360) for bearing, metres in map(measure, ring)] for ring in rings]

    [ellipse] = outline(ELLIPSE)
    assert (max(ellipse)[0], max(ellipse)[1] % 180) == pytest.approx((900, 60), abs=0.1)
    assert (min(ellipse)[0], min(ellipse)[1] % 180) == pytest.approx((300, 150), abs=0.1)
    arc = {"point": ROSSLYN, "innerRadius": 500, "uncertaintyRadius": 700, "offsetAngle": 300, "includedAngle": 100}
    [sector] = outline(arc)
    assert {round(metres) for metres, _ in sector} == {500, 1200}
    turns = [(bearing - 299) % 360 for _, bearing in sector]
    assert (min(turns), max(turns)) == pytest.approx((1, 101), abs=0.1)
    whole = outline({**arc, "includedAngle": 360})
    assert [{round(metres) for metres, _ in ring} for ring in whole] == [{1200}, {500}]
    assert outline({"point": ROSSLYN}) == []


def test_a_ladder_never_has_the_key_before_the_zone(lab, zdb, page):
    page.goto(lab.gmlc(zdb.url).url)
    timeline = [{"ms": 3, "step": "zoneAnswered"}, {"ms": 2, "step": "reportAnswered"}]
    call = {"fixes": [], "timeline": timeline, "zoneId": "11001", "esrk": "2022110000"}
    text = page.evaluate("async call => (await import('./console/ladder.js')).ladder(call).textContent", call)
    assert text.endswith("2 msZDB to GMLC: 110012 msGMLC to MSC: 202 211 0000")


def test_signing_in_and_losing_the_token(lab, zdb, page):
    roles = {"dc": {"role": "psap", "zones": ["11001"]}, "noc": {"role": "monitor"}, "switch": {"role": "msc"}}
    clients = [{"name": name, "token": f"{name}-secret", **rights} for name, rights in roles.items()]
    gmlc = lab.gmlc(zdb.url, None, {"client": clients, "pool": POOLS}, token="switch-secret")
    gmlc.slr(origination(1))
    gmlc.slr(origination(2, location=ELLIPSE))

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    page.goto(gmlc.url)
    sign_in("mistyped")
    expect(page.locator("#sign-in-error")).to_have_text("That token is not valid.")
    sign_in("switch-secret")
    expect(page.locator("#sign-in-error")).to_contain_text('the role "msc" may not')
    sign_in("dc-secret")
    expect(page.locator("#call-list button")).to_have_text([re.compile("202 211 0000")])

    gmlc.settings["client"] = clients[1:]
    gmlc.reload()
    sign_in("noc-secret")
    expect(page.get_by_role("tab")).to_have_text(["Pools", "Map", "System"])
    expect(page.locator("#pool-list button")).to_have_count(2)
    assert "202 211 0000" not in page.content()


def test_trouble_lights_the_lamps(lab, zdb, page):
    dead_zdb, dead_link = f"http://127.0.0.1:{free_port()}", f"tcp://127.0.0.1:{free_port()}"
    settings = {
        "zdb": {"urls": [dead_zdb, zdb.url], "service": "emergency"},
        "pool": POOLS,
        "ss7": {"connect": [dead_link], "point_code": "1", "global_title": "12025550145"},
    }
    gmlc = lab.gmlc(zdb.url, None, settings, wait_for="/healthz")
    for number in range(3):
        gmlc.slr(origination(number))
    page.goto(gmlc.url)
    lamps = ["3 live", "Store up", "ZDB 1 of 2 up", "SS7 down", "Pool exhausted: District of Columbia"]
    expect(page.locator("#lamps li")).to_have_text(lamps)
    expect(page.locator("#call-list button").first).to_contain_text("Pool exhausted")
    page.get_by_role("tab", name="Calls").press("ArrowRight")
    expect(page.locator("#pool-list button").first).to_contain_text("0 of 2 keys free")
    page.keyboard.press("End")
    expect(page.locator("#checks li", has_text=dead_link)).to_contain_text("disconnected")

    gmlc.stop()
    expect(page.locator("#offline")).to_contain_text("Not live")
    gmlc.start("/healthz")
    expect(page.locator("#offline")).to_be_hidden()


def test_routing_defects_and_a_new_map_across_the_date_line(lab, page):
    name = "<b>Smith</b> & Sons"
    zdb = lab.zdb(squares(lab, ("w", name, 178, 179.5), ("m", "Middle", 179, 180), ("e", "East", -180, -178)))
    page.goto(lab.gmlc(zdb.url, None, {"pool": [{"zone": "e", "esrks": ["2022110000"]}]}).url)
    labels = page.locator(".zone-label")
    expect(labels).to_have_text(["East", name, "Middle"])

    east = page.evaluate("() => document.querySelector('.zone-label').getBoundingClientRect().toJSON()")
    page.mouse.click(east["x"], east["y"])
    expect(page.locator("#route")).to_contain_text("East e1 of 1 key free")
    page.get_by_role("tab", name="Map").click()
    page.get_by_label("Longitude").fill("178.5")
    page.keyboard.press("Enter")
    expect(page.locator("#route")).to_contain_text(f"{name} wIt has no pool")
    page.get_by_label("Latitude").fill("12")
    page.keyboard.press("Enter")
    expect(page.locator("#route")).to_contain_text("Outside all zones")
    page.get_by_role("button", name="Whole map").click()
    page.get_by_label("Show the map's defects").check()
    expect(page.locator("#defect-count")).to_have_text("Found 1 overlap.")

    squares(lab, ("all", "Merged", 178, -178))
    assert zdb.post("/admin/v1/reload").ok
    expect(labels).to_have_text(["Merged"])
    expect(page.locator("#defect-count")).to_contain_text("no gap")
    page.locator("#map").press("Enter")
    expect(page.locator("#route")).to_contain_text("Merged")


def test_the_national_map_is_coarse_until_zoomed_in(lab, shared, page):
    counties = shared / "data/maps/cb_2016_us_county_500k.shp"
    zdb = lab.zdb({"service": [{"id": "emergency", "map": counties, "zone_id_field": "GEOID", "name_field": "NAME"}]})
    page.goto(lab.gmlc(zdb.url).url)
    page.evaluate("async () => { window.zones = await import('./console/zones.js') }")
    vertices = "() => zones.zones.get('11001')?.polygon.getLatLngs().flat(2).length"
    expect(page.locator("#checks")).to_contain_text("3,233 zones", timeout=90_000)
    expect(page.locator("#map-notice")).to_be_hidden(timeout=90_000)
    assert page.evaluate(vertices) < 20
    with page.expect_response(re.compile("bbox=-7")):
        page.evaluate("zones.frameZone('11001')")
    expect(page.locator(".zone-label", has_text="District of Columbia")).to_be_visible()
    wait_until(lambda: page.evaluate(vertices) > 100, "the finer outline")
