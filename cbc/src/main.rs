//! The `cbc` command.

fn main() {}
