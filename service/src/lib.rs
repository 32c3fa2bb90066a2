//! What the daemons share: configuration, TLS, roles, limits, problem replies, metrics and shutdown.

pub mod config;
mod file_error;
pub mod table;
pub mod text;
pub mod transport;

pub use file_error::FileError;
