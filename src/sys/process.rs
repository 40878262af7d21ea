//! Noticing a `fork`, in whose child the other threads have vanished, perhaps in mid-step.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

pub(crate) struct Process(AtomicU32);

/// Only Unix forks, and some other platforms have no process to name.
fn id() -> u32 {
    if cfg!(unix) { std::process::id() } else { 0 }
}

impl Process {
    pub(crate) fn current() -> Self {
        Self(id().into())
    }

    pub(crate) fn is_forked(&self) -> bool {
        // Acquire: pairs with `adopt`.
        self.0.load(Acquire) != id()
    }

    /// Declares that the child has recovered from the fork.
    pub(crate) fn adopt(&self) {
        self.0.store(id(), Release);
    }

    pub(crate) fn refuse_after_fork() -> ! {
        panic!(
            "this collector cannot be used after `fork`: another thread was using it at the time"
        )
    }
}
