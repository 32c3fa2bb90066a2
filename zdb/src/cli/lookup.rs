//! `zdb lookup`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gmlc_proto::gad::{Location, Shape};
use gmlc_proto::lz::{self, Choose, Match};
use gmlc_proto::{Metres, Timestamp};
use gmlc_service::table::{Table, TableWriter};
use gmlc_service::{Problem, text};
use gmlc_zdb::{Map, MapOptions, Rules};

const MAX_CSV_BYTES: u64 = 1024 * text::MIB;
const LATITUDE: &[&str] = &["lat", "latitude", "y"];
const LONGITUDE: &[&str] = &["lon", "longitude", "long", "lng", "x"];
const HEADER: [&str; 7] = ["id", "lat", "lon", "zone_id", "name", "match", "probability"];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(group = clap::ArgGroup::new("question").args(["lat", "location", "csv"]).required(true))]
#[command(override_usage = "zdb lookup [OPTIONS] <MAP> <LAT> <LON>\n       \
                            zdb lookup [OPTIONS] <MAP> --location <SHAPE>\n       \
                            zdb lookup [OPTIONS] <MAP> --csv <FILE>")]
pub(crate) struct Args {
    /// GeoJSON, a Shapefile, a GeoPackage or KML, or a zip or folder that holds one
    map: PathBuf,
    /// Degrees north
    #[arg(requires = "lon", value_parser = parse_degrees)]
    lat: Option<f64>,
    /// Degrees east
    #[arg(value_parser = parse_degrees)]
    lon: Option<f64>,
    /// Look up a circle of this radius around the point
    #[arg(long, value_name = "METRES", requires = "lat")]
    radius: Option<f64>,
    /// Look up a shape: TS 23.032 octets in hex, or a GeographicArea in JSON
    #[arg(long, value_name = "SHAPE", value_parser = parse_location)]
    location: Option<Location>,
    /// Look up each row of a CSV file with lat and lon columns, and optionally id and radius
    #[arg(long, visible_alias = "points", value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    options: MapOptions,
    /// Give a point in no zone the nearest one within this distance
    #[arg(long, value_name = "METRES", default_value_t = Rules::default().snap.0, value_parser = parse_snap)]
    snap_m: f64,
    /// How to choose the zone of a circle or an ellipse
    #[arg(long, default_value = "centre", value_parser = ["centre", "most-probable"])]
    choose: String,
    /// Use the features that are in effect at this time [default: now]
    #[arg(long, value_name = "TIME", value_parser = super::parse_time)]
    at: Option<Timestamp>,
}

/// Prints what the daemon would reply. The status is 1 if that is a problem, or if any row of a file is unreadable.
pub(crate) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let map = super::load(&args.map, &args.options, args.at)?;
    super::print_warnings(&args.map, &map);
    let mut rules = Rules::default();
    rules.snap = Metres(args.snap_m);
    rules.choose = if args.choose == "centre" { Choose::Centre } else { Choose::MostProbable };
    if let Some(csv) = &args.csv {
        return look_up_rows(&map, rules, csv);
    }
    let typed = || location(args.lat.unwrap_or(f64::NAN), args.lon.unwrap_or(f64::NAN), args.radius);
    let (reply, status) = match args.location.clone().map_or_else(typed, Ok).and_then(|l| Ok(map.lookup(&l, rules)?)) {
        Ok(reply) => (serde_json::to_string(&reply)?, ExitCode::SUCCESS),
        Err(problem) => (serde_json::to_string(&problem)?, ExitCode::FAILURE),
    };
    writeln!(io::stdout(), "{reply}")?;
    Ok(status)
}

fn location(lat: f64, lon: f64, radius: Option<f64>) -> Result<Location, Problem> {
    let centre = gmlc_zdb::point(lat, lon)?;
    let shape = radius.map_or(Shape::Point(centre), |radius| Shape::Circle { centre, radius: Metres(radius) });
    Location::new(shape).map_err(|error| Problem::bad_request(lz::INVALID_LOCATION, error))
}

/// Every row gets a row of output, so a bad one costs no others. Without an `id` column its line number stands in.
fn look_up_rows(map: &Map, rules: Rules, path: &Path) -> anyhow::Result<ExitCode> {
    let text = text::read(path, MAX_CSV_BYTES)?;
    let line_count = text.lines().count();
    let mut table = Table::from_text(path, text, &[LATITUDE, LONGITUDE])?;
    let (lat, lon) = (table.column(LATITUDE)?, table.column(LONGITUDE)?);
    let (id, radius) = (table.column(&["id"])?, table.column(&["radius", "radius_m", "uncertainty"])?);
    let mut output = TableWriter::new(BufWriter::new(io::stdout().lock()), &HEADER)?;
    let mut status = ExitCode::SUCCESS;
    super::with_progress("looking up", |progress| {
        while let Some(row) = table.next_row()? {
            let read = || {
                let (lat, lon, radius) = (row.number(lat)?, row.number(lon)?, row.optional_number(radius)?);
                location(lat, lon, radius).map(|at| (lat, lon, at)).map_err(|problem| row.error(problem.detail))
            };
            let id = if id.is_present() { row.text(id).to_owned() } else { row.line().to_string() };
            let (place, answer) = match read() {
                Ok((lat, lon, location)) => ([lat.to_string(), lon.to_string()], answer(map, &location, rules)),
                Err(error) => {
                    eprintln!("error: {error}");
                    status = ExitCode::FAILURE;
                    ([lat, lon].map(|column| row.text(column).to_owned()), ["", "", "invalid", ""].map(str::to_owned))
                }
            };
            output.row([id].into_iter().chain(place).chain(answer))?;
            progress(row.line() as usize, line_count);
        }
        anyhow::Ok(())
    })?;
    output.finish()?.flush()?;
    Ok(status)
}

fn answer(map: &Map, location: &Location, rules: Rules) -> [String; 4] {
    let Ok(reply) = map.lookup(location, rules) else { return ["", "", "none", ""].map(str::to_owned) };
    let matched = if reply.matched == Match::Inside { "inside" } else { "nearest" };
    let probability = reply.probability.map(|probability| probability.to_string()).unwrap_or_default();
    [reply.zone_id.to_string(), reply.name, matched.to_owned(), probability]
}

/// Web maps copy a position as `38.9, −77.03`.
fn parse_degrees(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches([',', '°']).replace('−', "-").parse();
    number.map_err(|_| "expected decimal degrees, such as 38.9 or -77.03; a file of points goes after --csv")
}

fn parse_location(text: &str) -> Result<Location, String> {
    if text.trim_start().starts_with('{') {
        serde_json::from_str(text).map_err(|error| error.to_string())
    } else {
        text.parse::<Location>().map_err(|error| error.to_string())
    }
}

fn parse_snap(text: &str) -> Result<f64, String> {
    let metres = text.parse().ok().filter(|metres| (0.0..=Rules::MAX_SNAP.0).contains(metres));
    metres.ok_or_else(|| format!("expected 0 to {} metres", Rules::MAX_SNAP.0))
}
