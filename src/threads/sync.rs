//! The synchronisation primitives of the protocols that are model-checked.
//!
//! They come from `std`, except in the unit tests built by `scripts/model-check`, where they come
//! from loom or shuttle. The checkers therefore run the code that ships.
#![allow(unused_imports, reason = "each configuration uses a different part of the shim")]

#[cfg(all(test, quiesce_loom))]
use loom as provider;
#[cfg(all(test, quiesce_shuttle, not(quiesce_loom)))]
use shuttle as provider;
#[cfg(not(all(test, any(quiesce_loom, quiesce_shuttle))))]
use std as provider;

pub(crate) use provider::hint::{self, spin_loop};
pub(crate) use provider::sync::atomic::{
    self, AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering, fence,
};
pub(crate) use provider::sync::{Condvar, Mutex, MutexGuard};
pub(crate) use provider::thread::{self, park, yield_now};

/// Whether a model checker schedules the threads. There, spinning only multiplies the states.
pub(crate) const MODEL: bool = cfg!(all(test, any(quiesce_loom, quiesce_shuttle)));

/// Yields to the model checker in a wait that has polled `polls` times.
///
/// Two waiters can yield to each other for ever while a third thread starves. So after three polls
/// loom finishes the run on a fair schedule, and tries no alternatives to the rest of it.
pub(crate) fn yield_in_model(polls: u32) {
    if polls == 3 {
        #[cfg(all(test, quiesce_loom))]
        loom::skip_branch();
    }
    yield_now();
}

/// Locks `mutex`, ignoring poison: no critical section on this shim can stop half done.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
