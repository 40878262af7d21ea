//! Which worker owns each block in a round of batched marking.
//!
//! Ownership belongs to the block and lasts one round, or one marking that is cut into slices. So one big
//! heap can be lent to many workers.

use crate::heap::Heap;
use crate::heap::table::Tag;

/// Gives out the blocks in one of two ways.
///
/// - Where cells lie in the order they are linked, the first worker to reach a block takes it. A
///   worker then keeps whole subgraphs to itself, whichever heaps they cross.
/// - On a scattered graph, the heaps are laid end to end and cut into equal parts. That keeps the
///   pointers within a heap from becoming jobs.
pub(super) fn assign(heaps: &[&Heap], workers: usize, is_scattered: bool) {
    let per_worker = heaps.iter().map(|heap| heap.grid_count()).sum::<usize>().div_ceil(workers);
    for (index, block) in heaps.iter().flat_map(|heap| heap.grids()).enumerate() {
        block.entry.set_owner(if is_scattered { index / per_worker } else { Tag::UNCLAIMED });
    }
}
