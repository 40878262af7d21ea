//! The decisions. All sizes are in bytes.

use std::time::Duration;

use super::nursery::Nursery;
use super::{Cells, Request, Schedule};

/// In stress mode, one collection in this many is full.
const STRESS_PERIOD: usize = 8;
/// A collection that the limit forced is *futile* if it frees less than one part in the first of these
/// of the limit, and leaves less room than one part in the second.
const FUTILE_SHARES: (usize, usize) = (50, 16);
/// After this many futile collections in a row, allocation is refused until the next, and the one
/// after, so that a retry fails too. Then the count starts anew.
const FUTILE_COLLECTIONS: usize = 5;

/// [`Builder`](crate::Builder) documents each field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pacing {
    pub(crate) automatic: bool,
    pub(crate) generational: bool,
    pub(crate) stress: bool,
    pub(crate) fail_when_thrashing: bool,
    pub(crate) pause_target: Option<Duration>,
    pub(crate) limit: usize,
    pub(crate) base_budget: usize,
    pub(crate) growth_percent: usize,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            automatic: true,
            generational: false,
            stress: false,
            fail_when_thrashing: false,
            pause_target: None,
            limit: usize::MAX,
            base_budget: 16 << 20,
            growth_percent: 100,
        }
    }
}

/// The account's counts at one moment, guesses included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    /// What has been allocated since the last collection.
    pub(crate) growth: usize,
    /// Occupied blocks and large cells, and external memory.
    pub(crate) blocks: usize,
    pub(crate) external: usize,
    /// An allocation has failed since the last collection.
    pub(crate) has_failed: bool,
}

impl Usage {
    pub(super) fn footprint(self) -> usize {
        self.blocks.saturating_add(self.external)
    }
}

/// When the next collection, or its next slice, is due.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trigger {
    pub(crate) growth: usize,
    pub(crate) footprint: usize,
}

impl Trigger {
    pub(crate) fn is_met(self, usage: Usage) -> bool {
        usage.growth >= self.growth || self.is_passed(usage)
    }

    fn is_passed(self, usage: Usage) -> bool {
        usage.footprint() > self.footprint
    }

    /// Whether the next collection must free all that it can.
    pub(crate) fn is_pressed(self, usage: Usage) -> bool {
        usage.has_failed || self.is_passed(usage)
    }
}

/// What a collection found.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Collected {
    pub(crate) cells: Cells,
    pub(crate) before: Usage,
    /// The heaps that had allocated since the collection before.
    pub(crate) active_heaps: usize,
    pub(crate) freed: usize,
    /// The cells that are left, the blocks that they lie in, and what they own.
    pub(crate) live: usize,
    pub(crate) blocks: usize,
    pub(crate) external: usize,
    /// What the held values own.
    pub(crate) held: usize,
    /// The slots of the roots and held values that it scanned.
    pub(crate) slots: usize,
    /// `live` and `external`, less what is kept only for finalization.
    pub(crate) reachable: usize,
    /// The part of that which was allocated while it ran. As much may have died behind the marker.
    pub(crate) floating: usize,
    /// In the units of a [`Deadline`](super::Deadline).
    pub(crate) work: usize,
    /// The old cells that it scanned again with what they own, and all the pointers that it found.
    pub(crate) remembered: usize,
    pub(crate) pointers: usize,
    /// The gaps that it has closed to allocation.
    pub(crate) settled: usize,
    /// Whether the write barrier could not serve the next collection, which must then be full.
    pub(crate) is_untracked: bool,
}

impl Collected {
    pub(super) fn footprint(&self) -> usize {
        self.blocks.saturating_add(self.external).saturating_add(self.held)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pacer {
    pacing: Pacing,
    pub(super) trigger: Trigger,
    /// By when a collection must have ended: halfway to the limit, which leaves the mutators room to
    /// reach the end of `mutate`.
    last_footprint: usize,
    /// The blocks that the last full collection left.
    blocks_after_full: usize,
    /// That of the last collection of each kind of `Cells`.
    work: [Option<usize>; 2],
    nursery: Nursery,
    minors_in_a_row: usize,
    futile_in_a_row: usize,
    /// Whether the next collection may be minor. If not, the write barrier would be wasted.
    pub(crate) expects_minor: bool,
    /// The empty memory that the program may need soon, as of the last full collection.
    pub(crate) spare: usize,
}

impl Pacer {
    pub(crate) fn new(pacing: Pacing) -> Self {
        let blank = Self {
            pacing,
            trigger: Trigger::default(),
            last_footprint: 0,
            blocks_after_full: 0,
            work: [None; 2],
            nursery: Nursery::default(),
            minors_in_a_row: 0,
            futile_in_a_row: 0,
            expects_minor: false,
            spare: 0,
        };
        Self { work: [None; 2], ..blank.after(&Collected::default()) }
    }

    /// The kind of the collection that starts now, given that a minor one would be safe.
    pub(crate) fn choose(&self, request: Request, usage: Usage) -> Cells {
        let wants_full = match request {
            Request::Full | Request::Idle => true,
            Request::Minor => false,
            Request::Due => {
                self.nursery.wants_full(usage.growth)
                    || self.pacing.stress && self.minors_in_a_row + 1 >= STRESS_PERIOD
            }
        };
        let is_minor = self.expects_minor && !wants_full && !self.trigger.is_pressed(usage);
        if is_minor { Cells::Young } else { Cells::All }
    }

    /// Whether a collection is due, or will be after `more` bytes.
    pub(crate) fn is_due_within(&self, more: usize, usage: Usage) -> bool {
        let (growth, blocks) =
            (usage.growth.saturating_add(more), usage.blocks.saturating_add(more));
        usage.has_failed || self.trigger.is_met(Usage { growth, blocks, ..usage })
    }

    /// Whether a full collection should start early, given the growth that it `needs` to run in the
    /// embedder's spare time alone. Its schedule lets it take a little longer than the budget lasts.
    pub(crate) fn is_time_for_full(&self, needs: Option<usize>, usage: Usage) -> bool {
        let budget = self.nursery.budget;
        let needs = needs.map_or(budget, |bytes| bytes.saturating_add(bytes / 4));
        (!self.expects_minor || self.nursery.old_growth >= budget / 2)
            && usage.growth > 0
            && self.head_start(usage) < needs.saturating_sub(budget / 3)
    }

    /// The growth that is left before a full collection would have to start.
    fn head_start(&self, usage: Usage) -> usize {
        let room = self.trigger.footprint.saturating_sub(usage.footprint());
        self.nursery.budget_left().saturating_sub(usage.growth).min(room)
    }

    /// For the slices of a collection of `cells` that starts now. From when it is due, it may take one more
    /// budget, as far as the limit allows.
    pub(crate) fn schedule(&self, cells: Cells, mut usage: Usage, is_stepped: bool) -> Schedule {
        let head_start = if cells == Cells::All { self.head_start(usage) } else { 0 };
        usage.growth = usage.growth.saturating_add(head_start);
        usage.blocks = usage.blocks.saturating_add(head_start);
        let room = self.last_footprint.saturating_sub(usage.footprint());
        let end = Trigger { growth: self.nursery.budget.min(room), footprint: self.last_footprint };
        let bytes = if cells == Cells::All { usage.footprint() } else { usage.growth };
        let likely_work = self.work[cells as usize]
            .map_or(usize::MAX, |work| work.saturating_add(if is_stepped { 0 } else { work / 4 }));
        Schedule::new(usage.growth, end, bytes, likely_work, is_stepped)
    }

    /// The pacer for the time until the next collection.
    #[must_use]
    pub(crate) fn after(mut self, collected: &Collected) -> Self {
        self.work[collected.cells as usize] = Some(collected.work);
        match collected.cells {
            Cells::All => self.note_full(collected),
            Cells::Young => {
                self.nursery.note_minor(collected);
                self.minors_in_a_row += 1;
            }
        }
        let Pacing { automatic, generational, stress, base_budget, .. } = self.pacing;
        let room = self.trigger.footprint.saturating_sub(collected.footprint());
        let size = self.nursery.size(base_budget, collected.active_heaps, room);
        let is_possible = generational && !collected.is_untracked;
        // A collection that will be full anyway waits for all that is left of the budget.
        self.trigger.growth = size.filter(|_| is_possible).unwrap_or(self.nursery.budget_left());
        self.expects_minor = is_possible && (size.is_some() || stress || !automatic);
        self
    }

    fn note_full(&mut self, collected: &Collected) {
        let Collected { before, reachable, floating, held, slots, blocks, .. } = *collected;
        let Pacing { limit, base_budget, growth_percent, .. } = self.pacing;
        let scanned = reachable.saturating_sub(floating).saturating_add(held).saturating_add(slots);
        let budget = (scanned / 100).saturating_mul(growth_percent).saturating_add(base_budget);
        let room = limit.saturating_sub(collected.footprint());

        let freed_outside = before.external.saturating_sub(collected.external.saturating_add(held));
        let has_helped = collected.freed.saturating_add(freed_outside) >= limit / FUTILE_SHARES.0
            || room >= limit / FUTILE_SHARES.1;
        self.futile_in_a_row = match has_helped || self.futile_in_a_row > FUTILE_COLLECTIONS {
            true => 0,
            false => self.futile_in_a_row + usize::from(self.trigger.is_pressed(before)),
        };

        let taken = before.blocks.saturating_sub(self.blocks_after_full);
        self.spare = taken.min(budget).saturating_mul(2).min(room);
        (self.blocks_after_full, self.minors_in_a_row) = (blocks, 0);
        // One that is cut into slices must start sooner, to end as soon.
        let first_room = room / if self.pacing.pause_target.is_some() { 4 } else { 2 };
        self.trigger.footprint = collected.footprint() + first_room;
        self.last_footprint = collected.footprint() + room / 2;
        self.nursery.note_full(collected, budget, first_room);
    }

    /// Whether to refuse allocation, since collecting no longer gains enough.
    pub(super) fn is_thrashing(&self) -> bool {
        self.pacing.fail_when_thrashing && self.futile_in_a_row >= FUTILE_COLLECTIONS
    }
}
