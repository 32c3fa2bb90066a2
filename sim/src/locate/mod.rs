//! The network around the location centre: radio levels, drive tests, subscriber trace and the HLR.

pub(crate) mod hlr;
pub(crate) mod radio;
pub(crate) mod survey;
pub(crate) mod trace;
