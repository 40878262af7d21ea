//! Cells larger than a block, which each have an allocation of their own.
//!
//! Since each is longer than a block, no other cell starts in the block-sized range where it starts.
//! So it has that range's entry in the side table to itself, and needs no special alignment.
//! Only one that the write barrier will watch takes whole ranges, so that any address in it leads to it.

use std::alloc::{Layout, alloc, dealloc};

use super::bitmap::Bitmap;
use super::cell_type::CellType;
use super::spacing::{Grid, Spacing};
use super::supply::Supply;
use super::sweep::Sweep;
use super::table::Entry;
use super::watch::Watching;

pub(super) struct LargeCell {
    pub(super) entry: Entry,
    pub(super) size: usize,
    /// Of its allocation.
    pub(super) layout: Layout,
    pub(super) cell_type: CellType,
    watching: Option<Watching>,
}

impl LargeCell {
    /// `None` means that the system has no memory for it.
    pub(super) fn new(size: usize, layout: Layout, cell_type: CellType, heap: u16) -> Option<Self> {
        assert!(super::BLOCK_BYTES < size && size <= layout.size());
        // SAFETY: the layout is not empty.
        let memory: *mut u8 = unsafe { alloc(layout) };
        if memory.is_null() {
            return None;
        }
        let Some(entry) = Entry::register(memory.expose_provenance(), cell_type, heap) else {
            // SAFETY: it was allocated above.
            unsafe { dealloc(memory, layout) };
            return None;
        };
        Entry::count_large_cell(entry.address()..entry.address() + layout.size(), 1);
        Some(Self { entry, size, layout, cell_type, watching: None })
    }

    pub(super) fn grid(&self) -> Grid {
        Grid { entry: self.entry, spacing: Spacing::of_large_cell(self.entry.address()) }
    }

    pub(super) fn marked_bytes(&self) -> usize {
        if self.entry.is_marked() { self.size } else { 0 }
    }

    pub(super) fn unmark(&self) {
        self.entry.set_marks(&Bitmap::EMPTY);
    }

    /// Frees the cell if it is not marked, and says whether it survives.
    ///
    /// # Safety
    /// Every reachable cell is marked. A cell that does not survive is not used again.
    pub(super) unsafe fn sweep(&mut self, supply: &Supply, sweep: &mut Sweep) -> bool {
        let (cell, size) = (self.entry.address(), self.size);
        let memory = cell..cell + self.layout.size();
        let is_live: bool = self.entry.is_marked();
        sweep.count(is_live.into(), (!is_live).into(), size);
        if is_live {
            sweep.stats.block_bytes += memory.len();
            if !self.cell_type.is_leaf {
                sweep.watch(&mut self.watching, memory, size, &self.entry.marks());
            }
        } else {
            self.watching = None;
            Entry::count_large_cell(memory, -1);
            // SAFETY: the cell is unreachable, and `new` allocated it with this layout.
            unsafe {
                sweep.destroy(cell, size, self.cell_type);
                supply.arena().spares.add(cell, self.layout);
            }
        }
        is_live
    }
}
