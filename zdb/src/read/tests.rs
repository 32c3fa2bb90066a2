//! The text formats, and damage to any format. `tests/test_zdb_formats.py` reads what GDAL writes.

use std::io::{Cursor, Write};

use proptest::prelude::*;
use serde_json::json;
use zip::write::SimpleFileOptions;

use super::wkb;
use crate::Map;
use crate::testing::{collection, feature, id_at, load, load_by_id, seeded, square};

const KML: &str = r#"<?xml version="1.0"?>
<k:kml xmlns:k="http://www.opengis.net/kml/2.2"><Document>
<Schema><SimpleField name="id" type="float"/></Schema>
<Folder><name>Fire</name><Placemark id="x1"><name>Smith &amp; Jones</name>
  <ExtendedData><SchemaData><SimpleData name="id">106.0</SimpleData></SchemaData></ExtendedData>
  <MultiGeometry><Point><coordinates>1,1</coordinates></Point><Polygon>
    <innerBoundaryIs><LinearRing><coordinates>11,11 12,11 12,12 11,12 11,11</coordinates></LinearRing></innerBoundaryIs>
    <outerBoundaryIs><LinearRing><coordinates>10, 10, 0 13,10,0
      13,13,0 10,13,0 10,10,0</coordinates></LinearRing></outerBoundaryIs>
  </Polygon></MultiGeometry></Placemark></Folder>
<Folder><name>Police</name><Placemark>
  <description><![CDATA[<table><tr bgcolor="grey"><td>ID</td><td>P&amp;7</td></tr></table>]]></description>
  <Polygon><outerBoundaryIs><LinearRing><coordinates>20,10 21,10 21,11 20,10</coordinates></LinearRing></outerBoundaryIs>
  </Polygon></Placemark></Folder>
</Document></k:kml>"#;

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The `.shp` and `.dbf` of one unit square whose `ID` is `id`.
fn shapefile(id: &[u8; 4]) -> (Vec<u8>, Vec<u8>) {
    let mut shape = [&5u32.to_le_bytes()[..], &[0; 32], &1u32.to_le_bytes(), &5u32.to_le_bytes(), &[0; 4]].concat();
    shape.extend(square(10., 10., 1.).iter().flat_map(|vertex| [vertex.x, vertex.y]).flat_map(f64::to_le_bytes));
    let words = |bytes: usize| (bytes as u32 / 2).to_be_bytes();
    let header = [&9994u32.to_be_bytes()[..], &[0; 20], &words(108 + shape.len()), &[0, 0, 0, 0, 5], &[0; 67]].concat();
    let shp = [&header[..], &[0, 0, 0, 1], &words(shape.len()), &shape].concat();
    let field = [&b"ID\0\0\0\0\0\0\0\0\0C\0\0\0\0\x04"[..], &[0; 15]].concat();
    (shp, [&[3, 0, 0, 0, 1, 0, 0, 0, 65, 0, 5, 0][..], &[0; 20], &field, b"\r ", id].concat())
}

#[test]
fn kml_is_read_with_its_data_holes_and_folders() {
    let map = load_by_id("map.kml", KML).unwrap();
    assert_eq!([(10.5, 10.5), (11.5, 11.5), (10.1, 20.9)].map(|(lat, lon)| id_at(&map, lat, lon)), ["106", "", "P&7"]);
    assert_eq!(map.zone("106").unwrap().name(), "Smith & Jones");

    assert_eq!(load_by_id("map.kml", KML.replace("Fire", "PsapPolygon")).unwrap().zones().len(), 1);

    let folder = |name: &str| {
        load("map.kmz", zip(&[("doc.kml", KML.as_bytes())]), |mut source| {
            source.options.layer = Some(name.to_owned());
            Map::load(&source.id_field("id"))
        })
    };
    assert_eq!(folder("police").unwrap().zones().len(), 1);
    assert!(folder("Ems").unwrap_err().ends_with("its layers are Fire, Police"));
}

#[test]
fn geojson_may_be_a_feature_to_a_line_with_heights_and_collections() {
    let lines = r#"{"geometry":{"coordinates":[[[10,10,5,1],[11,10,5,2],[11,11,5,3],[10,10,5,4]]],"type":"Polygon"},"id":7,"properties":[],"type":"Feature"}
        {"type":"Feature","properties":{"id":"g"},"geometry":{"type":"GeometryCollection","geometries":[
          {"type":"Point","coordinates":[0,0]},{"type":"MultiPolygon","coordinates":[[],[[[20,10],[21,10],[21,11],[20,10]]]]}]}}"#;
    let map = load_by_id("map.json", lines).unwrap();
    assert_eq!([id_at(&map, 10.1, 10.9), id_at(&map, 10.1, 20.9)], ["7", "g"]);
}

#[test]
fn bad_text_is_refused_with_its_line() {
    let polygon = |coordinates: &str| {
        format!("{{\"features\":[\n{{\"geometry\":{{\"type\":\"Polygon\",\"coordinates\":{coordinates}}}}}]}}")
    };
    for (content, expected) in [
        (polygon("[[[1,2],[3]]]"), "map:2: column 55: expected a position"),
        (polygon("[[1,2],[3,4]]"), "not nested as a Polygon's are"),
        (polygon("[[[NaN,2]]]"), "map:2: "),
        (polygon(&"[".repeat(100_000)), "recursion limit"),
        (polygon("[]")[..30].to_owned(), "truncated"),
        (r#"{"features":[{"geometry":{"rings":[]}}]}"#.to_owned(), "Esri JSON"),
        (KML.replace("21,11", "21;11"), "map:13: 21;11 is not a longitude and a latitude"),
        (KML[..400].to_owned(), "truncated"),
        (format!("<kml>{}", "<a>".repeat(100)), "more than 64 deep"),
        ("<html/>".to_owned(), "not KML"),
        (String::new(), "is empty"),
    ] {
        let refusal = load_by_id("map", content).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn a_shapefile_is_decoded_by_its_code_page() {
    for (cpg, id) in [("1252", b"Do\xF1a"), ("OEM 850", b"Do\xA4a"), ("88591", b"Do\xF1a"), ("", b"Do\xF1a")] {
        let (shp, dbf) = shapefile(id);
        let members =
            [("gis/A.SHP", &shp[..]), ("gis/a.dbf", &dbf), ("gis/a.cpg", cpg.as_bytes()), ("__MACOSX/._a.shp", b"")];
        let map = load_by_id("map.zip", zip(&members)).unwrap();
        assert_eq!(id_at(&map, 10.5, 10.5), "Doña");
        assert_eq!(map.warnings().iter().any(|warning| warning.contains("Windows-1252")), cpg.is_empty());
    }
}

#[test]
fn a_zip_says_what_it_lacks_or_what_there_is_to_choose() {
    let map = collection([feature(json!({"id": "a"}), &[square(0., 0., 1.)])]);
    let refusal = |members: &[(&str, &[u8])]| load_by_id("map.zip", zip(members)).unwrap_err();
    assert!(refusal(&[("a.shp", &shapefile(b"1234").0)]).contains("a.dbf: is missing"));
    assert!(
        refusal(&[("fire.geojson", map.as_bytes()), ("ems.geojson", map.as_bytes())]).ends_with("one of ems, fire")
    );
    assert!(refusal(&[("x.gdb/a00000001.gdbtable", b"")]).contains("ogr2ogr -f GPKG"));
    assert!(refusal(&[("notes.txt", b"")]).contains("holds no .shp"));
}

#[test]
fn well_known_binary_may_be_big_endian_with_heights() {
    let mut blob =
        [&b"GP\0\0\0\0\0\0\0"[..], &1003u32.to_be_bytes(), &1u32.to_be_bytes(), &5u32.to_be_bytes()].concat();
    blob.extend(square(1., 2., 1.).iter().flat_map(|vertex| [vertex.x, vertex.y, 99.]).flat_map(f64::to_be_bytes));
    assert_eq!(wkb::polygons(&blob), Ok(vec![vec![square(1., 2., 1.)]]));
    assert!((0..blob.len()).all(|length| wkb::polygons(&blob[..length]).is_err()));
}

#[test]
fn a_shapefile_cut_short_anywhere_is_refused() {
    let (shp, dbf) = shapefile(b"1234");
    let read = |shp: &[u8], dbf: &[u8]| load_by_id("map.zip", zip(&[("a.shp", shp), ("a.dbf", dbf)]));
    assert!((0..shp.len()).step_by(3).all(|length| read(&shp[..length], &dbf).unwrap_err().contains("a.shp: ")));
    assert!((0..dbf.len()).all(|length| read(&shp, &dbf[..length]).unwrap_err().contains("a.dbf: ")));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_shapefile_is_refused_by_name_or_gives_a_usable_map(
        damage in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![Just(0), Just(255), any::<u8>()]), 1..4),
    ) {
        let (shp, dbf) = shapefile(b"1234");
        let mut both = [&shp[..], &dbf].concat();
        for (place, byte) in damage {
            *place.get_mut(&mut both) = byte;
        }
        match load_by_id("map.zip", zip(&[("a.shp", &both[..shp.len()]), ("a.dbf", &both[shp.len()..])])) {
            Ok(map) => prop_assert!(map.geojson().contains("zoneId") && map.defects_geojson().contains("features")),
            Err(refusal) => prop_assert!(refusal.contains("map.zip")),
        }
    }
}
