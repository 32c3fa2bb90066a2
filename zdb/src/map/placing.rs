//! Settles which coordinate system a layer is in, and moves it to WGS 84.

use std::path::Path;

use super::MapOptions;
use crate::crs::Crs;
use crate::geometry::Bounds;
use crate::read::conversion_command;
use crate::read::layer::{Layer, StatedCrs};

const SWAPPED: &str = "latitude and longitude look swapped; a map gives the longitude first";

/// Reprojects `layer` in place, and returns the name of the system it was in.
pub(super) fn to_wgs_84(layer: &mut Layer, path: &Path, options: &MapOptions) -> Result<String, String> {
    let vertices = layer.records.iter().flat_map(|record| record.polygons.iter().flatten().flatten());
    let extent = Bounds::of(vertices.filter(|vertex| vertex.x.is_finite() && vertex.y.is_finite()));
    let crs = choose(layer, &extent, path, options)?;
    if crs.is_in_degrees() {
        check_axis_order(&extent, options.crs.is_some())?;
    }
    for record in &mut layer.records {
        for vertex in record.polygons.iter_mut().flatten().flatten() {
            let (number, x, y, name) = (record.number, vertex.x, vertex.y, crs.name());
            // Rounding in an earlier reprojection often leaves a pole a hair past 90°.
            let placed = crs.to_wgs_84(*vertex).filter(|placed| placed.x.abs() <= 360.0 && placed.y.abs() < 90.000_001);
            *vertex = placed.ok_or_else(|| {
                format!("feature {number}: ({x:?}, {y:?}) is out of range for {name}; if that is the wrong system, set `crs` (--crs)")
            })?;
            vertex.y = vertex.y.clamp(-90.0, 90.0);
        }
    }
    Ok(crs.name().to_owned())
}

fn choose(layer: &mut Layer, extent: &Bounds, path: &Path, options: &MapOptions) -> Result<Crs, String> {
    if let Some(setting) = &options.crs {
        return Crs::parse(setting).map_err(|cause| format!("the setting `crs` cannot be used: {cause}"));
    }
    let Bounds { west, south, east, north } = *extent;
    let ask = |fault: &str| {
        format!(
            "{fault} (x {west} to {east}, y {south} to {north}); set `crs` (--crs) to its system, such as EPSG:2274"
        )
    };
    // Judged by the vertices nearest the origin, so that one wild vertex is reported as that.
    let degrees = Bounds { west: -360.0, south: -180.0, east: 360.0, north: 180.0 };
    let could_be_degrees = extent.meets(&degrees);
    let StatedCrs::Named(stated) = &layer.crs else {
        if !could_be_degrees {
            return Err(ask("names no coordinate system, and its coordinates are not degrees"));
        }
        if layer.crs == StatedCrs::Missing {
            layer.warnings.push("names no coordinate system; the coordinates are degrees, so WGS 84 is assumed".into());
        }
        return Ok(Crs::wgs_84());
    };
    let crs = Crs::parse(stated).map_err(|cause| {
        let command = conversion_command(path, options.layer.as_deref());
        format!("its coordinate system cannot be used: {cause}. Set `crs` (--crs), or convert it with: {command}")
    })?;
    let all_degrees = degrees.holds((west, south).into()) && degrees.holds((east, north).into());
    match crs.is_in_degrees() {
        true if !could_be_degrees => Err(ask(&format!("claims {}, but its coordinates are not degrees", crs.name()))),
        false if all_degrees => Err(ask(&format!("claims {}, but its coordinates look like degrees", crs.name()))),
        _ => Ok(crs),
    }
}

/// A swap shows as latitudes past a pole or, for the eastern United States, as a map of Antarctica.
fn check_axis_order(extent: &Bounds, crs_is_set: bool) -> Result<(), String> {
    let Bounds { west, south, east, north } = *extent;
    let valid_if_swapped = west >= -90.0 && east <= 90.0 && south >= -180.0 && north <= 180.0;
    if valid_if_swapped && (south < -90.000_001 || north > 90.000_001) {
        Err(format!("its latitudes run from {south} to {north}: {SWAPPED}"))
    } else if valid_if_swapped && north < -60.0 && !crs_is_set {
        Err(format!("lies wholly in Antarctica: {SWAPPED}. If it does belong there, set `crs` (--crs) to EPSG:4326"))
    } else {
        Ok(())
    }
}
