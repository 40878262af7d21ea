//! A worker's right to write marks. The marks publish nothing, so every access to them is `Relaxed`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::select::{extend_if, extend_if_atomic};
use crate::sys::prefetch::prefetch;
use crate::trace::CellAddress;

pub(in crate::mark) trait Access: Copy {
    const IS_ATOMIC: bool = false;

    /// The worker, if it may only write the marks of the blocks that it owns.
    #[inline(always)]
    fn owner(self) -> Option<Owner> {
        None
    }
}

/// No other worker writes any of these marks.
#[derive(Clone, Copy)]
pub(in crate::mark) struct Sole;

/// This worker writes the marks of its own blocks.
#[derive(Clone, Copy)]
pub(in crate::mark) struct Owner {
    pub(in crate::mark) worker: usize,
    /// On a scattered graph all the marks keep changing, so a worker does not even read the others'.
    /// Between distant cores, pulling those cache lines to and fro costs more than the whole marking.
    pub(in crate::mark) is_scattered: bool,
}

/// Any worker writes any mark.
#[derive(Clone, Copy)]
pub(in crate::mark) struct Atomic;

impl Access for Sole {}

impl Access for Owner {
    #[inline(always)]
    fn owner(self) -> Option<Owner> {
        Some(self)
    }
}

impl Access for Atomic {
    const IS_ATOMIC: bool = true;
}

/// Marks a cell in one of this worker's blocks, and says whether that makes it grey.
#[inline(always)]
pub(in crate::mark) fn shade(cell: CellAddress) -> bool {
    let entry = cell.entry();
    entry.tag().needs_scan() & entry.mark()
}

/// Marks `cells`, and pushes those that turn grey.
#[inline(always)]
pub(in crate::mark) fn shade_all<A: Access>(cells: &[CellAddress], stack: &mut Vec<CellAddress>) {
    if A::IS_ATOMIC {
        extend_if_atomic(stack, cells, |cell| {
            let entry = cell.entry();
            !entry.is_marked() && entry.tag().needs_scan() & entry.mark_atomically()
        });
    } else {
        extend_if(stack, cells, shade);
    }
}

/// The marks of a big heap do not fit in the cache, and the loops that set them overlap few misses.
#[inline(always)]
pub(in crate::mark) fn prefetch_marks(cells: &[CellAddress]) -> &[CellAddress] {
    for cell in cells {
        prefetch(std::ptr::from_ref(cell.entry().mark_word()).addr());
    }
    cells
}

/// Changes `word` from `before` to `after`. Returns the new bits that another worker set first.
#[inline(always)]
pub(super) fn commit<A: Access>(word: &AtomicU64, before: u64, after: u64) -> u64 {
    if !A::IS_ATOMIC {
        word.store(after, Relaxed);
    } else if after != before {
        return word.fetch_or(after, Relaxed) & after & !before;
    }
    0
}
