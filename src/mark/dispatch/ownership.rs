//! Which worker owns each block in a round of batched marking.
//!
//! Ownership belongs to the block and lasts one round, so one big heap can be lent to many workers.

use crate::heap::Heap;
use crate::heap::table::{Entry, Tag};
use crate::mark::tuning::clustered_cells;

/// Gives out the blocks in one of two ways, by how the marks made so far cluster.
///
/// - Where cells lie in the order they are linked, the first worker to reach a block takes it. A
///   worker then keeps whole subgraphs to itself, whichever heaps they cross.
/// - On a scattered graph, the heaps are laid end to end and cut into equal parts. That keeps the
///   pointers within a heap from becoming jobs.
///
/// Returns true in the second case, in which every block has an owner. A minor collection always takes
/// the first: it leaves the owners of old blocks stale, so an edge must be tested before it is sent.
pub(super) fn assign(heaps: &[&Heap], workers: usize, is_minor: bool) -> bool {
    let blocks = || heaps.iter().flat_map(|heap| heap.grids()).map(|grid| grid.entry);
    let count: usize = heaps.iter().map(|heap| heap.grid_count()).sum();
    let (mut marked, mut kilobytes) = (0_usize, 0_usize);
    // A big heap is sampled, with a stride that is not in step with its segments.
    for marks in blocks().step_by(count.div_ceil(256).clamp(1, 7)).map(Entry::marks) {
        if let used @ 1.. = marks.used_words().count_ones() as usize {
            marked += marks.count();
            kilobytes += used;
        }
    }
    let is_clustered = is_minor || marked >= kilobytes.saturating_mul(clustered_cells());
    let per_worker = count.div_ceil(workers);
    for (index, block) in blocks().enumerate() {
        block.set_owner(if is_clustered { Tag::UNCLAIMED } else { index / per_worker });
    }
    !is_clustered
}
