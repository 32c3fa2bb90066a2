//! What every program's command line has in common.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{ExitCode, Termination};
use std::time::Duration;

use anyhow::Context;

pub use crate::logging::LogArgs;

/// The `completions` and `man` subcommands. Add them to a program's own with `#[command(flatten)]`.
#[derive(Debug, Clone, clap::Subcommand)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub enum Manuals {
    /// Print the completion script for a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man {
        /// Write a page for each subcommand into this folder instead
        #[arg(long, value_name = "FOLDER")]
        out: Option<PathBuf>,
    },
}

impl Manuals {
    /// Carries out the subcommand for the program whose command line is `Cli`.
    pub fn run<Cli: clap::CommandFactory>(&self) -> anyhow::Result<()> {
        let mut command = Cli::command();
        let mut text = Vec::new();
        match self {
            Self::Completions { shell } => {
                let name = command.get_name().to_owned();
                clap_complete::generate(*shell, &mut command, name, &mut text);
            }
            Self::Man { out: None } => clap_mangen::Man::new(command).render(&mut text)?,
            Self::Man { out: Some(folder) } => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(command, folder))
                .with_context(|| format!("cannot write to {}", folder.display()))?,
        }
        Ok(io::stdout().write_all(&text)?)
    }
}

/// Starts the log and a tokio runtime, runs `program`, and turns its outcome into the exit code.
///
/// An error is printed with its causes and gives code 1. A closed pipe, as under `| head`, is no error.
pub fn run<T: Termination>(log: &LogArgs, program: impl Future<Output = anyhow::Result<T>>) -> ExitCode {
    let attempt = || {
        let _flush = log.start()?;
        // The usual soft limit of 1,024 open files is below the limit on connections.
        if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
            tracing::debug!(%error, "cannot raise the limit on open files");
        }
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(program);
        runtime.shutdown_timeout(Duration::from_secs(2));
        outcome
    };
    match attempt() {
        Ok(outcome) => outcome.report(),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// Only a bare error counts: one that was given context comes from a peer's socket, not from our own output.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let kind = error.chain().next().and_then(|outermost| match outermost.downcast_ref::<io::Error>() {
        Some(error) => Some(error.kind()),
        None => outermost.downcast_ref::<serde_json::Error>()?.io_error_kind(),
    });
    kind == Some(io::ErrorKind::BrokenPipe)
}
