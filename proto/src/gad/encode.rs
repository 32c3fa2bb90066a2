//! Shapes to octets. Coordinates round down, as TS 23.032 says; extents round outwards.

use super::{
    Arc, Ellipse, GadError, Point, Shape,
    scale::{ALTITUDE, EXTENDED, HIGH_ACCURACY, HORIZONTAL, Scale},
    within,
};
use crate::Metres;

/// Which of TS 23.032's types carries an ellipse or ellipsoid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// Types 0 to 10: about a metre in position.
    #[default]
    Standard,
    /// Types 11 and 12: about a centimetre, with uncertainties up to 46 m.
    HighAccuracy,
    /// Types 13 and 14: as `HighAccuracy`, with a choice of uncertainty range.
    Scalable {
        /// The range of both semi-axes.
        horizontal: Range,
        /// The range of the altitude's uncertainty.
        vertical: Range,
    },
}

/// The range of a scalable uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// Up to 46 m.
    Normal,
    /// Up to 200 m, and one code for anything more.
    Extended,
}

impl Coding {
    /// The scales of the horizontal and the vertical uncertainty.
    pub(super) fn scales(self) -> (&'static Scale, &'static Scale) {
        let of = |range| if range == Range::Normal { &*HIGH_ACCURACY } else { &*EXTENDED };
        match self {
            Self::Standard => (&HORIZONTAL, &ALTITUDE),
            Self::HighAccuracy => (&HIGH_ACCURACY, &HIGH_ACCURACY),
            Self::Scalable { horizontal, vertical } => (of(horizontal), of(vertical)),
        }
    }
}

/// Codes a valid shape as one of the types 0 to 10.
pub(super) fn standard(shape: &Shape) -> Vec<u8> {
    match shape {
        Shape::Point(centre) => [&[0x00][..], &point(*centre)].concat(),
        Shape::Circle { centre, radius } => [&[0x10][..], &point(*centre), &[HORIZONTAL.code(*radius)]].concat(),
        Shape::Ellipse(shape) => {
            [&[0x30][..], &point(shape.centre), &axes(shape, &HORIZONTAL), &[shape.confidence.code()]].concat()
        }
        Shape::Polygon(corners) => {
            std::iter::once(0x50 | corners.len() as u8).chain(corners.iter().copied().flat_map(point)).collect()
        }
        Shape::PointAltitude { point: centre, altitude: height } => {
            [&[0x80][..], &point(*centre), &altitude(*height)].concat()
        }
        Shape::Ellipsoid(shape) => [
            &[0x90][..],
            &point(shape.ellipse.centre),
            &altitude(shape.altitude),
            &axes(&shape.ellipse, &HORIZONTAL),
            &[ALTITUDE.code(shape.altitude_uncertainty), shape.ellipse.confidence.code()],
        ]
        .concat(),
        Shape::Arc(shape) => [&[0xa0][..], &point(shape.origin), &band(shape)].concat(),
    }
}

/// Codes a valid shape in the given way, if that can hold it.
pub(super) fn encode(shape: &Shape, coding: Coding) -> Result<Vec<u8>, GadError> {
    let (ellipse_type, ranges) = match coding {
        Coding::Standard => return Ok(standard(shape)),
        Coding::HighAccuracy => (11, [Range::Normal; 2]),
        Coding::Scalable { horizontal, vertical } => (13, [horizontal, vertical]),
    };
    let fits = |field, length: Metres, range| match range {
        Range::Normal => within(field, length.0, 0.0, HIGH_ACCURACY.max()).map(|_| 0),
        Range::Extended => Ok(0x80_u8),
    };
    let (horizontal, vertical) = coding.scales();
    let ground = |shape: &Ellipse| {
        let flag = fits("semiMajor", shape.semi_major, ranges[0])? | fits("semiMinor", shape.semi_minor, ranges[0])?;
        Ok([&axes(shape, horizontal)[..], &[flag | shape.confidence.code()]].concat())
    };
    match shape {
        Shape::Ellipse(shape) => Ok([&[ellipse_type << 4][..], &fine_point(shape.centre), &ground(shape)?].concat()),
        Shape::Ellipsoid(shape) => {
            let height = (within("altitude", shape.altitude.0, -500.0, 10_000.0)? * 128.0).floor() as i32;
            let flag = fits("uncertaintyAltitude", shape.altitude_uncertainty, ranges[1])?;
            Ok([
                &[(ellipse_type + 1) << 4][..],
                &fine_point(shape.ellipse.centre),
                &(height & 0x3f_ffff).to_be_bytes()[1..],
                &ground(&shape.ellipse)?,
                &[vertical.code(shape.altitude_uncertainty), flag | shape.vertical_confidence.code()],
            ]
            .concat())
        }
        _ => Err(GadError::NoHighAccuracyCoding),
    }
}

fn point(point: Point) -> [u8; 6] {
    let magnitude = ((point.lat.abs() * f64::from(1 << 23) / 90.0) as u32).min((1 << 23) - 1);
    let [_, a, b, c] = (magnitude | u32::from(point.lat.is_sign_negative()) << 23).to_be_bytes();
    // Dropping the top octet turns +180°, which has no code, into −180°.
    let [_, d, e, f] = ((point.lon * f64::from(1 << 24) / 360.0).floor() as i32).to_be_bytes();
    [a, b, c, d, e, f]
}

fn fine_point(point: Point) -> Vec<u8> {
    let code = |fraction: f64| ((fraction * f64::from(1_u32 << 31)).floor() as i32).to_be_bytes();
    [code(point.lat / 90.0), code(if point.lon == 180.0 { -1.0 } else { point.lon / 180.0 })].concat()
}

fn altitude(height: Metres) -> [u8; 2] {
    (height.0.abs() as u16 | u16::from(height.0.is_sign_negative()) << 15).to_be_bytes()
}

fn axes(ellipse: &Ellipse, scale: &Scale) -> [u8; 3] {
    [scale.code(ellipse.semi_major), scale.code(ellipse.semi_minor), ellipse.orientation.0 as u8 % 180]
}

/// The near edges round down, so the width and the opening grow by what those lost.
fn band(arc: &Arc) -> [u8; 6] {
    let inner = (arc.inner_radius.0 / 5.0) as u16;
    let width = Metres(arc.uncertainty_radius.0 + (arc.inner_radius.0 - f64::from(inner) * 5.0));
    let offset = (arc.offset_angle.0 / 2.0) as u8 % 180;
    let opening = ((arc.included_angle.0 + arc.offset_angle.0 % 2.0) / 2.0).ceil().clamp(1.0, 180.0) as u8 - 1;
    let [high, low] = inner.to_be_bytes();
    [high, low, HORIZONTAL.code(width), offset, opening, arc.confidence.code()]
}
