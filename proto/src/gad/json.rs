//! Shapes as the `GeographicArea` of TS 29.572.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{RefOr, Schema},
};

use super::{Arc, Confidence, Ellipse, Ellipsoid, GadError, Point, Shape, within};
use crate::{Degrees, Metres};

const POINT: &str = "POINT";
const CIRCLE: &str = "POINT_UNCERTAINTY_CIRCLE";
const ELLIPSE: &str = "POINT_UNCERTAINTY_ELLIPSE";
const POLYGON: &str = "POLYGON";
const POINT_ALTITUDE: &str = "POINT_ALTITUDE";
const ELLIPSOID: &str = "POINT_ALTITUDE_UNCERTAINTY";
const ARC: &str = "ELLIPSOID_ARC";

/// WGS 84 degrees.
#[derive(Serialize, Deserialize, ToSchema)]
struct Coordinates {
    #[schema(minimum = -90, maximum = 90)]
    lat: f64,
    #[schema(minimum = -180, maximum = 180)]
    lon: f64,
}

/// A value that TS 29.572 makes an integer. Any number is read.
#[derive(Clone, Copy, Deserialize, ToSchema)]
struct Whole(f64);

impl Serialize for Whole {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(self.0.round() as u32)
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Axes {
    semi_major: f64,
    semi_minor: f64,
    #[schema(inline)]
    orientation_major: Whole,
}

/// A TS 29.572 GeographicArea, in metres and degrees. `shape` decides which other members are required.
#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(examples(json!({"shape": CIRCLE, "point": {"lat": 38.8895, "lon": -77.0353}, "uncertainty": 300})))]
struct Area {
    shape: std::borrow::Cow<'static, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Coordinates>, inline)]
    point: Option<Point>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Coordinates>>, inline)]
    point_list: Option<Vec<Point>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    altitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uncertainty: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    uncertainty_ellipse: Option<Axes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uncertainty_altitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    inner_radius: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uncertainty_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    offset_angle: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    included_angle: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    confidence: Option<Whole>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    v_confidence: Option<Whole>,
}

impl From<&Shape> for Area {
    fn from(shape: &Shape) -> Self {
        let percent = |confidence: Confidence| Some(Whole(f64::from(confidence.code())));
        let at =
            |shape: &'static str, point: Point| Self { shape: shape.into(), point: Some(point), ..Self::default() };
        let around = |shape, ellipse: &Ellipse| Self {
            uncertainty_ellipse: Some(Axes {
                semi_major: ellipse.semi_major.0,
                semi_minor: ellipse.semi_minor.0,
                orientation_major: Whole(ellipse.orientation.0),
            }),
            confidence: percent(ellipse.confidence),
            ..at(shape, ellipse.centre)
        };
        match shape {
            Shape::Point(point) => at(POINT, *point),
            Shape::Circle { centre, radius } => Self { uncertainty: Some(radius.0), ..at(CIRCLE, *centre) },
            Shape::Ellipse(ellipse) => around(ELLIPSE, ellipse),
            Shape::Polygon(corners) => {
                Self { shape: POLYGON.into(), point_list: Some(corners.clone()), ..Self::default() }
            }
            Shape::PointAltitude { point, altitude } => {
                Self { altitude: Some(altitude.0), ..at(POINT_ALTITUDE, *point) }
            }
            Shape::Ellipsoid(ellipsoid) => Self {
                altitude: Some(ellipsoid.altitude.0),
                uncertainty_altitude: Some(ellipsoid.altitude_uncertainty.0),
                v_confidence: ellipsoid.vertical_confidence.percent().map(|percent| Whole(f64::from(percent))),
                ..around(ELLIPSOID, &ellipsoid.ellipse)
            },
            Shape::Arc(arc) => Self {
                inner_radius: Some(Whole(arc.inner_radius.0)),
                uncertainty_radius: Some(arc.uncertainty_radius.0),
                offset_angle: Some(Whole(arc.offset_angle.0)),
                included_angle: Some(Whole(arc.included_angle.0)),
                confidence: percent(arc.confidence),
                ..at(ARC, arc.origin)
            },
        }
    }
}

fn required<T>(field: &'static str, value: Option<T>) -> Result<T, GadError> {
    value.ok_or(GadError::Missing(field))
}

/// A shape is worth having without its confidence, so a missing one is read as unknown.
fn confidence(field: &'static str, percent: Option<Whole>) -> Result<Confidence, GadError> {
    let percent = within(field, percent.map_or(0.0, |percent| percent.0), 0.0, 100.0)?;
    Ok(Confidence::from_percent(percent.round() as u8))
}

impl Area {
    fn ellipse(&self) -> Result<Ellipse, GadError> {
        let axes = required("uncertaintyEllipse", self.uncertainty_ellipse.as_ref())?;
        Ok(Ellipse {
            centre: required("point", self.point)?,
            semi_major: Metres(axes.semi_major),
            semi_minor: Metres(axes.semi_minor),
            orientation: Degrees(axes.orientation_major.0),
            confidence: confidence("confidence", self.confidence)?,
        })
    }

    fn into_shape(self) -> Result<Shape, GadError> {
        let point = required("point", self.point);
        let altitude = required("altitude", self.altitude).map(Metres);
        let shape = match &*self.shape {
            POINT => Shape::Point(point?),
            CIRCLE => Shape::Circle { centre: point?, radius: Metres(required("uncertainty", self.uncertainty)?) },
            ELLIPSE => Shape::Ellipse(self.ellipse()?),
            POLYGON => {
                let mut corners = required("pointList", self.point_list)?;
                if corners.len() == 16 && corners[0] == corners[15] {
                    corners.pop();
                }
                Shape::Polygon(corners)
            }
            POINT_ALTITUDE => Shape::PointAltitude { point: point?, altitude: altitude? },
            ELLIPSOID => Shape::Ellipsoid(Ellipsoid {
                ellipse: self.ellipse()?,
                altitude: altitude?,
                altitude_uncertainty: Metres(required("uncertaintyAltitude", self.uncertainty_altitude)?),
                vertical_confidence: confidence("vConfidence", self.v_confidence)?,
            }),
            ARC => Shape::Arc(Arc {
                origin: point?,
                inner_radius: Metres(required("innerRadius", self.inner_radius)?.0),
                uncertainty_radius: Metres(required("uncertaintyRadius", self.uncertainty_radius)?),
                offset_angle: Degrees(required("offsetAngle", self.offset_angle)?.0),
                included_angle: Degrees(required("includedAngle", self.included_angle)?.0),
                confidence: confidence("confidence", self.confidence)?,
            }),
            _ => return Err(GadError::UnknownShape),
        };
        shape.validate()?;
        Ok(shape)
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Coordinates { lat: self.lat(), lon: self.lon() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // By name only: serde would also read `[a, b]`, and nothing says which of those is the latitude.
        struct Named;
        impl<'de> serde::de::Visitor<'de> for Named {
            type Value = Point;
            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("an object with lat and lon")
            }
            fn visit_map<A: serde::de::MapAccess<'de>>(self, map: A) -> Result<Point, A::Error> {
                let Coordinates { lat, lon } =
                    Coordinates::deserialize(serde::de::value::MapAccessDeserializer::new(map))?;
                Point::new(lat, lon).map_err(A::Error::custom)
            }
        }
        deserializer.deserialize_map(Named)
    }
}

impl Serialize for Shape {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Area::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Shape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Area::deserialize(deserializer)?.into_shape().map_err(D::Error::custom)
    }
}

impl PartialSchema for Point {
    fn schema() -> RefOr<Schema> {
        Coordinates::schema()
    }
}

impl ToSchema for Point {}

impl PartialSchema for Shape {
    fn schema() -> RefOr<Schema> {
        Area::schema()
    }
}

impl ToSchema for Shape {}
