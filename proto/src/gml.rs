//! Shapes as the GML profile of RFC 5491, which PIDF-LO and LoST share.

use crate::gad::{Arc, Confidence, Ellipse, Ellipsoid, Point, Shape};
use crate::geodesy::LocalPlane;
use crate::xml::{Element, Writer, XmlError};
use crate::{Degrees, Metres};

const GML: &str = "http://www.opengis.net/gml";
const SHAPES: &str = "http://www.opengis.net/pidflo/1.0";
/// Declares the prefixes that [`write_shape`] uses, on an element around it.
pub(crate) const PREFIXES: [(&str, &str); 2] = [("xmlns:gml", GML), ("xmlns:gs", SHAPES)];

const FLAT: [(&str, &str); 1] = [("srsName", "urn:ogc:def:crs:EPSG::4326")];
const WITH_HEIGHT: [(&str, &str); 1] = [("srsName", "urn:ogc:def:crs:EPSG::4979")];
const METRES: &str = "urn:ogc:def:uom:EPSG::9001";
const DEGREES: &str = "urn:ogc:def:uom:EPSG::9102";

/// Drops the digits that are only noise from binary fractions.
pub(crate) fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale + 0.0
}

/// The same ellipse with the longer axis as its major one, which equipment does not always see to.
pub(crate) fn upright(ellipse: Ellipse) -> Ellipse {
    if ellipse.semi_major >= ellipse.semi_minor {
        return ellipse;
    }
    let orientation = Degrees((ellipse.orientation.0 + 90.0) % 180.0);
    Ellipse { semi_major: ellipse.semi_minor, semi_minor: ellipse.semi_major, orientation, ..ellipse }
}

/// The corners counter-clockwise, with the first repeated at the end. TS 23.032 lists them clockwise.
pub(crate) fn closed_ring(corners: &[Point]) -> Vec<Point> {
    let Some(&first) = corners.first() else { return Vec::new() };
    let mut ring = [corners, &[first]].concat();
    let plane = LocalPlane::at(first);
    let cross = |edge: &[Point]| {
        let ([x1, y1], [x2, y2]) = (plane.project(edge[0]), plane.project(edge[1]));
        x1 * y2 - x2 * y1
    };
    if ring.windows(2).map(cross).sum::<f64>() < 0.0 {
        ring.reverse();
    }
    ring
}

pub(crate) fn write_shape(xml: &mut Writer, shape: &Shape) {
    let length = |xml: &mut Writer, name, value: Metres| xml.leaf(name, &[("uom", METRES)], rounded(value.0, 3));
    let angle = |xml: &mut Writer, name, value: Degrees| xml.leaf(name, &[("uom", DEGREES)], rounded(value.0, 3));
    let position = |xml: &mut Writer, point, altitude: Option<Metres>| match altitude {
        Some(altitude) => xml.leaf("gml:pos", &[], format_args!("{} {}", lat_lon(point), rounded(altitude.0, 3))),
        None => xml.leaf("gml:pos", &[], lat_lon(point)),
    };
    let ellipse = |xml: &mut Writer, ellipse, solid: Option<&Ellipsoid>| {
        let ellipse = upright(ellipse);
        position(xml, ellipse.centre, solid.map(|solid| solid.altitude));
        length(xml, "gs:semiMajorAxis", ellipse.semi_major);
        length(xml, "gs:semiMinorAxis", ellipse.semi_minor);
        if let Some(solid) = solid {
            length(xml, "gs:verticalAxis", solid.altitude_uncertainty);
        }
        angle(xml, "gs:orientation", ellipse.orientation);
    };
    match *shape {
        Shape::Point(point) => xml.element("gml:Point", &FLAT, |xml| position(xml, point, None)),
        Shape::PointAltitude { point, altitude } => {
            xml.element("gml:Point", &WITH_HEIGHT, |xml| position(xml, point, Some(altitude)));
        }
        Shape::Circle { centre, radius } => xml.element("gs:Circle", &FLAT, |xml| {
            position(xml, centre, None);
            length(xml, "gs:radius", radius);
        }),
        Shape::Ellipse(flat) => xml.element("gs:Ellipse", &FLAT, |xml| ellipse(xml, flat, None)),
        Shape::Ellipsoid(solid) => {
            xml.element("gs:Ellipsoid", &WITH_HEIGHT, |xml| ellipse(xml, solid.ellipse, Some(&solid)))
        }
        Shape::Arc(arc) => xml.element("gs:ArcBand", &FLAT, |xml| {
            position(xml, arc.origin, None);
            length(xml, "gs:innerRadius", arc.inner_radius);
            length(xml, "gs:outerRadius", Metres(arc.inner_radius.0 + arc.uncertainty_radius.0));
            angle(xml, "gs:startAngle", arc.offset_angle);
            angle(xml, "gs:openingAngle", arc.included_angle);
        }),
        Shape::Polygon(ref corners) => write_polygon(xml, [corners.as_slice()]),
    }
}

/// The first ring is the outline, and the others are holes. No ring repeats its first corner.
pub(crate) fn write_polygon<'a>(xml: &mut Writer, rings: impl IntoIterator<Item = &'a [Point]>) {
    xml.element("gml:Polygon", &FLAT, |xml| {
        for (index, corners) in rings.into_iter().enumerate() {
            let mut positions: Vec<_> = closed_ring(corners).into_iter().map(lat_lon).collect();
            if index > 0 {
                positions.reverse();
            }
            xml.element(if index == 0 { "gml:exterior" } else { "gml:interior" }, &[], |xml| {
                xml.element("gml:LinearRing", &[], |xml| xml.leaf("gml:posList", &[], positions.join(" ")));
            });
        }
    });
}

fn lat_lon(point: Point) -> String {
    format!("{} {}", rounded(point.lat(), 8), rounded(point.lon(), 8))
}

/// Reads a shape, with the confidence that its document states. A polygon may have any number of corners.
pub(crate) fn read_shape(element: &Element, confidence: Confidence) -> Result<Shape, XmlError> {
    let dimensions = dimensions(element)?;
    let length = |name| measure(element.require(name)?, "9001", "metres").map(Metres);
    let angle = |name| read_angle(element.require(name)?);
    let position = || read_position(element.require_in(GML, "pos")?, dimensions);
    let ellipse = |centre| {
        let (semi_major, semi_minor) = (length("semiMajorAxis")?, length("semiMinorAxis")?);
        let orientation = Degrees(angle("orientation")?.rem_euclid(180.0));
        Ok(Ellipse { centre, semi_major, semi_minor, orientation, confidence })
    };
    Ok(match (element.namespace(), element.name()) {
        (GML, "Point") => match position()? {
            (point, Some(altitude)) => Shape::PointAltitude { point, altitude },
            (point, None) => Shape::Point(point),
        },
        (GML, "Polygon") => Shape::Polygon(read_ring(element.require("exterior")?.require("LinearRing")?, dimensions)?),
        (SHAPES, "Circle" | "Sphere") => Shape::Circle { centre: position()?.0, radius: length("radius")? },
        (SHAPES, "Ellipse") => Shape::Ellipse(ellipse(position()?.0)?),
        (SHAPES, "Ellipsoid") => {
            let (centre, altitude) = position()?;
            Shape::Ellipsoid(Ellipsoid {
                ellipse: ellipse(centre)?,
                altitude: altitude.ok_or_else(|| element.error("has no altitude"))?,
                altitude_uncertainty: length("verticalAxis")?,
                vertical_confidence: Confidence::UNKNOWN,
            })
        }
        (SHAPES, "ArcBand") => {
            let inner_radius = length("innerRadius")?;
            let width = length("outerRadius")?.0 - inner_radius.0;
            if width < 0.0 {
                return Err(element.error("the outer radius is less than the inner one"));
            }
            Shape::Arc(Arc {
                origin: position()?.0,
                inner_radius,
                uncertainty_radius: Metres(width),
                offset_angle: Degrees(angle("startAngle")?.rem_euclid(360.0)),
                included_angle: Degrees(angle("openingAngle")?),
                confidence,
            })
        }
        _ => return Err(element.error("is not a gml:Point, gml:Polygon, gs:Circle, gs:Ellipse or gs:ArcBand")),
    })
}

/// How many numbers make a position, if the shape says.
fn dimensions(shape: &Element) -> Result<Option<usize>, XmlError> {
    match shape.attribute("srsName").map(epsg_code) {
        None => Ok(None),
        Some("4326") => Ok(Some(2)),
        Some("4979") => Ok(Some(3)),
        Some(_) => Err(shape.error("srsName is not WGS 84, urn:ogc:def:crs:EPSG::4326")),
    }
}

fn epsg_code(urn: &str) -> &str {
    urn.rsplit([':', '/']).next().unwrap_or(urn)
}

fn numbers(element: &Element) -> Result<Vec<f64>, XmlError> {
    let number = |word: &str| word.parse().ok().filter(|value: &f64| value.is_finite());
    let numbers: Option<_> = element.text().split_whitespace().map(number).collect();
    numbers.ok_or_else(|| element.error("should hold numbers, with spaces between them"))
}

fn measure(element: &Element, unit_code: &str, unit: &str) -> Result<f64, XmlError> {
    if element.attribute("uom").is_some_and(|uom| epsg_code(uom) != unit_code) {
        return Err(element.error(format_args!("uom is not {unit}, urn:ogc:def:uom:EPSG::{unit_code}")));
    }
    match numbers(element)?[..] {
        [value] => Ok(value),
        _ => Err(element.error("should hold one number")),
    }
}

fn read_angle(element: &Element) -> Result<f64, XmlError> {
    const RADIANS: &str = "9101";
    if element.attribute("uom").map(epsg_code) == Some(RADIANS) {
        return measure(element, RADIANS, "radians").map(|angle| rounded(angle.to_degrees(), 2));
    }
    measure(element, "9102", "degrees")
}

fn read_position(pos: &Element, dimensions: Option<usize>) -> Result<(Point, Option<Metres>), XmlError> {
    let point = |lat, lon| Point::new(lat, lon).map_err(|error| pos.error(error));
    // Some proxies label a position 2D and leave its altitude in, which cannot be misread.
    match (&numbers(pos)?[..], dimensions) {
        (&[lat, lon], None | Some(2)) => Ok((point(lat, lon)?, None)),
        (&[lat, lon, altitude], _) => Ok((point(lat, lon)?, Some(Metres(altitude)))),
        _ => Err(pos.error("should hold a latitude and a longitude, and for EPSG::4979 an altitude")),
    }
}

fn read_ring(ring: &Element, dimensions: Option<usize>) -> Result<Vec<Point>, XmlError> {
    let mut corners: Vec<Point> = match ring.child("posList") {
        Some(list) => {
            let (numbers, step) = (numbers(list)?, dimensions.unwrap_or(2));
            if !numbers.len().is_multiple_of(step) {
                return Err(list.error(format_args!("should hold {step} numbers for each corner")));
            }
            let corner = |position: &[f64]| Point::new(position[0], position[1]).map_err(|error| list.error(error));
            numbers.chunks(step).map(corner).collect::<Result<_, _>>()?
        }
        None => ring.children("pos").map(|pos| Ok(read_position(pos, dimensions)?.0)).collect::<Result<_, _>>()?,
    };
    corners.dedup();
    if corners.first() == corners.last() {
        corners.pop();
    }
    if corners.len() < 3 { Err(ring.error("has fewer than three corners")) } else { Ok(corners) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::{Limits, parse_text};

    fn read(shape: &str) -> Result<Shape, XmlError> {
        let root = parse_text(&format!("<a xmlns='{GML}' xmlns:s='{SHAPES}'>{shape}</a>"), Limits::MESSAGE)?;
        read_shape(root.elements().next().unwrap(), Confidence::UNKNOWN)
    }

    fn written(shape: &Shape) -> String {
        Writer::document(|xml| write_shape(xml, shape))
    }

    #[test]
    fn a_ring_across_the_date_line_is_turned_counter_clockwise() {
        let clockwise = [(52.0, 179.0), (53.0, 179.0), (52.0, -179.0)].map(|(lat, lon)| Point::new(lat, lon).unwrap());
        assert!(written(&Shape::Polygon(clockwise.into())).contains(">52 179 52 -179 53 179 52 179<"));
    }

    #[test]
    fn swapped_axes_and_radians_give_the_same_ellipse() {
        let ellipse = |major, minor, unit, angle| {
            let axes = format!("<s:semiMajorAxis>{major}</s:semiMajorAxis><s:semiMinorAxis>{minor}</s:semiMinorAxis>");
            let angle = format!("<s:orientation uom='urn:ogc:def:uom:EPSG::{unit}'>{angle}</s:orientation>");
            written(&read(&format!("<s:Ellipse><pos>1 2</pos>{axes}{angle}</s:Ellipse>")).unwrap())
        };
        assert_eq!(ellipse(10, 50, 9102, "120"), ellipse(50, 10, 9101, "0.523599"));
    }

    #[test]
    fn what_would_be_misread_is_refused() {
        for (shape, expected) in [
            ("<Point srsName='urn:ogc:def:crs:EPSG::3857'><pos>1 2</pos></Point>", "is not WGS 84"),
            ("<Point><pos>1,5 2,5</pos></Point>", "should hold numbers"),
            ("<Point><pos>NaN 2</pos></Point>", "should hold numbers"),
            ("<Point><pos>91 2</pos></Point>", "lat"),
            (
                "<s:Circle><pos>1 2</pos><s:radius uom='urn:ogc:def:uom:EPSG::9002'>9</s:radius></s:Circle>",
                "not metres",
            ),
            ("<s:Circle><pos>1 2</pos><radius>9</radius></s:Circle>", "should be in the namespace"),
            ("<Polygon><exterior><LinearRing><posList>1 2 3</posList></LinearRing></exterior></Polygon>", "2 numbers"),
            ("<Polygon><exterior><LinearRing/></exterior></Polygon>", "fewer than three"),
        ] {
            assert!(read(shape).unwrap_err().message.contains(expected), "{shape}");
        }
    }
}
