use std::sync::LazyLock;

use gmlc_proto::{Degrees, gad::Shape};
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::mslc::{Caveat, Locator, Method, Track, map::SurveyMap};

static STREET: LazyLock<SurveyMap> = LazyLock::new(|| SurveyMap::build(street(0..4)));

fn masts() -> Arc<CellTable> {
    table(&[(MASTS[0], ",,,"), (MASTS[1], ",,,"), (MASTS[2], ",,,"), ([5000.0, 0.0], ",,,"), ([5400.0, 0.0], ",,,")])
}

#[test]
fn a_sector_and_a_timing_advance_give_an_arc() {
    let locator = Locator::new(table(&[([0.0, 0.0], "GSM,9000,30,120"), ([0.0, 0.0], "LTE,9000,90,60")]), None);
    let fix = locator.locate(&report(&[(1, -80.0)], Some(2))).unwrap();
    let Shape::Arc(arc) = fix.location().shape().clone() else { panic!("{fix:?}") };
    assert_eq!((fix.method, arc.offset_angle, arc.included_angle), (Method::Sector, Degrees(330.0), Degrees(120.0)));
    assert_eq!((arc.inner_radius.0.round(), arc.uncertainty_radius.0.round()), (830.0, 553.0));

    // The centroid of a thin arc lies at r·sin(a)/a, for a half-angle a.
    let lte = locator.locate(&report(&[(2, -80.0)], Some(20))).unwrap();
    assert!(error(lte.position, 20.0 * 78.07 * 3.0 / std::f64::consts::PI, 0.0) < 10.0);
}

#[test]
fn without_a_timing_advance_the_radius_holds_two_thirds_of_the_cell() {
    let fix = Locator::new(table(&[([0.0, 0.0], ",1000,,")]), None).locate(&report(&[(1, -80.0)], None)).unwrap();
    assert!(error(fix.position, 0.0, 0.0) < 0.1 && (fix.radius.0 - 1000.0 * 0.67f64.sqrt()).abs() < 3.0, "{fix:?}");
}

#[test]
fn the_model_leans_towards_the_louder_cell_and_keeps_to_the_ring() {
    let locator = Locator::new(table(&[([0.0, 0.0], ",,,"), ([3000.0, 0.0], ",,,")]), None);
    let east = |heard: &[(u64, f64)], advance| {
        let fix = locator.locate(&report(heard, advance)).unwrap();
        assert_eq!(fix.method, Method::Propagation);
        LocalPlane::at(at(0.0, 0.0)).project(fix.position)[0]
    };
    assert!(east(&[(1, -65.0), (2, -95.0)], None) < 1000.0);
    assert!(east(&[(1, -95.0), (2, -65.0)], None) > 2000.0);
    assert!(east(&[(1, -85.0), (2, -85.0)], Some(0)) < 400.0);
    assert!((east(&[(1, -85.0), (2, -85.0)], Some(4)) - 2214.0).abs() < 400.0);
}

#[test]
fn a_cell_in_the_wrong_town_is_left_out() {
    let cells = table(&[(MASTS[0], ",,,"), (MASTS[1], ",,,"), (MASTS[2], ",,,"), ([0.0, 400_000.0], ",,,")]);
    let fix = Locator::new(cells, None).locate(&report(&[(1, -80.0), (2, -80.0), (3, -80.0), (4, -80.0)], None));
    assert!(error(fix.unwrap().position, 300.0, 50.0) < 200.0);
}

#[test]
fn the_map_finds_a_new_drive_with_or_without_a_cell_table() {
    for cells in [masts(), Arc::default()] {
        let locator = Locator::new(cells, Some(&STREET));
        for east in [55.0, 290.0, 333.0, 500.0] {
            let fix = locator.locate(&heard_at(east, 9)).unwrap();
            assert_eq!((fix.method, &fix.caveats[..]), (Method::Map, &[][..]));
            assert!(error(fix.position, east, 0.0) < 25.0 && fix.radius.0 < 40.0, "{east}: {fix:?}");
        }
    }
}

#[test]
fn each_shortcoming_of_a_report_is_named() {
    use {Caveat::*, Method::*};
    let locator = Locator::new(masts(), Some(&STREET));
    let result = |heard: &[(u64, f64)]| locator.locate(&report(heard, None)).map(|fix| (fix.method, fix.caveats));
    assert_eq!(result(&[(4, -70.0), (5, -80.0)]), Some((Propagation, vec![OutsideMap])));
    assert_eq!(result(&[(4, -70.0), (5, -80.0), (3, -109.0)]), Some((Propagation, vec![OutsideMap])));
    assert_eq!(result(&[(4, 0.0), (5, 0.0)]), Some((Sector, vec![OutsideMap, NoLevels])));
    assert_eq!(result(&[(1, -88.0), (2, -93.0), (3, -113.0), (77, -115.0)]), Some((Map, vec![UnknownCells])));
    assert_eq!(result(&[(1, 0.0), (2, 0.0), (3, 0.0)]), Some((Map, vec![NoLevels])));
    assert_eq!(result(&[(77, -70.0), (4, -80.0)]), Some((Sector, vec![OutsideMap, UnknownCells])));
    assert_eq!(result(&[(77, -70.0), (78, -80.0)]), None);
}

#[test]
fn known_cells_at_levels_that_no_drive_met_are_outside_the_map() {
    for cells in [masts(), Arc::default()] {
        let fix =
            Locator::new(cells, Some(&STREET)).locate(&report(&[(1, -75.0), (3, -75.0), (2, -110.0)], None)).unwrap();
        assert_eq!(fix.caveats, [Caveat::OutsideMap]);
        assert!(fix.radius.0 >= 200.0, "{fix:?}");
    }
}

#[test]
fn a_survey_shows_that_timing_advances_are_in_lte_steps() {
    let mut samples = street(0..3);
    for sample in &mut samples {
        let [east, north] = MASTS[sample.report.serving.cell.cell as usize - 1];
        sample.report.timing_advance = Some((error(sample.position, east, north) / 78.07).round() as u16);
    }
    let lone = report(&[(4, -70.0)], Some(10));
    let radius = |map| Locator::new(masts(), map).locate(&lone).unwrap().radius.0;
    assert!(radius(None) > 5000.0 && radius(Some(&SurveyMap::build(samples))) < 1000.0);
}

#[test]
fn a_survey_of_one_report_still_makes_a_map() {
    let map = SurveyMap::build(street(0..1)[..1].to_vec());
    let fix = Locator::new(Arc::default(), Some(&map)).locate(&heard_at(0.0, 1)).unwrap();
    assert!(error(fix.position, 0.0, 0.0) < 0.1);
    assert!(fix.radius.0 >= 100.0, "with nothing learnt, the radius must not be bold: {fix:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(9), ..ProptestConfig::default() })]

    #[test]
    fn any_reports_give_finite_fixes_that_can_be_coded(
        reports in prop::collection::vec(
            (prop::collection::vec((1..8u64, -165.0..0.0), 1..40), prop::option::of(0..1400u16)), 1..4),
    ) {
        static LOCATOR: LazyLock<Locator> = LazyLock::new(|| Locator::new(masts(), Some(&STREET)));
        let mut track = Track::default();
        for fix in reports.iter().filter_map(|(heard, advance)| LOCATOR.follow(&mut track, &report(heard, *advance))) {
            prop_assert!(fix.radius.0 > 0.0 && fix.location().uncertainty().is_some(), "{fix:?}");
        }
    }
}
