//! The zone database: boundary maps in, the zone that holds a position out.
//!
//! A [`Map`] is one file's zones, indexed. A [`Database`] is all the maps of a `zdb.toml`, which it can reload, and a
//! [`Daemon`] serves one over HTTP.
//!
//! ```no_run
//! use gmlc_proto::gad::Point;
//! use gmlc_zdb::{Map, MapSource};
//!
//! let map = Map::load(&MapSource::new("counties.shp").id_field("GEOID"))?;
//! if let Some(zone) = map.zone_at(Point::new(38.9, -77.03)?) {
//!     println!("{} is {}", zone.id(), zone.name());
//! }
//! # anyhow::Ok(())
//! ```

pub mod cells;
mod crs;
mod daemon;
mod database;
mod drawing;
mod geometry;
mod index;
mod lost;
mod map;
mod probability;
mod read;
mod survey;
#[cfg(test)]
mod testing;

pub use daemon::Daemon;
// For the GMLC's console, which reads the same parameters.
#[doc(hidden)]
pub use daemon::{parse_bbox, point};
pub use database::{Database, Service, ZoneEntry, ZoneList};
pub use map::{LookupError, Map, MapOptions, MapSource, Rules, Zone};
pub use survey::{Defect, DefectKind, Ground, Progress, Transfer};
