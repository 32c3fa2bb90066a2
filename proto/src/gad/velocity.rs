//! The four velocity types of TS 23.032, and the `VelocityEstimate` of TS 29.572.

use serde::{Deserialize, Serialize};

use super::{GadError, within};
use crate::Degrees;

/// Which way a vertical speed points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[allow(missing_docs, reason = "the names say it")]
pub enum VerticalDirection {
    Upward,
    Downward,
}

/// The vertical part of a velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VerticalSpeed {
    /// In km/h.
    pub speed: f64,
    /// Up or down.
    pub direction: VerticalDirection,
    /// In km/h; 255 means not specified. Carried only beside a horizontal uncertainty.
    pub uncertainty: Option<f64>,
}

/// How a handset moves. Which parts are present decides its type, 0 to 3.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Estimate", try_from = "Estimate")]
pub struct Velocity {
    /// The direction of travel.
    pub bearing: Degrees,
    /// Horizontal speed in km/h.
    pub speed: f64,
    /// Its uncertainty in km/h; 255 means not specified.
    pub uncertainty: Option<f64>,
    /// The vertical part.
    pub vertical: Option<VerticalSpeed>,
}

const NOT_SPECIFIED: f64 = 255.0;

impl Velocity {
    /// Reads TS 23.032 octets.
    pub fn from_octets(octets: &[u8]) -> Result<Self, GadError> {
        let head = *octets.first().ok_or(GadError::Empty)?;
        let kind = head >> 4;
        let expected = *[4, 5, 5, 7].get(usize::from(kind)).ok_or(GadError::ReservedType(kind))?;
        if octets.len() != expected {
            return Err(GadError::WrongLength { kind, expected, found: octets.len() });
        }
        let at = |index: usize| octets.get(index).copied().map(f64::from);
        let direction = if head & 2 == 0 { VerticalDirection::Upward } else { VerticalDirection::Downward };
        let (vertical_speed, uncertainty) = if kind == 2 { (None, at(4)) } else { (at(4), at(5)) };
        Ok(Self {
            bearing: Degrees(within("bearing", f64::from(u16::from_be_bytes([head & 1, octets[1]])), 0.0, 359.0)?),
            speed: f64::from(u16::from_be_bytes([octets[2], octets[3]])),
            uncertainty,
            vertical: vertical_speed.map(|speed| VerticalSpeed { speed, direction, uncertainty: at(6) }),
        })
    }

    /// The TS 23.032 octets. Speeds are rounded, and stop at the largest code.
    pub fn to_octets(&self) -> Vec<u8> {
        let kind = u8::from(self.vertical.is_some()) | u8::from(self.uncertainty.is_some()) << 1;
        let down = self.vertical.is_some_and(|vertical| vertical.direction == VerticalDirection::Downward);
        let [bearing_high, bearing_low] = (self.bearing.0.rem_euclid(360.0) as u16 % 360).to_be_bytes();
        let mut octets = vec![kind << 4 | u8::from(down) << 1 | bearing_high, bearing_low];
        octets.extend((self.speed.round() as u16).to_be_bytes());
        let rest = [self.vertical.map(|vertical| vertical.speed), self.uncertainty, self.vertical_uncertainty()];
        octets.extend(rest.into_iter().flatten().map(|speed| speed.round() as u8));
        octets
    }

    fn vertical_uncertainty(&self) -> Option<f64> {
        self.uncertainty.and(self.vertical).map(|vertical| vertical.uncertainty.unwrap_or(NOT_SPECIFIED))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Estimate {
    h_speed: f64,
    bearing: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    v_speed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    v_direction: Option<VerticalDirection>,
    #[serde(skip_serializing_if = "Option::is_none")]
    h_uncertainty: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    v_uncertainty: Option<f64>,
}

impl From<Velocity> for Estimate {
    fn from(velocity: Velocity) -> Self {
        Self {
            h_speed: velocity.speed,
            bearing: velocity.bearing.0.rem_euclid(360.0) as u16,
            v_speed: velocity.vertical.map(|vertical| vertical.speed),
            v_direction: velocity.vertical.map(|vertical| vertical.direction),
            h_uncertainty: velocity.uncertainty,
            v_uncertainty: velocity.vertical_uncertainty(),
        }
    }
}

impl TryFrom<Estimate> for Velocity {
    type Error = GadError;

    fn try_from(estimate: Estimate) -> Result<Self, GadError> {
        let octet = |field, value: Option<f64>| value.map(|value| within(field, value, 0.0, 255.0)).transpose();
        let vertical = match octet("vSpeed", estimate.v_speed)? {
            Some(speed) => Some(VerticalSpeed {
                speed,
                direction: estimate.v_direction.ok_or(GadError::Missing("vDirection"))?,
                uncertainty: octet("vUncertainty", estimate.v_uncertainty)?,
            }),
            None => None,
        };
        Ok(Self {
            bearing: Degrees(within("bearing", f64::from(estimate.bearing), 0.0, 360.0)?),
            // TS 29.572 stops at 2047, but whatever the octets can say must survive the trip.
            speed: within("hSpeed", estimate.h_speed, 0.0, 65_535.0)?,
            uncertainty: octet("hUncertainty", estimate.h_uncertainty)?,
            vertical,
        })
    }
}
