//! GeoJSON: a feature collection, one feature, or a feature on each line. The `crs` member of 2008 is honoured.

use std::fmt;
use std::path::Path;

use geo::Coord;
use gmlc_service::FileError;
use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::layer::{self, Layer, Record, StatedCrs, number_text};
use crate::geometry::Ring;
use crate::geometry::repair::RingOrder;

/// A collection or a feature.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object {
    #[serde(rename = "type")]
    kind: Option<String>,
    name: Option<Value>,
    crs: Option<Value>,
    features: Option<Vec<Object>>,
    id: Option<Value>,
    /// PHP writes an empty object as `[]`.
    properties: Option<Value>,
    geometry: Option<Polygons>,
}

pub(super) fn read(path: &Path, text: &str, wanted: Option<&str>) -> Result<Layer, FileError> {
    let refuse = |cause: String| FileError::new(path, cause);
    let mut layer = Layer::new(StatedCrs::Standard, RingOrder::OuterFirst);
    for object in serde_json::Deserializer::from_str(text).into_iter::<Object>() {
        let mut object = object.map_err(|error| syntax_error(path, &error))?;
        if let Some(crs) = object.crs.take() {
            layer.crs = StatedCrs::Named(crs_name(&crs));
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        if wanted != Some(&stem) {
            layer::choose(&[object.name.as_ref().and_then(Value::as_str).unwrap_or(&stem)], wanted).map_err(refuse)?;
        }
        let features = match (object.features.take(), object.kind.as_deref()) {
            (Some(features), _) => features,
            (None, Some("Feature")) => vec![object],
            (None, Some(kind)) => {
                return Err(refuse(format!("is a {kind:.40} with no GeoJSON features to name zones")));
            }
            (None, None) => return Err(refuse("is JSON, but not GeoJSON: it has no \"features\"".to_owned())),
        };
        features.into_iter().try_for_each(|feature| add(&mut layer, feature)).map_err(refuse)?;
    }
    Ok(layer)
}

fn syntax_error(path: &Path, error: &serde_json::Error) -> FileError {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    let cause = if error.is_eof() { "the JSON ends too soon, so the file is truncated" } else { cause };
    FileError::at_line(path, error.line() as u64, format_args!("column {}: {cause:.300}", error.column()))
}

fn crs_name(crs: &Value) -> String {
    let name = [&crs["properties"]["name"], &crs["properties"]["code"], crs].into_iter().find(|name| !name.is_null());
    name.cloned().map(text).unwrap_or_default()
}

fn add(layer: &mut Layer, feature: Object) -> Result<(), String> {
    let mut properties = if let Some(Value::Object(members)) = feature.properties { members } else { Map::new() };
    if let Some(id) = feature.id.filter(|_| !properties.keys().any(|name| name.eq_ignore_ascii_case("id"))) {
        properties.insert("id".to_owned(), id);
    }
    let values = properties.into_iter().map(|(name, value)| (layer.field(&name), text(value))).collect();
    let polygons = feature.geometry.map(|polygons| polygons.0).unwrap_or_default();
    layer.push(Record { number: layer.records.len() + 1, values, polygons })
}

fn text(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        Value::Number(number) => number_text(&number.to_string()),
        other => other.to_string(),
    }
}

#[derive(Deserialize)]
#[serde(try_from = "Geometry")]
struct Polygons(Vec<Vec<Ring>>);

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON geometry")]
struct Geometry {
    #[serde(rename = "type", default)]
    kind: String,
    coordinates: Option<Nested>,
    #[serde(default)]
    geometries: Vec<Polygons>,
    rings: Option<IgnoredAny>,
}

impl TryFrom<Geometry> for Polygons {
    type Error = String;

    fn try_from(geometry: Geometry) -> Result<Self, String> {
        let coordinates = geometry.coordinates.unwrap_or(Nested::Lists(Vec::new()));
        let polygons = match geometry.kind.to_ascii_lowercase().as_str() {
            "polygon" => coordinates.rings().map(|rings| vec![rings]),
            "multipolygon" => coordinates.lists().and_then(|lists| lists.into_iter().map(Nested::rings).collect()),
            "geometrycollection" => Some(geometry.geometries.into_iter().flat_map(|member| member.0).collect()),
            "point" | "multipoint" | "linestring" | "multilinestring" => Some(Vec::new()),
            _ if geometry.rings.is_some() => return Err("this is Esri JSON; export the layer as GeoJSON".to_owned()),
            _ => return Err(format!("{:?} is not a type of geometry", geometry.kind)),
        };
        polygons.map(Self).ok_or_else(|| format!("the coordinates are not nested as a {}'s are", geometry.kind))
    }
}

/// Coordinates of any depth, since `type` may come after them. Positions are packed into rings as they are read.
enum Nested {
    Number(f64),
    Position(Coord),
    Ring(Ring),
    Lists(Vec<Nested>),
}

impl Nested {
    fn lists(self) -> Option<Vec<Self>> {
        if let Self::Lists(lists) = self { Some(lists) } else { None }
    }

    fn rings(self) -> Option<Vec<Ring>> {
        let ring = |nested| match nested {
            Self::Ring(ring) => Some(ring),
            other => other.lists().filter(Vec::is_empty).map(|_| Ring::new()),
        };
        self.lists()?.into_iter().map(ring).collect()
    }
}

impl<'de> Deserialize<'de> for Nested {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NestedVisitor)
    }
}

struct NestedVisitor;

impl<'de> Visitor<'de> for NestedVisitor {
    type Value = Nested;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a coordinate or a list of them")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Nested, E> {
        Ok(Nested::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Nested, E> {
        Ok(Nested::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Nested, E> {
        Ok(Nested::Number(number as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Nested, A::Error> {
        let not_a_position = || A::Error::custom("expected a position of two or more numbers");
        match items.next_element()? {
            Some(Nested::Number(x)) => {
                let y = items.next_element()?.ok_or_else(not_a_position)?;
                while let Some(_z_or_m) = items.next_element::<IgnoredAny>()? {}
                Ok(Nested::Position(Coord { x, y }))
            }
            Some(Nested::Position(first)) => {
                let mut ring = vec![first];
                while let Some(item) = items.next_element()? {
                    let Nested::Position(position) = item else { return Err(not_a_position()) };
                    ring.push(position);
                }
                ring.shrink_to_fit();
                Ok(Nested::Ring(ring))
            }
            first => {
                let mut lists = Vec::from_iter(first);
                while let Some(list) = if lists.is_empty() { None } else { items.next_element()? } {
                    lists.push(list);
                }
                Ok(Nested::Lists(lists))
            }
        }
    }
}
