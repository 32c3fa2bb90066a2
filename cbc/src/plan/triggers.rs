//! When geo-fencing triggers are sent.

use std::ops::RangeInclusive;
use std::time::Duration;

use gmlc_proto::alert::cap::Info;
use serde::{Deserialize, Serialize};

use super::Warnings;

/// Handsets forget a stored alert after a day.
const LONGEST_RUN_S: u32 = 24 * 3600;
/// Each trigger costs every waiting handset a position fix.
const ADVISED_COUNT: u32 = 10;

struct Parameter {
    name: &'static str,
    default: u32,
    range: RangeInclusive<u32>,
}

const PERIOD: Parameter = Parameter { name: "CBSTriggerRepeatPeriod", default: 30, range: 30..=(1 << 17) - 1 };
const COUNT: Parameter = Parameter { name: "CBSTriggerRepeatCount", default: 3, range: 1..=65_535 };

/// The first trigger is sent one period after the alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = TriggerSchedule)]
pub(crate) struct Schedule {
    /// Seconds from one trigger to the next.
    pub(crate) period_seconds: u32,
    /// How many are sent, unless the alert ends first.
    pub(crate) count: u32,
}

impl Schedule {
    /// Either parameter switches triggers on. A bad value is mended, since it is no reason to hold back an alert.
    pub(super) fn of(info: &Info, warnings: &mut Warnings) -> Option<Self> {
        let (period, count) = (PERIOD.read(info, warnings), COUNT.read(info, warnings));
        period.or(count)?;
        let (period_seconds, asked) = (period.unwrap_or(PERIOD.default), count.unwrap_or(COUNT.default));
        if asked > ADVISED_COUNT {
            warnings.add(format_args!("{} is {asked}; more than {ADVISED_COUNT} triggers drain batteries", COUNT.name));
        }
        let count = asked.min(LONGEST_RUN_S / period_seconds);
        if count < asked {
            warnings.add(format_args!("triggers end after 24 h, so {count} of the {asked} are sent"));
        }
        (count > 0).then_some(Self { period_seconds, count })
    }

    pub(crate) fn period(self) -> Duration {
        Duration::from_secs(self.period_seconds.into())
    }
}

impl Parameter {
    fn read(&self, info: &Info, warnings: &mut Warnings) -> Option<u32> {
        let text = info.parameters.given(self.name)?;
        let asked = text.parse::<f64>().ok().filter(|value| !value.is_nan());
        let (least, most) = (*self.range.start(), *self.range.end());
        let used = asked.map_or(self.default, |value| (value.ceil() as u32).clamp(least, most));
        if !text.is_empty() && asked != Some(used.into()) {
            let name = self.name;
            warnings.add(format_args!(
                "{name} must be a whole number from {least} to {most}, not \"{text:.20}\"; {used} is used"
            ));
        }
        Some(used)
    }
}
