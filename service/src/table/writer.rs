//! CSV output that a spreadsheet will not run.

use std::borrow::Cow;
use std::io::{self, Write};

/// Writes CSV in which no cell can be taken for a formula.
#[derive(Debug)]
pub struct TableWriter<W: Write>(csv::Writer<W>);

impl<W: Write> TableWriter<W> {
    /// Starts a table with this header.
    pub fn new(output: W, header: &[&str]) -> io::Result<Self> {
        let mut writer = Self(csv::Writer::from_writer(output));
        writer.row(header)?;
        Ok(writer)
    }

    /// Writes a row, which has as many cells as the header.
    pub fn row(&mut self, cells: impl IntoIterator<Item: AsRef<str>>) -> io::Result<()> {
        for cell in cells {
            self.0.write_field(text_cell(cell.as_ref()).as_bytes()).map_err(into_io)?;
        }
        self.0.write_record(None::<&[u8]>).map_err(into_io)
    }

    /// Flushes the output and returns it.
    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(|error| error.into_error())
    }
}

/// Keeps the kind of an I/O error, by which a closed pipe is told from a failure.
fn into_io(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => io::Error::other(error),
    }
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula. Negative numbers are left alone.
fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let is_negative_number = text.starts_with('-') && text.parse().is_ok_and(f64::is_finite);
    if is_formula && !is_negative_number { format!("'{text}").into() } else { text.into() }
}
