//! Rows as a table for people, as CSV or as JSON.

use std::io::{self, BufWriter, Stdout, Write};

use gmlc_service::table::TableWriter;
use serde_json::Value;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

#[derive(clap::Args)]
pub(super) struct FormatArgs {
    /// How to print: the main columns as a table, all columns as CSV, or everything as a JSON array
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with_all = ["format", "csv"])]
    json: bool,
    /// Short for --format csv
    #[arg(long, conflicts_with = "format")]
    csv: bool,
}

/// A member of the JSON rows, and its width in the table. With a width of 0 only CSV has it.
pub(super) type Column = (&'static str, usize);

/// Prints each row as it comes, so that an export of any size takes no memory.
pub(super) struct Output {
    columns: &'static [Column],
    sink: Sink,
}

enum Sink {
    Table(BufWriter<Stdout>),
    Csv(Box<TableWriter<Stdout>>),
    Json { out: BufWriter<Stdout>, rows: usize },
}

impl Output {
    pub(super) fn new(args: &FormatArgs, columns: &'static [Column]) -> io::Result<Self> {
        let names: Vec<&str> = columns.iter().map(|&(name, _)| name).collect();
        let mut out = BufWriter::new(io::stdout());
        let sink = match (args.format, args.json, args.csv) {
            (Format::Json, ..) | (_, true, _) => Sink::Json { out, rows: 0 },
            (Format::Csv, ..) | (.., true) => Sink::Csv(TableWriter::new(io::stdout(), &names)?.into()),
            _ => {
                write_line(&mut out, columns, names.iter().map(ToString::to_string))?;
                Sink::Table(out)
            }
        };
        Ok(Self { columns, sink })
    }

    pub(super) fn row(&mut self, row: &Value) -> io::Result<()> {
        let cells = self.columns.iter().map(|&(name, _)| match &row[name] {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        });
        match &mut self.sink {
            Sink::Table(out) => write_line(out, self.columns, cells),
            Sink::Csv(out) => out.row(cells),
            Sink::Json { out, rows } => {
                *rows += 1;
                write!(out, "{}\n{row}", if *rows == 1 { '[' } else { ',' })
            }
        }
    }

    pub(super) fn finish(self) -> io::Result<()> {
        match self.sink {
            Sink::Table(mut out) => out.flush(),
            Sink::Csv(out) => out.finish().map(drop),
            Sink::Json { mut out, rows } => {
                writeln!(out, "{}]", if rows == 0 { '[' } else { '\n' }).and_then(|()| out.flush())
            }
        }
    }
}

fn write_line(out: &mut impl Write, columns: &[Column], cells: impl Iterator<Item = String>) -> io::Result<()> {
    let shown = cells.zip(columns).filter(|(_, (_, width))| *width > 0);
    let padded = shown.map(|(cell, &(_, width))| {
        format!("{:width$}  ", if cell.is_empty() { "-".into() } else { cell.replace(char::is_control, " ") })
    });
    writeln!(out, "{}", padded.collect::<String>().trim_end())
}
