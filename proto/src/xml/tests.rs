use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn read(bytes: impl AsRef<[u8]>) -> Result<Element, XmlError> {
    parse(bytes.as_ref(), Limits::MESSAGE)
}

#[test]
fn prefixes_space_and_encodings_do_not_matter() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for bytes in [
        "<a xmlns='urn:x'><b>Doña &amp; Ana</b></a>".into(),
        "\u{FEFF}\n<p:a xmlns:p='urn:x'><b>no</b><p:b>\n Do&#241;a <![CDATA[&]]> <!-- c -->Ana\n</p:b></p:a>".into(),
        "<?xml version='1.0' encoding='utf-16'?><a xmlns='urn:x'><b>Doña &amp; Ana</b></a>".into(),
        b"<?xml version='1.0' encoding = \"ISO-8859-1\"?><a xmlns='urn:x'><b>Do\xF1a &amp; Ana</b></a>".to_vec(),
        utf16("\u{FEFF}<a xmlns='urn:x'><b>Doña &amp; Ana</b></a>"),
        utf16("<a xmlns='urn:x'><b>Doña &amp; Ana</b></a>"),
    ] {
        let root = read(bytes).unwrap();
        assert!(root.is("urn:x", "a"));
        assert_eq!(root.require("b").unwrap().text(), "Doña & Ana");
    }
    assert_eq!(decode(b"<a>\xF1</a>", Some("latin1")).unwrap(), "<a>ñ</a>");
}

#[test]
fn a_doctype_is_accepted_and_never_acted_on() {
    let doctype = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY % x SYSTEM 'x.dtd'> %x; <!ENTITY e '<b>text</b>'>]>\n";
    assert_eq!(read(format!("{doctype}<a>1</a>")).unwrap().text(), "1");
    assert!(read(format!("{doctype}<a>&e;</a>")).unwrap_err().to_string().starts_with("line 2: &e; is not one of"));
    assert!(read(format!("{doctype}<a b='&e;'/>")).is_err());
}

#[test]
fn errors_name_the_line() {
    let many_attributes: String = (0..65).map(|index| format!(" a{index}=''")).collect();
    for (text, expected) in [
        ("".into(), "line 1: the document is empty"),
        ("{}".into(), "line 1: this is not XML"),
        ("<a>\n<b>\n".into(), "line 2: <b>: is never closed"),
        ("<a>\n\n</b>".into(), "line 3: "),
        ("<a/>\n<a/>".into(), "line 2: there is more than one root"),
        ("<p:a/>".into(), "line 1: the prefix \"p\" is not declared"),
        ("<?xml version='1.0' encoding='EBCDIC'?><a/>".into(), "line 1: the encoding \"EBCDIC\""),
        ("<a>".repeat(33), "line 1: elements are nested deeper than the limit of 32"),
        (format!("<a>{}</a>", "<b/>".repeat(50_000)), "line 1: there are more elements"),
        (format!("<a{many_attributes}/>"), "line 1: an element has more attributes"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
    assert!(read(b"<a>\n\xF1</a>").unwrap_err().to_string().starts_with("line 2: the text is not UTF-8"));
    assert!(read("<a>".repeat(32) + &"</a>".repeat(32)).is_ok());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_stays_text(text in "[ -~\t\r\nñ😀]{0,40}") {
        let root = read(Writer::document(|xml| xml.leaf("a", &[("b", &text)], &text))).unwrap();
        prop_assert_eq!((root.text(), root.attribute("b"), root.elements().len()), (text.trim(), Some(text.trim()), 0));
    }

    #[test]
    fn a_fault_in_any_markup_has_a_line_within_it(text in "(<|>|/|a|:|=|'|&|;|#|!|\\[|]|\\?|-|\n| |xmlns|DOCTYPE|ñ){0,30}") {
        let line = read(&text).map_or_else(|error| error.line, |root| root.line());
        prop_assert!(line <= 1 + text.matches('\n').count() as u64);
    }
}
