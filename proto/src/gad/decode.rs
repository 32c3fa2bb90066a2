//! Octets to shapes. A coordinate code names a bin, and decodes to the bin's edge. Spare bits are ignored.

use super::{
    Arc, Coding, Confidence, Ellipse, Ellipsoid, GadError, Point, Range, Shape,
    scale::{ALTITUDE, HORIZONTAL, Scale},
    within,
};
use crate::{Degrees, Metres};

/// The unit in which a peer codes the orientation of an ellipse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OrientationStep {
    /// As TS 23.032 has it today.
    #[default]
    OneDegree,
    /// As older equipment and jSS7 have it.
    TwoDegrees,
}

/// Where the orientation sits in the types that older equipment knows.
pub(super) fn orientation_index(octets: &[u8]) -> Option<usize> {
    match octets.first()? >> 4 {
        3 => Some(9),
        9 => Some(11),
        _ => None,
    }
}

/// Reads a shape, and the coding that it came in.
pub(super) fn decode(octets: &[u8]) -> Result<(Shape, Coding), GadError> {
    let (&head, body) = octets.split_first().ok_or(GadError::Empty)?;
    let (kind, corners) = (head >> 4, usize::from(head & 0xf));
    let expected = match kind {
        0 => 7,
        1 => 8,
        3 => 11,
        5 if corners < 3 => return Err(GadError::PointCount(corners)),
        5 => 1 + 6 * corners,
        8 => 9,
        9 => 14,
        10 | 11 | 13 => 13,
        12 | 14 => 18,
        _ => return Err(GadError::ReservedType(kind)),
    };
    if octets.len() != expected {
        return Err(GadError::WrongLength { kind, expected, found: octets.len() });
    }
    let range = |octet: u8| if octet & 0x80 == 0 { Range::Normal } else { Range::Extended };
    let coding = match kind {
        11 | 12 => Coding::HighAccuracy,
        13 => Coding::Scalable { horizontal: range(body[11]), vertical: Range::Normal },
        14 => Coding::Scalable { horizontal: range(body[14]), vertical: range(body[16]) },
        _ => Coding::Standard,
    };
    let (horizontal, vertical) = coding.scales();
    let shape = match kind {
        0 => Shape::Point(point(body)),
        1 => Shape::Circle { centre: point(body), radius: HORIZONTAL.length(body[6]) },
        3 => Shape::Ellipse(ellipse(point(body), horizontal, &body[6..9], body[9])),
        5 => Shape::Polygon(body.chunks_exact(6).map(point).collect()),
        8 => Shape::PointAltitude { point: point(body), altitude: altitude(&body[6..]) },
        9 => Shape::Ellipsoid(Ellipsoid {
            ellipse: ellipse(point(body), horizontal, &body[8..11], body[12]),
            altitude: altitude(&body[6..]),
            altitude_uncertainty: ALTITUDE.length(body[11]),
            vertical_confidence: Confidence::UNKNOWN,
        }),
        10 => Shape::Arc(arc(body)?),
        11 | 13 => Shape::Ellipse(ellipse(fine_point(body), horizontal, &body[8..11], body[11])),
        _ => Shape::Ellipsoid(Ellipsoid {
            ellipse: ellipse(fine_point(body), horizontal, &body[11..14], body[14]),
            altitude: fine_altitude(&body[8..]),
            altitude_uncertainty: vertical.length(body[15]),
            vertical_confidence: confidence(body[16]),
        }),
    };
    Ok((shape, coding))
}

fn point(octets: &[u8]) -> Point {
    let lat = f64::from(u32::from_be_bytes([0, octets[0] & 0x7f, octets[1], octets[2]])) * 90.0 / f64::from(1 << 23);
    let lon = f64::from(i32::from_be_bytes([octets[3], octets[4], octets[5], 0]) >> 8) * 360.0 / f64::from(1 << 24);
    Point { lat: if octets[0] & 0x80 == 0 { lat } else { -lat }, lon }
}

fn fine_point(octets: &[u8]) -> Point {
    let fraction = |at: usize| {
        f64::from(i32::from_be_bytes([octets[at], octets[at + 1], octets[at + 2], octets[at + 3]]))
            / f64::from(1_u32 << 31)
    };
    Point { lat: fraction(0) * 90.0, lon: fraction(4) * 180.0 }
}

fn altitude(octets: &[u8]) -> Metres {
    let magnitude = f64::from(u16::from_be_bytes([octets[0] & 0x7f, octets[1]]));
    Metres(if octets[0] & 0x80 == 0 { magnitude } else { -magnitude })
}

fn fine_altitude(octets: &[u8]) -> Metres {
    // The shifts drop two spare bits and extend the sign of the 22 that remain.
    Metres(f64::from(i32::from_be_bytes([octets[0], octets[1], octets[2], 0]) << 2 >> 10) / 128.0)
}

fn confidence(octet: u8) -> Confidence {
    Confidence::from_percent(octet & 0x7f)
}

fn ellipse(centre: Point, scale: &Scale, axes: &[u8], confidence_octet: u8) -> Ellipse {
    Ellipse {
        centre,
        semi_major: scale.length(axes[0]),
        semi_minor: scale.length(axes[1]),
        // Codes from 180 up are unused, but an axis has two ends, so they still mean something.
        orientation: Degrees(f64::from(axes[2] % 180)),
        confidence: confidence(confidence_octet),
    }
}

fn arc(body: &[u8]) -> Result<Arc, GadError> {
    Ok(Arc {
        origin: point(body),
        inner_radius: Metres(f64::from(u16::from_be_bytes([body[6], body[7]])) * 5.0),
        uncertainty_radius: HORIZONTAL.length(body[8]),
        offset_angle: Degrees(within("offsetAngle", f64::from(body[9]) * 2.0, 0.0, 358.0)?),
        included_angle: Degrees(within("includedAngle", f64::from(body[10]) * 2.0 + 2.0, 2.0, 360.0)?),
        confidence: confidence(body[11]),
    })
}
