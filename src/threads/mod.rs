//! The workers, and what any thread needs to use a collector. Nothing here knows a heap.

pub(crate) mod panics;
pub(crate) mod pool;
pub(crate) mod reentry;
pub(crate) mod sync;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose data no panic can leave half-changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
