//! One row of a table, and its cells as typed values.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use csv::StringRecord;

use super::Column;
use super::cell::{self, DecimalMarks};
use crate::FileError;

/// A row of a [`Table`](super::Table). Its errors name the file, the line and the column.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    path: &'a Path,
    line: u64,
    record: &'a StringRecord,
    marks: DecimalMarks,
}

impl<'a> Row<'a> {
    pub(super) fn new(path: &'a Path, line: u64, record: &'a StringRecord, marks: DecimalMarks) -> Self {
        Self { path, line, record, marks }
    }

    /// The line on which the row starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The cell without the space around it; empty if the row or the file lacks it.
    pub fn text(&self, column: Column) -> &'a str {
        cell::unwrapped(column.index.and_then(|index| self.record.get(index)).unwrap_or_default().trim())
    }

    /// A key, a name or another value that is not a quantity. Leading zeros are kept, `2022110000.0` is read as its
    /// digits, and `2.02211E+09` is refused.
    pub fn parse<T: FromStr<Err: Display>>(&self, column: Column) -> Result<T, FileError> {
        self.required(column, self.optional(column)?)
    }

    /// As [`Row::parse`], but an empty cell is `None`.
    pub fn optional<T: FromStr<Err: Display>>(&self, column: Column) -> Result<Option<T>, FileError> {
        let parse = |text| cell::identifier(text)?.parse().map_err(|error: T::Err| error.to_string());
        let text = Some(self.text(column)).filter(|text| !text.is_empty());
        text.map(parse).transpose().map_err(|message| self.error_in(column, message))
    }

    /// A finite number, with a decimal point or a decimal comma.
    pub fn number(&self, column: Column) -> Result<f64, FileError> {
        self.required(column, self.optional_number(column)?)
    }

    /// As [`Row::number`], but an empty cell, `NA` or `NULL` is `None`.
    pub fn optional_number(&self, column: Column) -> Result<Option<f64>, FileError> {
        self.quantity(column, |text| cell::number(text, self.marks))
    }

    /// A whole number that fits `T`.
    pub fn integer<T: TryFrom<i64>>(&self, column: Column) -> Result<T, FileError> {
        self.required(column, self.optional_integer(column)?)
    }

    /// As [`Row::integer`], but an empty cell, `NA` or `NULL` is `None`.
    pub(crate) fn optional_integer<T: TryFrom<i64>>(&self, column: Column) -> Result<Option<T>, FileError> {
        self.quantity(column, |text| {
            let value: i64 = match text.parse() {
                Ok(value) => value,
                Err(_) => cell::ungrouped(cell::identifier(text)?)
                    .replace('\u{2212}', "-")
                    .parse()
                    .map_err(|_| format!("{text:?} is not a whole number"))?,
            };
            T::try_from(value).map_err(|_| format!("{value} is out of range"))
        })
    }

    /// An error about the row as a whole.
    pub fn error(&self, message: impl Display) -> FileError {
        FileError::at_line(self.path, self.line, message)
    }

    /// An error about one cell.
    pub fn error_in(&self, column: Column, message: impl Display) -> FileError {
        self.error(format_args!("column {:?}: {message}", column.name))
    }

    fn quantity<T>(&self, column: Column, read: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>, FileError> {
        let text = Some(self.text(column)).filter(|text| !cell::is_missing(text));
        text.map(read).transpose().map_err(|message| self.error_in(column, message))
    }

    fn required<T>(&self, column: Column, value: Option<T>) -> Result<T, FileError> {
        value.ok_or_else(|| self.error_in(column, "has no value"))
    }
}
