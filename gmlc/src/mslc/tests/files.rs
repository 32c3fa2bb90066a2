use std::fs;

use super::*;
use crate::mslc::{
    map::SurveyMap,
    measurement_file::{MeasurementFile, Truth},
    survey::{self, Survey},
};

fn read(text: &str, truth: Truth) -> Result<MeasurementFile, String> {
    MeasurementFile::from_text(Path::new("m.csv"), text.into(), truth).map_err(|error| error.to_string())
}

const HEADER: &str = "report,track,lat,lon,cell,serving,dbm,ta\n";

#[test]
fn rows_are_gathered_by_track_and_report_in_any_order() {
    let rows = "1,a,,,001-01-1-2,0,-70,\n1,b,,,001-01-1-9,,-99,\n1,a,,,001-01-1-1,1,-80,3\n1,NA,,,001-01-1-3,0,,\n";
    let entries = read(&format!("{HEADER}{rows}"), Truth::Ignored).unwrap().entries;
    let reports: Vec<_> = entries.into_iter().map(|entry| entry.report).collect();
    assert_eq!(reports, [report(&[(1, -80.0), (2, -70.0), (3, 0.0)], Some(3)), report(&[(9, -99.0)], None)]);
}

#[test]
fn rxlev_may_replace_dbm_and_the_loudest_cell_serves_by_default() {
    let file = read("Report;Cell;RxLev\nx;001-01-1-1;10\nx;001-01-1-2;40\n", Truth::Ignored).unwrap();
    assert_eq!(file.entries[0].report, report(&[(2, -70.5), (1, -100.5)], None));
}

#[test]
fn a_loggers_mark_for_no_value_is_passed_over_with_a_warning() {
    let rows = "1,,,,001-01-1-1,1,-80,-1\n1,,,,001-01-1-2,0,2147483647,\n";
    let file = read(&format!("{HEADER}{rows}"), Truth::Ignored).unwrap();
    assert_eq!(file.entries[0].report, report(&[(1, -80.0), (2, 0.0)], None));
    let warning = file.warnings[0].to_string();
    assert_eq!(warning, "m.csv:3: a dbm that is not from -160 to -10 is taken as not measured (1 in all)");
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (rows, expected) in [
        ("1,,1,1,4660,1,-80,", "m.csv:2: column \"cell\": a cell is written MCC-MNC-area-cell"),
        ("1,,1,1,001-01-1-1,1,31,", "m.csv:2: has a dbm that is not from -160 to -10, and most levels are like it"),
        ("1,,1,,001-01-1-1,1,-80,", "m.csv:2: has only one of lat and lon"),
        ("1,,121,31,001-01-1-1,1,-80,", "m.csv:2: lat must be a number from -90 to 90"),
        ("1,,1,1,001-01-1-1,2,-80,", "m.csv:2: column \"serving\": must be 1"),
        (",,1,1,001-01-1-1,1,-80,", "m.csv:2: column \"report\": has no value"),
        ("1,,1,1,001-01-1-1,1,-80,\n1,,2,2,001-01-1-2,0,-80,", "m.csv:3: report \"1\" has another position"),
    ] {
        let error = read(&format!("{HEADER}{rows}"), Truth::Read).err().unwrap_or_default();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_survey_without_tracks_is_cut_into_stretches_but_never_while_standing_still() {
    let lat = |row: u32| 50.0 + f64::from(row.max(30)) * 1e-4;
    let rows: String = (0..100).map(|row| format!("{row},,{},7,001-01-1-1,1,-80,\n", lat(row))).collect();
    let file = read(&format!("{HEADER}{rows}100,,0,0,001-01-1-1,1,-80,"), Truth::Read).unwrap();
    let Survey { samples, warnings } = Survey::new(Path::new("m.csv"), file).unwrap();
    let sizes = survey::track_sizes(&samples);
    assert_eq!((samples.len(), sizes[&samples[0].track], sizes.len()), (100, 31, 15));
    assert_eq!(warnings[0].to_string(), "m.csv: 1 of 101 reports have no position and are left out");
}

#[test]
fn extending_a_map_keeps_tracks_apart_and_takes_no_report_twice() {
    let mut samples = street(0..2);
    let new = street(1..3).into_iter().map(|sample| Sample { track: sample.track - 1, ..sample }).collect();
    assert_eq!(SurveyMap::merge(&mut samples, new), 30);
    assert_eq!(survey::track_sizes(&samples).into_values().collect::<Vec<_>>(), [30; 3]);
}

#[test]
fn a_map_file_round_trips_and_one_that_is_not_ours_is_refused_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let (path, map) = (folder.path().join("city.map"), SurveyMap::build(street(0..3)));
    map.write(&path).unwrap();
    assert_eq!(SurveyMap::read(&path).unwrap(), map);

    let good = fs::read(&path).unwrap();
    let changed = |index: usize| [&good[..index], &[good[index] + 1], &good[index + 1..]].concat();
    for (bytes, cause, is_kept) in [
        (changed(8), "is a map of format 2, and this release knows only format 1", true),
        (b"report,cell\n".to_vec(), "is not a measurement map", true),
        (changed(17), "is damaged or cut short", false),
        (good[..good.len() - 1].to_vec(), "is damaged or cut short", false),
    ] {
        fs::write(&path, &bytes).unwrap();
        assert!(SurveyMap::read(&path).unwrap_err().message.starts_with(cause), "{cause}");
        assert_eq!((map.write(&path).is_err(), fs::read(&path).unwrap() == bytes), (is_kept, is_kept));
    }
}
