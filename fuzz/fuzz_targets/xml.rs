//! The XML reader with its encodings, and the writer's escaping.
#![no_main]

use gmlc_proto::xml::{self, Limits, Writer};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = xml::parse(bytes, Limits::MESSAGE);
    let text = String::from_utf8_lossy(bytes);
    let document = Writer::document(|xml| xml.leaf("a", &[("b", &text)], &text));
    let root = xml::parse(document.as_bytes(), Limits::FILE).expect("any text can be written");
    assert_eq!(root.elements().count(), 0, "text stays text");
});
