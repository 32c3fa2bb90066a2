//! GeoJSON as an area. Unlike in a zone map, points and lines count: cells cover a mast or a road too.

use geo::{LineString, Polygon};
use gmlc_proto::Metres;
use serde::Deserialize;

use super::{Area, AreaError, Circle};

/// Any GeoJSON object, in WGS 84.
#[derive(Deserialize)]
#[serde(tag = "type", expecting = "a GeoJSON object")]
pub(crate) enum GeoJson {
    Point { coordinates: Position },
    MultiPoint { coordinates: Vec<Position> },
    LineString { coordinates: Vec<Position> },
    MultiLineString { coordinates: Vec<Vec<Position>> },
    Polygon { coordinates: Vec<Vec<Position>> },
    MultiPolygon { coordinates: Vec<Vec<Vec<Position>>> },
    GeometryCollection { geometries: Vec<Self> },
    Feature { geometry: Option<Box<Self>> },
    FeatureCollection { features: Vec<Self> },
}

/// Longitude and latitude. A height is passed over.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub(crate) struct Position(f64, f64);

impl TryFrom<Vec<f64>> for Position {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        numbers.first_chunk().map(|&[lon, lat]| Self(lon, lat)).ok_or("a position needs a longitude and a latitude")
    }
}

impl GeoJson {
    pub(crate) fn add_to(&self, area: &mut Area) -> Result<(), AreaError> {
        match self {
            Self::Point { coordinates } => add_point(area, *coordinates),
            Self::MultiPoint { coordinates } => coordinates.iter().try_for_each(|&point| add_point(area, point)),
            Self::LineString { coordinates } => add_line(area, coordinates),
            Self::MultiLineString { coordinates } => coordinates.iter().try_for_each(|line| add_line(area, line)),
            Self::Polygon { coordinates } => add_polygon(area, coordinates),
            Self::MultiPolygon { coordinates } => coordinates.iter().try_for_each(|rings| add_polygon(area, rings)),
            Self::Feature { geometry } => geometry.iter().try_for_each(|geometry| geometry.add_to(area)),
            Self::GeometryCollection { geometries: members } | Self::FeatureCollection { features: members } => {
                members.iter().try_for_each(|member| member.add_to(area))
            }
        }
    }
}

fn add_point(area: &mut Area, Position(lon, lat): Position) -> Result<(), AreaError> {
    area.add_circle(Circle::at(lat, lon, Metres(0.0))?);
    Ok(())
}

/// A ring that goes there and back has edges and no inside.
fn add_line(area: &mut Area, line: &[Position]) -> Result<(), AreaError> {
    area.add_polygon(Polygon::new(ring(line.iter().chain(line.iter().rev())), Vec::new()))
}

fn add_polygon(area: &mut Area, rings: &[Vec<Position>]) -> Result<(), AreaError> {
    let (exterior, holes) = rings.split_first().ok_or(AreaError::EmptyRing)?;
    area.add_polygon(Polygon::new(ring(exterior), holes.iter().map(ring).collect()))
}

fn ring<'a>(positions: impl IntoIterator<Item = &'a Position>) -> LineString {
    positions.into_iter().map(|&Position(lon, lat)| (lon, lat)).collect()
}
