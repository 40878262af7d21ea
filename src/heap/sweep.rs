//! The state of one heap's sweep: its counts, and the first panic of a destructor.

use std::ops::Range;
use std::panic::catch_unwind;

use super::bitmap::Bitmap;
use super::cell_type::CellType;
use super::watch::Watching;
use crate::pace::Cells;
use crate::stats::HeapStats;
use crate::threads::panics::{Panic, keep_first};

/// What verify mode fills a freed cell with. As a pointer it is neither aligned nor mapped.
const POISON: u8 = 0xDB;

pub(super) struct Sweep {
    pub(super) stats: HeapStats,
    pub(super) result: Swept,
    poison: bool,
    pub(super) cells: Cells,
    /// The collector, if it is generational.
    watcher: Option<u64>,
}

/// What a sweep tells its collection.
#[derive(Default)]
pub(crate) struct Swept {
    /// The first of a destructor.
    pub(crate) panic: Option<Panic>,
    /// There was no memory to watch some of the survivors.
    pub(crate) has_unwatched: bool,
    /// The gaps that allocation will not use before the next full collection.
    pub(crate) settled_bytes: usize,
}

impl Swept {
    pub(crate) fn absorb(&mut self, other: Self) {
        self.has_unwatched |= other.has_unwatched;
        self.settled_bytes += other.settled_bytes;
        other.panic.into_iter().for_each(|panic| keep_first(&mut self.panic, panic));
    }
}

impl Sweep {
    pub(super) fn new(poison: bool, cells: Cells, watcher: Option<u64>) -> Self {
        Self { stats: HeapStats::default(), result: Swept::default(), poison, cells, watcher }
    }

    pub(super) fn is_generational(&self) -> bool {
        self.watcher.is_some()
    }

    /// Puts the `survivors` in `memory` under the write barrier, if there is one.
    #[inline]
    pub(super) fn watch(
        &mut self,
        watching: &mut Option<Watching>,
        memory: Range<usize>,
        cell_bytes: usize,
        survivors: &Bitmap,
    ) {
        if let Some(collector) = self.watcher {
            let is_full = self.cells == Cells::All;
            self.result.has_unwatched |=
                !Watching::renew(watching, collector, memory, cell_bytes, survivors, is_full);
        }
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
                keep_first(&mut self.result.panic, panic);
            }
        }
        if self.poison {
            // SAFETY: the cell's bytes are ours and hold no value now.
            unsafe { std::ptr::with_exposed_provenance_mut::<u8>(cell).write_bytes(POISON, size) };
        }
    }
}
