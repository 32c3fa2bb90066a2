//! XML from peers and from users' files: read into a tree by namespace, and written with every value escaped.
//!
//! A DOCTYPE is passed over. Nothing that it names is loaded, and no entity that it declares is expanded.
//!
//! ```
//! # use gmlc_proto::xml::{self, Limits};
//! let root = xml::parse(br#"<a:alert xmlns:a="urn:x"><a:ttl> 30 </a:ttl></a:alert>"#, Limits::MESSAGE)?;
//! assert!(root.is("urn:x", "alert"));
//! assert_eq!(root.require("ttl")?.value::<u32>()?, 30);
//! # Ok::<(), xml::XmlError>(())
//! ```

mod encoding;
mod read;
#[cfg(test)]
mod tests;
mod write;

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

pub use self::encoding::decode;
pub use self::read::{Limits, parse, parse_text};
pub use self::write::Writer;

/// What is wrong with a document, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct XmlError {
    /// Counted from 1.
    pub line: u64,
    /// The cause.
    pub message: String,
}

impl XmlError {
    fn new(line: u64, message: impl Display) -> Self {
        Self { line, message: message.to_string() }
    }
}

/// An element with all that it holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Element {
    namespace: Arc<str>,
    name: Box<str>,
    attributes: Vec<(Box<str>, Box<str>)>,
    children: Vec<Element>,
    text: String,
    line: u64,
}

impl Element {
    /// The namespace, or `""` for none.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// The name without its prefix.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the element has this namespace and name.
    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name() == name && self.namespace() == namespace
    }

    /// The line of the start tag.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The element's own text and CDATA, without the space around it.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The text as a `T`.
    pub fn value<T: FromStr<Err: Display>>(&self) -> Result<T, XmlError> {
        self.text().parse().map_err(|error| self.error(error))
    }

    /// An attribute's value, without the space around it. A prefix is part of the name, as in `xml:lang`.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| **key == *name).map(|(_, value)| value.trim())
    }

    /// An attribute that is `true` or `false`.
    pub fn flag(&self, name: &str) -> Result<Option<bool>, XmlError> {
        match self.attribute(name) {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(_) => Err(self.error(format_args!("{name} should be true or false"))),
        }
    }

    /// All child elements, in order.
    pub fn elements(&self) -> std::slice::Iter<'_, Self> {
        self.children.iter()
    }

    /// The children of this name in the element's own namespace.
    pub fn children<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Self> {
        self.elements().filter(move |child| child.is(&self.namespace, name))
    }

    /// The first child of this name in the element's own namespace.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.child_in(&self.namespace, name)
    }

    /// The first child of this name in another namespace.
    pub(crate) fn child_in(&self, namespace: &str, name: &str) -> Option<&Self> {
        self.elements().find(|child| child.is(namespace, name))
    }

    /// As [`Element::child`], but its absence is an error.
    pub fn require(&self, name: &str) -> Result<&Self, XmlError> {
        self.require_in(&self.namespace, name)
    }

    /// As [`Element::child_in`], but its absence is an error.
    pub(crate) fn require_in(&self, namespace: &str, name: &str) -> Result<&Self, XmlError> {
        self.child_in(namespace, name).ok_or_else(|| match self.elements().find(|child| child.name() == name) {
            Some(stray) => stray.error(format_args!("should be in the namespace {namespace:?}")),
            None => self.error(format_args!("lacks <{name}>")),
        })
    }

    /// The element and all that lie under it, in document order.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|element| pending.extend(element.elements().rev())))
    }

    /// An error that names this element and its line.
    pub fn error(&self, message: impl Display) -> XmlError {
        XmlError::new(self.line, format_args!("<{}>: {message}", self.name))
    }
}
