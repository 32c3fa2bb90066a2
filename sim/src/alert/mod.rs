//! The far side of a cell broadcast centre: an MME with its cells, and handsets.

pub(crate) mod demo;
mod handset;
mod mme;
pub(crate) mod serve;
