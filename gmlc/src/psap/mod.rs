//! The XML interfaces that PSAPs already speak: thin adapters around the [`Node`](crate::node::Node).

pub(crate) mod emerep;
pub(crate) mod held;
pub(crate) mod mlp;
mod question;
pub(crate) mod settings;
