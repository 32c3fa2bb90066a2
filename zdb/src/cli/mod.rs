//! The commands that work on a map file and end.

pub(crate) mod check;
pub(crate) mod diff;
pub(crate) mod lookup;
mod report;

use std::path::Path;
use std::time::Duration;

use gmlc_proto::Timestamp;
use gmlc_service::{FileError, clock};
use gmlc_zdb::{Map, MapOptions, MapSource, Progress};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Loads a map as it is at `time`, or now.
fn load(path: &Path, options: &MapOptions, time: Option<Timestamp>) -> Result<Map, FileError> {
    let _spinner = progress_bar("{spinner} {msg}", format!("reading {}", path.display()));
    Map::load_at(&MapSource::with_options(path, options.clone()), time.unwrap_or_else(clock::now))
}

fn print_warnings(path: &Path, map: &Map) {
    map.warnings().iter().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
}

fn with_progress<T>(task: &str, work: impl FnOnce(Progress) -> T) -> T {
    let bar = progress_bar("{spinner} {msg} {bar:30} {percent}%", task.to_owned());
    work(&|done, total| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    })
}

/// It shows on a terminal only, and clears itself when dropped.
fn progress_bar(template: &str, message: String) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::no_length().with_style(style).with_message(message).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}

/// A time on the command line: RFC 3339, or a date, which starts at midnight UTC.
fn parse_time(text: &str) -> Result<Timestamp, gmlc_proto::TimestampError> {
    text.parse().or_else(|_| format!("{text}T00:00:00Z").parse())
}
