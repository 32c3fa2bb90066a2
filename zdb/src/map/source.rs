//! Where a map comes from, and how its fields are named.

use std::path::PathBuf;

/// The settings for reading a map file. Names of fields and layers may be in any letter case.
#[derive(Debug, Clone, Default, PartialEq, Eq, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct MapOptions {
    /// The field that names a feature's zone [default: Agency_ID, as in NENA's data model]
    #[arg(long = "id-field", value_name = "FIELD")]
    pub zone_id_field: Option<String>,
    /// The field with a zone's name for people [default: DsplayName or Name, if there]
    #[arg(long, value_name = "FIELD")]
    pub name_field: Option<String>,
    /// The field with a zone's SIP address [default: ServiceURI, if there]
    #[arg(long, value_name = "FIELD")]
    pub uri_field: Option<String>,
    /// The layer to read [default: the only one, or PsapPolygon]
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
    /// The coordinate system, such as EPSG:2274, in place of the file's own
    #[arg(long)]
    pub crs: Option<String>,
}

/// A file, folder or zip, and how to read it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MapSource {
    /// GeoJSON, a Shapefile, a GeoPackage or KML, or a folder or zip that holds one.
    pub path: PathBuf,
    /// How to read it.
    pub options: MapOptions,
}

impl MapSource {
    /// A map whose fields are named as in NENA's data model.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::with_options(path, MapOptions::default())
    }

    /// A map that is read as `options` say.
    pub fn with_options(path: impl Into<PathBuf>, options: MapOptions) -> Self {
        Self { path: path.into(), options }
    }

    /// Takes zone ids from this field.
    #[must_use]
    pub fn id_field(mut self, field: impl Into<String>) -> Self {
        self.options.zone_id_field = Some(field.into());
        self
    }
}
