//! A gateway mobile location centre that routes emergency calls by the caller's position.

pub mod mslc;
