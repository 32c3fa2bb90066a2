"""Maps as GDAL writes them, coordinate systems as PROJ defines them, and damaged files."""

import json
import shlex
import shutil
import struct
import subprocess
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import shapely

from harness import FIXTURES, run, tool
from reference_maps import GEOD, ReferenceMap, look_up

SAMPLE = FIXTURES / "counties.geojson"


def convert(target, *options, source=SAMPLE):
    subprocess.run([tool("ogr2ogr"), *options, target, source], check=True, capture_output=True)
    return target


def zipped(folder, target):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in folder.iterdir():
            archive.write(path, f"export/{path.name}")
    return target


def refusal(path, *options):
    done = run("zdb", "check", path, *(options or ("--id-field", "GEOID")), check=False)
    assert done.returncode == 1, done.stdout
    assert path.stem in done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def answers():
    """Points from 5 cm to 50 m off a border, and the replies from the GeoJSON."""
    reference = ReferenceMap(SAMPLE, "GEOID")
    lons, lats = reference.near_borders(1_500, 50, np.random.default_rng(3))
    borders = shapely.union_all(shapely.boundary(reference.zones))
    clear = ~shapely.dwithin(borders, shapely.points(lons, lats), 5e-7)
    return lons[clear], lats[clear], look_up(SAMPLE, lons[clear], lats[clear], "--id-field", "GEOID")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("map.shp", ""),
        ("map.shp", "-dim XYZM -t_srs EPSG:2248"),
        ("map.shp.zip", "-t_srs EPSG:26918"),
        ("map.gpkg", "-dim XYZM"),
        ("map.gpkg", "-t_srs EPSG:3857 -nlt MULTISURFACE"),
        ("map.kml", "-f KML"),
        ("map.kmz", "-f LIBKML -dim XYZ"),
        ("map.geojson", "-t_srs EPSG:26985"),
        ("map.geojsonl", "-f GeoJSONSeq -lco COORDINATE_PRECISION=12"),
    ],
)
def test_the_same_map_in_each_format_gives_the_same_answers(tmp_path, answers, name, options):
    lons, lats, expected = answers
    assert look_up(convert(tmp_path / name, *options.split()), lons, lats, "--id-field", "geoid") == expected


def test_a_folder_or_a_zip_of_several_layers_lists_them(tmp_path, answers):
    lons, lats, expected = answers
    (folder := tmp_path / "gis").mkdir()
    convert(folder / "psap.gpkg")
    convert(folder / "fire.shp")
    for bundle in (folder, zipped(folder, tmp_path / "gis.zip")):
        assert "one of fire, psap" in refusal(bundle)
        assert look_up(bundle, lons, lats, "--id-field", "GEOID", "--layer", "PSAP") == expected
        assert "its fields are" in refusal(bundle, "--layer", "fire", "--id-field", "FIPS")


@pytest.mark.parametrize("name", ["map.shp", "map.gpkg", "map.geojson", "map.kml"])
def test_a_real_number_as_id_and_an_accented_name_survive(tmp_path, name):
    query = "SELECT CAST(106 AS float) AS esn, 'Doña Ana' AS label FROM counties WHERE GEOID = '11001'"
    source = shutil.copy(SAMPLE, tmp_path / "counties.geojson")
    path = convert(tmp_path / name, "-sql", query, source=source)
    reply = json.loads(run("zdb", "lookup", path, "--id-field", "ESN", "--name-field", "label", 38.9, -77.03).stdout)
    assert (reply["zoneId"], reply["name"]) == ("106", "Doña Ana")


def test_the_nena_template_is_understood_with_no_settings(shared, tmp_path):
    path = tmp_path / "ng911.gpkg"
    path.write_bytes((shared / "data" / "maps" / "nena_template_v3.gpkg").read_bytes())
    assert "no features" in refusal(path, "--json")
    assert "PolicePolygon, ProvisioningPolygon, PsapPolygon" in refusal(path, "--layer", "Psap")
    required = dict.fromkeys(["DiscrpAgID", "NGUID", "ServiceURI", "ServiceURN", "AVcard_URI"], "x")
    change = "2090-01-01T06:00:00Z"
    features = [
        {"type": "Feature", "geometry": shapely.box(-78, 38, -77, 39).__geo_interface__, "properties": properties}
        for agency, limit in [("old.example", "Expire"), ("new.example", "Effective")]
        for properties in [{**required, "DateUpdate": change, "Agency_ID": agency, "DsplayName": limit, limit: change}]
    ]
    (source := tmp_path / "rows.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    convert(path, "-append", "-nln", "PsapPolygon", "-nlt", "MULTIPOLYGON", source=source)

    def agency(*options):
        return json.loads(run("zdb", "lookup", path, 38.5, -77.5, *options).stdout)["zoneId"]

    assert [agency(), agency("--at", "2090-01-01T05:59:59Z"), agency("--at", change)] == ["old.example"] * 2 + [
        "new.example"
    ]
    assert "from old.example to new.example" in run("zdb", "diff", path, path, "--at", change).stdout


def test_the_command_printed_for_a_file_geodatabase_works(tmp_path):
    geodatabase = convert(tmp_path / "county data.gdb", "-f", "OpenFileGDB", "-nlt", "MULTIPOLYGON")
    program, *arguments = shlex.split(refusal(geodatabase).partition("convert it with: ")[2])
    subprocess.run([tool(program), *arguments], cwd=tmp_path, check=True, capture_output=True)
    converted = tmp_path / "county data-wgs84.gpkg"
    assert "11001" in run("zdb", "lookup", converted, "--id-field", "GEOID", 38.9, -77.03).stdout


# State planes in all three projections and all three units, UTM, Web Mercator, equal-area, and national grids.
SYSTEMS = [2274, 26985, 2263, 6539, 2236, 2222, 2913, 26931, 3078, 3759, 26918, 32610, 32756, 3857, 5070, 3338]
SYSTEMS += [25832, 2154, 3035, 2193, 3347]


def test_reprojection_is_within_two_metres_of_proj(lab):
    services, expected = [], {}
    for code in SYSTEMS:
        crs = pyproj.CRS.from_epsg(code)
        west, south, east, north = crs.area_of_use.bounds
        lon, lat = (east - 1 if west > east else west + (east - west) * 0.8), south + (north - south) * 0.7
        corners = np.array([(lon, lat), (lon, lat + 0.1), (lon + 0.1, lat), (lon, lat)])
        projected = np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*corners.T))
        for dialect in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019", "code"):
            name = f"{code}-{dialect}"
            with shapefile.Writer(lab.folder / name) as writer:
                writer.field("id", "C")
                writer.poly([projected.tolist()])
                writer.record("a")
            if dialect != "code":
                # Without its code, so that the text itself is what gets read.
                text = (
                    crs.to_wkt(dialect)
                    .replace(f'AUTHORITY["EPSG","{code}"]', "X[]")
                    .replace(f'ID["EPSG",{code}]', "X[]")
                )
                lab.write(f"{name}.prj", text)
            setting = f"EPSG:{code}" if dialect == "code" else None
            services.append({"id": name, "map": f"{name}.shp", "zone_id_field": "id", "crs": setting})
            expected[name] = corners
    zdb = lab.zdb({"service": services})

    for name, corners in expected.items():
        ring = zdb.get("/lz/v1/map", params={"service": name}).json()["features"][0]["geometry"]["coordinates"][0][0]
        assert max(min(GEOD.inv(*corner, *vertex)[2] for vertex in ring) for corner in corners) < 2, name


def test_a_missing_or_wrong_prj_is_assumed_or_asked_for(tmp_path):
    degrees, feet = convert(tmp_path / "degrees.shp"), convert(tmp_path / "feet.shp", "-t_srs", "EPSG:2248")
    degrees.with_suffix(".prj").unlink()
    assert "WGS 84 is assumed" in run("zdb", "lookup", degrees, "--id-field", "GEOID", 38.9, -77.03).stderr
    feet.with_suffix(".prj").rename(degrees.with_suffix(".prj"))
    assert "look like degrees" in refusal(degrees)
    assert "set `crs`" in refusal(feet)
    assert "11001" in run("zdb", "lookup", feet, "--id-field", "GEOID", "--crs", "EPSG:2248", 38.9, -77.03).stdout
    assert "ogr2ogr" in refusal(convert(tmp_path / "nad27.shp", "-t_srs", "EPSG:26785"))


@pytest.mark.parametrize("name", ["map.shp", "map.shp.zip", "map.gpkg", "map.kml", "map.kmz", "map.geojson"])
def test_a_truncated_or_corrupt_file_gets_a_clear_error(tmp_path, name):
    path = convert(tmp_path / name)
    whole, random = path.read_bytes(), np.random.default_rng(4)
    for length in (20, len(whole) // 2, len(whole) * 9 // 10):
        path.write_bytes(whole[:length])
        assert any(word in refusal(path) for word in ("truncated", "damaged"))
    path.write_bytes(whole[:120] + random.bytes(len(whole) // 2) + whole[120 + len(whole) // 2 :])
    assert refusal(path).startswith("error: ")


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "large.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("map.geojson", " " * 1_000_000)
    honest = path.read_bytes()
    for stated, message in [(2**30 + 1, "past the limit of 1073741824"), (1000, "map.geojson")]:
        path.write_bytes(honest.replace(struct.pack("<I", 1_000_000), struct.pack("<I", stated)))
        assert message in refusal(path)
        assert "unpack" in refusal(path)
