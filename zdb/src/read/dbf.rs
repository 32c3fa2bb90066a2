//! The dBASE table that holds a Shapefile's attributes.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::cursor::{Cursor, TRUNCATED};
use super::layer::{Layer, number_text};

const DESCRIPTOR_BYTES: usize = 32;
const END_OF_DESCRIPTORS: u8 = 0x0D;
const DELETED: u8 = b'*';
const LANGUAGE_DRIVER_AT: usize = 29;

/// The upper halves of the two DOS code pages that old tables use and `encoding_rs` leaves out.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                     └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
const CP850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
                     └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";

/// Field numbers with their values, or `None` for a deleted row.
pub(super) type Row = Option<Vec<(usize, String)>>;

#[derive(Clone, Copy)]
enum CodePage {
    Standard(&'static Encoding),
    Dos(&'static str),
}

struct Column {
    field: usize,
    kind: u8,
    width: usize,
}

/// Adds the table's fields to `layer`, and returns its rows. `cpg` is the content of the `.cpg` file.
pub(super) fn rows(table: &[u8], cpg: Option<&str>, layer: &mut Layer) -> Result<Vec<Row>, String> {
    let header = table.get(..DESCRIPTOR_BYTES).ok_or(TRUNCATED)?;
    let row_count = Cursor::little_endian(&header[4..]).count()?;
    let [header_length, row_length] = [8, 10].map(|at| usize::from(u16::from_le_bytes([header[at], header[at + 1]])));
    let descriptors = table.get(DESCRIPTOR_BYTES..header_length).ok_or(TRUNCATED)?;
    let body = table.get(header_length..header_length + row_count * row_length).ok_or(TRUNCATED)?;
    let code_page = code_page(cpg, header[LANGUAGE_DRIVER_AT], body, &mut layer.warnings)?;

    let descriptors = descriptors.chunks_exact(DESCRIPTOR_BYTES).take_while(|bytes| bytes[0] != END_OF_DESCRIPTORS);
    let column = |bytes: &[u8]| Column {
        field: layer.field(&code_page.decode(&bytes[..11])),
        kind: bytes[11],
        width: usize::from(bytes[16]),
    };
    let columns: Vec<Column> = descriptors.map(column).collect();
    let widths_fit = columns.iter().map(|column| column.width).sum::<usize>() < row_length;
    if !widths_fit || columns.iter().any(|column| column.width == 0) {
        return Err("has fields that do not fit its rows, so it is damaged".to_owned());
    }
    Ok(body.chunks(row_length).map(|row| (row[0] != DELETED).then(|| values(&row[1..], &columns, code_page))).collect())
}

fn values(mut row: &[u8], columns: &[Column], code_page: CodePage) -> Vec<(usize, String)> {
    let value = |column: &Column| {
        let text = code_page.decode(row.split_off(..column.width).unwrap_or_default());
        let text = match column.kind {
            b'N' | b'F' if text.starts_with('*') => String::new(),
            b'N' | b'F' => number_text(&text),
            b'D' if text == "00000000" => String::new(),
            _ => text,
        };
        (column.field, text)
    };
    columns.iter().map(value).collect()
}

fn code_page(cpg: Option<&str>, driver: u8, body: &[u8], warnings: &mut Vec<String>) -> Result<CodePage, String> {
    let is_utf_8 = std::str::from_utf8(body).is_ok();
    if let Some(name) = cpg.map(str::trim).filter(|name| !name.is_empty()) {
        let named = CodePage::named(name).or(body.is_ascii().then_some(CodePage::Standard(UTF_8)));
        if matches!(named, Some(CodePage::Standard(encoding)) if encoding == UTF_8) && !is_utf_8 {
            warnings.push("the .cpg says UTF-8, but some text in the .dbf is not; it is shown as \u{fffd}".to_owned());
        }
        return named.ok_or_else(|| format!("is in the code page {name:.40} of its .cpg, which is not known"));
    }
    let driver_page = match driver {
        0x01 => "437",
        0x02 => "850",
        0x03 | 0x57 | 0x58 | 0x59 => "1252",
        0x13 | 0x7B => "932",
        0x26 | 0x65 => "866",
        0x4D | 0x7A => "936",
        0xC8 => "1250",
        0xC9 => "1251",
        _ => "",
    };
    // Legacy text is hardly ever valid UTF-8 by chance, while the driver byte is often stale.
    Ok(is_utf_8.then_some(CodePage::Standard(UTF_8)).or_else(|| CodePage::named(driver_page)).unwrap_or_else(|| {
        warnings.push("there is no .cpg and the .dbf is not UTF-8, so it is read as Windows-1252".to_owned());
        CodePage::Standard(WINDOWS_1252)
    }))
}

impl CodePage {
    /// Knows the names that ArcGIS and GDAL write, such as `UTF-8`, `1252`, `ANSI 1251`, `OEM 850` and `88591`.
    fn named(name: &str) -> Option<Self> {
        let digits: String = name.chars().filter(char::is_ascii_digit).collect();
        let label = match digits.as_str() {
            "437" => return Some(Self::Dos(CP437)),
            "850" => return Some(Self::Dos(CP850)),
            "65001" => "utf-8".to_owned(),
            "932" => "shift_jis".to_owned(),
            "936" => "gbk".to_owned(),
            "949" => "euc-kr".to_owned(),
            "950" => "big5".to_owned(),
            "866" => "ibm866".to_owned(),
            _ => digits.strip_prefix("8859").map_or(format!("windows-{digits}"), |part| format!("iso-8859-{part}")),
        };
        [name, &label].iter().find_map(|label| Encoding::for_label(label.as_bytes())).map(Self::Standard)
    }

    /// Text is padded with spaces, or ends at a NUL.
    fn decode(self, bytes: &[u8]) -> String {
        let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
        match self {
            Self::Standard(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            Self::Dos(upper_half) => {
                let upper = |byte: u8| upper_half.chars().nth(usize::from(byte.checked_sub(128)?));
                bytes.iter().map(|&byte| upper(byte).unwrap_or(char::from(byte))).collect()
            }
        }
    }
}
