//! The JSON interfaces: thin adapters around the [`Node`](crate::node::Node).

pub(crate) mod admin;
pub(crate) mod e2;
pub(crate) mod lg;
