//! Ending a round early, so that marking can go on with another number of workers.
//!
//! The workers stop scanning and go idle with their grey cells, the round terminates as any other
//! does, and the first marker takes over what is left.

use std::sync::OnceLock;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// There is work for more workers.
    Outgrown,
    /// The workers only pass a few cells to and fro, as on a list that keeps changing owner.
    Retreat,
}

pub(super) struct Round {
    pub(super) workers: usize,
    /// A worker that has scanned this many cells ends the round as outgrown.
    most_cells: usize,
    ending: OnceLock<Ending>,
}

impl Round {
    pub(super) fn new(workers: usize, most_cells: usize) -> Self {
        Self { workers, most_cells, ending: OnceLock::new() }
    }

    pub(super) fn end(&self, ending: Ending) {
        _ = self.ending.set(ending);
    }

    pub(super) fn ending(&self) -> Option<Ending> {
        self.ending.get().copied()
    }

    /// Whether a worker that has `scanned` this many cells in the round should go on.
    #[inline]
    pub(super) fn goes_on(&self, scanned: usize) -> bool {
        if scanned > self.most_cells {
            self.end(Ending::Outgrown);
        }
        self.ending.get().is_none()
    }
}
