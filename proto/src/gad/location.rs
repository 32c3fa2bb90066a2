//! A shape that is known to be valid, and that passes through unchanged.

use std::{fmt, str::FromStr};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{DeserializeSeed, Error, MapAccess, Visitor, value::MapAccessDeserializer},
};
use utoipa::openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type};

use super::{Coding, GadError, OrientationStep, Range, Shape, decode, encode, uncertainty};
use crate::Metres;

/// A valid shape, in the form that it arrived in.
///
/// One that came as octets keeps them, and one that came as numbers is not rounded to fit octets. Its serde
/// form is that same one, a hex string or a TS 29.572 object, so nothing is lost on the way through.
#[derive(Clone, PartialEq)]
pub struct Location {
    shape: Shape,
    octets: Option<Box<[u8]>>,
}

impl Location {
    /// Checks that TS 23.032 can carry the shape.
    pub fn new(shape: Shape) -> Result<Self, GadError> {
        shape.validate()?;
        Ok(Self { shape, octets: None })
    }

    /// Rounds a shape to the octets of the given coding.
    pub fn coded(shape: &Shape, coding: Coding) -> Result<Self, GadError> {
        shape.validate()?;
        Self::from_octets(&encode::encode(shape, coding)?, OrientationStep::OneDegree)
    }

    /// Reads TS 23.032 octets. An orientation in 2° steps is recoded, so that it means the same to everyone after.
    pub fn from_octets(octets: &[u8], step: OrientationStep) -> Result<Self, GadError> {
        let mut octets = Box::<[u8]>::from(octets);
        if step == OrientationStep::TwoDegrees
            && let Some(orientation) = decode::orientation_index(&octets).and_then(|index| octets.get_mut(index))
        {
            *orientation = *orientation % 90 * 2;
        }
        Ok(Self { shape: decode::decode(&octets)?.0, octets: Some(octets) })
    }

    /// Reads TS 23.032 octets in hex.
    pub(crate) fn from_hex(text: &str, step: OrientationStep) -> Result<Self, GadError> {
        Self::from_octets(&hex::decode(text.trim()).map_err(|_| GadError::NotHex)?, step)
    }

    /// The geometry.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The TS 23.032 octets.
    pub fn to_octets(&self) -> Vec<u8> {
        self.octets.as_deref().map_or_else(|| encode::standard(&self.shape), <[u8]>::to_vec)
    }

    /// The TS 23.032 octets in hex.
    pub fn to_hex(&self) -> String {
        hex::encode(self.to_octets())
    }

    /// The coding of its octets.
    pub fn coding(&self) -> Coding {
        self.octets
            .as_deref()
            .and_then(|octets| decode::decode(octets).ok())
            .map_or(Coding::Standard, |(_, coding)| coding)
    }

    /// The radius that holds the caller with 67 % probability.
    ///
    /// Circles and ellipses are Gaussian, scaled by their confidence. Arcs and polygons are uniform, and are
    /// measured from their centroid. There is none for a bare point, or for an axis coded as "over 200 m".
    pub fn uncertainty(&self) -> Option<Metres> {
        let open_ended = matches!(self.coding(), Coding::Scalable { horizontal: Range::Extended, .. })
            && self.shape.ellipse().is_some_and(|ellipse| ellipse.semi_major.0.max(ellipse.semi_minor.0) > 200.0);
        if open_ended { None } else { uncertainty::radius(&self.shape) }
    }
}

impl From<super::Point> for Location {
    fn from(point: super::Point) -> Self {
        Self { shape: Shape::Point(point), octets: None }
    }
}

impl FromStr for Location {
    type Err = GadError;
    fn from_str(text: &str) -> Result<Self, GadError> {
        Self::from_hex(text, OrientationStep::OneDegree)
    }
}

/// Leaves out the octets, which would give the position away.
impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.shape.fmt(f)
    }
}

impl Serialize for Location {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.octets {
            Some(octets) => serializer.serialize_str(&hex::encode(octets)),
            None => self.shape.serialize(serializer),
        }
    }
}

/// Deserializes a [`Location`] from a peer that codes orientation in the given step.
#[derive(Clone, Copy, Debug)]
pub struct LocationSeed(pub OrientationStep);

impl<'de> Visitor<'de> for LocationSeed {
    type Value = Location;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a GeographicArea object, or TS 23.032 octets in hex")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Location, E> {
        Location::from_hex(text, self.0).map_err(E::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Location, A::Error> {
        Ok(Location { shape: Shape::deserialize(MapAccessDeserializer::new(map))?, octets: None })
    }
}

impl<'de> DeserializeSeed<'de> for LocationSeed {
    type Value = Location;
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Location, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Deserialize<'de> for Location {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        LocationSeed(OrientationStep::OneDegree).deserialize(deserializer)
    }
}

impl utoipa::PartialSchema for Location {
    fn schema() -> RefOr<Schema> {
        let octets = ObjectBuilder::new()
            .schema_type(Type::String)
            .description(Some("TS 23.032 octets in hex."))
            .examples(["10374f3cc9382624"]);
        OneOfBuilder::new().item(Shape::schema()).item(octets).into()
    }
}

impl utoipa::ToSchema for Location {}
