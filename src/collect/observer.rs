//! Calling the embedder's `on_cycle` callback, in the order of the collections.

use std::sync::{Condvar, Mutex, PoisonError, TryLockError};

use crate::stats::CycleStats;
use crate::threads::lock;

pub(crate) type Callback = Box<dyn FnMut(&CycleStats) + Send>;

pub(super) struct Observer {
    calls: Mutex<Calls>,
    has_called: Condvar,
}

struct Calls {
    callback: Callback,
    begun: u64,
}

impl Observer {
    pub(super) fn new(callback: Callback) -> Self {
        Self { calls: Calls { callback, begun: 0 }.into(), has_called: Condvar::new() }
    }

    /// Waits for the calls before this one. So it must come after the turn, which a mutator may need.
    pub(super) fn report(&self, stats: &CycleStats) {
        let mut calls = lock(&self.calls);
        while calls.begun + 1 != stats.number {
            calls = self.has_called.wait(calls).unwrap_or_else(PoisonError::into_inner);
        }
        calls.begun += 1;
        self.has_called.notify_all();
        (calls.callback)(stats);
    }

    /// Whether the calls for that many `collections` have all ended. It never blocks.
    pub(super) fn is_quiet(&self, collections: u64) -> bool {
        match self.calls.try_lock() {
            Ok(calls) => calls.begun == collections,
            Err(TryLockError::Poisoned(calls)) => calls.get_ref().begun == collections,
            Err(TryLockError::WouldBlock) => false,
        }
    }
}
