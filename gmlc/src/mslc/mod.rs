//! The location centre: positions for callers of whom the network gives no fix, or no report at all.
//!
//! A [`Locator`] computes positions from radio measurements and does no I/O beyond reading its map. [`commands`]
//! runs it on files, and [`live`] in the daemon.

mod calibration;
mod cells;
mod cloud;
mod commands;
mod evaluation;
mod learn;
pub(crate) mod live;
mod locator;
mod map;
mod measurement_file;
mod survey;
#[cfg(test)]
mod tests;

use std::path::Path;

use gmlc_service::FileError;

pub(crate) use self::commands::Command;
use self::locator::{Caveat, Fix, Locator, Method, Track};

/// What `gmlc mslc build-map SURVEY --out MAP` does, without its messages. The simulator's demo uses it.
pub fn build_measurement_map(survey: &Path, out: &Path) -> Result<(), FileError> {
    map::SurveyMap::build(survey::Survey::read(survey)?.samples).write(out)
}
