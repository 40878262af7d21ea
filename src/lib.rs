//! An embeddable parallel mark-sweep garbage collector.

pub mod race;
pub mod termination;
