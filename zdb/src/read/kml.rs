//! KML placemarks. Folders are layers, and all are read unless one is asked for or is NENA's PSAP layer.

use std::collections::HashSet;
use std::path::Path;

use geo::Coord;
use gmlc_service::{FileError, text};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::layer::{self, Layer, NENA_PSAP_LAYER, Record, StatedCrs, number_text};
use crate::geometry::Ring;
use crate::geometry::repair::RingOrder;

const MAX_DEPTH: usize = 64;

struct Element {
    tag: String,
    /// The `name` attribute, or for a folder the text of its `name` element.
    name: String,
}

struct Parser<'a> {
    wanted: Option<&'a str>,
    layer: Layer,
    open: Vec<Element>,
    text: String,
    placemark: Record,
    placemark_count: usize,
    folders: Vec<String>,
    numeric_fields: HashSet<String>,
}

pub(super) fn read(path: &Path, xml: &str, wanted: Option<&str>) -> Result<Layer, FileError> {
    let (open, text, placemark, placemark_count, folders, numeric_fields) = Default::default();
    let layer = Layer::new(StatedCrs::Standard, RingOrder::OuterFirst);
    let mut parser = Parser { wanted, layer, open, text, placemark, placemark_count, folders, numeric_fields };
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    parser.parse(&mut reader).map_err(|cause| {
        FileError::at_line(path, text::line_at(xml, reader.buffer_position() as usize), format_args!("{cause:.300}"))
    })?;
    if wanted.is_none() && parser.folders.iter().any(|name| name.eq_ignore_ascii_case(NENA_PSAP_LAYER)) {
        return read(path, xml, Some(NENA_PSAP_LAYER));
    }
    if wanted.is_some() {
        let folders: Vec<&str> = parser.folders.iter().map(String::as_str).collect();
        layer::choose(&folders, wanted).map_err(|cause| FileError::new(path, cause))?;
    }
    Ok(parser.layer)
}

impl Parser<'_> {
    fn parse(&mut self, reader: &mut Reader<&[u8]>) -> Result<(), String> {
        loop {
            match reader.read_event().map_err(|error| format!("the XML is damaged or truncated: {error}"))? {
                Event::Start(start) => self.start(&start)?,
                Event::End(_) => self.end()?,
                Event::Text(text) => self.text.push_str(&text.xml10_content()),
                Event::CData(text) => self.text.push_str(&text.xml10_content()),
                Event::GeneralRef(name) => self.text.push_str(&unescaped(&format!("&{};", name.xml10_content()))),
                Event::Eof if self.open.is_empty() => return Ok(()),
                Event::Eof => return Err("the XML ends too soon, so the file is truncated".to_owned()),
                _ => {}
            }
        }
    }

    fn start(&mut self, start: &BytesStart) -> Result<(), String> {
        let attribute = |name: &str| {
            let attribute = start.try_get_attribute(name).ok()??;
            Some(attribute.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
        };
        let element =
            Element { tag: start.local_name().as_ref().to_owned(), name: attribute("name").unwrap_or_default() };
        match element.tag.as_str() {
            _ if self.open.len() >= MAX_DEPTH => return Err(format!("elements nest more than {MAX_DEPTH} deep")),
            tag if self.open.is_empty() && !["kml", "Document", "Folder"].contains(&tag) => {
                return Err(format!("is XML, but not KML: it starts with <{tag}>"));
            }
            "Placemark" => {
                self.placemark_count += 1;
                self.placemark = Record { number: self.placemark_count, ..Record::default() };
                if let Some(id) = attribute("id") {
                    self.set("id", id);
                }
            }
            "Polygon" => self.placemark.polygons.push(Vec::new()),
            "SimpleField" if attribute("type").is_some_and(|kind| kind == "float" || kind == "double") => {
                self.numeric_fields.insert(element.name.clone());
            }
            "NetworkLink" => self.layer.warnings.push("a NetworkLink to another file is not followed".to_owned()),
            _ => {}
        }
        self.text.clear();
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self) -> Result<(), String> {
        let text = std::mem::take(&mut self.text);
        let text = text.trim();
        let (Some(element), Some(parent)) = (self.open.pop(), self.open.last_mut()) else { return Ok(()) };
        match (parent.tag.as_str(), element.tag.as_str()) {
            ("Folder" | "Document", "name") => {
                text.clone_into(&mut parent.name);
                self.folders.push(text.to_owned());
            }
            ("Placemark", "name") => self.set("name", text.to_owned()),
            ("Placemark", "description") => {
                self.set("description", text.to_owned());
                table_rows(text).for_each(|(name, value)| self.set(&name, value));
            }
            ("Data", "value") => {
                let name = parent.name.clone();
                self.set(&name, text.to_owned());
            }
            (_, "SimpleData") if self.numeric_fields.contains(&element.name) => {
                self.set(&element.name, number_text(text))
            }
            (_, "SimpleData") => self.set(&element.name, text.to_owned()),
            ("LinearRing", "coordinates") => self.add_ring(ring(text)?),
            (_, "Placemark") => {
                let is_open = |wanted: &str| self.open.iter().any(|e| e.name.to_lowercase() == wanted.to_lowercase());
                if self.wanted.is_none_or(is_open) {
                    self.layer.push(std::mem::take(&mut self.placemark))?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Data comes after KML's own `id` and `name`, and replaces them.
    fn set(&mut self, name: &str, value: String) {
        let field = self.layer.field(name);
        self.placemark.values.push((field, value));
    }

    fn add_ring(&mut self, ring: Ring) {
        let is_in = |tag: &str| self.open.iter().any(|element| element.tag == tag);
        match self.placemark.polygons.last_mut().filter(|_| is_in("Polygon")) {
            Some(rings) if is_in("outerBoundaryIs") => rings.insert(0, ring),
            Some(rings) => rings.push(ring),
            None => self.placemark.polygons.push(vec![ring]),
        }
    }
}

/// Tuples of `longitude,latitude[,height]`. Spaces around the commas are against the standard, and common.
fn ring(text: &str) -> Result<Ring, String> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let position = |tuple: &str| {
        let mut numbers = tuple.split(',').map(|number| number.parse().ok());
        let position = Coord { x: numbers.next()??, y: numbers.next()?? };
        (numbers.count() <= 1).then_some(position)
    };
    let fault = |tuple: &str| format!("{tuple:.60} is not a longitude and a latitude");
    tight.split_whitespace().map(|tuple| position(tuple).ok_or_else(|| fault(tuple))).collect()
}

/// ArcGIS exports attributes only as an HTML table in the description, with a row for each.
fn table_rows(html: &str) -> impl Iterator<Item = (String, String)> {
    html.split("<tr").filter_map(|row| {
        let cell = |cell: &str| Some(unescaped(cell.split_once('>')?.1.split_once("</td>")?.0.trim()));
        let [name, value] = row.split("<td").skip(1).filter_map(cell).collect::<Vec<_>>().try_into().ok()?;
        Some((name, if value == "<Null>" { String::new() } else { value }))
    })
}

/// Entities that XML does not define stay as they are written.
fn unescaped(text: &str) -> String {
    unescape(text).map_or_else(|_| text.to_owned(), |text| text.into_owned())
}
