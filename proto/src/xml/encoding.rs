//! Finding a document's character encoding.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::XmlError;

/// Decodes by the byte-order mark, else the XML declaration, else the transport's `charset`, else as UTF-8.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, XmlError> {
    let (encoding, mark_length) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [1..=127, 0, 1..=127, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=127, 0, 1..=127, ..]) => (UTF_16BE, 0),
        (None, _) => (declared(bytes).or(charset).map_or(Ok(UTF_8), by_label)?, 0),
    };
    let bytes = &bytes[mark_length..];
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
        let lossy = encoding.decode_without_bom_handling(bytes).0;
        let line = 1 + lossy.chars().take_while(|&c| c != char::REPLACEMENT_CHARACTER).filter(|&c| c == '\n').count();
        let message = format!("the text is not {}; save it as UTF-8, or declare its encoding", encoding.name());
        XmlError::new(line as u64, message)
    })
}

fn declared(bytes: &[u8]) -> Option<&str> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = std::str::from_utf8(rest.split(|&byte| byte == b'>').next()?).ok()?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

fn by_label(label: &str) -> Result<&'static Encoding, XmlError> {
    // .NET declares UTF-16 in text that it then sends as UTF-8. Real UTF-16 was recognised by its zero bytes.
    let encoding = Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding);
    encoding.ok_or_else(|| XmlError::new(1, format_args!("the encoding {label:?} is not supported; use UTF-8")))
}
