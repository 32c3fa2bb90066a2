//! Shapes as the contents of `pd`.

use serde::Deserialize;

use super::Version;
use crate::gad::{Arc, Confidence, Ellipse, Ellipsoid, Point, Shape};
use crate::gml::{closed_ring, rounded, upright};
use crate::xml::{Element, Writer, XmlError};
use crate::{Degrees, Metres};

/// How `X` and `Y` are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Coordinates {
    /// Degrees, minutes, seconds and hemisphere, as in `77 02 07.080W`.
    #[default]
    Dms,
    /// Signed degrees, as in `-77.0353`.
    Decimal,
}

impl Coordinates {
    fn format(self, degrees: f64, [positive, negative]: [char; 2]) -> String {
        if self == Self::Decimal {
            return rounded(degrees, 8).to_string();
        }
        // Rounding the whole first keeps 59.9996 seconds from being written as 60.000.
        let thousandths = (degrees.abs() * 3_600_000.0).round() as u64;
        let (seconds, fraction) = (thousandths / 1000, thousandths % 1000);
        let hemisphere = if degrees < 0.0 { negative } else { positive };
        format!("{} {:02} {:02}.{fraction:03}{hemisphere}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }
}

fn read_degrees(element: &Element) -> Result<f64, XmlError> {
    let text = element.text();
    let sign = if text.starts_with('-') || text.ends_with(['S', 'W']) { -1.0 } else { 1.0 };
    let parts = text.trim_start_matches('-').trim_end_matches(['N', 'S', 'E', 'W']).split_whitespace();
    let degrees: Result<f64, _> =
        parts.zip([1.0, 60.0, 3600.0]).map(|(part, per)| part.parse().map(|n: f64| n / per)).sum();
    degrees
        .ok()
        .filter(|_| !text.is_empty())
        .map(|degrees| sign * degrees)
        .ok_or_else(|| element.error("is not an angle"))
}

/// Clients read lengths as whole metres, so they are rounded outwards.
fn whole(length: Metres) -> f64 {
    rounded(length.0, 3).ceil()
}

pub(super) fn write(xml: &mut Writer, shape: &Shape, version: Version, coordinates: Coordinates) {
    xml.element("shape", &[], |xml| write_outline(xml, shape, coordinates));
    match shape {
        Shape::PointAltitude { altitude, .. } => xml.leaf("alt", &[], rounded(altitude.0, 0)),
        Shape::Ellipsoid(solid) => {
            xml.leaf("alt", &[], rounded(solid.altitude.0, 0));
            xml.leaf(uncertainty_name(version), &[], whole(solid.altitude_uncertainty));
        }
        _ => {}
    }
    let stated = match shape {
        Shape::Arc(arc) => Some(arc.confidence),
        _ => shape.ellipse().map(|ellipse| ellipse.confidence),
    };
    xml.optional_leaf("lev_conf", stated.and_then(Confidence::percent));
}

fn uncertainty_name(version: Version) -> &'static str {
    if version == Version::V3_1 { "alt_acc" } else { "alt_unc" }
}

fn write_outline(xml: &mut Writer, shape: &Shape, coordinates: Coordinates) {
    let coord = |xml: &mut Writer, point: Point| {
        xml.element("coord", &[], |xml| {
            xml.leaf("X", &[], coordinates.format(point.lat(), ['N', 'S']));
            xml.leaf("Y", &[], coordinates.format(point.lon(), ['E', 'W']));
        });
    };
    let mut around = |name, point, values: &[(&'static str, f64)]| {
        xml.element(name, &[], |xml| {
            coord(xml, point);
            values.iter().for_each(|&(name, value)| xml.leaf(name, &[], rounded(value, 2)));
        });
    };
    match *shape {
        Shape::Point(point) | Shape::PointAltitude { point, .. } => around("Point", point, &[]),
        Shape::Circle { centre, radius } => around("CircularArea", centre, &[("radius", whole(radius))]),
        Shape::Ellipse(ellipse) | Shape::Ellipsoid(Ellipsoid { ellipse, .. }) => {
            let Ellipse { centre, semi_major, semi_minor, orientation, .. } = upright(ellipse);
            let values = [("angle", orientation.0), ("semiMajor", whole(semi_major)), ("semiMinor", whole(semi_minor))];
            around("EllipticalArea", centre, &values);
        }
        Shape::Arc(arc) => {
            let values = [
                ("inRadius", arc.inner_radius.0.floor()),
                ("outRadius", whole(Metres(arc.inner_radius.0 + arc.uncertainty_radius.0))),
                ("startAngle", arc.offset_angle.0),
                // Despite its name, this is measured from the start angle.
                ("stopAngle", arc.included_angle.0),
            ];
            around("CircularArcArea", arc.origin, &values);
        }
        Shape::Polygon(ref corners) => xml.element("Polygon", &[], |xml| {
            xml.element("outerBoundaryIs", &[], |xml| {
                xml.element("LinearRing", &[], |xml| closed_ring(corners).into_iter().for_each(|at| coord(xml, at)));
            });
        }),
    }
}

pub(super) fn read(pd: &Element) -> Result<Shape, XmlError> {
    let outline = pd.require("shape")?.elements().next().ok_or_else(|| pd.error("has an empty <shape>"))?;
    let point = |coord: &Element| {
        Point::new(read_degrees(coord.require("X")?)?, read_degrees(coord.require("Y")?)?).map_err(|e| coord.error(e))
    };
    let centre = || point(outline.require("coord")?);
    let number = |name| outline.require(name)?.value::<f64>();
    let length = |name| pd.child(name).map(|element| element.value().map(Metres)).transpose();
    let confidence = Confidence::from_percent(pd.child("lev_conf").map_or(Ok(0), Element::value)?);
    Ok(match (outline.name(), length("alt")?) {
        ("Point", None) => Shape::Point(centre()?),
        ("Point", Some(altitude)) => Shape::PointAltitude { point: centre()?, altitude },
        ("CircularArea", _) => Shape::Circle { centre: centre()?, radius: Metres(number("radius")?) },
        ("EllipticalArea", altitude) => {
            let (semi_major, semi_minor) = (Metres(number("semiMajor")?), Metres(number("semiMinor")?));
            let orientation = Degrees(number("angle")?);
            let ellipse = Ellipse { centre: centre()?, semi_major, semi_minor, orientation, confidence };
            let altitude_uncertainty = length("alt_unc")?.or(length("alt_acc")?).unwrap_or_default();
            let vertical_confidence = Confidence::UNKNOWN;
            let solid =
                |altitude| Shape::Ellipsoid(Ellipsoid { ellipse, altitude, altitude_uncertainty, vertical_confidence });
            altitude.map_or(Shape::Ellipse(ellipse), solid)
        }
        ("CircularArcArea", _) => Shape::Arc(Arc {
            origin: centre()?,
            inner_radius: Metres(number("inRadius")?),
            uncertainty_radius: Metres(number("outRadius")? - number("inRadius")?),
            offset_angle: Degrees(number("startAngle")?),
            included_angle: Degrees(number("stopAngle")?),
            confidence,
        }),
        ("Polygon", _) => {
            let ring = outline.require("outerBoundaryIs")?.require("LinearRing")?;
            let mut corners = ring.children("coord").map(point).collect::<Result<Vec<_>, _>>()?;
            if corners.first() == corners.last() {
                corners.pop();
            }
            Shape::Polygon(corners)
        }
        _ => return Err(outline.error("is not a shape that a position can have")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seconds_carry_into_minutes_and_degrees() {
        let longitude = |degrees| Coordinates::Dms.format(degrees, ['E', 'W']);
        assert_eq!(longitude(-77.0353), "77 02 07.080W");
        assert_eq!(longitude(9.999_999_99), "10 00 00.000E");
        assert_eq!(longitude(-0.5), "0 30 00.000W");
    }
}
