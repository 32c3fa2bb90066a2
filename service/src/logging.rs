//! Structured logs on standard error.
//!
//! Lines pass through a bounded queue to a thread of their own, so a stalled log collector never holds up a call.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use tracing_subscriber::EnvFilter;

const QUEUED_LINES: usize = 16_384;
const FLUSH_PATIENCE: Duration = Duration::from_secs(2);

/// The command-line options that every program has for its log.
#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Logging", about = None, long_about = None)]
pub struct LogArgs {
    /// The least level to log (error, warn, info, debug), or a filter such as "warn,gmlc=debug"
    #[arg(long, global = true, env = "RUST_LOG", value_name = "FILTER", value_parser = parse_filter)]
    log_level: Option<String>,
    /// How log lines are written to standard error
    #[arg(long, global = true, env = "GMLC_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

impl LogArgs {
    /// Sets the level for when the user names none, in place of `info`.
    #[must_use]
    pub fn or_level(mut self, level: &str) -> Self {
        self.log_level.get_or_insert_with(|| level.to_owned());
        self
    }

    /// Starts the log. Dropping the result writes out what is still queued.
    pub(crate) fn start(&self) -> io::Result<Flush> {
        let (sender, receiver) = sync_channel(QUEUED_LINES);
        let queue = Arc::new(Queue { sender: sender.clone(), dropped: AtomicU64::new(0) });
        std::thread::Builder::new().name("log".into()).spawn(move || write_out(&receiver))?;

        let filter = EnvFilter::new(self.log_level.as_deref().filter(|level| !level.is_empty()).unwrap_or("info"));
        let builder = tracing_subscriber::fmt().with_env_filter(filter).with_target(false).with_writer(queue);
        let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        match self.log_format {
            Format::Text => builder.with_ansi(coloured).try_init(),
            Format::Json => builder.json().flatten_event(true).with_span_list(false).try_init(),
        }
        .map_err(io::Error::other)?;
        Ok(Flush(sender))
    }
}

fn parse_filter(text: &str) -> Result<String, String> {
    // A misspelt level would pass for a module's name and silence the whole log.
    let is_level = |word: &str| word.parse::<tracing::level_filters::LevelFilter>().is_ok();
    if let Some(word) = text.split(',').find(|word| !word.contains('=') && !word.starts_with("gmlc") && !is_level(word))
    {
        return Err(format!("{word:?} is not one of error, warn, info, debug, trace"));
    }
    EnvFilter::try_new(text).map(|_| text.to_owned()).map_err(|error| error.to_string())
}

enum Entry {
    Line(Vec<u8>),
    Flush(SyncSender<()>),
}

struct Queue {
    sender: SyncSender<Entry>,
    dropped: AtomicU64,
}

/// The subscriber hands over each event in one write.
impl Write for &Queue {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        if self.sender.try_send(Entry::Line(one_line(event))).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        } else if let lost @ 1.. = self.dropped.swap(0, Ordering::Relaxed) {
            let notice = format!("{{\"level\":\"WARN\",\"message\":\"log lines were dropped\",\"lines\":{lost}}}\n");
            if self.sender.try_send(Entry::Line(notice.into())).is_err() {
                self.dropped.fetch_add(lost, Ordering::Relaxed);
            }
        }
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Text from a peer must not be able to forge a log line.
fn one_line(event: &[u8]) -> Vec<u8> {
    let body = event.trim_ascii_end().iter().map(|&byte| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte });
    body.chain([b'\n']).collect()
}

fn write_out(entries: &Receiver<Entry>) {
    let mut stderr = io::BufWriter::new(io::stderr());
    while let Ok(first) = entries.recv() {
        // With standard error gone there is nowhere to report that.
        for entry in std::iter::once(first).chain(entries.try_iter()) {
            match entry {
                Entry::Line(line) => _ = stderr.write_all(&line),
                Entry::Flush(done) => _ = (stderr.flush(), done.send(())),
            }
        }
        _ = stderr.flush();
    }
}

pub(crate) struct Flush(SyncSender<Entry>);

impl Drop for Flush {
    fn drop(&mut self) {
        let (done, wait) = sync_channel(1);
        if self.0.try_send(Entry::Flush(done)).is_ok() {
            _ = wait.recv_timeout(FLUSH_PATIENCE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_lines_and_says_so() {
        let (sender, receiver) = sync_channel(2);
        let queue = Queue { sender, dropped: AtomicU64::new(0) };
        let log = |line: &str| (&queue).write_all(line.as_bytes()).unwrap();
        let lines = || {
            let text = |entry| if let Entry::Line(line) = entry { String::from_utf8(line).ok() } else { None };
            receiver.try_iter().filter_map(text).collect::<String>()
        };
        ["a\nforged\n", "b\n", "c\n"].into_iter().for_each(log);
        assert_eq!(lines(), "a forged\nb\n");
        log("d\n");
        assert!(lines().ends_with("\"lines\":1}\n"));
    }

    #[test]
    fn a_misspelt_level_is_refused() {
        assert!(parse_filter("warning").is_err());
        assert!(parse_filter("warn,gmlc=debug").is_ok());
    }
}
