//! Reads one layer of polygons from a file in any supported format.

mod bundle;
mod cursor;
mod dbf;
mod geojson;
mod geopackage;
mod kml;
pub(crate) mod layer;
mod shapefile;
#[cfg(test)]
mod tests;
mod wkb;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use gmlc_service::FileError;
use gmlc_service::text::{self, MIB};

use self::bundle::Bundle;
use self::layer::Layer;

/// The most that one file may hold, packed or unpacked.
const MAX_FILE_BYTES: u64 = 1024 * MIB;

const SHAPEFILE_PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
const MAP_EXTENSIONS: [&str; 4] = ["shp", "gpkg", "kml", "geojson"];

/// Formats are told apart by content, since names are often wrong.
pub(crate) fn layer(path: &Path, wanted: Option<&str>) -> Result<Layer, FileError> {
    if path.is_dir() {
        if extension(path) == "gdb" {
            return Err(file_geodatabase(path, wanted));
        }
        return from_bundle(Bundle::folder(path)?, wanted);
    }
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(16).read_to_end(&mut start))
        .map_err(|error| FileError::new(path, format_args!("cannot be read: {error}")))?;
    if start.starts_with(b"PK") {
        from_bundle(Bundle::zip(path)?, wanted)
    } else if start.starts_with(b"SQLite format 3") {
        geopackage::read(path, path, wanted)
    } else if SHAPEFILE_PARTS.contains(&extension(path).as_str()) {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        layer::choose(&[&stem], wanted).map_err(|cause| FileError::new(path, cause))?;
        shapefile::read(&mut Bundle::folder(path.parent().unwrap_or(path))?, &stem)
    } else if extension(path) == "gpkg" {
        Err(FileError::new(path, "is not a GeoPackage: it does not start as an SQLite database does"))
    } else {
        from_text(path, &text::read(path, MAX_FILE_BYTES)?, wanted)
    }
}

fn from_text(path: &Path, text: &str, wanted: Option<&str>) -> Result<Layer, FileError> {
    match text.trim_start().chars().next() {
        Some('{') => geojson::read(path, text, wanted),
        Some('<') => kml::read(path, text, wanted),
        Some(_) => Err(FileError::new(path, "is not GeoJSON, a Shapefile, a GeoPackage, KML or a zip of one")),
        None => Err(FileError::new(path, "is empty")),
    }
}

/// Each map file in a zip or a folder is a layer, unless there is only one, which may have layers of its own.
fn from_bundle(mut bundle: Bundle, wanted: Option<&str>) -> Result<Layer, FileError> {
    let with_extension = |extensions: &[&str]| -> Vec<String> {
        bundle.names().filter(|name| extensions.contains(&extension(name).as_str())).map(str::to_owned).collect()
    };
    let mut members = with_extension(&MAP_EXTENSIONS);
    if members.is_empty() {
        members = with_extension(&["json"]);
    }
    if members.is_empty() {
        return Err(match with_extension(&["gdbtable"]).first() {
            Some(_) => file_geodatabase(bundle.path(), wanted),
            None => FileError::new(bundle.path(), "holds no .shp, .gpkg, .kml or .geojson file"),
        });
    }
    // A KMZ may keep each layer in a file of its own, with a main file that only links to them.
    if members.len() > 1
        && let Some(main) = members.iter().position(|name| name == "doc.kml")
        && !String::from_utf8_lossy(&bundle.read("doc.kml")?).contains("Polygon")
    {
        members.remove(main);
    }
    let (member, wanted) = match members.as_slice() {
        [only] if extension(only) != "shp" => (only, wanted),
        _ => {
            let names = layer_names(&members);
            let chosen = layer::choose(&names, wanted).map_err(|cause| FileError::new(bundle.path(), cause))?;
            (&members[chosen], None)
        }
    };
    let place = bundle.path().join(member);
    match extension(member).as_str() {
        "shp" => shapefile::read(&mut bundle, &member[..member.len() - ".shp".len()]),
        "gpkg" => bundle.with_file(member, |file| geopackage::read(file, &place, wanted)),
        _ => from_text(&place, &text::decode(&place, bundle.read(member)?)?, wanted),
    }
}

/// Bare names, or whole paths if two files would get the same name.
fn layer_names(members: &[String]) -> Vec<&str> {
    let stems: Vec<&str> = members.iter().filter_map(|name| Path::new(name).file_stem()?.to_str()).collect();
    let distinct: std::collections::HashSet<&&str> = stems.iter().collect();
    if distinct.len() == members.len() { stems } else { members.iter().map(String::as_str).collect() }
}

fn extension(path: impl AsRef<Path>) -> String {
    path.as_ref().extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn file_geodatabase(path: &Path, layer: Option<&str>) -> FileError {
    let command = conversion_command(path, layer);
    FileError::new(path, format_args!("is a File Geodatabase, which only GDAL reads; convert it with: {command}"))
}

/// The GDAL command that rewrites a map in a form that is always readable here.
pub(crate) fn conversion_command(path: &Path, layer: Option<&str>) -> String {
    let quoted = |word: &str| match word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    let target = format!("{}-wgs84.gpkg", path.file_stem().unwrap_or_default().to_string_lossy());
    let source = format!("{}{}", if extension(path) == "zip" { "/vsizip/" } else { "" }, path.display());
    let words: Vec<String> = [target.as_str(), &source].into_iter().chain(layer).map(quoted).collect();
    format!("ogr2ogr -f GPKG -t_srs EPSG:4326 -nlt CONVERT_TO_LINEAR {}", words.join(" "))
}
