//! The location centre: positions from radio measurements, for networks that give no fix.
//!
//! A [`Locator`] does the computing and no I/O beyond reading its map.

mod calibration;
mod cells;
mod cloud;
mod commands;
mod evaluation;
mod learn;
mod locator;
mod map;
mod measurement_file;
mod survey;
#[cfg(test)]
mod tests;

pub use self::{
    commands::Command,
    locator::{Caveat, Fix, Locator, Method, Track},
};
