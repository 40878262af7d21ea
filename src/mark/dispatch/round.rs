//! Ending a round early, so that marking can go on with another number of workers, or in another slice.
//!
//! The workers stop scanning and go idle with their grey cells, the round terminates as any other
//! does, and the first marker takes over what is left.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::mark::pipeline::marker::Marker;
use crate::mark::tuning::{BATCH_CELLS, retreat_steps};
use crate::pace::Deadline;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// There is work for more workers.
    Outgrown,
    /// There is little to do at a time, as on a list.
    Retreat,
    Deadline,
}

/// What one worker has done in a round.
pub(super) struct Progress {
    deadline: Deadline,
    scanned: usize,
    /// Its latest steps in a row whose batches were less than half full.
    thin_steps: usize,
}

pub(super) struct Round {
    pub(super) workers: usize,
    /// A worker that has scanned this many cells ends the round as outgrown.
    most_cells: usize,
    /// The votes for a retreat since any worker last had enough to do. `Relaxed`: it is only a hint.
    votes: AtomicUsize,
    pub(super) ending: OnceLock<Ending>,
    /// Each worker has a copy.
    deadline: Deadline,
}

impl Round {
    pub(super) fn new(workers: usize, most_cells: usize, deadline: Deadline) -> Self {
        Self { workers, most_cells, votes: 0.into(), ending: OnceLock::new(), deadline }
    }

    pub(super) fn join(&self) -> Progress {
        Progress { deadline: self.deadline.clone(), scanned: 0, thin_steps: 0 }
    }

    /// Comes after each step of a worker's `marker`.
    #[inline]
    pub(super) fn mind_deadline(&self, marker: &Marker, Progress { deadline, .. }: &mut Progress) {
        if deadline.is_finite() {
            deadline.spend(marker.findings.surveyed.work - deadline.done());
            if deadline.is_over() {
                _ = self.ending.set(Ending::Deadline);
            }
        }
    }

    #[inline]
    pub(super) fn goes_on(&self) -> bool {
        self.ending.get().is_none()
    }

    /// Takes note of the cells that a worker has `scanned` in a step.
    #[inline]
    pub(super) fn report(&self, scanned: usize, progress: &mut Progress) {
        let is_thin = scanned < BATCH_CELLS / 2;
        progress.scanned += scanned;
        progress.thin_steps = if is_thin { progress.thin_steps + 1 } else { 0 };
        if progress.scanned > self.most_cells {
            _ = self.ending.set(Ending::Outgrown);
        } else if !is_thin && self.votes.load(Relaxed) > 0 {
            self.votes.store(0, Relaxed);
        } else if is_thin
            && progress.thin_steps.is_multiple_of(retreat_steps())
            && self.votes.fetch_add(1, Relaxed) + 1 >= self.workers
        {
            _ = self.ending.set(Ending::Retreat);
        }
    }
}
