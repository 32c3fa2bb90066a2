//! CSV tables as spreadsheets and people write them.
//!
//! ```
//! # use gmlc_service::table::Table;
//! # use std::path::Path;
//! const LAT: &[&str] = &["lat", "latitude"];
//! let text = "Our sites\n\nName;Latitude\nMall;38,89\n";
//! let mut table = Table::from_text(Path::new("sites.csv"), text.into(), &[LAT])?;
//! let (lat, height) = (table.column(LAT)?, table.column(&["height"])?);
//! while let Some(row) = table.next_row()? {
//!     assert_eq!((row.number(lat)?, row.optional_number(height)?), (38.89, None));
//! }
//! # Ok::<(), gmlc_service::FileError>(())
//! ```

mod cell;
mod header;
mod row;
#[cfg(test)]
mod tests;
mod writer;

use std::io::Cursor;
use std::path::{Path, PathBuf};

use csv::StringRecord;

use self::cell::DecimalMarks;
use self::header::Header;
pub use self::row::Row;
pub use self::writer::TableWriter;
use crate::{FileError, text};

/// How many rows are searched for a number that shows which decimal mark the file uses.
const SAMPLED_ROWS: usize = 1000;

/// A table that is read row by row.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    header: Header,
    marks: DecimalMarks,
    reader: csv::Reader<Cursor<String>>,
    record: StringRecord,
}

/// A column of a [`Table`]. One that the file does not have reads as empty cells.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    name: &'static str,
    index: Option<usize>,
}

impl Column {
    /// Whether the file has this column.
    pub fn is_present(self) -> bool {
        self.index.is_some()
    }
}

impl Table {
    /// Opens a file of at most `max_bytes`.
    ///
    /// `required` lists the columns that it must have, each with all its names. The first row that has them all is
    /// the header, which also settles the delimiter. Case, spaces and punctuation in a name do not matter.
    pub fn open(path: &Path, max_bytes: u64, required: &[&[&str]]) -> Result<Self, FileError> {
        Self::from_text(path, text::read(path, max_bytes)?, required)
    }

    /// As [`Table::open`], for text that is already read. `path` only names it in messages.
    pub fn from_text(path: &Path, text: String, required: &[&[&str]]) -> Result<Self, FileError> {
        let header = Header::find(path, &text, required)?;
        Ok(Self::below(header, path, text))
    }

    /// For comma-separated text that is known to have these columns and no header row.
    pub fn from_headerless_text(path: &Path, text: String, names: &[&str]) -> Self {
        Self::below(Header::implied(names), path, text)
    }

    fn below(header: Header, path: &Path, text: String) -> Self {
        let mut marks = DecimalMarks::default();
        let sample = reader(text.as_bytes(), header.delimiter).into_records().skip(header.records).take(SAMPLED_ROWS);
        sample.flatten().for_each(|record| record.iter().for_each(|cell| marks.observe(cell.trim())));

        let mut reader = reader(Cursor::new(text), header.delimiter);
        reader.records().take(header.records).for_each(drop);
        Self { path: path.to_owned(), header, marks, reader, record: StringRecord::new() }
    }

    /// The column with the first of these names that the file has. Two columns of that name are an error.
    pub fn column(&self, names: &[&'static str]) -> Result<Column, FileError> {
        for &name in names {
            let mut indexes = self.header.indexes_of(name);
            match (indexes.next(), indexes.next()) {
                (Some(index), None) => return Ok(Column { name, index: Some(index) }),
                (Some(_), Some(_)) => {
                    let message = format_args!("two columns are named {name:?}; remove or rename one");
                    return Err(FileError::at_line(&self.path, self.header.line, message));
                }
                (None, _) => {}
            }
        }
        Ok(Column { name: names.first().copied().unwrap_or_default(), index: None })
    }

    /// The next row that holds data. Empty rows, `#` comments and repeats of the header are passed over.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, FileError> {
        while self.reader.read_record(&mut self.record).map_err(|error| FileError::new(&self.path, error))? {
            if is_blank(&self.record) || self.header.is_repeated_by(&self.record) {
                continue;
            }
            let text = self.reader.get_ref().get_ref();
            let row = Row::new(&self.path, line_of(&self.record, text), &self.record, self.marks);
            if self.has_unclosed_quote(text) {
                return Err(row.error("a quotation mark is opened and never closed"));
            }
            let columns = self.header.len();
            if self.record.iter().skip(columns).any(|cell| !cell.trim().is_empty()) {
                let delimiter = char::from(self.header.delimiter);
                return Err(row.error(format_args!(
                    "has more cells than the header's {columns}; put quotes around a cell that holds {delimiter:?}"
                )));
            }
            return Ok(Some(row));
        }
        Ok(None)
    }

    /// Such a quote would silently swallow every later row.
    fn has_unclosed_quote(&self, text: &str) -> bool {
        let start = self.record.position().map_or(0, |position| position.byte() as usize);
        self.reader.position().byte() as usize == text.len()
            && self.record.as_slice().contains('\n')
            && text.bytes().skip(start).filter(|&byte| byte == b'"').count() % 2 == 1
    }
}

fn reader<R: std::io::Read>(input: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(input)
}

fn is_blank(record: &StringRecord) -> bool {
    let mut filled = record.iter().map(str::trim).filter(|cell| !cell.is_empty());
    filled.next().is_none_or(|first| first.starts_with("# ") || (first.starts_with('#') && filled.next().is_none()))
}

/// The reader's own position lies before any empty lines that lead up to the record.
fn line_of(record: &StringRecord, text: &str) -> u64 {
    record.position().map_or(1, |position| {
        let rest = text.as_bytes().get(position.byte() as usize..).unwrap_or_default();
        let line_ends = rest.iter().take_while(|byte| matches!(byte, b'\r' | b'\n'));
        position.line() + line_ends.filter(|&&byte| byte == b'\n').count() as u64
    })
}
