//! A caller's position as a PIDF-LO document (RFC 4119, 5491 and 7459).

use crate::e2::{PositionReply, PositionResult, Source};
use crate::gad::{Confidence, Shape};
use crate::xml::{Element, Writer, XmlError};
use crate::{Msisdn, Timestamp, gml};

/// The media type of a bare document.
pub const MEDIA_TYPE: &str = "application/pidf+xml";

pub(crate) const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
const CONFIDENCE: &str = "urn:ietf:params:xml:ns:geopriv:conf";

/// What a document says about a caller.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Presence {
    /// A `pres:` URI that stands for the caller and does not identify them.
    pub entity: String,
    /// Where the caller is. Phase 1 has none unless the cell's position is known.
    pub shape: Option<Shape>,
    /// How the position was found, as one of IANA's method tokens.
    pub method: Option<String>,
    /// The callback number.
    pub callback: Option<Msisdn>,
    /// For the call taker: what the format has no element for.
    pub notes: Vec<String>,
    /// When the caller was there.
    pub time: Option<Timestamp>,
}

impl Presence {
    /// The document for an answer. `pseudonym` should be random.
    pub fn new(reply: &PositionReply, pseudonym: u64) -> Self {
        let method = match reply.source {
            Some(Source::Measurements) => Some("Derived"),
            source => (source == Some(Source::Cell) || reply.phase == Some(1)).then_some("Cell"),
        };
        let notes = [
            (reply.result == PositionResult::CallerDisconnected).then(|| "The caller has disconnected".to_owned()),
            reply.phase.map(|phase| format!("Phase {phase}")),
            (!reply.caveats.is_empty()).then(|| format!("Caveats: {}", reply.caveats.join(" "))),
            reply.cell.map(|cell| format!("Cell {cell}")),
            reply.cell_address.as_ref().map(|address| format!("Cell site at {address}")),
        ];
        Self {
            entity: format!("pres:{pseudonym:016x}@anonymous.invalid"),
            shape: reply.location.clone(),
            method: method.map(str::to_owned),
            callback: reply.callback,
            notes: notes.into_iter().flatten().collect(),
            time: reply.time,
        }
    }

    /// A bare document.
    pub fn to_xml(&self) -> String {
        Writer::document(|xml| self.write(xml))
    }

    pub(crate) fn write(&self, xml: &mut Writer) {
        let [gml, shapes] = gml::PREFIXES;
        let attributes = [("xmlns", PIDF), ("xmlns:gp", GEOPRIV), gml, shapes, ("entity", &self.entity)];
        xml.element("presence", &attributes, |xml| {
            xml.element("tuple", &[("id", "caller")], |xml| {
                xml.element("status", &[], |xml| xml.element("gp:geopriv", &[], |xml| self.write_geopriv(xml)));
                xml.optional_leaf("contact", self.callback.map(tel_uri));
                self.notes.iter().for_each(|note| xml.leaf("note", &[("xml:lang", "en")], note));
                xml.optional_leaf("timestamp", self.time);
            });
        });
    }

    fn write_geopriv(&self, xml: &mut Writer) {
        xml.element("gp:location-info", &[], |xml| {
            let Some(shape) = &self.shape else { return };
            gml::write_shape(xml, shape);
            if let Some((percent, distribution)) = confidence(shape) {
                xml.leaf("con:confidence", &[("xmlns:con", CONFIDENCE), ("pdf", distribution)], percent);
            }
        });
        xml.empty("gp:usage-rules", &[]);
        xml.optional_leaf("gp:method", self.method.as_ref());
    }

    pub(crate) fn read(presence: &Element) -> Result<Self, XmlError> {
        let find = |namespace, name| presence.descendants().find(|element| element.is(namespace, name));
        let percent = find(CONFIDENCE, "confidence").and_then(|element| element.value::<f64>().ok());
        let confidence = Confidence::from_percent(percent.unwrap_or(95.0).round() as u8);
        let shape = find(GEOPRIV, "location-info").and_then(|info| info.elements().next());
        let notes = presence.descendants().filter(|element| element.is(PIDF, "note"));
        Ok(Self {
            entity: presence.attribute("entity").unwrap_or_default().to_owned(),
            shape: shape.map(|shape| gml::read_shape(shape, confidence)).transpose()?,
            method: find(GEOPRIV, "method").map(|method| method.text().to_owned()),
            callback: find(PIDF, "contact").and_then(|contact| number_in_uri(contact.text())),
            notes: notes.map(|note| note.text().to_owned()).collect(),
            time: find(PIDF, "timestamp").map(Element::value).transpose()?,
        })
    }
}

/// Always stated, since a reader would otherwise assume 95 % where the network means 67 %.
fn confidence(shape: &Shape) -> Option<(f64, &'static str)> {
    let (stated, distribution) = match shape {
        Shape::Point(_) | Shape::PointAltitude { .. } => return None,
        Shape::Circle { .. } => (None, "normal"),
        Shape::Ellipse(ellipse) => (ellipse.confidence.percent(), "normal"),
        // There is room for one figure, and the solid cannot be surer than either of its parts.
        Shape::Ellipsoid(solid) => {
            let parts = [solid.ellipse.confidence, solid.vertical_confidence];
            (parts.into_iter().filter_map(Confidence::percent).min(), "normal")
        }
        Shape::Arc(arc) => (arc.confidence.percent(), "rectangular"),
        Shape::Polygon(_) => (None, "rectangular"),
    };
    // The format excludes 100.
    Some((f64::from(stated.or(Confidence::STANDARD.percent())?).min(99.9), distribution))
}

pub(crate) fn tel_uri(number: Msisdn) -> String {
    match number.digits() {
        national if national.len() == 10 => format!("tel:+1{national}"),
        international => format!("tel:+{international}"),
    }
}

/// The number in a `tel:` URI, or in the user part of a SIP URI.
pub(crate) fn number_in_uri(uri: &str) -> Option<Msisdn> {
    let (scheme, rest) = uri.trim_start_matches('<').split_once(':')?;
    let is_known = ["tel", "sip", "sips"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    let number = rest.split([';', '@', '>']).next().filter(|_| is_known)?;
    number.trim_start_matches("%2B").trim_start_matches("%2b").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_found_in_the_uris_that_proxies_send() {
        for uri in [
            "tel:2022110000",
            "TEL:+1-202-211-0000",
            "tel:2022110000;phone-context=+1",
            "<sip:%2B12022110000@msc.example;user=phone>",
        ] {
            assert_eq!(number_in_uri(uri).map(tel_uri).as_deref(), Some("tel:+12022110000"), "{uri}");
        }
        for uri in ["2022110000", "sip:alice@example.com", "mailto:2022110000@example.com", "tel:"] {
            assert_eq!(number_in_uri(uri), None, "{uri}");
        }
    }
}
