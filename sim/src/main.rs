//! The `gmlc-sim` command.

fn main() {}
