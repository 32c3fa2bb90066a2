//! The chance that the caller is in each zone.
//!
//! A shape is cut into a few hundred east-west [`Row`]s, each with its share of the probability. Borders cut a row
//! into pieces, the mass of each piece is exact, and one point lookup says whose it is, so overlaps go to the zone
//! that would win them. The only error is from the rows' spacing: at most half a row for each east-west border.
//!
//! A shape that is too large to be flat, or that spans too many borders, gets a fixed number of points on each row
//! instead. That bounds the work. Nothing is random, so the same question always gets the same answer.

mod frame;
mod rows;
mod spread;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use geo::Coord;
use gmlc_proto::gad::Shape;

use self::frame::Frame;
use self::rows::Row;
use self::spread::Spread;
use crate::geometry::Bounds;
use crate::geometry::spans::x_at;
use crate::index::{Index, Rank};

/// Past these, sampling is cheaper than cutting.
const MAX_CHAINS: usize = 2_000;
const MAX_CUTS: usize = 12_000;
const SAMPLES_PER_ROW: usize = 40;
/// Two zones list their shared border twice, with different rounding.
const SAME_CUT_M: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Share {
    pub zone: Rank,
    /// To three decimals, and never zero.
    pub probability: f64,
}

/// The zones that may hold the caller, likeliest first, or `None` for a bare point.
pub(crate) fn shares(index: &Index, shape: &Shape) -> Option<Vec<Share>> {
    let spread = Spread::of(shape)?;
    let bounds = spread.bounds();
    let is_clear = |bounds: &Bounds| index.is_uniform(bounds) || index.borders(bounds).next().is_none();
    if bounds.as_ref().is_some_and(is_clear) {
        return Some(Vec::from_iter(index.zone_at(spread.frame.origin).map(|zone| Share { zone, probability: 1.0 })));
    }
    let (rows, frame) = spread.rows();
    let mut masses = BTreeMap::new();
    let mut credit = |point: Coord, mass: f64| {
        if let Some(zone) = index.zone_at(point) {
            *masses.entry(zone).or_insert(0.0) += mass;
        }
    };
    match bounds.and_then(|bounds| cuts(index, &rows, &frame, &bounds)) {
        Some(cuts) => credit_pieces(&rows, &cuts, &frame, &mut credit),
        None => credit_samples(&rows, &frame, &mut credit),
    }
    let total: f64 = rows.iter().map(|row| row.weight).sum();
    let share = |(zone, mass): (Rank, f64)| Share { zone, probability: (mass / total * 1000.0).round() / 1000.0 };
    let mut shares: Vec<Share> = masses.into_iter().map(share).filter(|share| share.probability > 0.0).collect();
    shares.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    Some(shares)
}

/// Points around an arc or a polygon.
pub(crate) fn outline(shape: &Shape) -> Vec<Coord> {
    Spread::of(shape).map(|spread| spread.outline_points()).unwrap_or_default()
}

/// Each row's number with a place on it where a border crosses, in order. `None` if there are too many.
fn cuts(index: &Index, rows: &[Row], frame: &Frame, bounds: &Bounds) -> Option<Vec<(usize, f64)>> {
    let latitudes: Vec<f64> = rows.iter().map(|row| frame.origin.y + row.north / frame.scale.y).collect();
    let rows_south_of = |vertex: Coord| latitudes.partition_point(|&latitude| latitude < vertex.y);
    let mut cuts = Vec::new();
    for (count, (_, chain)) in index.borders(bounds).enumerate() {
        let mut previous = rows_south_of(chain[0]);
        for edge in chain.windows(2) {
            let next = rows_south_of(edge[1]);
            for row in previous.min(next)..previous.max(next) {
                let east = (x_at(edge[0], edge[1], latitudes[row]) - frame.origin.x) * frame.scale.x;
                if rows[row].west < east && east < rows[row].east {
                    cuts.push((row, east));
                }
            }
            previous = next;
        }
        if count > MAX_CHAINS || cuts.len() > MAX_CUTS {
            return None;
        }
    }
    cuts.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    Some(cuts)
}

fn credit_pieces(rows: &[Row], cuts: &[(usize, f64)], frame: &Frame, credit: &mut impl FnMut(Coord, f64)) {
    let mut cuts = cuts.iter().peekable();
    for (number, row) in rows.iter().enumerate() {
        let (mut west, mut credited) = (row.west, 0.0);
        let middle = |west: f64, east: f64| frame.place(Coord { x: west.midpoint(east), y: row.north });
        while let Some(&(_, east)) = cuts.next_if(|cut| cut.0 == number) {
            if east - west > SAME_CUT_M {
                let fraction = row.fraction_west_of(east);
                credit(middle(west, east), row.weight * (fraction - credited));
                (west, credited) = (east, fraction);
            }
        }
        credit(middle(west, row.east), row.weight * (1.0 - credited));
    }
}

fn credit_samples(rows: &[Row], frame: &Frame, credit: &mut impl FnMut(Coord, f64)) {
    for (number, row) in rows.iter().enumerate() {
        // Staggering by the golden ratio keeps the points from lining up along any border.
        let stagger = (0.5 + number as f64 * 0.618_033_988_749_895).fract();
        for sample in 0..SAMPLES_PER_ROW {
            let east = row.east_at_fraction((sample as f64 + stagger) / SAMPLES_PER_ROW as f64);
            credit(frame.place(Coord { x: east, y: row.north }), row.weight / SAMPLES_PER_ROW as f64);
        }
    }
}
