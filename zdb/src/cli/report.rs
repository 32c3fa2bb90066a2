//! What the reports of `check` and `diff` have in common.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use gmlc_zdb::Ground;
use serde::Serialize;

const LINES_SHOWN: usize = 10;

#[derive(clap::Args)]
pub(super) struct Output {
    /// Print every finding as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write every finding, with its outline, to this GeoJSON file
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// List every finding, not only the ten largest of each kind
    #[arg(long)]
    all: bool,
}

impl Output {
    /// `inputs` are the files that were read, which must survive a slip of the hand.
    pub(super) fn write_geojson(&self, inputs: &[&Path], text: impl FnOnce() -> String) -> anyhow::Result<()> {
        let Some(path) = &self.geojson else { return Ok(()) };
        let existing = path.canonicalize().ok();
        if existing.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == existing) {
            bail!("--geojson {} would overwrite the map", path.display());
        }
        std::fs::write(path, text() + "\n").with_context(|| format!("cannot write {}", path.display()))
    }

    /// A heading with the count and total area, then a line for each finding.
    pub(super) fn print_section(&self, title: &str, findings: &[(&Ground, String)]) -> io::Result<()> {
        let mut out = io::stdout().lock();
        if findings.is_empty() {
            return writeln!(out, "\n{title}: none");
        }
        let total = findings.iter().map(|(ground, _)| ground.area_m2).sum();
        writeln!(out, "\n{title}: {}, {} in all", findings.len(), area(total))?;
        let shown = if self.all { findings.len() } else { findings.len().min(LINES_SHOWN) };
        for (ground, detail) in &findings[..shown] {
            writeln!(out, "  {:>14}  at {:.6}, {:.6}  {detail}", area(ground.area_m2), ground.lat, ground.lon)?;
        }
        if shown < findings.len() {
            writeln!(out, "  and {} smaller; --all lists them", findings.len() - shown)?;
        }
        Ok(())
    }
}

pub(super) fn print_json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string_pretty(value)?)?)
}

fn area(square_metres: f64) -> String {
    match square_metres {
        100_000.0.. => format!("{:.2} km²", square_metres / 1e6),
        0.01.. => format!("{square_metres:.2} m²"),
        _ => "< 0.01 m²".to_owned(),
    }
}
