//! A heap's supply of empty blocks, carved from its own bumpalo arena.

use std::alloc::Layout;
use std::ops::Range;

use bumpalo::Bump;

use super::{BLOCK_BYTES, HUGE_PAGE_BYTES, os};

const FIRST_SEGMENT_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Arena {
    bump: Bump,
    carved_bytes: usize,
    /// The part of the newest segment that has never been used.
    fresh: Range<usize>,
    /// Empty blocks that are still resident.
    empty: Vec<usize>,
    /// Empty blocks whose pages have gone back to the operating system.
    released: Vec<usize>,
}

impl Arena {
    /// The address of an empty block, or `None` if the system has no more memory.
    pub(super) fn take(&mut self) -> Option<usize> {
        if let Some(block) = self.empty.pop().or_else(|| self.released.pop()) {
            return Some(block);
        }
        if self.fresh.is_empty() {
            self.fresh = self.carve_segment()?;
        }
        self.fresh.start += BLOCK_BYTES;
        Some(self.fresh.start - BLOCK_BYTES)
    }

    /// Segments double up to a huge page, so that a small heap stays small.
    fn carve_segment(&mut self) -> Option<Range<usize>> {
        let bytes: usize = self.carved_bytes.clamp(FIRST_SEGMENT_BYTES, HUGE_PAGE_BYTES);
        let align: usize = if bytes == HUGE_PAGE_BYTES { HUGE_PAGE_BYTES } else { BLOCK_BYTES };
        let layout: Layout = Layout::from_size_align(bytes, align).ok()?;
        let start: usize = self.bump.try_alloc_layout(layout).ok()?.as_ptr().expose_provenance();
        if bytes == HUGE_PAGE_BYTES {
            os::prefer_huge_pages(start..start + bytes);
        }
        self.carved_bytes += bytes;
        Some(start..start + bytes)
    }

    /// # Safety
    /// `block` came from `take`, and holds no cell any more.
    pub(super) unsafe fn give_back(&mut self, block: usize) {
        self.empty.push(block);
    }

    /// Releases all but `keep_bytes` of the empty blocks, and returns the bytes released.
    pub(super) fn trim(&mut self, keep_bytes: usize) -> usize {
        // Blocks are taken from the end, so allocation walks up through memory.
        self.empty.sort_unstable_by(|a, b| b.cmp(a));
        let surplus: usize = self.empty.len().saturating_sub(keep_bytes / BLOCK_BYTES);
        for run in self.empty[..surplus].chunk_by(|&high, &low| high == low + BLOCK_BYTES) {
            // SAFETY: the blocks are adjacent, ours and empty.
            unsafe { os::release(run[run.len() - 1]..run[0] + BLOCK_BYTES) };
        }
        self.released.extend(self.empty.drain(..surplus));
        surplus * BLOCK_BYTES
    }
}
