//! The blocks of at most one huge page, and which of them are empty and resident.
//!
//! Linux fills in the absent pages of a range that may have huge pages, even while the program
//! sleeps. So an extent refuses huge pages for as long as it has released blocks among used ones.

use crate::heap::{BLOCK_BYTES, HUGE_PAGE_BYTES};
use crate::sys::memory;

/// One bit for each block.
type Blocks = u128;
const _: () = assert!(HUGE_PAGE_BYTES / BLOCK_BYTES == Blocks::BITS as usize);

pub(super) struct Extent {
    pub(super) start: usize,
    all: Blocks,
    /// Empty blocks that have been used, and have their pages still.
    resident: Blocks,
    /// Empty blocks that were never used, or have been released.
    absent: Blocks,
    is_huge: bool,
}

/// The bits of `count` blocks from block `first` on.
fn run_of(first: usize, count: usize) -> Blocks {
    Blocks::MAX.checked_shr(Blocks::BITS - count as u32).map_or(0, |bits| bits << first)
}

fn take_lowest(blocks: &mut Blocks) -> Option<usize> {
    let lowest = (*blocks != 0).then_some(blocks.trailing_zeros() as usize)?;
    *blocks &= *blocks - 1;
    Some(lowest)
}

impl Extent {
    pub(super) fn new(start: usize, bytes: usize) -> Self {
        let all = run_of(0, bytes / BLOCK_BYTES);
        Self { start, all, resident: 0, absent: all, is_huge: false }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.resident | self.absent == self.all
    }

    /// Whether it is a whole huge page, empty and resident.
    pub(super) fn is_ready(&self) -> bool {
        self.resident == Blocks::MAX
    }

    /// The same, but absent.
    pub(super) fn is_untouched(&self) -> bool {
        self.absent == Blocks::MAX
    }

    /// Counts every block of an untouched extent as used, until `take_back_warm`.
    pub(super) fn lend(&mut self) {
        self.absent = 0;
    }

    pub(super) fn take_back_warm(&mut self) {
        (self.resident, self.is_huge) = (self.all, true);
    }

    pub(super) fn resident_blocks(&self) -> usize {
        self.resident.count_ones() as usize
    }

    pub(super) fn take_resident(&mut self) -> Option<usize> {
        Some(self.start + take_lowest(&mut self.resident)? * BLOCK_BYTES)
    }

    pub(super) fn take_absent(&mut self, wants_huge: bool) -> Option<usize> {
        let was_unused = self.absent == self.all;
        let block = take_lowest(&mut self.absent)?;
        if wants_huge
            && self.all == Blocks::MAX
            && !self.is_huge
            && (was_unused || self.absent == 0)
        {
            memory::prefer_huge_pages(self.start..self.start + HUGE_PAGE_BYTES);
            self.is_huge = true;
        }
        Some(self.start + block * BLOCK_BYTES)
    }

    /// # Safety
    /// `block` was taken from this extent, and holds no cell any more.
    pub(super) unsafe fn give_back(&mut self, block: usize) {
        self.resident |= 1 << ((block - self.start) / BLOCK_BYTES);
    }

    /// Releases all but the lowest `kept` resident blocks, and returns how many the system took.
    pub(super) fn release_after(&mut self, kept: usize) -> usize {
        let before = self.resident_blocks();
        if kept == before {
            return 0;
        }
        let mut surplus = self.resident;
        for _ in 0..kept {
            take_lowest(&mut surplus);
        }
        memory::refuse_huge_pages(
            self.start..self.start + self.all.count_ones() as usize * BLOCK_BYTES,
        );
        self.is_huge = false;
        // A huge page has made the unused blocks resident too, and a page may be larger than a block.
        surplus |= self.absent;
        while surplus != 0 {
            let first = surplus.trailing_zeros() as usize;
            let count = (surplus >> first).trailing_ones() as usize;
            surplus &= !run_of(first, count);
            let address = |block: usize| self.start + block * BLOCK_BYTES;
            // SAFETY: the blocks are adjacent, ours and empty.
            if let Some(gone) = unsafe { memory::release(address(first)..address(first + count)) } {
                let gone =
                    run_of((gone.start - self.start) / BLOCK_BYTES, gone.len() / BLOCK_BYTES);
                (self.resident, self.absent) = (self.resident & !gone, self.absent | gone);
            }
        }
        before - self.resident_blocks()
    }
}
