//! Finding the header row, and with it the delimiter.

use std::path::Path;

use csv::StringRecord;

use super::{is_blank, line_of, reader};
use crate::FileError;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many rows of titles and notes may stand above the header.
const SEARCHED_ROWS: usize = 50;

#[derive(Debug)]
pub(super) struct Header {
    pub(super) delimiter: u8,
    pub(super) line: u64,
    /// How many records precede the data, the header included.
    pub(super) records: usize,
    names: StringRecord,
}

impl Header {
    pub(super) fn find(path: &Path, text: &str, required: &[&[&str]]) -> Result<Self, FileError> {
        let stated = stated_delimiter(text);
        let delimiters = stated.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
        let candidates = delimiters.into_iter().flat_map(|delimiter| {
            let records = reader(text.as_bytes(), delimiter).into_records().take(SEARCHED_ROWS).flatten();
            records.enumerate().skip(usize::from(stated.is_some())).map(move |(index, names)| Self {
                delimiter,
                line: line_of(&names, text),
                records: index + 1,
                names,
            })
        });
        let best = candidates
            .map(|header| (header.missing(required), header))
            .filter(|(missing, header)| missing.len() < required.len() || !is_blank(&header.names))
            .min_by_key(|(missing, header)| (missing.len(), header.line, std::cmp::Reverse(header.len())));
        match best {
            Some((missing, header)) if missing.is_empty() => Ok(header),
            Some((missing, header)) if missing.len() < required.len() => {
                Err(FileError::at_line(path, header.line, format_args!("the header lacks {}", missing.join(", "))))
            }
            Some((missing, _)) => {
                Err(FileError::new(path, format_args!("has no header row with {}", missing.join(", "))))
            }
            None => Err(FileError::new(path, "is empty")),
        }
    }

    pub(super) fn implied(names: &[&str]) -> Self {
        Self { delimiter: b',', line: 1, records: 0, names: names.into() }
    }

    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn indexes_of(&self, name: &str) -> impl Iterator<Item = usize> {
        let matching = self.names.iter().enumerate().filter(move |(_, heading)| letters(heading).eq(letters(name)));
        matching.map(|(index, _)| index)
    }

    /// Files that were joined end to end repeat their header.
    pub(super) fn is_repeated_by(&self, record: &StringRecord) -> bool {
        record.as_slice().trim_start_matches('\u{FEFF}') == self.names.as_slice()
    }

    fn missing(&self, required: &[&[&str]]) -> Vec<String> {
        let absent = required.iter().filter(|names| names.iter().all(|name| self.indexes_of(name).next().is_none()));
        absent.map(|names| format!("\"{}\"", names.join("\" or \""))).collect()
    }
}

/// Excel's `sep=;` line.
fn stated_delimiter(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => Some(*delimiter),
        _ => None,
    }
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
}
