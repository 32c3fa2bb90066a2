//! Finds the places where the levels that Hata's model predicts fit those reported.
//!
//! Levels are never turned into distances, since 8 dB of shadowing is a factor of 1.7. Each point of a grid is
//! scored instead, on three things: how the levels fit, apart from an offset that they share; how near it is to the
//! cells heard, since a handset lists only its best; and how it fits the timing advance.

use gmlc_proto::{Metres, geodesy::LocalPlane, trace::MeasurementReport};
use gmlc_zdb::cells::Radio;

use super::{AdvanceReading, KnownCell, hata::PathLoss, sector, sunflower};
use crate::mslc::{
    cloud::{Cloud, Estimate, Offset, squared_distance},
    learn::quantile,
};

/// What is assumed of a cell whose row does not say.
const EIRP_DBM: f64 = 55.0;
const MAST: Metres = Metres(30.0);
const GSM_MHZ: f64 = 900.0;
const OTHER_MHZ: f64 = 1800.0;
/// How far all levels may be off together, through walls, the handset, or those assumptions.
const OFFSET_DB: f64 = 20.0;
/// The most that an antenna loses towards its back.
const BACK_DB: f64 = 20.0;
/// What reflections add to the error of a timing advance, in metres.
const MULTIPATH: f64 = 100.0;
/// A cell's evidence counts for this much, because its errors are not independent of the other cells'.
const INDEPENDENCE: f64 = 0.7;

/// How far the model and the table are believed. A survey shows which degree fits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::mslc) struct Trust {
    /// The standard deviation of a level around its prediction.
    shadowing_db: f64,
    /// The error of a cell's position, as a share of the spacing of sites.
    blur: f64,
    /// How strongly being heard draws the handset towards a cell.
    pull: f64,
}

impl Trust {
    const SURVEYED_MASTS: Self = Self { shadowing_db: 9.0, blur: 0.2, pull: 1.0 };
    const ESTIMATED_MASTS: Self = Self { shadowing_db: 14.0, blur: 0.8, pull: 2.0 };
    pub(in crate::mslc) const DEGREES: [Self; 5] = [
        Self { shadowing_db: 6.0, blur: 0.05, pull: 0.3 },
        Self::SURVEYED_MASTS,
        Self { shadowing_db: 11.0, blur: 0.4, pull: 1.5 },
        Self::ESTIMATED_MASTS,
        Self { shadowing_db: 30.0, blur: 1.0, pull: 3.0 },
    ];

    /// The guess without a survey. Only an operator's own table has azimuths; others are crowd-sourced.
    fn presumed(known: &[KnownCell]) -> Self {
        if known.iter().any(|known| known.cell.sector.is_some()) { Self::SURVEYED_MASTS } else { Self::ESTIMATED_MASTS }
    }
}

struct Transmitter {
    site: Offset,
    /// The loss that the reported level implies, if there is a level.
    loss_db: Option<f64>,
    path: PathLoss,
    /// The unit vector of the beam, and the loss for each unit by which the cosine of an angle from it is under 1.
    beam: Option<(Offset, f64)>,
}

impl Transmitter {
    fn new(known: &KnownCell, plane: &LocalPlane) -> Self {
        let cell = known.cell;
        let usual_mhz = if matches!(cell.radio, None | Some(Radio::Gsm)) { GSM_MHZ } else { OTHER_MHZ };
        let beam = cell.sector.map(|sector| {
            let (east, north) = sector.azimuth.0.to_radians().sin_cos();
            // A sector's edge is where the next takes over, about 6 dB down.
            ([east, north], 6.0 / (1.0 - (sector.beamwidth.0 / 2.0).to_radians().cos()).max(1e-3))
        });
        Self {
            site: plane.project(cell.position),
            loss_db: known.dbm.map(|dbm| cell.power_dbm().unwrap_or(EIRP_DBM) - dbm),
            path: PathLoss::new(cell.frequency_mhz().unwrap_or(usual_mhz), cell.height().unwrap_or(MAST)),
            beam,
        }
    }

    fn antenna_loss_db(&self, point: Offset, squared_distance: f64) -> f64 {
        self.beam.map_or(0.0, |([east, north], steepness)| {
            let along = (point[0] - self.site[0]) * east + (point[1] - self.site[1]) * north;
            (steepness * (1.0 - along / squared_distance.sqrt().max(1.0))).min(BACK_DB)
        })
    }
}

/// `None` unless two known cells have levels.
pub(in crate::mslc) fn locate(
    report: &MeasurementReport,
    known: &[KnownCell],
    advance: AdvanceReading,
    trust: Option<Trust>,
) -> Option<Estimate> {
    known.iter().filter(|known| known.dbm.is_some()).nth(1)?;
    let (first, others) = known.split_first()?;
    let trust = trust.unwrap_or_else(|| Trust::presumed(known));
    let plane = LocalPlane::at(first.cell.position);
    let mut transmitters: Vec<_> = known.iter().map(|known| Transmitter::new(known, &plane)).collect();
    let (middle, spacing) = layout(&transmitters, sector::reach(first, others));
    // Public tables put some cells in the wrong town.
    let is_plausible = |site| squared_distance(site, middle) < (12.0 * spacing).powi(2);
    transmitters.retain(|transmitter| is_plausible(transmitter.site));

    let score = |point| INDEPENDENCE * level_score(point, &transmitters, spacing, trust);
    let scored = match advance.ring(report, first.cell).filter(|_| first.is_serving && is_plausible([0.0; 2])) {
        Some(ring) => {
            let expected = (ring.start + ring.end) / 2.0;
            let deviation = ((ring.end - ring.start).powi(2) / 12.0 + MULTIPATH * MULTIPATH).sqrt();
            let misfit = |point: Offset| ((point[0].hypot(point[1]) - expected) / deviation).powi(2) / 2.0;
            let points = sunflower((expected - 2.5 * deviation).max(0.0)..expected + 2.5 * deviation);
            points.map(|point| (point, score(point) - misfit(point))).collect()
        }
        None => {
            let points = sunflower(0.0..2.5 * spacing).map(|[east, north]| [middle[0] + east, middle[1] + north]);
            points.map(|point| (point, score(point))).collect()
        }
    };
    let cloud = Cloud::from_scores(scored);
    let mut estimate = cloud.around(&plane, cloud.median(spacing / 4.0));
    // The grid cannot see finer than its own spacing.
    estimate.radius = Metres(estimate.radius.0.hypot(spacing / 8.0));
    Some(estimate)
}

/// The middle of the sites, leaning towards the loud ones, and how far the typical site is from it.
fn layout(transmitters: &[Transmitter], first_reach: f64) -> (Offset, f64) {
    const NEAREST: f64 = 100.0;
    let faintest = transmitters.iter().filter_map(|it| it.loss_db).fold(f64::MIN, f64::max);
    let weighted = transmitters.iter().map(|it| (it.site, -it.loss_db.unwrap_or(faintest) / 20.0));
    let middle = Cloud::from_scores(weighted.collect()).median(2.0 * NEAREST);
    let distances = transmitters.iter().map(|it| squared_distance(it.site, middle).sqrt());
    // The sectors of one site say nothing about spacing.
    let spacing = quantile(distances.filter(|&metres| metres > NEAREST), 0.5);
    (middle, spacing.unwrap_or(first_reach / 2.0).max(NEAREST))
}

/// The logarithm of the chance of hearing these cells, at these levels, at a point.
fn level_score(point: Offset, transmitters: &[Transmitter], spacing: f64, trust: Trust) -> f64 {
    let blur = (trust.blur * spacing).powi(2);
    let (mut count, mut sum, mut squares, mut remoteness) = (0.0, 0.0, 0.0, 1.0);
    for transmitter in transmitters {
        let squared = squared_distance(point, transmitter.site);
        remoteness *= 1.0 + squared / (spacing * spacing);
        if let Some(loss_db) = transmitter.loss_db {
            let error = loss_db - transmitter.path.db(squared + blur) - transmitter.antenna_loss_db(point, squared);
            (count, sum, squares) = (count + 1.0, sum + error, squares + error * error);
        }
    }
    let variance = trust.shadowing_db * trust.shadowing_db;
    let beyond_offset = squares - sum * sum / (count + variance / (OFFSET_DB * OFFSET_DB));
    -0.5 * beyond_offset / variance - trust.pull * remoteness.ln()
}
