//! Positions with their uncertainty: the shapes and velocities of TS 23.032, as octets and as TS 29.572 JSON.
//!
//! ```
//! use gmlc_proto::gad::{Location, Shape};
//!
//! let location: Location = "10374f3cc9382624".parse()?;
//! let Shape::Circle { centre, radius } = location.shape() else { panic!() };
//! assert_eq!(format!("{:.4} {:.4} {:.0}", centre.lat(), centre.lon(), radius.0), "38.8895 -77.0353 299");
//! # Ok::<(), gmlc_proto::gad::GadError>(())
//! ```

mod decode;
mod encode;
mod json;
mod location;
mod scale;
mod shape;
#[cfg(test)]
mod tests;
mod uncertainty;
mod velocity;

pub use decode::OrientationStep;
pub use encode::{Coding, Range};
pub use location::{Location, LocationSeed};
pub(crate) use scale::{horizontal_uncertainty_code, horizontal_uncertainty_metres};
pub use shape::{Arc, Confidence, Ellipse, Ellipsoid, Point, Shape};
pub use velocity::{Velocity, VerticalDirection, VerticalSpeed};

/// Why a shape or velocity cannot be read or written. It names the field and never repeats a position.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum GadError {
    #[error("expected TS 23.032 octets as pairs of hex digits")]
    NotHex,
    #[error("there are no octets")]
    Empty,
    #[error("type {0} is reserved in TS 23.032")]
    ReservedType(u8),
    #[error("type {kind} has {expected} octets, not {found}")]
    WrongLength { kind: u8, expected: usize, found: usize },
    #[error("a polygon has 3 to 15 points, not {0}")]
    PointCount(usize),
    #[error("{field} must be a number from {min} to {max}")]
    OutOfRange { field: &'static str, min: f64, max: f64 },
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error(
        "shape must be POINT, POINT_UNCERTAINTY_CIRCLE, POINT_UNCERTAINTY_ELLIPSE, POLYGON, POINT_ALTITUDE, \
         POINT_ALTITUDE_UNCERTAINTY or ELLIPSOID_ARC"
    )]
    UnknownShape,
    #[error("only an ellipse or an ellipsoid has a high-accuracy coding")]
    NoHighAccuracyCoding,
}

/// Passes a value in range, which NaN never is.
fn within(field: &'static str, value: f64, min: f64, max: f64) -> Result<f64, GadError> {
    if (min..=max).contains(&value) { Ok(value) } else { Err(GadError::OutOfRange { field, min, max }) }
}
