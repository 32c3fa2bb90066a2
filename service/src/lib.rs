//! What the daemons share: configuration, TLS, roles, limits, problem replies, metrics and shutdown.
