//! One row of the cell table.

use std::fmt;
use std::str::FromStr;

use gmlc_proto::gad::{Arc, Confidence, Location, Point, Shape};
use gmlc_proto::{CellId, Degrees, Esrd, Metres};

/// A radio generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Radio {
    /// 2G.
    Gsm,
    /// 3G.
    Umts,
    /// 4G.
    Lte,
    /// 5G.
    Nr,
}

impl FromStr for Radio {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_uppercase().replace(['-', ' '], "").as_str() {
            "GSM" | "2G" | "GERAN" => Ok(Self::Gsm),
            "UMTS" | "3G" | "WCDMA" | "UTRAN" => Ok(Self::Umts),
            "LTE" | "4G" | "EUTRAN" | "NBIOT" => Ok(Self::Lte),
            "NR" | "5G" | "5GNR" => Ok(Self::Nr),
            _ => Err(format!("{text:?} is not GSM, UMTS, LTE or NR")),
        }
    }
}

impl fmt::Display for Radio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Gsm => "GSM",
            Self::Umts => "UMTS",
            Self::Lte => "LTE",
            Self::Nr => "NR",
        })
    }
}

/// The directions that a cell serves, if not all of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sector {
    /// The bearing of its middle, from 0° up to 360°.
    pub azimuth: Degrees,
    /// Its whole opening, between 0° and 360°.
    pub beamwidth: Degrees,
}

/// A cell and its antenna.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// Its name in the network.
    pub id: CellId,
    /// Its radio generation.
    pub radio: Option<Radio>,
    /// Where the mast stands.
    pub position: Point,
    /// How far it reaches.
    pub range: Option<Metres>,
    /// `None` for a cell that serves all directions.
    pub sector: Option<Sector>,
    /// Boxed, since the largest tables have none of it.
    pub(super) details: Option<Box<Details>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Details {
    pub(super) height: Option<Metres>,
    pub(super) power_dbm: Option<f64>,
    pub(super) frequency_mhz: Option<f64>,
    pub(super) esrd: Option<Esrd>,
    pub(super) address: Option<Box<str>>,
}

impl Cell {
    /// What a search by area assumes of a cell without a range. It is generous: a missed cell is a missed alert.
    pub const ASSUMED_RANGE: Metres = Metres(10_000.0);

    /// What the cell covers: an arc for a sector, else a circle. Without a range it is the bare position.
    pub fn coverage(&self) -> Location {
        let shape = self.range.map(|range| match self.sector {
            None => Shape::Circle { centre: self.position, radius: range },
            Some(Sector { azimuth, beamwidth }) => Shape::Arc(Arc {
                origin: self.position,
                inner_radius: Metres(0.0),
                uncertainty_radius: range,
                offset_angle: Degrees((azimuth.0 - beamwidth.0 / 2.0).rem_euclid(360.0)),
                included_angle: beamwidth,
                confidence: Confidence::UNKNOWN,
            }),
        });
        shape.and_then(|shape| Location::new(shape).ok()).unwrap_or_else(|| self.position.into())
    }

    /// The antenna's height above the ground.
    pub fn height(&self) -> Option<Metres> {
        self.details.as_ref()?.height
    }

    /// The radiated power, in dBm.
    pub fn power_dbm(&self) -> Option<f64> {
        self.details.as_ref()?.power_dbm
    }

    /// The downlink frequency, in MHz.
    pub fn frequency_mhz(&self) -> Option<f64> {
        self.details.as_ref()?.frequency_mhz
    }

    /// The routing digits that stand for this cell.
    pub fn esrd(&self) -> Option<Esrd> {
        self.details.as_ref()?.esrd
    }

    /// The site's street address.
    pub fn address(&self) -> Option<&str> {
        self.details.as_ref()?.address.as_deref()
    }
}
