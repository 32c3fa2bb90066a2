//! OGC GeoPackage: an SQLite database with a table for each layer.

use std::path::Path;

use gmlc_service::FileError;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::layer::{self, Layer, Record, StatedCrs};
use super::{conversion_command, wkb};
use crate::geometry::repair::RingOrder;

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("is damaged, or is not a GeoPackage: {0}")]
    Database(#[from] rusqlite::Error),
    #[error("{0}")]
    Content(String),
}

struct Table {
    name: String,
    geometry_column: String,
    srs_id: i64,
}

/// Reads `file`, which messages call `place`.
pub(super) fn read(file: &Path, place: &Path, wanted: Option<&str>) -> Result<Layer, FileError> {
    let read = || {
        let database = open(file)?;
        let tables = polygon_tables(&database)?;
        let names: Vec<&str> = tables.iter().map(|table| table.name.as_str()).collect();
        let table = &tables[layer::choose(&names, wanted).map_err(Failure::Content)?];
        features(&database, table, place)
    };
    read().map_err(|failure| FileError::new(place, failure))
}

fn open(file: &Path) -> rusqlite::Result<Connection> {
    // Unless an editor has a write-ahead log open, read without side files: the folder may be read-only.
    let name = file.to_string_lossy();
    let being_edited = ["-wal", "-journal"].iter().any(|suffix| Path::new(&format!("{name}{suffix}")).exists());
    let escaped = name.replace('%', "%25").replace('?', "%3F").replace('#', "%23").replace('/', "%2F");
    let uri = format!("file:{escaped}?immutable={}", u8::from(!being_edited));
    let database = Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
    database.pragma_update(None, "trusted_schema", false)?;
    Ok(database)
}

fn polygon_tables(database: &Connection) -> rusqlite::Result<Vec<Table>> {
    let mut statement = database.prepare(
        "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns
         WHERE geometry_type_name NOT LIKE '%POINT' AND geometry_type_name NOT LIKE '%STRING'
           AND geometry_type_name NOT LIKE '%CURVE' ORDER BY table_name",
    )?;
    let table =
        |row: &rusqlite::Row| Ok(Table { name: row.get(0)?, geometry_column: row.get(1)?, srs_id: row.get(2)? });
    statement.query_map([], table)?.collect()
}

fn crs(database: &Connection, srs_id: i64) -> rusqlite::Result<StatedCrs> {
    let query = "SELECT definition, organization || ':' || organization_coordsys_id
                 FROM gpkg_spatial_ref_sys WHERE srs_id = ? AND srs_id > 0";
    let row: Option<(String, String)> = database.query_row(query, [srs_id], |row| row.try_into()).optional()?;
    Ok(match row {
        Some((wkt, _)) if wkt.contains('[') && !wkt.contains("Undefined") => StatedCrs::Named(wkt),
        Some((_, code)) if code.to_ascii_uppercase().starts_with("EPSG") => StatedCrs::Named(code),
        _ => StatedCrs::Missing,
    })
}

fn features(database: &Connection, table: &Table, place: &Path) -> Result<Layer, Failure> {
    let mut layer = Layer::new(crs(database, table.srs_id)?, RingOrder::OuterFirst);
    // The names come from a query because `rusqlite` panics on a column name that is not UTF-8.
    let mut names = database.prepare("SELECT name FROM pragma_table_info(?)")?;
    let mut columns: Vec<String> = names.query_map([&table.name], |row| row.get(0))?.collect::<Result<_, _>>()?;
    columns.retain(|name| !name.eq_ignore_ascii_case(&table.geometry_column));
    let fields: Vec<usize> = columns.iter().map(|name| layer.field(name)).collect();

    let quoted = |name: &String| format!("`{}`", name.replace('`', "``"));
    let selected: Vec<String> = columns.iter().chain([&table.geometry_column]).map(quoted).collect();
    let mut statement = database.prepare(&format!("SELECT {} FROM {}", selected.join(","), quoted(&table.name)))?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        let mut record = Record { number: layer.records.len() + 1, ..Record::default() };
        for (column, &field) in fields.iter().enumerate() {
            record.values.push((field, text(row.get_ref(column)?)));
        }
        if let ValueRef::Blob(blob) = row.get_ref(fields.len())? {
            record.polygons = wkb::polygons(blob).map_err(|cause| {
                let remedy = format!("; convert them with: {}", conversion_command(place, Some(&table.name)));
                let remedy = if cause == wkb::CURVED { remedy.as_str() } else { "" };
                Failure::Content(format!("layer {}, feature {} {cause}{remedy}", table.name, record.number))
            })?;
        }
        layer.push(record).map_err(Failure::Content)?;
    }
    Ok(layer)
}

fn text(value: ValueRef) -> String {
    match value {
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => number.to_string(),
        ValueRef::Text(bytes) => String::from_utf8_lossy(bytes).into_owned(),
        ValueRef::Null | ValueRef::Blob(_) => String::new(),
    }
}
