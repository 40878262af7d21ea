//! Ending a round early, so that marking can go on with another number of workers.
//!
//! The workers stop scanning and go idle with their grey cells, the round terminates as any other
//! does, and the first marker takes over what is left.

use std::sync::OnceLock;

use crate::mark::tuning::{BATCH_CELLS, retreat_polls, steps_per_poll};

/// What one worker has done in a round.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) scanned: usize,
    at_last_poll: usize,
    /// The latest polls in a row before which its batches were less than half full.
    thin_polls: usize,
}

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
    ending: OnceLock<Ending>,
}

impl Round {
    pub(super) fn new(workers: usize, most_cells: usize) -> Self {
        Self { workers, most_cells, ending: OnceLock::new() }
    }

    fn end(&self, ending: Ending) {
        _ = self.ending.set(ending);
    }

    pub(super) fn ending(&self) -> Option<Ending> {
        self.ending.get().copied()
    }

    /// Polls whether a worker should go on.
    #[inline]
    pub(super) fn goes_on(&self, progress: &mut Progress) -> bool {
        let lately =
            progress.scanned - std::mem::replace(&mut progress.at_last_poll, progress.scanned);
        let is_thin = lately < steps_per_poll() * BATCH_CELLS / 2;
        progress.thin_polls = if is_thin { progress.thin_polls + 1 } else { 0 };
        if progress.scanned > self.most_cells {
            self.end(Ending::Outgrown);
        } else if progress.thin_polls > retreat_polls() {
            self.end(Ending::Retreat);
        }
        self.ending.get().is_none()
    }
}
