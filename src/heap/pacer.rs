//! Counts the memory of all heaps, enforces the limit, and says when a collection is due.
//!
//! The counters guard no other data, so they are `Relaxed`. A collection resets them while the
//! world is stopped.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::OutOfMemory;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pacing {
    pub(crate) automatic: bool,
    pub(crate) limit: usize,
    pub(crate) min_budget: usize,
    pub(crate) growth_percent: usize,
}

pub(crate) struct Pacer {
    pacing: Pacing,
    /// Bytes in occupied blocks, large cells and external memory.
    footprint: AtomicUsize,
    /// The footprint at which the limit is near enough to call for a collection.
    footprint_trigger: AtomicUsize,
    /// Bytes that may still be allocated before a collection is due.
    budget: AtomicUsize,
}

impl Pacer {
    pub(crate) fn new(pacing: Pacing) -> Self {
        let pacer: Self =
            Self { pacing, footprint: 0.into(), footprint_trigger: 0.into(), budget: 0.into() };
        pacer.restart(0, 0);
        pacer
    }

    /// Starts a new period after a collection, and returns its budget.
    pub(crate) fn restart(&self, live_bytes: usize, footprint: usize) -> usize {
        let Pacing { limit, min_budget, growth_percent, .. } = self.pacing;
        let budget: usize =
            (live_bytes / 100).saturating_mul(growth_percent).saturating_add(min_budget);
        self.budget.store(budget, Relaxed);
        self.footprint.store(footprint, Relaxed);
        // Halfway leaves the mutators room to reach the end of `mutate`.
        self.footprint_trigger.store(footprint + limit.saturating_sub(footprint) / 2, Relaxed);
        budget
    }

    /// Adds `bytes` to the footprint if the limit allows it.
    pub(super) fn reserve(&self, bytes: usize) -> Result<(), OutOfMemory> {
        let within_limit = |footprint: usize| -> Option<usize> {
            footprint.checked_add(bytes).filter(|&total| total <= self.pacing.limit)
        };
        match self.footprint.fetch_update(Relaxed, Relaxed, within_limit) {
            Ok(_) => Ok(()),
            Err(_) => Err(self.refusal(bytes)),
        }
    }

    /// Adds memory that exists already, whatever the limit.
    pub(super) fn force(&self, bytes: usize) {
        let _ =
            self.footprint.fetch_update(Relaxed, Relaxed, |sum| Some(sum.saturating_add(bytes)));
    }

    /// Undoes a reservation that the system could not meet.
    pub(super) fn cancel(&self, bytes: usize) -> OutOfMemory {
        self.footprint.fetch_sub(bytes, Relaxed);
        OutOfMemory::system(bytes)
    }

    /// Refuses a request for `bytes` while external memory keeps the footprint over the limit.
    pub(crate) fn check(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.footprint() > self.pacing.limit { Err(self.refusal(bytes)) } else { Ok(()) }
    }

    fn refusal(&self, bytes: usize) -> OutOfMemory {
        match self.pacing.limit {
            usize::MAX => OutOfMemory::system(bytes),
            limit => OutOfMemory::over_limit(bytes, limit),
        }
    }

    pub(super) fn spend(&self, bytes: usize) {
        let _ = self.budget.fetch_update(Relaxed, Relaxed, |left| Some(left.saturating_sub(bytes)));
    }

    pub(crate) fn footprint(&self) -> usize {
        self.footprint.load(Relaxed)
    }

    /// Whether to collect at the next chance, given whether an allocation has just `failed`.
    pub(crate) fn is_due(&self, failed: bool) -> bool {
        self.pacing.automatic
            && (failed
                || self.budget.load(Relaxed) == 0
                || self.footprint() > self.footprint_trigger.load(Relaxed))
    }
}
