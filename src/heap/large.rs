//! Cells larger than a block, which each have an allocation of their own.
//!
//! Since each is longer than a block, no other cell starts in the block-sized range where it starts.
//! So it has that range's entry in the side table to itself, and needs no special alignment.
//! Only one that the write barrier will watch takes whole ranges, so that any address in it leads to it.

use std::alloc::{Layout, alloc, dealloc};

use super::cell_type::CellType;
use super::class::BLOCK_WORK;
use super::spacing::{Grid, Spacing};
use super::supply::{Customer, Supply};
use super::sweep::Sweep;
use super::table::Entry;
use super::watch::Watching;
use crate::pace::{Cells, Deadline, scale};
use crate::stats::HeapStats;

pub(super) struct LargeCell {
    pub(super) entry: Entry,
    pub(super) size: usize,
    /// Of its allocation.
    pub(super) layout: Layout,
    pub(super) cell_type: CellType,
    watching: Option<Watching>,
    /// Whether it was allocated since the running collection began.
    is_new: bool,
}

/// Those of one heap.
#[derive(Default)]
pub(super) struct LargeCells {
    pub(super) all: Vec<LargeCell>,
    /// The count and the sizes of those at the front, which this collection leaves alone or has swept.
    old: HeapStats,
    /// How many after those it has yet to clear, or to sweep.
    pending: usize,
}

impl LargeCell {
    /// `None` means that the system has no memory for it.
    pub(super) fn new(
        size: usize,
        layout: Layout,
        cell_type: CellType,
        heap: Customer,
    ) -> Option<Self> {
        assert!(super::BLOCK_BYTES < size && size <= layout.size());
        // SAFETY: the layout is not empty.
        let memory: *mut u8 = unsafe { alloc(layout) };
        if memory.is_null() {
            return None;
        }
        let start: usize = memory.expose_provenance();
        Entry::count_large_cell(start..start + layout.size(), 1);
        let Some((entry, watching)) = heap.register(start, layout.size(), cell_type, size) else {
            Entry::count_large_cell(start..start + layout.size(), -1);
            // SAFETY: it was allocated above.
            unsafe { dealloc(memory, layout) };
            return None;
        };
        Some(Self { entry, size, layout, cell_type, watching, is_new: true })
    }

    pub(super) fn grid(&self) -> Grid {
        Grid { entry: self.entry, spacing: Spacing::of_large_cell(self.entry.address()) }
    }

    /// # Safety
    /// The cell is unreachable.
    unsafe fn free(mut self, supply: &Supply, sweep: &mut Sweep, deadline: &mut Deadline) {
        let (cell, bytes) = (self.entry.address(), self.layout.size());
        self.watching = None;
        Entry::count_large_cell(cell..cell + bytes, -1);
        // SAFETY: by this function's contract, and `new` allocated it with this layout.
        unsafe {
            sweep.destroy(cell, self.size, &self.cell_type, deadline);
            supply.arena().spares.add(cell, self.layout);
        }
        supply.account.cancel(bytes);
    }
}

/// The methods are those of a [`Class`](super::class::Class).
impl LargeCells {
    pub(super) fn collected(&self) -> &[LargeCell] {
        &self.all[self.old.live_cells..]
    }

    pub(super) fn close(&mut self, cells: Cells) {
        if cells == Cells::All {
            self.old = HeapStats::default();
        }
        self.pending = self.collected().len();
    }

    pub(super) fn clear(&mut self, deadline: &mut Deadline) -> bool {
        while self.pending > 0 && !deadline.is_over() {
            self.pending -= 1;
            let cell = &mut self.all[self.old.live_cells + self.pending];
            cell.is_new = false;
            super::unmark(cell.entry, cell.watching.as_ref());
            deadline.spend(BLOCK_WORK * (cell.size / super::BLOCK_BYTES));
        }
        self.pending == 0
    }

    pub(super) fn seal(&mut self, sweep: &mut Sweep) {
        self.pending = self.collected().len();
        sweep.stats.live_cells += self.old.live_cells;
        sweep.stats.live_bytes += self.old.live_bytes;
        sweep.stats.block_bytes += self.old.block_bytes;
    }

    /// # Safety
    /// It was sealed after a complete marking.
    pub(super) unsafe fn sweep(
        &mut self,
        supply: &Supply,
        sweep: &mut Sweep,
        deadline: &mut Deadline,
    ) -> bool {
        while self.pending > 0 && !deadline.is_over() {
            self.pending -= 1;
            let (first, last) = (self.old.live_cells, self.old.live_cells + self.pending);
            let LargeCell { entry, size, layout, cell_type, watching, is_new } =
                &mut self.all[first];
            let is_live: bool = entry.is_marked();
            sweep.count(is_live.into(), (!is_live).into(), *size);
            sweep.count_new((*is_new).into(), (*is_new && is_live).into(), *size);
            if is_live {
                sweep.watch(watching, *entry, layout.size(), cell_type, *size);
                sweep.stats.block_bytes += layout.size();
                self.old.live_cells += 1;
                self.old.live_bytes += *size;
                self.old.block_bytes += layout.size();
                deadline.spend(BLOCK_WORK);
            } else {
                // The cells that were allocated since the seal stay behind the pending ones.
                self.all.swap(first, last);
                // SAFETY: by this function's contract.
                unsafe { self.all.swap_remove(last).free(supply, sweep, deadline) };
            }
        }
        self.pending == 0
    }

    pub(super) fn marked_bytes(&self, most: usize) -> usize {
        let sample = self.all.iter().step_by(self.all.len().div_ceil(most).max(1));
        let count = sample.len();
        let bytes = sample.filter(|cell| cell.entry.is_marked()).map(|cell| cell.size).sum();
        scale(bytes, self.all.len(), count)
    }
}
