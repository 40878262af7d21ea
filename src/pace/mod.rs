//! When to collect, and what kind. docs/memory.md and docs/generations.md state the promises.
//!
//! The [`Account`] counts memory as the mutators take it, and enforces the limit. The [`Pacer`]
//! decides, as a pure function of those counts and of what each collection found. It knows no heap
//! and no clock, so that its promises can be tested on simulated programs. With a pause target, a
//! [`Schedule`] does the same for the slices of one collection, and a [`Deadline`] ends each.

mod account;
mod deadline;
mod error;
mod nursery;
mod pacer;
#[cfg(test)]
mod promises;
mod schedule;

pub(crate) use account::Account;
pub(crate) use deadline::Deadline;
pub use error::OutOfMemory;
pub(crate) use pacer::{Collected, Pacer, Pacing, Usage};
pub(crate) use schedule::{Schedule, scale};

/// Those that a collection may free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Cells {
    #[default]
    All,
    /// The ones allocated since the last collection. The others keep their marks.
    Young,
}

/// Which kind of collection is wanted. Without generations each is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    Full,
    /// Minor, if that is safe.
    Minor,
    /// Whichever suits the heap.
    Due,
    /// Full, for a program that is idle.
    Idle,
}
