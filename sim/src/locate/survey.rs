//! `gmlc-sim survey`: a simulated drive test, for trying `gmlc mslc` without a real one.

use std::io::{self, Write};
use std::path::PathBuf;

use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{LocalPlane, distance};
use gmlc_service::table::TableWriter;
use gmlc_zdb::cells::CellTable;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::radio::Surroundings;
use crate::sample;

const BLOCK_M: i32 = 100;
const STEP_M: i32 = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The middle of the area: degrees north
    #[arg(allow_negative_numbers = true)]
    lat: f64,
    /// Degrees east
    #[arg(allow_negative_numbers = true)]
    lon: f64,
    /// The cell table [default: the sample's]
    #[arg(long, value_name = "FILE")]
    cells: Option<PathBuf>,
    #[command(flatten)]
    drives: Drives,
    /// Decides the routes and the fading
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(clap::Args)]
pub(crate) struct Drives {
    /// How many streets of 100 m blocks lie on each side of the middle
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(i32).range(1..=1000))]
    pub(crate) blocks: i32,
    /// How many drives there are
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub(crate) tracks: u32,
    /// How many reports each makes, one every 10 m
    #[arg(long, default_value_t = 250, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub(crate) reports: u32,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let cells = args.cells.as_deref().map_or_else(sample::cells, CellTable::load)?;
    let mut rng = ChaCha8Rng::seed_from_u64(args.seed);
    args.drives.write(&cells, Point::new(args.lat, args.lon)?, &mut rng, io::stdout().lock())
}

impl Drives {
    /// Writes a measurement file.
    pub(crate) fn write(
        &self,
        cells: &CellTable,
        middle: Point,
        rng: &mut impl Rng,
        out: impl Write,
    ) -> anyhow::Result<()> {
        const NEW_SURROUNDINGS_M: f64 = 300.0;
        let mut table = TableWriter::new(out, &["report", "track", "lat", "lon", "cell", "serving", "dbm", "ta"])?;
        let (mut place, mut surroundings) = (middle, Surroundings::new(cells, middle));
        let mut written = 0u64;
        for track in 0..self.tracks {
            for position in self.route(middle, rng) {
                if distance(place, position).0 > NEW_SURROUNDINGS_M {
                    (place, surroundings) = (position, Surroundings::new(cells, position));
                }
                let Some(report) = surroundings.measure(position, rng) else { continue };
                written += 1;
                let (lat, lon) = (format!("{:.6}", position.lat()), format!("{:.6}", position.lon()));
                for reading in report.readings() {
                    let serving = reading == report.serving;
                    let dbm = reading.level.map(|level| level.dbm().to_string()).unwrap_or_default();
                    let advance =
                        report.timing_advance.filter(|_| serving).map(|it| it.to_string()).unwrap_or_default();
                    let (cell, serving) = (reading.cell.to_string(), u8::from(serving).to_string());
                    table.row([
                        &written.to_string(),
                        &track.to_string(),
                        &lat,
                        &lon,
                        &cell,
                        &serving,
                        &dbm,
                        &advance,
                    ])?;
                }
            }
        }
        table.finish()?;
        anyhow::ensure!(written > 0, "no cell of the table is heard there");
        Ok(())
    }

    /// A drive from a random crossing, with a random way on at each.
    fn route(&self, middle: Point, rng: &mut impl Rng) -> Vec<Point> {
        const HEADINGS: [[i32; 2]; 4] = [[0, 1], [1, 0], [0, -1], [-1, 0]];
        let mut at = [(); 2].map(|()| BLOCK_M * rng.random_range(-self.blocks..=self.blocks));
        let mut heading = [0, 0];
        let step = |_| {
            if at.iter().all(|metres| metres % BLOCK_M == 0) {
                let stays_inside =
                    |way: &[i32; 2]| (0..2).all(|axis| (at[axis] / BLOCK_M + way[axis]).abs() <= self.blocks);
                let is_open = |way: &[i32; 2]| stays_inside(way) && way.map(|part| -part) != heading;
                let ways: Vec<_> = HEADINGS.into_iter().filter(is_open).collect();
                heading = ways[rng.random_range(0..ways.len())];
            }
            at = [0, 1].map(|axis| at[axis] + STEP_M * heading[axis]);
            LocalPlane::at(middle).unproject(at.map(f64::from))
        };
        (0..self.reports).map(step).collect()
    }
}
