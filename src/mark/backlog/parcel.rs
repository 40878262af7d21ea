//! The edges into one block, as a bitmap.

use std::sync::atomic::Ordering::Relaxed;

use crate::heap::bitmap::{Bitmap, for_each_bit};
use crate::heap::spacing::Grid;
use crate::mark::filter::{Access, commit};

#[derive(Clone)]
pub(in crate::mark) struct Parcel {
    pub(in crate::mark) block: Grid,
    pub(in crate::mark) cells: Bitmap,
}

impl Parcel {
    /// Marks the cells, and returns how many of them turned grey on `stack`.
    #[inline(always)]
    pub(super) fn shade<A: Access>(&self, stack: &mut Vec<usize>) -> usize {
        let (block, grey): (Grid, usize) = (self.block, stack.len());
        let needs_scan: bool = block.entry.tag().needs_scan();
        for_each_bit(self.cells.used_words(), |index| {
            let (word, cells) = (&block.entry.mark_words()[index], self.cells.0[index]);
            // Relaxed, like every mark.
            let before: u64 = word.load(Relaxed);
            let new: u64 = cells & !before & !commit::<A>(word, before, before | cells);
            if needs_scan {
                for_each_bit(new, |bit| stack.push(block.cell(index * 64 + bit)));
            }
        });
        stack.len() - grey
    }
}
