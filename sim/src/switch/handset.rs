//! A phone: where it truly is, and what the network measures of that.

use std::fmt;
use std::time::Duration;

use clap::Parser;
use gmlc_proto::gad::{Coding, Confidence, GadError, Location, Point, Shape};
use gmlc_proto::geodesy::LocalPlane;
use gmlc_proto::trace::MeasurementReport;
use gmlc_proto::{Degrees, IdentityError, Metres, Subscriber};
use gmlc_service::config::duration;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use serde::Deserialize;
use tokio::time::Instant;

use crate::locate::radio::Receiver;
use crate::quantity::{Probability, UpTo};

/// Longer than any GMLC waits for a PSL.
const SILENCE: Duration = Duration::from_secs(300);

/// How well the network locates a handset.
#[derive(Clone, Copy, Parser, Deserialize)]
#[command(next_help_heading = "Positioning", about = None, long_about = None)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Positioning {
    /// The radius around the caller that holds 67 % of FastFixes
    #[arg(long, value_name = "METRES", default_value = "300")]
    pub(crate) fastfix_error: UpTo<100_000>,
    /// The same for accurate fixes
    #[arg(long, value_name = "METRES", default_value = "20")]
    pub(crate) psl_error: UpTo<100_000>,
    /// How long an accurate fix takes
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = duration::parse)]
    #[serde(with = "duration")]
    pub(crate) psl_delay: Duration,
    /// The chance that a handset's PSLs are answered with an error
    #[arg(long, value_name = "0..1", default_value = "0")]
    pub(crate) psl_failure: Probability,
    /// The chance that they are not answered at all
    #[arg(long, value_name = "0..1", default_value = "0")]
    pub(crate) psl_silence: Probability,
}

impl Default for Positioning {
    fn default() -> Self {
        Self::parse_from([""])
    }
}

/// Why a PSL brings no fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PslFailure {
    UnknownSubscriber,
    PositioningFailed,
}

impl fmt::Display for PslFailure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownSubscriber => "this subscriber has no call here",
            Self::PositioningFailed => "positioning failed",
        })
    }
}

/// A steady movement from the start of the call.
#[derive(Clone, Copy)]
pub(crate) struct Travel {
    pub(crate) bearing: Degrees,
    pub(crate) metres_per_second: f64,
}

pub(crate) struct Handset {
    pub(crate) subscriber: Subscriber,
    pub(crate) fast_fix: Location,
    /// What every PSL finds while the handset stands still. `None` if positioning fails.
    pub(crate) accurate_fix: Option<Location>,
    pub(crate) travel: Option<Travel>,
    /// Without one it makes no measurement reports.
    pub(crate) receiver: Option<Receiver>,
    psl_delay: Duration,
    called: Instant,
}

impl Handset {
    pub(crate) fn new(
        subscriber: Subscriber,
        position: Point,
        quality: &Positioning,
        rng: &mut impl Rng,
    ) -> Result<Self, GadError> {
        let fast_fix = measure(position, Metres(quality.fastfix_error.get()), rng)?;
        let accurate_fix = measure(position, Metres(quality.psl_error.get()), rng)?;
        let (fails, silent) = (rng.random_bool(quality.psl_failure.get()), rng.random_bool(quality.psl_silence.get()));
        Ok(Self {
            subscriber,
            fast_fix,
            accurate_fix: (!fails && !silent).then_some(accurate_fix),
            travel: None,
            receiver: None,
            psl_delay: if silent { SILENCE } else { quality.psl_delay },
            called: Instant::now(),
        })
    }

    pub(super) async fn locate(&self) -> Result<Location, PslFailure> {
        if !self.psl_delay.is_zero() {
            tokio::time::sleep(self.psl_delay).await;
        }
        let fix = self.accurate_fix.clone().ok_or(PslFailure::PositioningFailed)?;
        let (Some(_), Some(start)) = (self.travel, fix.shape().ellipse()) else { return Ok(fix) };
        circle(self.moved_from(start.centre), start.semi_major).map_err(|_| PslFailure::PositioningFailed)
    }

    /// What it hears now, if anything.
    pub(crate) fn measure(&self) -> Option<MeasurementReport> {
        self.receiver.as_ref().and_then(|receiver| receiver.measure(self.moved_from(receiver.start)))
    }

    fn moved_from(&self, start: Point) -> Point {
        self.travel.map_or(start, |travel| {
            let distance = Metres(travel.metres_per_second * self.called.elapsed().as_secs_f64());
            LocalPlane::at(start).towards(travel.bearing, distance)
        })
    }
}

/// A subscriber of the test network 001-01, with a number in the unassigned area code 555.
pub(crate) fn numbered_subscriber(number: u64) -> Result<Subscriber, IdentityError> {
    Ok(Subscriber {
        imsi: Some(format!("00101{:010}", number % 10_000_000_000).parse()?),
        msisdn: Some(format!("1555{:07}", number % 10_000_000).parse()?),
        imei: None,
    })
}

/// A fix with a Gaussian error, that states its own 67 % radius.
fn measure(truth: Point, radius: Metres, rng: &mut impl Rng) -> Result<Location, GadError> {
    let sigma = radius.0 / Confidence::STANDARD.sigmas();
    let error = [(); 2].map(|()| sigma * rng.sample::<f64, _>(StandardNormal));
    circle(LocalPlane::at(truth).unproject(error), radius)
}

fn circle(centre: Point, radius: Metres) -> Result<Location, GadError> {
    Location::coded(&Shape::Circle { centre, radius }, Coding::Standard)
}

#[cfg(test)]
mod tests {
    use gmlc_proto::geodesy::distance;
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn two_fixes_in_three_hold_the_caller() {
        let (truth, mut rng) = (Point::new(38.9, -77.03).unwrap(), ChaCha8Rng::seed_from_u64(1));
        let error = |fix: Location| distance(truth, fix.shape().centre().unwrap()).0;
        let inside = (0..5000).filter(|_| error(measure(truth, Metres(300.0), &mut rng).unwrap()) <= 300.0).count();
        assert!((3250..3450).contains(&inside), "{inside} of 5000");
    }
}
