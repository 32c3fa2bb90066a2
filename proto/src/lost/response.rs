//! The replies.

use super::{Exception, Kind, LOST, PROFILE, Place};
use crate::gad::Point;
use crate::xml::Writer;
use crate::{Timestamp, gml};

const ENGLISH: (&str, &str) = ("xml:lang", "en");

/// An outline, then its holes. No ring repeats its first corner.
pub type Polygon = Vec<Vec<Point>>;

/// The area in which a mapping holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Boundary {
    /// The area itself.
    Value(Vec<Polygon>),
    /// A key for `getServiceBoundary`.
    Reference(String),
}

/// Who provides a service at a place.
#[derive(Debug, Clone, PartialEq)]
pub struct Mapping {
    /// The provider's name for people.
    pub name: Option<String>,
    /// The service's URN.
    pub service: String,
    /// A default mapping has none.
    pub boundary: Option<Boundary>,
    /// Where to send the call.
    pub uri: Option<String>,
    /// What a caller dials for the service.
    pub number: Option<String>,
    /// Tells this mapping from the server's others.
    pub id: String,
    /// When it last changed.
    pub updated: Timestamp,
    /// Until when it may be cached, if at all.
    pub expires: Option<Timestamp>,
}

/// Writes a server's replies to one request.
#[derive(Debug, Clone, Copy)]
pub struct Responder<'a> {
    /// The server's name.
    pub source: &'a str,
    /// The servers that the request has passed.
    pub path: &'a [String],
}

impl Responder<'_> {
    /// A `findServiceResponse`.
    pub fn mapping(self, mapping: &Mapping, warnings: &[Exception], place: &Place) -> String {
        self.document("findServiceResponse", Some(place), |xml| {
            self.write_mapping(xml, mapping);
            if !warnings.is_empty() {
                xml.element("warnings", &[("source", self.source)], |xml| {
                    warnings.iter().for_each(|one| one.write(xml))
                });
            }
        })
    }

    /// A `listServicesResponse`, or with a place a `listServicesByLocationResponse`.
    pub fn services(self, urns: &[&str], place: Option<&Place>) -> String {
        let name = if place.is_some() { "listServicesByLocationResponse" } else { "listServicesResponse" };
        self.document(name, place, |xml| xml.leaf("serviceList", &[], urns.join(" ")))
    }

    /// A `getServiceBoundaryResponse`.
    pub fn boundary(self, polygons: &[Polygon]) -> String {
        self.document("getServiceBoundaryResponse", None, |xml| write_boundary(xml, polygons))
    }

    /// An `errors` reply.
    pub fn error(self, error: &Exception) -> String {
        Writer::document(|xml| {
            xml.element("errors", &[("xmlns", LOST), ("source", self.source)], |xml| error.write(xml))
        })
    }

    fn document(self, name: &'static str, place: Option<&Place>, content: impl FnOnce(&mut Writer)) -> String {
        Writer::document(|xml| {
            xml.element(name, &[("xmlns", LOST)], |xml| {
                content(xml);
                let hops = self.path.iter().map(String::as_str).chain([self.source]);
                xml.element("path", &[], |xml| hops.for_each(|source| xml.empty("via", &[("source", source)])));
                if let Some(id) = place.and_then(|place| place.id.as_deref()) {
                    xml.empty("locationUsed", &[("id", id)]);
                }
            });
        })
    }

    fn write_mapping(self, xml: &mut Writer, mapping: &Mapping) {
        let expires = mapping.expires.map_or("NO-CACHE".to_owned(), |time| time.to_string());
        let updated = mapping.updated.to_string();
        let attributes =
            [("expires", &*expires), ("lastUpdated", &updated), ("source", self.source), ("sourceId", &mapping.id)];
        xml.element("mapping", &attributes, |xml| {
            mapping.name.iter().for_each(|name| xml.leaf("displayName", &[ENGLISH], name));
            xml.leaf("service", &[], &mapping.service);
            match &mapping.boundary {
                Some(Boundary::Value(polygons)) => write_boundary(xml, polygons),
                Some(Boundary::Reference(key)) => {
                    xml.empty("serviceBoundaryReference", &[("source", self.source), ("key", key)])
                }
                None => {}
            }
            xml.optional_leaf("uri", mapping.uri.as_ref());
            xml.optional_leaf("serviceNumber", mapping.number.as_ref());
        });
    }
}

/// The shapes in one `serviceBoundary` add up to the area.
fn write_boundary(xml: &mut Writer, polygons: &[Polygon]) {
    xml.element("serviceBoundary", &[("profile", PROFILE), gml::PREFIXES[0]], |xml| {
        polygons.iter().for_each(|rings| gml::write_polygon(xml, rings.iter().map(Vec::as_slice)));
    });
}

impl Exception {
    fn write(&self, xml: &mut Writer) {
        let mut attributes = vec![("message", self.message.as_str()), ENGLISH];
        if let Kind::LocationProfileUnrecognized(profiles) = &self.kind {
            attributes.push(("unsupportedProfiles", profiles));
        }
        xml.empty(self.kind.name(), &attributes);
    }
}
