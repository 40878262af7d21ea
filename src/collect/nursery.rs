//! When the next collection of a generational collector falls due, and whether it is minor.
//!
//! The *nursery* is an amount of allocation, and no place. It starts small enough for the cache. Where
//! minor collections have much to scan it grows, up to the budget of a collector without generations,
//! and where most cells survive it leaves the work to full collections. `cargo run --release
//! --example generations` measures the effect of these numbers.

/// The smallest nursery for each heap, as a share of the base budget: 2 MB by default.
const BASE_SHARE: usize = 8;
/// The nursery is this many times what the last minor collection scanned. More makes those rarer,
/// and the heap larger.
const WORK_FACTOR: usize = 8;
/// A full collection comes at the latest after this many budgets of allocation. Fewer free old
/// garbage sooner, and pause more often.
const BUDGETS_PER_FULL: usize = 16;

/// What a minor collection did, in bytes.
pub(super) struct Minor {
    /// What was allocated before it, and how much of that survived.
    pub(super) young: usize,
    pub(super) promoted: usize,
    /// The roots and old cells that it scanned.
    pub(super) rescanned: usize,
    /// The cells and external memory that are left.
    pub(super) old: usize,
    /// The gaps that it has closed to allocation.
    pub(super) settled: usize,
}

#[derive(Default)]
pub(super) struct Nursery {
    /// What the last full collection left, and the growth that it allowed.
    old_after_full: usize,
    budget: usize,
    /// Since then.
    allocated: usize,
    settled: usize,
    old_growth: usize,
    /// Of the latest minor collection.
    survival: f64,
    rescanned: usize,
    promoted: usize,
}

impl Nursery {
    pub(super) fn note_full(&mut self, old: usize, budget: usize) {
        // A small nursery finds out anew whether cells die young. A long rescan is likely to recur.
        *self = Self { old_after_full: old, budget, rescanned: self.rescanned, ..Self::default() };
    }

    pub(super) fn note_minor(&mut self, minor: Minor) {
        let Minor { young, promoted, rescanned, old, settled } = minor;
        self.settled += settled;
        self.allocated = self.allocated.saturating_add(young);
        self.old_growth = old.saturating_add(self.settled).saturating_sub(self.old_after_full);
        self.survival = promoted as f64 / young.max(promoted).max(1) as f64;
        (self.promoted, self.rescanned) = (promoted, rescanned);
    }

    /// The allocation after which the next collection is due. The heap never grows by more than it
    /// would without generations.
    pub(super) fn size(&self, base_budget: usize, heaps: usize) -> usize {
        let until_full =
            self.budget.saturating_mul(BUDGETS_PER_FULL).saturating_sub(self.allocated);
        let room = self.budget.saturating_sub(self.old_growth).min(until_full).max(1);
        let smallest = (base_budget / BASE_SHARE).saturating_mul(heaps).min(base_budget / 2).max(1);
        let paying = self.promoted.saturating_add(self.rescanned).saturating_mul(WORK_FACTOR);
        if paying > smallest.max(room / 4) { room } else { paying.max(smallest).min(room) }
    }

    /// Whether a collection after `young` bytes of allocation should be full.
    pub(super) fn wants_full(&self, young: usize) -> bool {
        let likely_growth = self.old_growth.saturating_add((young as f64 * self.survival) as usize);
        let is_budget_spent = self.old_growth.saturating_add(young) >= self.budget;
        is_budget_spent && likely_growth >= self.budget / 2
            || self.allocated.saturating_add(young) / BUDGETS_PER_FULL >= self.budget
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: usize = 1 << 20;

    /// The sizes of the minor collections up to the next full one, with 100 MB live.
    fn minors(survivors: impl Fn(usize) -> usize, rescanned: usize) -> Vec<usize> {
        let (mut nursery, mut old, mut sizes) = (Nursery::default(), 100 * MB, Vec::new());
        nursery.note_full(old, 116 * MB);
        loop {
            let young = nursery.size(16 * MB, 1);
            assert!(old + young <= 216 * MB);
            if nursery.wants_full(young) {
                return sizes;
            }
            old += survivors(young);
            nursery.note_minor(Minor {
                young,
                promoted: survivors(young),
                rescanned,
                old,
                settled: 0,
            });
            sizes.push(young / MB);
        }
    }

    #[test]
    fn short_lived_cells_keep_it_small_until_the_bound() {
        assert_eq!(minors(|_| 0, 0), [2; 16 * 116 / 2 - 1]);
    }

    #[test]
    fn where_everything_survives_it_soon_leaves_the_work_to_a_full_collection() {
        assert_eq!(minors(|young| young, 0), [2, 16]);
    }

    #[test]
    fn a_long_rescan_gets_the_whole_budget() {
        assert_eq!(minors(|_| 0, 50 * MB)[..3], [2, 116, 116]);
    }
}
