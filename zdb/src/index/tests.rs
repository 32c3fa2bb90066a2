//! The index against a scan of every zone with `geo`.

use geo::{Coord, Intersects, LineString, MultiPolygon, Polygon};
use proptest::prelude::*;

use super::{Index, Rank};
use crate::geometry::repair::{RingOrder, repair};
use crate::geometry::{Bounds, Ring, rings};
use crate::testing::{seeded, square};

fn index(zones: &[MultiPolygon]) -> Index {
    Index::new(&zones.iter().collect::<Vec<_>>())
}

fn zone(ring: Ring) -> MultiPolygon {
    Polygon::new(LineString(ring), Vec::new()).into()
}

fn scan(zones: &[MultiPolygon], point: Coord) -> Option<Rank> {
    zones.iter().position(|zone| zone.intersects(&point)).map(|rank| rank as Rank)
}

/// Every vertex and the middle of every edge, and the nearest numbers to each on all sides.
fn hardest_points(zones: &[MultiPolygon]) -> Vec<Coord> {
    let edges = zones.iter().flatten().flat_map(rings).flat_map(LineString::lines);
    let around = |value: f64| [value.next_down(), value, value.next_up()];
    let on_borders = edges.flat_map(|edge| [edge.start, (edge.start + edge.end) / 2.0]);
    on_borders.flat_map(|at| around(at.x).into_iter().flat_map(move |x| around(at.y).map(|y| Coord { x, y }))).collect()
}

/// Overlapping zones with holes and islands. A `step` that is a power of two puts vertices on the sides of cells.
fn maps() -> impl Strategy<Value = (Vec<MultiPolygon>, f64)> {
    let rings = prop::collection::vec(prop::collection::vec((0..16_u8, 0..16_u8), 3..9), 1..3);
    let step = prop::sample::select(vec![1.0, 0.1, 1.0 / 1024.0, 0.000_013]);
    (prop::collection::vec(rings, 1..5), step).prop_map(|(zones, step)| {
        let place = |&(x, y): &(u8, u8)| Coord { x: -77.0 + f64::from(x) * step, y: 38.0 + f64::from(y) * step };
        let zone = |rings: &Vec<Vec<_>>| vec![rings.iter().map(|ring| ring.iter().map(place).collect()).collect()];
        (zones.iter().map(|rings| repair(zone(rings), RingOrder::Loose).unwrap().0).collect(), step)
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn agrees_with_a_scan_point_by_point((zones, step) in maps()) {
        let index = index(&zones);
        let lattice = (0..34 * 34).map(|at| Coord { x: f64::from(at % 34), y: f64::from(at / 34) });
        let lattice = lattice.map(|at| Coord { x: -77.0, y: 38.0 } + at * (step / 2.0));
        for point in hardest_points(&zones).into_iter().chain(lattice) {
            prop_assert_eq!(index.zone_at(point), scan(&zones, point), "at {:?}", point);
            let bounds = Bounds::around(point, step / 3.0, step / 4.0);
            if index.is_uniform(&bounds) {
                for corner in bounds.polygon().exterior() {
                    prop_assert_eq!(index.zone_at(*corner), index.zone_at(point));
                }
            }
        }
    }
}

#[test]
fn agrees_with_a_scan_where_city_blocks_lie_in_a_continent() {
    let block = |at: i32| square(-77.03 + f64::from(at % 8) * 0.001, 38.9 + f64::from(at / 8) * 0.001, 0.0009);
    let zones: Vec<_> = (0..64).map(block).chain([square(-120.0, 10.0, 60.0)]).map(zone).collect();
    let index = index(&zones);
    for point in hardest_points(&zones) {
        assert_eq!(index.zone_at(point), scan(&zones, point), "at {point:?}");
    }
    assert!(index.is_uniform(&Bounds::around(Coord { x: -77.0295, y: 38.9005 }, 0.0003, 0.0003)));
    assert!(!index.is_uniform(&Bounds::around(Coord { x: -77.0295, y: 38.9005 }, 0.0005, 0.0003)));
}

#[test]
fn agrees_with_a_scan_where_zones_share_their_edges() {
    let corner = |(x, y): (i32, i32)| {
        let bend = f64::from((x * 7 + y * 13) % 5) / 16.0;
        Coord { x: -77.0 + f64::from(x) + bend, y: 38.0 + f64::from(y) - bend / 3.0 }
    };
    let tile = |x: i32, y: i32| zone([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1), (x, y)].map(corner).into());
    // Tile 12 is missing, and tile 6 is there twice.
    let zones: Vec<_> = (0..25).filter(|&at| at != 12).chain([6]).map(|at| tile(at % 5, at / 5)).collect();
    let index = index(&zones);
    for point in hardest_points(&zones) {
        assert_eq!(index.zone_at(point), scan(&zones, point), "at {point:?}");
    }
}

#[test]
fn a_heap_of_identical_zones_does_not_divide_for_ever() {
    let index = index(&vec![zone(square(10.1, 10.1, 1.0)); 100]);
    assert_eq!(index.zone_at(Coord { x: 10.1, y: 10.5 }), Some(0));
    let bytes = size_of_val(&*index.grid.borders.0);
    assert!(bytes < 10 << 20, "{bytes} bytes");
}

#[test]
fn the_nearest_zone_is_measured_in_metres() {
    // At 60° north 0.001° is 55.8 m eastwards and 111.4 m northwards.
    let index = index(&[zone(square(9.5, 60.001, 1.0)), zone(square(10.0015, 59.0005, 1.0))]);
    let point = Coord { x: 10.0, y: 60.0 };
    assert_eq!(index.nearest([point], 200.0), Some(1));
    assert_eq!(index.nearest([point], 84.0), Some(1));
    assert_eq!(index.nearest([point], 83.0), None);
}

#[test]
fn both_sides_of_the_date_line_are_one_place() {
    let index = index(&[zone(square(179.0, 0.0, 1.0))]);
    assert_eq!(index.zone_at(Coord { x: -180.0, y: 0.5 }), Some(0));
    assert_eq!(index.nearest([Coord { x: -179.9995, y: 0.5 }], 100.0), Some(0));
}

#[test]
fn an_empty_map_holds_nothing() {
    assert_eq!(index(&[]).zone_at(Coord::zero()), None);
}
