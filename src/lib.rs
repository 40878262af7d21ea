//! An embeddable parallel mark-sweep garbage collector.

pub mod race;
mod sync;
pub mod termination;
