//! An embeddable parallel mark-sweep garbage collector with a safe API.
//!
//! ```
//! use quiesce_gc::{Collector, Gc, GcCell, Trace};
//!
//! #[derive(Trace)]
//! struct Node<'gc> {
//!     value: u32,
//!     next: GcCell<Option<Gc<'gc, Node<'gc>>>>,
//! }
//!
//! let mutator = Collector::new().attach();
//! let ring = mutator.mutate(|cx| {
//!     let first = cx.alloc(Node { value: 1, next: GcCell::new(None) });
//!     let second = cx.alloc(Node { value: 2, next: GcCell::new(Some(first)) });
//!     first.next.set(cx, Some(second));
//!     cx.root(first)
//! });
//! assert_eq!(mutator.collect().live_cells, 2);
//! drop(ring);
//! assert_eq!(mutator.collect().freed_cells, 2);
//! ```
//!
//! # Why it is safe
//!
//! 1. A [`Gc`] has a brand, the lifetime `'gc`, which cannot leave [`Mutator::mutate`] or last past
//!    a [safepoint](Scope::safepoint).
//! 2. A collection runs only while no thread is inside `mutate`. So the [`Root`]s and the [`Held`]
//!    values are all there is.
//! 3. A cell's type implements [`Trace`](trait@Trace), which reports every pointer, and has no
//!    destructor that could follow one.
//!
//! # The map
//!
//! | To | Use |
//! |---|---|
//! | set up | [`Collector`], [`Builder`], [`Mutator`] |
//! | allocate | [`Context`], [`Gc`], [`Slice`], [`Str`], [`OutOfMemory`] |
//! | collect in mid-recursion | [`Scope`], [`Held`] |
//! | keep cells and values between calls and threads | [`Root`], [`Kept`] |
//! | mutate on one thread | [`GcCell`], [`GcRefCell`] |
//! | mutate on several | [`AtomicGc`], [`Lock`] |
//! | keep long arrays and big maps | [`GcVec`], [`GcMap`] |
//! | hold natives and host objects | [`Callback`], [`AnyGc`], [`Foreign`] |
//! | point weakly | [`Weak`], [`Ephemeron`], [`WeakMap`], [`WeakSet`], [`FinalizationQueue`] |
//! | collect only the young cells | [`Builder::generational`], [`Survey`] |
//! | bound the pauses | [`Builder::pause_target`], [`Collector::step`] |
//! | account and observe | [`ExternalBytes`], [`Stats`], [`CycleStats`], [`Collector::write_heap_snapshot`] |
//!
//! The features `hashbrown`, `indexmap` and `smallvec` implement `Trace` for those crates' containers.
//!
//! [`termination`] and [`race`] know no heap, and serve any program.

// Each module imports only from those above it here. ARCHITECTURE.md has the map.
mod sys;

mod threads;

pub mod race;
pub mod termination;

mod handshake;

mod pace;
mod stats;
mod trace;

mod heap;

mod mark;

mod snapshot;

mod collect;

mod api;

pub use api::any::AnyGc;
pub use api::atomic::AtomicGc;
pub use api::builder::Builder;
pub use api::callback::Callback;
pub use api::cell::{GcCell, GcRefCell};
pub use api::collector::Collector;
pub use api::containers::element_mut::ElementMut;
pub use api::containers::map::GcMap;
pub use api::containers::vec::GcVec;
pub use api::context::Context;
pub use api::external::ExternalBytes;
pub use api::finalization::FinalizationQueue;
pub use api::foreign::Foreign;
pub use api::gc::Gc;
pub use api::held::Held;
pub use api::kept::Kept;
pub use api::lock::{Lock, LockGuard};
pub use api::mutator::Mutator;
pub use api::ref_mut::{GcRefMut, MappedGcRefMut};
pub use api::root::Root;
pub use api::scope::Scope;
pub use api::slice::{Slice, Str};
pub use api::weak::{Ephemeron, Weak};
pub use api::weak_map::WeakMap;
pub use api::weak_set::WeakSet;
pub use mark::Dispatch;
pub use pace::OutOfMemory;
pub use quiesce_gc_derive::Trace;
pub use stats::{Activity, CycleStats, HeapStats, Interval, Stats};
pub use termination::{DetectorKind, SenderWait};
pub use trace::{Meter, Rebrand, Survey, Trace, Tracer};

/// The entries and the iterator of a [`GcMap`].
pub mod gc_map {
    pub use crate::api::containers::map_entry::{Entry, OccupiedEntry, VacantEntry};
    pub use crate::api::containers::map_iter::Iter;
}

/// The iterator of a [`GcVec`].
pub mod gc_vec {
    pub use crate::api::containers::vec_iter::Iter;
}

#[doc(hidden)]
pub use trace::derive_support as __derive;

/// What `gcbench stress` counts, and `scripts/ablate` switches. It is not part of the API.
#[cfg(feature = "__stress")]
#[doc(hidden)]
pub mod __stress {
    pub use crate::mark::tuning::{HEURISTICS, switch_off};
    pub use crate::stats::paths::{Path, PathCounts};
}

/// Runs the code of the embedding guide as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingGuide;
