//! A detector's count that only one worker uses.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// It is atomic only because hooks take `&self`. `Relaxed`: one worker reads and writes it, and
/// whoever hands that worker's place to another thread orders the two.
#[derive(Debug, Default)]
pub(super) struct Private(AtomicU64);

impl Private {
    pub(super) fn new(count: u64) -> Self {
        Self(count.into())
    }

    #[inline]
    pub(super) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// Returns the count as it was.
    #[inline]
    pub(super) fn replace(&self, count: u64) -> u64 {
        let before: u64 = self.get();
        self.0.store(count, Relaxed);
        before
    }

    #[inline]
    pub(super) fn add(&self, more: u64) {
        self.replace(self.get() + more);
    }
}
