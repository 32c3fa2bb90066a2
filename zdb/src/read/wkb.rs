//! GeoPackage geometry: a short header, then well-known binary.

use super::cursor::Cursor;
use crate::geometry::Ring;

const MAX_DEPTH: usize = 8;

const POINT: usize = 1;
const LINE_STRING: usize = 2;
const POLYGON: usize = 3;
const MULTI_POINT: usize = 4;
const GEOMETRY_COLLECTION: usize = 7;
const CIRCULAR_STRING: usize = 8;
const COMPOUND_CURVE: usize = 9;
const CURVE_POLYGON: usize = 10;
const MULTI_CURVE: usize = 11;
const MULTI_SURFACE: usize = 12;

pub(super) const CURVED: &str = "has circular arcs";
const DAMAGED: &str = "has a damaged geometry";

/// The rings of each polygon in a geometry value. Points and lines are passed over.
pub(super) fn polygons(blob: &[u8]) -> Result<Vec<Vec<Ring>>, &'static str> {
    let mut cursor = Cursor::little_endian(blob);
    let &[b'G', b'P', _version, flags, ..] = cursor.take(8)? else { return Err(DAMAGED) };
    cursor.take(*[0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7)).ok_or(DAMAGED)?)?;
    let mut polygons = Vec::new();
    geometry(&mut cursor, &mut polygons, 0)?;
    Ok(polygons)
}

/// Adds the geometry's polygons to `polygons`. If it is a line, returns its vertices, since it may be a ring.
fn geometry(cursor: &mut Cursor, polygons: &mut Vec<Vec<Ring>>, depth: usize) -> Result<Ring, &'static str> {
    cursor.big_endian = cursor.byte()? == 0;
    let code = cursor.count()?;
    // ISO adds 1000 for Z, 2000 for M and 3000 for both; older writers set the two top bits.
    let (kind, thousands) = ((code & 0xFFFF) % 1000, (code & 0xFFFF) / 1000);
    let extra_numbers = thousands.count_ones() as usize + (code >> 30).count_ones() as usize;
    let count = if kind == POINT { 1 } else { cursor.count()? };
    let mut members = || (0..count).map(|_| geometry(cursor, polygons, depth + 1)).collect::<Result<Vec<Ring>, _>>();
    let rings = match kind {
        _ if depth > MAX_DEPTH => return Err(DAMAGED),
        POINT | LINE_STRING => return cursor.ring(count, extra_numbers),
        COMPOUND_CURVE => return Ok(members()?.concat()),
        MULTI_POINT..=GEOMETRY_COLLECTION | MULTI_CURVE | MULTI_SURFACE => return members().map(|_| Ring::new()),
        CURVE_POLYGON => members()?,
        POLYGON => {
            let mut ring = || cursor.count().and_then(|vertices| cursor.ring(vertices, extra_numbers));
            (0..count).map(|_| ring()).collect::<Result<_, _>>()?
        }
        CIRCULAR_STRING => return Err(CURVED),
        _ => return Err(DAMAGED),
    };
    polygons.push(rings);
    Ok(Ring::new())
}
