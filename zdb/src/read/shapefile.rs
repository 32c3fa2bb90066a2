//! Esri Shapefiles: geometry in `.shp`, attributes in `.dbf`, and optionally `.shx`, `.prj` and `.cpg`.
//!
//! The `shapefile` crate is not used because it closes rings without saying so and reads every number as a float,
//! which would hide defects and change long ids.

use gmlc_service::{FileError, text};

use super::bundle::Bundle;
use super::cursor::{Cursor, TRUNCATED};
use super::dbf;
use super::layer::{Layer, Record, StatedCrs};
use crate::geometry::Ring;
use crate::geometry::repair::RingOrder;

const HEADER_BYTES: usize = 100;
const MAGIC: [u8; 4] = 9994u32.to_be_bytes();
const NULL_SHAPE: usize = 0;
/// Plain, with Z, and with M. The extra values follow all the points, so they need no skipping.
const POLYGON_SHAPES: [usize; 3] = [5, 15, 25];

pub(super) fn read(bundle: &mut Bundle, stem: &str) -> Result<Layer, FileError> {
    let folder = bundle.path().to_owned();
    let place = |extension: &str| folder.join(format!("{stem}.{extension}"));
    let mut part = |extension: &str| bundle.find(&format!("{stem}.{extension}")).map(|n| bundle.read(&n)).transpose();
    let missing = |extension| FileError::new(&place(extension), "is missing; a Shapefile needs its .shp and its .dbf");
    let shp = part("shp")?.ok_or_else(|| missing("shp"))?;
    let shapes = shapes(&shp, part("shx")?.as_deref()).map_err(|cause| FileError::new(&place("shp"), cause))?;
    drop(shp);
    let table = part("dbf")?.ok_or_else(|| missing("dbf"))?;
    let mut text_part = |extension| part(extension)?.map(|bytes| text::decode(&place(extension), bytes)).transpose();
    let crs = text_part("prj")?.filter(|wkt| !wkt.trim().is_empty()).map_or(StatedCrs::Missing, StatedCrs::Named);
    let code_page = text_part("cpg")?;

    let mut layer = Layer::new(crs, RingOrder::Loose);
    let in_table = |cause| FileError::new(&place("dbf"), cause);
    let rows = dbf::rows(&table, code_page.as_deref(), &mut layer).map_err(in_table)?;
    if rows.len() != shapes.len() {
        return Err(in_table(format!("has {} rows, but the .shp has {} shapes", rows.len(), shapes.len())));
    }
    for (number, (row, rings)) in (1..).zip(rows.into_iter().zip(shapes)) {
        if let Some(values) = row {
            let record = Record { number, values, polygons: vec![rings] };
            layer.push(record).map_err(|cause| FileError::new(&place("shp"), cause))?;
        }
    }
    Ok(layer)
}

fn shapes(shp: &[u8], shx: Option<&[u8]>) -> Result<Vec<Vec<Ring>>, String> {
    if !shp.starts_with(&MAGIC) {
        return Err("does not start as a Shapefile does".to_owned());
    }
    let length = length_at(shp, 24).filter(|&length| (HEADER_BYTES..=shp.len()).contains(&length)).ok_or(TRUNCATED)?;
    let shape_type = Cursor::little_endian(&shp[32..]).count()?;
    if shape_type != NULL_SHAPE && !POLYGON_SHAPES.contains(&shape_type) {
        return Err(format!("holds points or lines (shape type {shape_type}), not polygons"));
    }
    // Editing in place leaves dead records behind, which only the index passes over.
    let offsets = shx.and_then(indexed_offsets).unwrap_or_else(|| {
        let next = |&offset: &usize| Some(offset + 8 + length_at(shp, offset + 4)?);
        std::iter::successors(Some(HEADER_BYTES), next).take_while(|&offset| offset < length).collect()
    });
    let mut bytes_left = shp.len();
    let mut shape_at = |offset: usize| {
        let content = length_at(shp, offset + 4).and_then(|length| shp.get(offset + 8..offset + 8 + length));
        let content = content.ok_or(TRUNCATED)?;
        bytes_left = bytes_left.checked_sub(content.len()).ok_or("overlaps another, so the .shx is damaged")?;
        rings(content)
    };
    let numbered = (1..).zip(offsets);
    numbered.map(|(number, offset)| shape_at(offset).map_err(|cause| format!("feature {number} {cause}"))).collect()
}

fn indexed_offsets(shx: &[u8]) -> Option<Vec<usize>> {
    let whole = shx.starts_with(&MAGIC) && length_at(shx, 24)? == shx.len();
    (HEADER_BYTES..shx.len()).step_by(8).map(|at| length_at(shx, at)).collect::<Option<_>>().filter(|_| whole)
}

/// Lengths and offsets are big-endian counts of 16-bit words.
fn length_at(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(2 * u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

fn rings(content: &[u8]) -> Result<Vec<Ring>, &'static str> {
    let mut cursor = Cursor::little_endian(content);
    match cursor.count()? {
        NULL_SHAPE => return Ok(Vec::new()),
        shape_type if POLYGON_SHAPES.contains(&shape_type) => {}
        _ => return Err("is not a polygon, so the file is damaged"),
    }
    let _bounding_box = cursor.take(32)?;
    let (ring_count, point_count) = (cursor.count()?, cursor.count()?);
    let mut starts = (0..ring_count).map(|_| cursor.count()).collect::<Result<Vec<_>, _>>()?;
    starts.push(point_count);
    if starts[0] != 0 || !starts.is_sorted() {
        return Err("has its rings out of order, so the file is damaged");
    }
    starts.windows(2).map(|ends| cursor.ring(ends[1] - ends[0], 0)).collect()
}
