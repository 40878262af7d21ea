//! The state of one heap's sweep: its counts, and the first panic of a destructor.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::cell_type::CellType;
use crate::stats::HeapStats;

/// What verify mode fills a freed cell with. As a pointer it is neither aligned nor mapped.
const POISON: u8 = 0xDB;

pub(crate) type Panic = Box<dyn Any + Send>;

/// Keeps the first of several panics, and drops the others.
pub(crate) fn keep_first(first: &mut Option<Panic>, panic: Panic) {
    if first.is_none() {
        *first = Some(panic);
    } else if let Err(again) = catch_unwind(AssertUnwindSafe(|| drop(panic))) {
        // Its payload panicked when dropped, and the new one might too.
        std::mem::forget(again);
    }
}

pub(crate) struct Sweep {
    pub(crate) stats: HeapStats,
    pub(crate) panic: Option<Panic>,
    poison: bool,
}

impl Sweep {
    pub(super) fn new(poison: bool) -> Self {
        Self { stats: HeapStats::default(), panic: None, poison }
    }

    pub(super) fn count(&mut self, live: usize, freed: usize, size: usize) {
        self.stats.live_cells += live;
        self.stats.live_bytes += live * size;
        self.stats.freed_cells += freed;
        self.stats.freed_bytes += freed * size;
    }

    /// Runs a dead cell's destructor. A panic in it does not stop the sweep.
    ///
    /// # Safety
    /// `cell` holds a value of `cell_type` in `size` bytes, which nothing will use again.
    #[inline]
    pub(super) unsafe fn destroy(&mut self, cell: usize, size: usize, cell_type: CellType) {
        if let Some(drop) = cell_type.drop {
            // SAFETY: by this function's contract.
            if let Err(panic) = catch_unwind(|| unsafe { drop(cell) }) {
                keep_first(&mut self.panic, panic);
            }
        }
        if self.poison {
            // SAFETY: the cell's bytes are ours and hold no value now.
            unsafe { std::ptr::with_exposed_provenance_mut::<u8>(cell).write_bytes(POISON, size) };
        }
    }
}
