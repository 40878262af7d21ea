//! Ending a round early, so that marking can go on with another number of workers.
//!
//! The workers stop scanning and go idle with their grey cells, the round terminates as any other
//! does, and the first marker takes over what is left.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::mark::tuning::{BATCH_CELLS, retreat_polls, steps_per_poll};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// There is work for more workers.
    Outgrown,
    /// There is little to do at a time, as on a list.
    Retreat,
}

pub(super) struct Round {
    pub(super) workers: usize,
    /// A worker that has scanned this many cells ends the round as outgrown.
    most_cells: usize,
    /// The polls since any worker last had batches that were half full. `Relaxed`: it is only a hint.
    thin_polls: AtomicUsize,
    pub(super) ending: OnceLock<Ending>,
}

impl Round {
    pub(super) fn new(workers: usize, most_cells: usize) -> Self {
        Self { workers, most_cells, thin_polls: 0.into(), ending: OnceLock::new() }
    }

    #[inline]
    pub(super) fn goes_on(&self) -> bool {
        self.ending.get().is_none()
    }

    /// Adds the cells that a worker has `scanned` since its last poll to its `total`.
    #[inline]
    pub(super) fn report(&self, scanned: usize, total: &mut usize) {
        *total += scanned;
        if *total > self.most_cells {
            _ = self.ending.set(Ending::Outgrown);
        } else if scanned < steps_per_poll() * BATCH_CELLS / 2 {
            if self.thin_polls.fetch_add(1, Relaxed) / self.workers > retreat_polls() {
                _ = self.ending.set(Ending::Retreat);
            }
        } else if self.thin_polls.load(Relaxed) > 0 {
            self.thin_polls.store(0, Relaxed);
        }
    }
}
