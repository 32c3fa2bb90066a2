//! Building the tree, within limits.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use super::{Element, XmlError, decode};

const MAX_ATTRIBUTES: usize = 64;

/// How large a tree may grow. The caller limits the number of bytes.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    depth: usize,
    elements: usize,
}

impl Limits {
    /// For a request or a reply: 32 levels and 50,000 elements.
    pub const MESSAGE: Self = Self { depth: 32, elements: 50_000 };
    /// For a user's file, such as a map: 64 levels and 20 million elements.
    pub const FILE: Self = Self { depth: 64, elements: 20_000_000 };
}

/// Reads a document in the encoding that it marks or declares, and returns its root.
pub fn parse(bytes: &[u8], limits: Limits) -> Result<Element, XmlError> {
    parse_text(&decode(bytes, None)?, limits)
}

/// Reads a document that is already decoded, and returns its root.
pub fn parse_text(text: &str, limits: Limits) -> Result<Element, XmlError> {
    let mut reader = NsReader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut tree = Tree { limits, open: Vec::new(), root: None, elements: 0, namespaces: HashSet::new() };
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = reader.buffer_position() as usize;
        let passed = text.as_bytes().get(counted..position).unwrap_or_default();
        line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
        counted = position;

        let step = match reader.read_resolved_event() {
            Ok((namespace, Event::Start(tag))) => tree.open(namespace, &tag, line),
            Ok((_, Event::End(_))) => tree.close(),
            Ok((_, Event::Text(text))) => tree.append(&text.xml10_content()),
            Ok((_, Event::CData(text))) => tree.append(&text.xml10_content()),
            Ok((_, Event::GeneralRef(reference))) => tree.append_reference(&reference),
            Ok((_, Event::Eof)) => return tree.finish(line),
            Ok(_) => Ok(()),
            Err(error) => Err(describe(error)),
        };
        step.map_err(|message| XmlError::new(line, message))?;
    }
}

struct Tree {
    limits: Limits,
    open: Vec<Element>,
    root: Option<Element>,
    elements: usize,
    /// Shared, or one long name declared once would be copied into every element.
    namespaces: HashSet<Arc<str>>,
}

impl Tree {
    fn open(&mut self, namespace: ResolveResult<'_>, tag: &BytesStart<'_>, line: u64) -> Result<(), String> {
        self.elements += 1;
        if self.root.is_some() {
            return Err("there is more than one root element".into());
        } else if self.open.len() >= self.limits.depth {
            return Err(format!("elements are nested deeper than the limit of {}", self.limits.depth));
        } else if self.elements > self.limits.elements {
            return Err(format!("there are more elements than the limit of {}", self.limits.elements));
        }
        let namespace = match namespace {
            ResolveResult::Bound(namespace) => self.shared(namespace.into_inner())?,
            ResolveResult::Unbound => Arc::default(),
            ResolveResult::Unknown(prefix) => return Err(format!("the prefix {prefix:?} is not declared")),
        };
        let (name, attributes) = (tag.local_name().into_inner().into(), attributes(tag)?);
        self.open.push(Element { namespace, name, attributes, children: Vec::new(), text: String::new(), line });
        Ok(())
    }

    fn shared(&mut self, namespace: &str) -> Result<Arc<str>, String> {
        const MAX_BYTES: usize = 512;
        if namespace.len() > MAX_BYTES {
            return Err(format!("a namespace is longer than the limit of {MAX_BYTES} bytes"));
        }
        let shared = self.namespaces.get(namespace).cloned().unwrap_or_else(|| namespace.into());
        self.namespaces.insert(shared.clone());
        Ok(shared)
    }

    fn close(&mut self) -> Result<(), String> {
        let element = self.open.pop().ok_or("an end tag has no start tag")?;
        match self.open.last_mut() {
            Some(parent) => parent.children.push(element),
            None => self.root = Some(element),
        }
        Ok(())
    }

    fn append(&mut self, text: &str) -> Result<(), String> {
        let is_space = text.trim_start_matches('\u{FEFF}').trim().is_empty();
        match self.open.last_mut() {
            Some(element) if !(is_space && element.text.is_empty()) => element.text.push_str(text),
            None if !is_space => return Err("this is not XML: there is text outside the root element".into()),
            _ => {}
        }
        Ok(())
    }

    fn append_reference(&mut self, reference: &BytesRef<'_>) -> Result<(), String> {
        if let Some(character) = reference.resolve_char_ref().map_err(describe)? {
            return self.append(character.encode_utf8(&mut [0; 4]));
        }
        let name = reference.xml10_content();
        let unknown = || format!("&{name}; is not one of XML's five entities, and no other is expanded");
        self.append(resolve_xml_entity(&name).ok_or_else(unknown)?)
    }

    fn finish(self, line: u64) -> Result<Element, XmlError> {
        match self.open.last() {
            Some(unclosed) => Err(unclosed.error("is never closed")),
            None => self.root.ok_or_else(|| XmlError::new(line, "the document is empty")),
        }
    }
}

type Attributes = Vec<(Box<str>, Box<str>)>;

fn attributes(tag: &BytesStart<'_>) -> Result<Attributes, String> {
    let mut attributes = Vec::new();
    for (index, attribute) in tag.attributes().enumerate() {
        if index >= MAX_ATTRIBUTES {
            return Err(format!("an element has more attributes than the limit of {MAX_ATTRIBUTES}"));
        }
        let attribute = attribute.map_err(describe)?;
        if attribute.key.as_namespace_binding().is_none() {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(describe)?;
            attributes.push((attribute.key.into_inner().into(), value.into()));
        }
    }
    Ok(attributes)
}

fn describe(error: impl Display) -> String {
    error.to_string()
}
