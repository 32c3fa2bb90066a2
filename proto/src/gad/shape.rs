//! Shapes in physical units.

use std::fmt;

use super::{GadError, scale, within};
use crate::{Degrees, Metres};

/// A place on the WGS 84 ellipsoid. Its `Debug` hides the coordinates, so that they stay out of logs.
#[derive(Clone, Copy, PartialEq)]
pub struct Point {
    pub(super) lat: f64,
    pub(super) lon: f64,
}

impl Point {
    /// A point from degrees north and east.
    pub fn new(lat: f64, lon: f64) -> Result<Self, GadError> {
        Ok(Self { lat: within("lat", lat, -90.0, 90.0)?, lon: within("lon", lon, -180.0, 180.0)? })
    }

    /// Degrees north of the equator.
    pub fn lat(self) -> f64 {
        // Adding zero turns the valid code "0 south" into plain zero.
        self.lat + 0.0
    }

    /// Degrees east of Greenwich.
    pub fn lon(self) -> f64 {
        self.lon
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Point(hidden)")
    }
}

/// The stated chance that a shape holds the caller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Confidence(u8);

impl Confidence {
    /// No confidence stated.
    pub const UNKNOWN: Self = Self(0);
    /// The level at which location quality is specified, and the one assumed where none is stated.
    pub const STANDARD: Self = Self(67);

    /// A confidence in per cent. 0, and anything over 100, states none.
    pub const fn from_percent(percent: u8) -> Self {
        Self(if percent > 100 { 0 } else { percent })
    }

    /// Per cent, if stated.
    pub fn percent(self) -> Option<u8> {
        (self.0 > 0).then_some(self.0)
    }

    /// How many standard deviations of a two-dimensional Gaussian lie within a shape of this confidence.
    /// 100 % is read as 99.9 %, since no contour holds all of a Gaussian.
    pub fn sigmas(self) -> f64 {
        let probability = f64::from(self.percent().unwrap_or(Self::STANDARD.0)).min(99.9) / 100.0;
        (-2.0 * (1.0 - probability).ln()).sqrt()
    }

    pub(super) fn code(self) -> u8 {
        self.0
    }
}

/// An ellipse around the likeliest position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipse {
    /// The likeliest position.
    pub centre: Point,
    /// Half the axis that lies along `orientation`. Equipment does not always make it the longer one.
    pub semi_major: Metres,
    /// Half the other axis.
    pub semi_minor: Metres,
    /// The bearing of the major axis, 0° to 180°.
    pub orientation: Degrees,
    /// The chance that the caller is inside.
    pub confidence: Confidence,
}

/// An ellipse with a height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// The horizontal part.
    pub ellipse: Ellipse,
    /// Height above the WGS 84 ellipsoid.
    pub altitude: Metres,
    /// Half the vertical axis.
    pub altitude_uncertainty: Metres,
    /// Stated only by the high-accuracy codings.
    pub vertical_confidence: Confidence,
}

/// A sector of a ring around a mast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arc {
    /// The mast, which is not where the caller is.
    pub origin: Point,
    /// Where the ring starts.
    pub inner_radius: Metres,
    /// The ring's width.
    pub uncertainty_radius: Metres,
    /// The bearing at which the sector starts.
    pub offset_angle: Degrees,
    /// How far the sector opens, clockwise. 360° is the whole ring.
    pub included_angle: Degrees,
    /// The chance that the caller is inside.
    pub confidence: Confidence,
}

/// The seven geometries behind TS 23.032's eleven types: the other four are finer codings of two of them.
///
/// Its serde form is a TS 29.572 `GeographicArea`.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Type 0.
    Point(Point),
    /// Type 1.
    Circle {
        /// The likeliest position.
        centre: Point,
        /// Its uncertainty. A circle states no confidence.
        radius: Metres,
    },
    /// Types 3, 11 and 13.
    Ellipse(Ellipse),
    /// Type 5: 3 to 15 corners, the first not repeated.
    Polygon(Vec<Point>),
    /// Type 8.
    PointAltitude {
        /// The position.
        point: Point,
        /// Height above the WGS 84 ellipsoid.
        altitude: Metres,
    },
    /// Types 9, 12 and 14.
    Ellipsoid(Ellipsoid),
    /// Type 10.
    Arc(Arc),
}

impl Shape {
    /// The likeliest position. Arcs and polygons have none.
    pub fn centre(&self) -> Option<Point> {
        match self {
            Self::Point(point) | Self::PointAltitude { point, .. } => Some(*point),
            _ => self.ellipse().map(|ellipse| ellipse.centre),
        }
    }

    /// A circle, ellipse or ellipsoid as the ellipse that it covers on the ground.
    pub fn ellipse(&self) -> Option<Ellipse> {
        match *self {
            Self::Circle { centre, radius } => Some(Ellipse {
                centre,
                semi_major: radius,
                semi_minor: radius,
                orientation: Degrees(0.0),
                confidence: Confidence::UNKNOWN,
            }),
            Self::Ellipse(ellipse) | Self::Ellipsoid(Ellipsoid { ellipse, .. }) => Some(ellipse),
            _ => None,
        }
    }

    /// Checks that every value is one that TS 23.032 can carry.
    pub(super) fn validate(&self) -> Result<(), GadError> {
        let length = |field, value: Metres| within(field, value.0, 0.0, scale::HORIZONTAL.max().ceil());
        let altitude = |value: Metres| within("altitude", value.0, -32_767.0, 32_767.0);
        let ellipse = |ellipse: &Ellipse| {
            length("semiMajor", ellipse.semi_major)?;
            length("semiMinor", ellipse.semi_minor)?;
            within("orientationMajor", ellipse.orientation.0, 0.0, 180.0)
        };
        match self {
            Self::Point(_) => return Ok(()),
            Self::Polygon(corners) if (3..=15).contains(&corners.len()) => return Ok(()),
            Self::Polygon(corners) => return Err(GadError::PointCount(corners.len())),
            Self::Circle { radius, .. } => length("uncertainty", *radius)?,
            Self::Ellipse(shape) => ellipse(shape)?,
            Self::PointAltitude { altitude: height, .. } => altitude(*height)?,
            Self::Ellipsoid(shape) => {
                ellipse(&shape.ellipse)?;
                altitude(shape.altitude)?;
                length("uncertaintyAltitude", shape.altitude_uncertainty)?
            }
            Self::Arc(arc) => {
                within("innerRadius", arc.inner_radius.0, 0.0, 327_675.0)?;
                length("uncertaintyRadius", arc.uncertainty_radius)?;
                within("offsetAngle", arc.offset_angle.0, 0.0, 360.0)?;
                within("includedAngle", arc.included_angle.0, 0.0, 360.0)?
            }
        };
        Ok(())
    }
}
