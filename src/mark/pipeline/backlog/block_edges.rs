//! The edges into one block, as a bitmap.

use std::sync::atomic::Ordering::Relaxed;

use crate::heap::bitmap::{Bitmap, for_each_bit};
use crate::heap::spacing::Grid;
use crate::heap::table::Entry;
use crate::mark::pipeline::access::{Access, commit};
use crate::trace::CellAddress;

/// Each bit was set from the address of a cell in the block.
#[derive(Clone)]
pub(in crate::mark) struct BlockEdges {
    pub(super) block: Grid,
    pub(super) cells: Bitmap,
}

impl BlockEdges {
    pub(in crate::mark) fn entry(&self) -> Entry {
        self.block.entry
    }

    pub(in crate::mark) fn count(&self) -> usize {
        self.cells.count()
    }

    pub(in crate::mark) fn for_each(&self, visit: impl FnMut(CellAddress)) {
        // SAFETY: see `BlockEdges`.
        unsafe { self.block.for_each(&self.cells, visit) };
    }

    /// Marks the cells, and returns how many of them turned grey on `stack`.
    #[inline(always)]
    pub(super) fn shade<A: Access>(&self, stack: &mut Vec<CellAddress>) -> usize {
        let (block, grey) = (self.block, stack.len());
        let needs_scan = block.entry.tag().needs_scan();
        for_each_bit(self.cells.used_words(), |index| {
            let (word, cells) = (&block.entry.mark_words()[index], self.cells.0[index]);
            // Relaxed, like every mark.
            let before = word.load(Relaxed);
            let new = cells & !before & !commit::<A>(word, before, before | cells);
            if needs_scan {
                // SAFETY: see `BlockEdges`.
                for_each_bit(new, |bit| stack.push(unsafe { block.cell(index * 64 + bit) }));
            }
        });
        stack.len() - grey
    }
}
