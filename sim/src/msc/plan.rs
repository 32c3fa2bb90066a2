//! What a call is to do, from the command line or a scenario file.

use std::path::Path;
use std::time::Duration;

use clap::Parser;
use gmlc_proto::gad::{Location, Point};
use gmlc_proto::{CellId, Esrd, Esrk, Imei, Imsi, Msisdn, NodeNumber, ZoneId};
use gmlc_service::FileError;
use gmlc_service::config::{ConfigFile, duration};
use serde::Deserialize;

use crate::quantity::UpTo;
use crate::switch::Positioning;

const MAX_CALLS: usize = 10_000;

/// One call. A scenario's `[[call]]` takes the same names, with `_` for `-`.
#[derive(Clone, Parser, Deserialize)]
#[command(next_help_heading = "The call", about = None, long_about = None)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Plan {
    /// Where the caller truly is: degrees north
    #[arg(allow_negative_numbers = true, requires = "lon")]
    lat: Option<f64>,
    /// Degrees east
    #[arg(allow_negative_numbers = true)]
    lon: Option<f64>,
    /// What to call it in the output
    #[arg(long)]
    pub(super) name: Option<String>,
    /// When it begins
    #[arg(long, value_name = "DURATION", default_value = "0s", value_parser = duration::parse)]
    #[serde(with = "duration")]
    pub(super) at: Duration,
    /// How long it lasts once routed
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration::parse)]
    #[serde(with = "duration")]
    pub(super) hold: Duration,
    /// The SIM. With no identity given, the caller gets a made-up IMSI and number
    #[arg(long, value_name = "DIGITS")]
    pub(super) imsi: Option<Imsi>,
    /// The handset
    #[arg(long, value_name = "DIGITS")]
    pub(super) imei: Option<Imei>,
    /// The callback number
    #[arg(long, value_name = "DIGITS")]
    pub(super) msisdn: Option<Msisdn>,
    /// The serving cell [default: the nearest one in the cell table that reaches the caller]
    #[arg(long, value_name = "MCC-MNC-AREA-CELL")]
    pub(super) cell: Option<CellId>,
    /// The key that the MSC would route by itself
    #[arg(long, value_name = "DIGITS")]
    pub(super) esrk: Option<Esrk>,
    /// The digits that it would route by [default: the cell's]
    #[arg(long, value_name = "DIGITS")]
    pub(super) esrd: Option<Esrd>,
    /// Do not ask for a key
    #[arg(long)]
    pub(super) no_override: bool,
    /// Report no FastFix
    #[arg(long, conflicts_with = "fastfix")]
    pub(super) no_fastfix: bool,
    /// Report the handset's radio measurements in place of a FastFix
    #[arg(long, conflicts_with = "fastfix")]
    pub(super) measurements: bool,
    /// Report nothing, as for an ordinary call, so that the caller can be found only by number
    #[arg(long)]
    pub(super) no_report: bool,
    /// Report this FastFix, as TS 23.032 octets
    #[arg(long, value_name = "HEX")]
    pub(super) fastfix: Option<Location>,
    /// How old the FastFix is
    #[arg(long, value_name = "DURATION", default_value = "0s", value_parser = duration::parse)]
    #[serde(with = "duration")]
    pub(super) fastfix_age: Duration,
    /// How fast the caller moves
    #[arg(long, value_name = "KM/H", default_value = "0")]
    pub(super) speed: UpTo<1000>,
    /// In which direction, clockwise from north
    #[arg(long, value_name = "DEGREES", default_value = "0")]
    pub(super) bearing: UpTo<360>,
    /// Hand the call over to this MSC halfway through
    #[arg(long, value_name = "DIGITS")]
    pub(super) handover_to: Option<NodeNumber>,
    /// Exit with 1 unless the GMLC routes the call to this zone
    #[arg(long, value_name = "ZONE")]
    pub(super) expect_zone: Option<ZoneId>,
    /// In a scenario, replaces the command line's positioning options for this call.
    #[arg(skip)]
    pub(super) positioning: Option<Positioning>,
}

impl Default for Plan {
    fn default() -> Self {
        Self::parse_from([""])
    }
}

impl Plan {
    pub(super) fn position(&self) -> anyhow::Result<Point> {
        let (Some(lat), Some(lon)) = (self.lat, self.lon) else { anyhow::bail!("a call needs `lat` and `lon`") };
        Ok(Point::new(lat, lon)?)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scenario {
    call: Vec<Plan>,
}

pub(super) fn read_scenario(path: &Path) -> Result<Vec<Plan>, FileError> {
    plans_in(&ConfigFile::read(path)?)
}

fn plans_in(file: &ConfigFile) -> Result<Vec<Plan>, FileError> {
    let Scenario { call: plans } = file.parse()?;
    if !(1..=MAX_CALLS).contains(&plans.len()) {
        return Err(file.error("call", format!("a scenario has 1 to {MAX_CALLS} calls; for more, use `gmlc-sim load`")));
    }
    for (index, plan) in plans.iter().enumerate() {
        plan.position().map_err(|error| file.error(&format!("call[{index}]"), error))?;
        if plan.no_fastfix && plan.fastfix.is_some() {
            return Err(file.error(&format!("call[{index}].fastfix"), "it cannot go with `no_fastfix`"));
        }
    }
    Ok(plans)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Plan>, String> {
        plans_in(&ConfigFile::from_text(Path::new("s.toml"), text)).map_err(|error| error.to_string())
    }

    #[test]
    fn a_scenario_has_the_defaults_of_the_command_line() {
        let plans = read("[[call]]\nlat = 39\nlon = -77.5\npositioning.psl_failure = 1").unwrap();
        let quality = plans[0].positioning.unwrap();
        assert_eq!(plans[0].hold, Duration::from_secs(30));
        assert_eq!((quality.psl_failure.get(), quality.fastfix_error.get()), (1.0, 300.0));
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (second_call, expected) in [
            ("lat = 39", "s.toml:4: call[1]: a call needs `lat` and `lon`"),
            ("lat = 139\nlon = 0", "s.toml:4: call[1]: lat must be a number from -90 to 90"),
            ("holt = '1s'", "s.toml:5: unknown setting `call[1].holt`; did you mean `hold`?"),
            ("speed = -1", "s.toml:5: call[1].speed: expected a number from 0 to 1000"),
        ] {
            let error = read(&format!("[[call]]\nlat = 0\nlon = 0\n[[call]]\n{second_call}")).err();
            assert_eq!(error.as_deref(), Some(expected));
        }
    }
}
