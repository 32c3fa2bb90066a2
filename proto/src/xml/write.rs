//! Writing a document.

use std::fmt::{Display, Write};

/// Builds an indented UTF-8 document. Names come from the code; values may be any text.
#[derive(Debug)]
pub struct Writer {
    text: String,
    depth: usize,
}

impl Writer {
    /// The declaration, and then what `content` writes.
    pub fn document(content: impl FnOnce(&mut Self)) -> String {
        let mut writer = Self { text: String::with_capacity(2048), depth: 0 };
        writer.text.push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        content(&mut writer);
        writer.text
    }

    /// An element that holds the elements that `content` writes.
    pub fn element(
        &mut self,
        name: &'static str,
        attributes: &[(&'static str, &str)],
        content: impl FnOnce(&mut Self),
    ) {
        self.start(name, attributes);
        self.text.push_str(">\n");
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.indent();
        self.text.extend(["</", name, ">\n"]);
    }

    /// An element that holds text.
    pub fn leaf(&mut self, name: &'static str, attributes: &[(&'static str, &str)], text: impl Display) {
        self.start(name, attributes);
        self.text.push('>');
        _ = write!(Escaped(&mut self.text), "{text}");
        self.text.extend(["</", name, ">\n"]);
    }

    /// An element that holds text, if there is any.
    pub(crate) fn optional_leaf(&mut self, name: &'static str, text: Option<impl Display>) {
        if let Some(text) = text {
            self.leaf(name, &[], text);
        }
    }

    /// An element that holds nothing.
    pub fn empty(&mut self, name: &'static str, attributes: &[(&'static str, &str)]) {
        self.start(name, attributes);
        self.text.push_str("/>\n");
    }

    fn start(&mut self, name: &str, attributes: &[(&str, &str)]) {
        self.indent();
        self.text.extend(["<", name]);
        for (key, value) in attributes {
            self.text.extend([" ", key, "=\""]);
            _ = Escaped(&mut self.text).write_str(value);
            self.text.push('"');
        }
    }

    fn indent(&mut self) {
        self.text.extend(std::iter::repeat_n("  ", self.depth));
    }
}

/// Escapes what is written to it. It never fails.
struct Escaped<'a>(&'a mut String);

impl Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        for character in text.chars() {
            match character {
                '<' => self.0.push_str("&lt;"),
                '>' => self.0.push_str("&gt;"),
                '&' => self.0.push_str("&amp;"),
                '"' => self.0.push_str("&quot;"),
                '\t' | '\n' | '\r' => write!(self.0, "&#{};", u32::from(character))?,
                // XML 1.0 has no way to carry these.
                '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => self.0.push(char::REPLACEMENT_CHARACTER),
                _ => self.0.push(character),
            }
        }
        Ok(())
    }
}
