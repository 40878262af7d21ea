//! What a generational collector adds to the start and to the end of each collection.
//! docs/generations.md explains it.
//!
//! The marks stay after a collection, and a marked cell is *old*. A minor collection is one that does
//! not clear them: it marks from the new roots and the [remembered set](super::remembered), and
//! sweeps the blocks that allocation has entered.

use std::sync::Arc;

use super::local::Local;
use super::nursery::{Minor, Nursery};
use super::remembered::{Remembered, Rescan};
use crate::address::CellAddress;
use crate::config::Config;
use crate::heap::Cells;
use crate::heap::pacer::Pacer;
use crate::heap::sweep::Aging;
use crate::mark;
use crate::stats::CycleStats;

/// In stress mode, one collection in this many is full.
const STRESS_PERIOD: usize = 8;

/// Which kind of collection is wanted. Without generations each is full.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Full,
    /// Minor, if that is safe.
    Minor,
    /// Whichever suits the heap.
    Due,
}

pub(super) struct Generations {
    base_budget: usize,
    is_stressed: bool,
    /// Whether it is the nursery that says when to collect.
    is_paced: bool,
    nursery: Nursery,
    remembered: Remembered,
    /// The last collection did not end, so some marked cells may hold no value.
    is_unfinished: bool,
    minors_in_a_row: usize,
    /// What the last collection left. During a full one they are 0.
    old_cell_bytes: usize,
    old_external_bytes: usize,
    /// Of the collection that is running.
    young_bytes: usize,
    rescan: Rescan,
}

impl Generations {
    pub(super) fn new(config: &Config, pacer: &Pacer) -> Self {
        let (base_budget, mut nursery) = (config.pacing.min_budget, Nursery::default());
        nursery.note_full(0, pacer.budget());
        pacer.set_budget(nursery.size(base_budget, 1));
        Self {
            base_budget,
            is_stressed: config.stress,
            is_paced: config.pacing.automatic && !config.stress,
            nursery,
            remembered: Remembered::default(),
            is_unfinished: false,
            minors_in_a_row: 0,
            old_cell_bytes: 0,
            old_external_bytes: 0,
            young_bytes: 0,
            rescan: Rescan::default(),
        }
    }

    /// Chooses the cells to collect.
    ///
    /// # Safety
    /// The world is stopped, and nothing of the mutators' is borrowed.
    pub(super) unsafe fn begin(
        &mut self,
        request: Request,
        locals: &[Arc<Local>],
        pacer: &Pacer,
    ) -> Cells {
        for local in locals {
            // SAFETY: by this function's contract.
            self.remembered.absorb(unsafe { local.written() });
        }
        self.young_bytes = pacer.growth();
        let is_safe =
            !std::mem::replace(&mut self.is_unfinished, true) && self.remembered.is_complete();
        let wants_full = match request {
            Request::Full => true,
            Request::Minor => false,
            Request::Due => {
                self.nursery.wants_full(self.young_bytes)
                    || self.is_stressed && self.minors_in_a_row + 1 >= STRESS_PERIOD
            }
        };
        if is_safe && !wants_full && !pacer.is_pressed() {
            // SAFETY: the world is stopped, and `end` made the list anew after the last collection.
            self.rescan = unsafe { self.remembered.begin_rescan() };
            return Cells::Young;
        }
        (self.remembered, self.rescan) = Default::default();
        (self.old_cell_bytes, self.old_external_bytes) = (0, 0);
        Cells::All
    }

    /// The old cells that this collection scans.
    pub(super) fn remembered(&self) -> &[CellAddress] {
        &self.remembered.cells
    }

    /// The external memory of the old cells that it does not.
    pub(super) fn unscanned_external(&self) -> usize {
        self.old_external_bytes.saturating_sub(self.rescan.external_bytes)
    }

    /// Lists the unprotected cells, and sets when the next collection is due.
    ///
    /// # Safety
    /// The world is stopped, and the collection that `marked` has swept.
    pub(super) unsafe fn end(
        &mut self,
        marked: mark::Outcome,
        aging: Aging,
        stats: &CycleStats,
        locals: &[Arc<Local>],
        pacer: &Pacer,
    ) {
        let old = stats.live_bytes.saturating_add(stats.external_bytes);
        if stats.minor {
            let promoted_cells = stats.live_bytes - self.old_cell_bytes;
            let Rescan { cell_bytes, external_bytes } = self.rescan;
            // A container may own memory that it does not report, but its pointers show.
            let pointer_bytes =
                (marked.surveyed.edges * size_of::<usize>()).saturating_sub(promoted_cells);
            self.nursery.note_minor(Minor {
                young: self.young_bytes,
                promoted: promoted_cells
                    .saturating_add(marked.external_bytes.saturating_sub(self.old_external_bytes)),
                rescanned: pointer_bytes
                    .max(cell_bytes.saturating_add(external_bytes))
                    .saturating_add(marked.held_bytes),
                old,
                settled: aging.settled_bytes,
            });
        } else {
            self.nursery.note_full(old, pacer.budget());
        }
        let size = self.nursery.size(self.base_budget, locals.len());
        pacer.set_budget(size);
        self.minors_in_a_row = if stats.minor { self.minors_in_a_row + 1 } else { 0 };
        (self.old_cell_bytes, self.old_external_bytes) = (stats.live_bytes, marked.external_bytes);
        // Before a full collection the barrier would be wasted.
        let expects_full = aging.has_unwatched || self.is_paced && self.nursery.wants_full(size);
        // SAFETY: by this function's contract.
        let remembered =
            (!expects_full).then(|| unsafe { Remembered::of_survivors(marked.surveyed) });
        self.remembered = remembered.flatten().unwrap_or_else(Remembered::unknown);
        for local in locals {
            // SAFETY: the world is stopped, and `begin` allows no minor collection on an incomplete set.
            unsafe { local.set_barrier(self.remembered.is_complete()) };
        }
        self.is_unfinished = false;
    }
}
