//! From XML to an [`Alert`].

use std::fmt::Display;
use std::str::FromStr;

use super::{Alert, Area, Info, Name, Shape, Values};
use crate::Metres;
use crate::xml::{self, Element, Limits, XmlError};

const NAMESPACES: [&str; 2] = ["urn:oasis:names:tc:emergency:cap:1.2", "urn:oasis:names:tc:emergency:cap:1.1"];
const MAX_NAME_BYTES: usize = 512;
const MAX_LANGUAGE_BYTES: usize = 35;
const MAX_REFERENCES: usize = 1000;

impl Alert {
    /// Reads a document in the encoding that it marks or declares.
    pub fn from_xml(document: &[u8]) -> Result<Self, XmlError> {
        let root = xml::parse(document, Limits::MESSAGE)?;
        if !NAMESPACES.iter().any(|namespace| root.is(namespace, "alert")) {
            return Err(root.error(format_args!("is not an <alert> in the namespace {}", NAMESPACES[0])));
        }
        Ok(Self {
            name: Name {
                sender: token(root.require("sender")?, MAX_NAME_BYTES)?,
                identifier: token(root.require("identifier")?, MAX_NAME_BYTES)?,
                sent: root.require("sent")?.value()?,
            },
            status: root.require("status")?.value()?,
            message_type: root.require("msgType")?.value()?,
            scope: root.require("scope")?.value()?,
            references: root.child("references").map(references).transpose()?.unwrap_or_default(),
            infos: root.children("info").map(info).collect::<Result<_, _>>()?,
        })
    }
}

fn token(element: &Element, max_bytes: usize) -> Result<String, XmlError> {
    let text = element.text();
    if text.is_empty() || text.len() > max_bytes || text.contains(char::is_control) {
        return Err(element.error(format_args!("must be one line of 1 to {max_bytes} bytes")));
    }
    Ok(text.to_owned())
}

fn references(element: &Element) -> Result<Vec<Name>, XmlError> {
    let name = |triple: &str| match triple.split(',').collect::<Vec<_>>()[..] {
        [sender, identifier, sent] if sender.len().max(identifier.len()) <= MAX_NAME_BYTES => {
            Some(Name { sender: sender.into(), identifier: identifier.into(), sent: sent.parse().ok()? })
        }
        _ => None,
    };
    let triples = words(element.text());
    if triples.len() > MAX_REFERENCES {
        return Err(element.error(format_args!("names more messages than the limit of {MAX_REFERENCES}")));
    }
    let malformed = |triple| element.error(format_args!("\"{triple:.200}\" is not sender,identifier,sent"));
    triples.iter().map(|triple| name(triple).ok_or_else(|| malformed(triple))).collect()
}

fn info(element: &Element) -> Result<Info, XmlError> {
    let language = filled(element, "language").next().map(|language| token(language, MAX_LANGUAGE_BYTES));
    Ok(Info {
        line: element.line(),
        language: language.transpose()?.unwrap_or_else(|| "en-US".into()),
        event: text(element, "event"),
        headline: text(element, "headline"),
        urgency: element.require("urgency")?.value()?,
        severity: element.require("severity")?.value()?,
        certainty: element.require("certainty")?.value()?,
        effective: optional(element, "effective")?,
        expires: optional(element, "expires")?,
        event_codes: values(element, "eventCode"),
        parameters: values(element, "parameter"),
        areas: element.children("area").map(area).collect::<Result<_, _>>()?,
    })
}

fn area(element: &Element) -> Result<Area, XmlError> {
    let shapes = filled(element, "polygon").map(polygon).chain(filled(element, "circle").map(circle));
    Ok(Area { line: element.line(), shapes: shapes.collect::<Result<_, _>>()?, geocodes: values(element, "geocode") })
}

fn polygon(element: &Element) -> Result<Shape, XmlError> {
    let point = |(number, word): (usize, &String)| {
        pair(word)
            .ok_or_else(|| element.error(format_args!("point {number}, \"{word:.60}\", is not latitude,longitude")))
    };
    let points = (1..).zip(&words(element.text())).map(point).collect::<Result<_, _>>()?;
    Ok(Shape { line: element.line(), points, radius: None })
}

fn circle(element: &Element) -> Result<Shape, XmlError> {
    let parts = match &words(element.text())[..] {
        [centre, radius] => pair(centre).zip(number(radius).filter(|&km| km >= 0.0)),
        _ => None,
    };
    let (centre, km) =
        parts.ok_or_else(|| element.error("is not \"latitude,longitude radius\", with the radius in km"))?;
    Ok(Shape { line: element.line(), points: vec![centre], radius: Some(Metres(km * 1000.0)) })
}

/// Splits at white space, except next to a comma.
fn words(text: &str) -> Vec<String> {
    let joined = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    joined.split_whitespace().map(str::to_owned).collect()
}

fn pair(word: &str) -> Option<[f64; 2]> {
    let (lat, lon) = word.split_once(',')?;
    Some([number(lat)?, number(lon)?])
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn values(parent: &Element, name: &str) -> Values {
    Values(parent.children(name).map(|pair| (text(pair, "valueName"), text(pair, "value"))).collect())
}

fn text(parent: &Element, name: &str) -> String {
    parent.child(name).map(Element::text).unwrap_or_default().to_owned()
}

fn optional<T: FromStr<Err: Display>>(parent: &Element, name: &str) -> Result<Option<T>, XmlError> {
    filled(parent, name).next().map(Element::value).transpose()
}

/// Issuers leave elements empty that they have nothing for.
fn filled<'a>(parent: &'a Element, name: &str) -> impl Iterator<Item = &'a Element> {
    parent.children(name).filter(|child| !child.text().is_empty())
}
