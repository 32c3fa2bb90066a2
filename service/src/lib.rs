//! What the daemons share: configuration, TLS, roles, limits, problem replies, metrics and shutdown.

pub mod access;
pub mod cli;
pub mod client;
pub mod clock;
pub mod config;
pub mod extract;
mod file_error;
pub mod logging;
mod problem;
mod reload;
pub mod server;
pub mod signals;
pub mod ss7;
pub mod table;
pub mod text;
pub mod tls;
pub mod transport;

pub use file_error::FileError;
pub use problem::Problem;
pub use reload::Reloads;
