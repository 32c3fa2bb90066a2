//! The textbook methods that ours are measured against.

use std::collections::HashMap;

use gmlc_proto::{CellId, gad::Point, geodesy::LocalPlane, trace::MeasurementReport};
use gmlc_zdb::cells::CellTable;

use crate::mslc::{cloud::Cloud, survey::Sample};

pub(super) fn serving_cell(report: &MeasurementReport, table: &CellTable) -> Option<Point> {
    Some(table.get(report.serving.cell)?.position)
}

/// The mean of the cells' positions, weighted by the fourth root of received power.
pub(super) fn weighted_centroid(report: &MeasurementReport, table: &CellTable) -> Option<Point> {
    let log_weight = |dbm: f32| f64::from(dbm) / 40.0 * std::f64::consts::LN_10;
    mean(report.readings().filter_map(|it| Some((table.get(it.cell)?.position, log_weight(it.level?.dbm())))))
}

/// The mean position of the five surveyed reports nearest in signal space, where a cell that is not heard stands
/// just under the lowest level of the survey.
pub(super) struct NearestFingerprints {
    floor_dbm: f32,
    /// Each report's position, and the sum of its squared levels above the floor.
    reports: Vec<(Point, f32)>,
    listeners: HashMap<CellId, Vec<(usize, f32)>>,
}

impl NearestFingerprints {
    const NEIGHBOURS: usize = 5;

    pub(super) fn new(samples: &[Sample]) -> Self {
        let lowest =
            samples.iter().flat_map(|sample| levels(&sample.report, 0.0)).map(|(_, dbm)| dbm).fold(0.0, f32::min);
        let mut this = Self { floor_dbm: lowest - 3.0, reports: Vec::new(), listeners: HashMap::new() };
        for (number, sample) in samples.iter().enumerate() {
            let mut squares = 0.0;
            for (cell, level) in levels(&sample.report, this.floor_dbm) {
                this.listeners.entry(cell).or_default().push((number, level));
                squares += level * level;
            }
            this.reports.push((sample.position, squares));
        }
        this
    }

    pub(super) fn locate(&self, report: &MeasurementReport) -> Option<Point> {
        // The squared distance, less the part that is the same for every surveyed report.
        let mut distances: Vec<f32> = self.reports.iter().map(|&(_, squares)| squares).collect();
        for (cell, level) in levels(report, self.floor_dbm) {
            for &(number, other) in self.listeners.get(&cell).map_or(&[][..], Vec::as_slice) {
                distances[number] -= 2.0 * level * other;
            }
        }
        let (mut nearest, mut limit) = (Vec::<(f32, usize)>::new(), f32::MAX);
        for (number, distance) in distances.into_iter().enumerate() {
            if distance < limit {
                nearest.insert(nearest.partition_point(|near| near.0 <= distance), (distance, number));
                nearest.truncate(Self::NEIGHBOURS);
                limit = nearest.get(Self::NEIGHBOURS - 1).map_or(limit, |last| last.0);
            }
        }
        mean(nearest.into_iter().map(|(_, number)| (self.reports[number].0, 0.0)))
    }
}

fn levels(report: &MeasurementReport, floor_dbm: f32) -> impl Iterator<Item = (CellId, f32)> {
    report.readings().filter_map(move |reading| Some((reading.cell, reading.level?.dbm() - floor_dbm)))
}

/// The mean of points, each with the logarithm of its weight.
fn mean(points: impl Iterator<Item = (Point, f64)>) -> Option<Point> {
    let mut points = points.peekable();
    let plane = LocalPlane::at(points.peek()?.0);
    let cloud = Cloud::from_scores(points.map(|(point, score)| (plane.project(point), score)).collect());
    Some(plane.unproject(cloud.mean(|_| 1.0)))
}
