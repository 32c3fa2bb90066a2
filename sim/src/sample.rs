//! The sample map, pools and cells, built into the binary so that it runs anywhere.

use std::path::Path;

use anyhow::Context;
use gmlc_service::FileError;
use gmlc_zdb::cells::CellTable;
use tempfile::TempDir;

pub(crate) const MAP_FILE: &str = "counties.geojson";
pub(crate) const POOLS_FILE: &str = "pools.csv";
pub(crate) const CELLS_FILE: &str = "cells.csv";

const CELLS: &str = include_str!("../../fixtures/cells.csv");
const FILES: [(&str, &str); 3] = [
    (MAP_FILE, include_str!("../../fixtures/counties.geojson")),
    (POOLS_FILE, include_str!("../../fixtures/pools.csv")),
    (CELLS_FILE, CELLS),
];

/// Writes the files to a folder that lasts until it is dropped.
pub(crate) fn unpack() -> anyhow::Result<TempDir> {
    let folder = TempDir::with_prefix("gmlc-sim-").context("cannot create a temporary folder")?;
    for (name, content) in FILES {
        let path = folder.path().join(name);
        std::fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(folder)
}

pub(crate) fn cells() -> Result<CellTable, FileError> {
    CellTable::from_text(Path::new(CELLS_FILE), CELLS.into())
}
