//! Identities, shapes and wire formats of emergency location, with no I/O and no clock.
