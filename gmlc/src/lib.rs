//! A gateway mobile location centre that routes emergency calls by the caller's position.
//!
//! As a library it offers one thing, to run the daemon inside another program:
//!
//! ```no_run
//! # async fn example() -> anyhow::Result<()> {
//! let daemon = gmlc::Daemon::start("gmlc.toml".as_ref()).await?;
//! println!("reports go to {}/lg/v1/slr", daemon.url());
//! daemon.stop().await;
//! # Ok(()) }
//! ```

mod call;
mod cli;
mod config;
mod console;
mod daemon;
mod engine;
mod http;
mod init;
mod mslc;
mod node;
mod psap;
mod reload;
mod ss7;
mod store;

#[doc(hidden)]
pub use cli::main;
pub use daemon::Daemon;
#[doc(hidden)]
pub use mslc::build_measurement_map;
