use geo::{Polygon, wkt};
use gmlc_proto::gad::{Location, Point, Shape};
use gmlc_proto::{Degrees, Metres};

use super::*;

const HEADER: &str = "mcc,net,area,cell,lat,lon,range,azimuth,beamwidth";
const EXPORT_ROW: &str = "LTE,310,12,7,900,0,-77.03,38.9,1000,1,1,1477602130,1477602130,0\n";

fn read(text: &str) -> Result<CellTable, String> {
    CellTable::from_text(Path::new("cells.csv"), text.into()).map_err(|error| error.to_string())
}

fn table(rows: &str) -> CellTable {
    read(&format!("{HEADER}\n{rows}")).unwrap()
}

fn latitude_of(table: &CellTable, id: &str) -> Option<f64> {
    table.get(id.parse().unwrap()).map(|cell| cell.position.lat())
}

fn covering(table: &CellTable, area: &Area) -> Vec<u64> {
    table.covering(area).iter().map(|cell| cell.id.cell).collect()
}

fn polygon(polygon: Polygon) -> Area {
    let mut area = Area::default();
    area.add_polygon(polygon).unwrap();
    area
}

fn circle(lat: f64, lon: f64, radius: f64) -> Area {
    Area::from_shape(&Shape::Circle { centre: Point::new(lat, lon).unwrap(), radius: Metres(radius) }).unwrap()
}

#[test]
fn every_column_is_read() {
    let header = format!("radio,{HEADER},height,power,frequency,esrd,address");
    let table =
        read(&format!("{header}\nlte,001,01,5,6,38.9,-77,900,10,60,30,46,1900,202-511-1000,\"1 Elm, DC\"")).unwrap();
    let cell = table.get("001-01-5-6".parse().unwrap()).unwrap();
    assert_eq!((cell.radio, cell.address()), (Some(Radio::Lte), Some("1 Elm, DC")));
    assert_eq!((cell.height(), cell.power_dbm(), cell.frequency_mhz()), (Some(Metres(30.0)), Some(46.0), Some(1900.0)));
    assert_eq!(cell.esrd().unwrap().to_string(), "2025111000");
    let Shape::Arc(arc) = *cell.coverage().shape() else { panic!("a sector is an arc") };
    assert_eq!(
        (arc.offset_angle, arc.included_angle, arc.uncertainty_radius),
        (Degrees(340.0), Degrees(60.0), Metres(900.0))
    );
}

#[test]
fn coverage_claims_no_more_than_the_row_says() {
    let table = table("1,1,1,1,10,20,500,,\n1,1,1,2,10,20,500,90,360\n1,1,1,3,10,20,0,90,60\n");
    let centre = Point::new(10.0, 20.0).unwrap();
    let disc = Location::new(Shape::Circle { centre, radius: Metres(500.0) }).unwrap();
    assert_eq!(table.iter().map(Cell::coverage).collect::<Vec<_>>(), [disc.clone(), disc, centre.into()]);
}

#[test]
fn a_file_without_leading_zeros_answers_for_both_widths() {
    let table = table("310,12,1,1,10,0\n310,4,1,1,20,0\n262,1,1,1,30,0\n");
    for (id, lat) in [("310-012", 10.0), ("310-12", 10.0), ("310-004", 20.0), ("262-01", 30.0), ("262-001", 30.0)] {
        assert_eq!(latitude_of(&table, &format!("{id}-1-1")), Some(lat), "{id}");
    }
    assert_eq!(latitude_of(&table, "310-120-1-1"), None);
}

#[test]
fn networks_that_the_file_tells_apart_stay_apart() {
    let table = table("310,012,1,1,10,0\n310,12,1,1,20,0\n310,12,1,2,30,0\n001,01,1,1,40,0\n");
    assert_eq!((latitude_of(&table, "310-012-1-1"), latitude_of(&table, "310-12-1-1")), (Some(10.0), Some(20.0)));
    assert_eq!((latitude_of(&table, "310-012-1-2"), latitude_of(&table, "001-001-1-1")), (None, None));
}

#[test]
fn an_export_needs_no_header_and_may_hold_junk() {
    let table = read(&format!("CDMA,310,4183,7,1,0,-77,38,1000,1,1,1,1,0\n{EXPORT_ROW}")).unwrap();
    assert_eq!(table.iter().map(|cell| cell.id.to_string()).collect::<Vec<_>>(), ["310-012-7-900"]);
    assert_eq!(latitude_of(&table, "310-012-7-900"), Some(38.9));
    assert!(table.notes()[0].starts_with("1 unusable rows were left out; the first is cells.csv:1: column \"radio\""));
}

#[test]
fn a_fault_in_an_operators_table_names_its_line() {
    for (rows, message) in [
        (
            "1,1,1,1,10,20\n1,1,1,1,10,20\n1,1,1,1,11,20",
            "cells.csv:4: cell 001-01-1-1 is also on line 2, with other values",
        ),
        ("1,1,1,1,-120,20", "cells.csv:2: lat must be a number from -90 to 90"),
        ("1,1,1,1,10,20,-5", "cells.csv:2: column \"range\": -5 is not from 0 to 200000 metres"),
        ("", "cells.csv: has no cells"),
    ] {
        assert_eq!(read(&format!("{HEADER}\n{rows}")).unwrap_err(), message);
    }
}

#[test]
fn range_and_sector_decide_who_reaches_an_area() {
    // The masts stand 1,113 m west of both areas.
    let table = table(
        "1,1,1,1,0,-0.01,1100\n1,1,1,2,0,-0.01,1130\n1,1,1,3,0,-0.01,2000,90,10\n1,1,1,4,0,-0.01,2000,270,120\n\
         1,1,1,5,0,-0.01,2000,270,300\n1,1,1,6,0,-0.01,2000,0,60\n1,1,1,7,0,0.05,10,0,60\n",
    );
    assert_eq!(covering(&table, &polygon(wkt!(POLYGON((0. -1.,1. -1.,1. 1.,0. 1.))))), [2, 3, 5, 7]);
    assert_eq!(covering(&table, &circle(0.0, 0.1, 11_132.0)), [2, 3, 5, 7]);
}

#[test]
fn a_small_area_inside_a_cell_is_covered_and_a_hole_is_not() {
    let table = table("1,1,1,1,0,0,5000,45,90\n1,1,1,2,0,0,5000,225,90\n");
    assert_eq!(covering(&table, &polygon(wkt!(POLYGON((0.01 0.01,0.011 0.01,0.01 0.011))))), [1]);
    assert_eq!(covering(&table, &circle(0.01, 0.01, 0.0)), [1]);
    let frame = wkt!(POLYGON((-2. -2.,2. -2.,2. 2.,-2. 2.),(-1. -1.,1. -1.,1. 1.,-1. 1.)));
    assert!(covering(&table, &polygon(frame)).is_empty());
}

#[test]
fn an_area_may_cross_the_date_line_in_either_notation() {
    let table = table("1,1,1,1,0,179.5,100\n1,1,1,2,0,-179.5,100\n1,1,1,3,0,0,100\n1,1,1,4,0,-178.99,2000\n");
    assert_eq!(covering(&table, &polygon(wkt!(POLYGON((179. -1.,-179. -1.,-179. 1.,179. 1.))))), [1, 2, 4]);
    assert_eq!(covering(&table, &polygon(wkt!(POLYGON((-181. -1.,-179. -1.,-179. 1.,-181. 1.))))), [1, 2, 4]);
    assert_eq!(covering(&table, &circle(0.0, 179.9, 70_000.0)), [1, 2]);
    let round_the_pole = wkt!(POLYGON((0. 80.,120. 80.,-120. 80.)));
    assert_eq!(Area::default().add_polygon(round_the_pole), Err(AreaError::AroundAPole));
}

#[test]
fn ellipses_and_arcs_keep_their_form() {
    // Small cells at the centre, and 2.2 km to its north, east and south.
    let table = table("1,1,1,1,0,0,10\n1,1,1,2,0.02,0,10\n1,1,1,3,0,0.02,10\n1,1,1,4,-0.02,0,10\n");
    let area = |json: &str| {
        let json = format!(r#"{{"point": {{"lat": 0, "lon": 0}}, "confidence": 67, {json}}}"#);
        Area::from_shape(serde_json::from_str::<Location>(&json).unwrap().shape()).unwrap()
    };
    let ellipse = r#""shape": "POINT_UNCERTAINTY_ELLIPSE",
        "uncertaintyEllipse": {"semiMajor": 3000, "semiMinor": 500, "orientationMajor": 90}"#;
    assert_eq!(covering(&table, &area(ellipse)), [1, 3]);
    let arc = r#""shape": "ELLIPSOID_ARC", "innerRadius": 2000, "uncertaintyRadius": 500, "offsetAngle": 340"#;
    assert_eq!(covering(&table, &area(&format!(r#"{arc}, "includedAngle": 120"#))), [2, 3]);
    assert_eq!(covering(&table, &area(&format!(r#"{arc}, "includedAngle": 360"#))), [2, 3, 4]);
}
