//! Which worker owns each block in a round of batched marking.
//!
//! Ownership belongs to the block and lasts one round, so one big heap can be lent to many workers.
//! The accesses are `Relaxed`: starting the round publishes the assignment, and a claim guards only
//! the block's marks, which nobody else writes in that round.

use std::sync::atomic::Ordering::Relaxed;

use crate::heap::Heap;
use crate::heap::table::Entry;

const UNCLAIMED: u16 = u16::MAX;

/// Marked cells per kilobyte touched, from which pointers count as staying close to their source.
const CLUSTERED: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ownership {
    /// The heaps are laid end to end and cut into equal parts. On a scattered graph, this keeps the
    /// pointers within a heap from becoming jobs.
    ByHeap,
    /// The first worker to reach a block takes it. Where cells lie in the order they are linked, a
    /// worker then keeps whole subgraphs to itself, whichever heaps they cross.
    FirstTouch,
}

impl Ownership {
    /// Chooses by how the marks made so far cluster, and assigns the blocks.
    pub(super) fn assign(heaps: &[&Heap], workers: usize) -> Self {
        let blocks = || heaps.iter().flat_map(|heap| heap.entries());
        let (mut count, mut marked, mut kilobytes) = (0_usize, 0_usize, 0_usize);
        for marks in blocks().map(Entry::marks) {
            count += 1;
            if let used @ 1.. = marks.used_words() {
                marked += marks.count();
                kilobytes += used;
            }
        }
        if marked >= CLUSTERED * kilobytes {
            blocks().for_each(|block| block.owner().store(UNCLAIMED, Relaxed));
            return Self::FirstTouch;
        }
        for (index, block) in blocks().enumerate() {
            let worker: u64 = index as u64 * workers as u64 / count as u64;
            block.owner().store(worker as u16, Relaxed);
        }
        Self::ByHeap
    }
}

/// Whether `worker` is known to own `cell`.
#[inline(always)]
pub(super) fn owns(worker: usize, cell: Entry) -> bool {
    usize::from(cell.owner().load(Relaxed)) == worker
}

/// The owner of `cell`, which becomes `worker` if there is none yet.
#[inline(always)]
pub(super) fn claim(worker: usize, cell: Entry) -> usize {
    match cell.owner().load(Relaxed) {
        UNCLAIMED => (cell.owner().compare_exchange(UNCLAIMED, worker as u16, Relaxed, Relaxed))
            .map_or_else(usize::from, |_| worker),
        owner => owner.into(),
    }
}
