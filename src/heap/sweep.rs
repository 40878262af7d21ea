//! The state of one heap's sweep: its counts, and the first panic of a destructor.

use std::panic::catch_unwind;

use super::cell_type::CellType;
use super::table::Entry;
use super::watch::Watching;
use crate::pace::{Cells, Deadline};
use crate::stats::HeapStats;
use crate::threads::panics::{Panic, keep_first};

/// What verify mode fills a freed cell with. As a pointer it is neither aligned nor mapped.
const POISON: u8 = 0xDB;
/// The words of cells that are dropped between two readings of the clock. A destructor may be slow.
const DESTRUCTOR_LAP: usize = 32;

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
    /// The bytes of the cells that were allocated during marking, and of the survivors among them.
    pub(crate) new_bytes: usize,
    pub(crate) new_live_bytes: usize,
}

impl Swept {
    pub(crate) fn absorb(&mut self, other: Self) {
        self.has_unwatched |= other.has_unwatched;
        self.settled_bytes += other.settled_bytes;
        self.new_bytes += other.new_bytes;
        self.new_live_bytes += other.new_live_bytes;
        other.panic.into_iter().for_each(|panic| keep_first(&mut self.panic, panic));
    }
}

impl Sweep {
    pub(super) fn new(poison: bool, cells: Cells, watcher: Option<u64>) -> Self {
        Self { stats: HeapStats::default(), result: Swept::default(), poison, cells, watcher }
    }

    /// Puts the survivors in the `bytes` of `block` under the barrier, if the collector is generational.
    #[inline]
    pub(super) fn watch(
        &mut self,
        watching: &mut Option<Watching>,
        block: Entry,
        bytes: usize,
        cell_type: &CellType,
        cell_bytes: usize,
    ) {
        if let Some(collector) = self.watcher.filter(|_| watching.is_none() && !cell_type.is_leaf) {
            *watching = Watching::new(collector, block, bytes, cell_type, cell_bytes);
            self.result.has_unwatched |= watching.is_none();
        }
    }

    pub(super) fn count(&mut self, live: usize, freed: usize, size: usize) {
        self.stats.live_cells += live;
        self.stats.live_bytes += live * size;
        self.stats.freed_cells += freed;
        self.stats.freed_bytes += freed * size;
    }

    /// Notes `cells` that were allocated during marking.
    pub(super) fn count_new(&mut self, cells: usize, live: usize, size: usize) {
        self.result.new_bytes += cells * size;
        self.result.new_live_bytes += live * size;
    }

    /// Runs a dead cell's destructor. A panic in it does not stop the sweep.
    ///
    /// # Safety
    /// `cell` holds a value of `cell_type` in `size` bytes, which nothing will use again.
    #[inline(always)]
    pub(super) unsafe fn destroy(
        &mut self,
        cell: usize,
        size: usize,
        cell_type: &CellType,
        deadline: &mut Deadline,
    ) {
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
        if deadline.is_finite() {
            deadline.spend_on(Some(cell_type.name), size / size_of::<usize>(), DESTRUCTOR_LAP);
        }
    }
}
