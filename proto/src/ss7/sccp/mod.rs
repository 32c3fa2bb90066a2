//! Connectionless SCCP (Q.713, T1.112).

mod address;
mod management;
mod reassembly;
mod unitdata;

pub(super) use address::Address;
pub use address::{NumberKind, Subsystem};
pub(super) use management::answer_test;
pub(super) use reassembly::Reassembly;
pub use unitdata::ReturnCause;
pub(super) use unitdata::{Segment, Service, Unitdata};
