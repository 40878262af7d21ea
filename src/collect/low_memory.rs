//! Collecting when the system is short of memory. docs/memory.md explains it.
//!
//! Such a collection is full, runs on one thread with the frugal marker, and takes its few lists from
//! the arena's reserve.

use crate::heap::supply::Supply;
use crate::threads::pool::Pool;

/// The fast marker's lists and queues may take this many times the heap's size, on the worst graph.
const MARKING_HEADROOM: usize = 3;
/// They are given room for a heap of this size at least.
const SMALLEST_HEAP_BYTES: usize = 256 << 10;

/// Comes before the stop, which allocates.
pub(super) fn prepare(supply: &Supply) {
    supply.arena().reserve.open_if_refused();
}

/// Whether the fast marker might be refused memory. If so, it opens the reserve.
pub(super) fn begin(supply: &Supply, pool: &Pool) -> bool {
    let lists =
        supply.account.footprint().max(SMALLEST_HEAP_BYTES).saturating_mul(MARKING_HEADROOM);
    supply.arena().reserve.open_unless_room_for(lists.saturating_add(pool.bytes_to_start()))
}

/// Comes after the last allocation of a collection that was short of memory.
pub(super) fn end(supply: &Supply) {
    supply.arena().reserve.refill();
}
