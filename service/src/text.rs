//! Text files as people save them: with a byte-order mark, in UTF-16, or in the Windows code page.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::FileError;

/// One mebibyte, for stating size limits.
pub const MIB: u64 = 1 << 20;

/// Reads a whole file, or refuses it if it is longer than `max_bytes`.
pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::new(path, format_args!("cannot be read: {error}"));
    let too_large = || FileError::new(path, format_args!("is larger than the limit of {max_bytes} bytes"));
    let file = File::open(path).map_err(unreadable)?;
    let stated_length = file.metadata().map_err(unreadable)?.len();
    if stated_length > max_bytes {
        return Err(too_large());
    }
    // A pipe states no length, so the limit also applies while reading.
    let mut bytes = Vec::with_capacity(stated_length as usize);
    file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > max_bytes { Err(too_large()) } else { Ok(bytes) }
}

/// Reads a whole text file of at most `max_bytes`, decoded as by [`decode`].
pub fn read(path: &Path, max_bytes: u64) -> Result<String, FileError> {
    decode(path, read_bytes(path, max_bytes)?)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. `path` only names the bytes in messages.
///
/// Other text is read as Windows-1252, with a warning in the log, since a file cannot say which code page it is in.
pub fn decode(path: &Path, mut bytes: Vec<u8>) -> Result<String, FileError> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(FileError::new(path, "is a workbook or an archive, not text; save it as text, such as CSV"));
    }
    if bytes.starts_with(b"\x1F\x8B") {
        return Err(FileError::new(path, "is compressed with gzip; unpack it first"));
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, mark_length)| {
        bytes.drain(..mark_length);
        encoding
    });
    let mut text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(utf16) if utf16 != UTF_8 => utf16
            .decode_without_bom_handling_and_without_replacement(&bytes)
            .ok_or_else(|| FileError::new(path, "starts as UTF-16 but is damaged; save it as UTF-8"))?
            .into_owned(),
        _ => String::from_utf8(bytes).or_else(|error| decode_legacy(path, &error, marked.is_some()))?,
    };
    if let Some(offset) = text.find('\0') {
        return Err(FileError::at_line(path, line_at(&text, offset), "holds a NUL byte, so this is not a text file"));
    }
    // DOS tools end a file with Ctrl-Z, and old Mac ones end lines with a bare CR.
    text.truncate(text.trim_end_matches('\x1A').len());
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: impl AsRef<[u8]>, offset: usize) -> u64 {
    1 + text.as_ref().iter().take(offset).filter(|&&byte| byte == b'\n').count() as u64
}

/// Our files start with ASCII, which in UTF-16 makes every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn decode_legacy(path: &Path, error: &std::string::FromUtf8Error, marked_utf8: bool) -> Result<String, FileError> {
    let bytes = error.as_bytes();
    let valid_length = error.utf8_error().valid_up_to();
    let line = line_at(bytes, valid_length);
    if marked_utf8 || !bytes[..valid_length].is_ascii() {
        return Err(FileError::at_line(path, line, "mixes UTF-8 with another encoding; save it as UTF-8"));
    }
    if !bytes.contains(&0) {
        tracing::warn!(file = %path.display(), line, "not UTF-8, so read as Windows-1252; save it as UTF-8 to be sure");
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: impl Into<Vec<u8>>) -> Result<String, String> {
        decode(Path::new("f"), bytes.into()).map_err(|error| error.to_string())
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "zone\nDoña Ana\n";
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"zone\nDo\xF1a Ana\n".to_vec(),
            b"zone\rDo\xF1a Ana\r\x1A".to_vec(),
        ] {
            assert_eq!(decoded(bytes).unwrap(), text);
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert!(decoded(*b"PK\x03\x04").unwrap_err().contains("workbook"));
        assert!(decoded(*b"abc\nd\0").unwrap_err().starts_with("f:2: holds a NUL"));
        assert!(decoded(*b"\xC3\xB1\n\xF1\n").unwrap_err().starts_with("f:2: mixes UTF-8"));
    }

    #[test]
    fn an_endless_file_is_refused() {
        assert!(read(Path::new("/dev/zero"), 100).unwrap_err().message.contains("limit of 100 bytes"));
    }
}
