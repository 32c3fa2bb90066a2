//! A cell broadcast centre for geo-fenced public alerts.
//!
//! A [`Planner`] turns a CAP message into a [`Plan`]: coded texts, and a fence that holds the whole area. The [`Daemon`]
//! takes plans through their lives, with HTTP, SBc-AP and a store.

mod centre;
mod config;
mod daemon;
mod fence;
mod geocodes;
mod plan;
mod refusal;
mod store;

// The life cycle's parts are public only for the simulator, which runs them on its own clock.
#[doc(hidden)]
pub use centre::{Action, Centre, Mme, Outcome, Purpose, Receipt, Timers};
pub use config::Setup;
pub use daemon::{Daemon, SBC_AP};
pub use geocodes::Geocodes;
pub use plan::{MAX_DOCUMENT_BYTES, MessagePreview, Plan, Planner, Preview};
pub use refusal::Refusal;
