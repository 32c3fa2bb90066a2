//! The zone database: boundary maps in, the zone that holds a position out.

pub mod cells;
