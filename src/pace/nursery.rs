//! The part of the pacer that shares a budget out among minor collections.
//!
//! The *nursery* is an amount of allocation, and no place. It starts small enough for the cache. Where
//! minor collections have much to scan it grows, up to the budget of a collector without generations,
//! and where most cells survive it leaves the work to full collections. `cargo run --release
//! --example generations` measures the effect of these numbers.

use super::Collected;

/// The smallest nursery for each heap that allocates, as a share of the base budget: 2 MB by default.
const BASE_SHARE: usize = 8;
/// The nursery is this many times what the last minor collection scanned. More makes those rarer,
/// and the heap larger.
const WORK_FACTOR: usize = 8;
/// A full collection comes at the latest after this many budgets of allocation. Fewer free old
/// garbage sooner, and pause more often.
pub(super) const BUDGETS_PER_FULL: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Nursery {
    /// What the last full collection left, and the growth that its budget and the limit allowed.
    old_after_full: usize,
    pub(super) budget: usize,
    first_room: usize,
    /// Since then.
    allocated: usize,
    settled: usize,
    /// What the latest collection left.
    old_cells: usize,
    old_external: usize,
    pub(super) old_growth: usize,
    /// Of the latest minor collection.
    survival: f64,
    rescanned: usize,
    promoted: usize,
}

fn old(collected: &Collected) -> usize {
    collected.live.saturating_add(collected.external).saturating_add(collected.held)
}

impl Nursery {
    pub(super) fn note_full(&mut self, collected: &Collected, budget: usize, room: usize) {
        // A small nursery finds out anew whether cells die young. A long rescan is likely to recur.
        *self = Self {
            old_after_full: old(collected),
            budget,
            first_room: room,
            old_cells: collected.live,
            old_external: collected.external,
            rescanned: self.rescanned,
            ..Self::default()
        };
    }

    pub(super) fn note_minor(&mut self, minor: &Collected) {
        let promoted_cells = minor.live.saturating_sub(self.old_cells);
        self.promoted =
            promoted_cells.saturating_add(minor.external.saturating_sub(self.old_external));
        // The account counts cells only as their blocks fill up. The sweep has counted them all.
        let young = minor.before.growth.max(self.promoted.saturating_add(minor.freed));
        self.survival = self.promoted as f64 / young.max(1) as f64;
        self.allocated = self.allocated.saturating_add(young);
        // A container may own memory that it does not report, but its pointers show.
        let cells = minor.pointers.saturating_sub(promoted_cells).max(minor.remembered);
        self.rescanned = cells.saturating_add(minor.held).saturating_add(minor.slots);
        self.settled += minor.settled;
        self.old_growth =
            old(minor).saturating_add(self.settled).saturating_sub(self.old_after_full);
        (self.old_cells, self.old_external) = (minor.live, minor.external);
    }

    /// The heap never grows by more than it would without generations.
    pub(super) fn budget_left(&self) -> usize {
        let until_full =
            self.budget.saturating_mul(BUDGETS_PER_FULL).saturating_sub(self.allocated);
        self.budget.saturating_sub(self.old_growth).min(until_full).max(1)
    }

    /// The allocation after which a minor collection is due, or `None` if the next should be full.
    /// `room` is what the heap may grow by before the limit calls for that.
    pub(super) fn size(&self, base_budget: usize, heaps: usize, room: usize) -> Option<usize> {
        let left = self.budget_left();
        let smallest = (base_budget / BASE_SHARE).saturating_mul(heaps.max(1)).min(base_budget / 2);
        let paying = self.promoted.saturating_add(self.rescanned).saturating_mul(WORK_FACTOR);
        let size =
            if paying > smallest.max(left / 4) { left } else { paying.max(smallest).min(left) };
        let size = size.min(room / 2).max(1);
        // As with the budget, the old cells may take half of the room.
        let has_room = room > self.first_room / 2;
        (has_room && !self.wants_full(size)).then_some(size)
    }

    /// Whether a collection after `young` bytes of allocation should be full.
    pub(super) fn wants_full(&self, young: usize) -> bool {
        let likely_growth = self.old_growth.saturating_add((young as f64 * self.survival) as usize);
        let is_budget_spent = self.old_growth.saturating_add(young) >= self.budget;
        is_budget_spent && likely_growth >= self.budget / 2
            || self.allocated.saturating_add(young) / BUDGETS_PER_FULL >= self.budget
    }
}
