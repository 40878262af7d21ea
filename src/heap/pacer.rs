//! The one account of memory: it enforces the limit, and says when a collection is due.
//!
//! Memory is either *counted* or *guessed*. Both bring a collection nearer, but only counted memory
//! can make an allocation fail. A collection measures everything, and so ends all guessing.
//!
//! The counters guard no other data, so they are `Relaxed`. A collection resets them while the
//! world is stopped.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crossbeam_utils::CachePadded;

use crate::error::OutOfMemory;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pacing {
    pub(crate) automatic: bool,
    pub(crate) limit: usize,
    pub(crate) min_budget: usize,
    pub(crate) growth_percent: usize,
}

/// What a collection left.
#[derive(Clone, Copy, Default)]
pub(crate) struct Survivors {
    /// The cells and external memory that the program can reach. The next budget grows with this.
    pub(crate) reachable_bytes: usize,
    /// Occupied blocks and large cells.
    pub(crate) block_bytes: usize,
    /// What the cells own, and what the values that scopes hold do.
    pub(crate) external_bytes: usize,
    pub(crate) held_bytes: usize,
}

pub(crate) struct Pacer {
    pacing: Pacing,
    /// The next mutator to enter must collect. Every entry reads it, so it has a line to itself.
    is_wanted: CachePadded<AtomicBool>,
    /// Occupied blocks and large cells, now and after the last collection.
    blocks: AtomicUsize,
    surviving_blocks: AtomicUsize,
    /// Counted external memory, likewise.
    external: AtomicUsize,
    surviving_external: AtomicUsize,
    /// What the held values owned at the last collection.
    held: AtomicUsize,
    /// The most that any one value was seen to own. The external memory is at least that.
    largest_value: AtomicUsize,
    guessed: AtomicUsize,
    /// The bytes of the cells allocated since the last collection.
    allocated: AtomicUsize,
    /// The growth at which a collection is due.
    budget: AtomicUsize,
    /// The footprint at which the limit is near enough to call for one.
    trigger: AtomicUsize,
    /// The growth at which the next collection fell due, or `usize::MAX`.
    due_at: AtomicUsize,
    /// An allocation has failed since the last full collection.
    has_failed: AtomicBool,
    /// The most that any earlier collection was overdue by.
    most_overdue: AtomicUsize,
}

/// Saturates at both ends.
fn adjust(counter: &AtomicUsize, change: isize) {
    _ = counter.fetch_update(Relaxed, Relaxed, |bytes| Some(bytes.saturating_add_signed(change)));
}

impl Pacer {
    pub(crate) fn new(pacing: Pacing) -> Self {
        let zero = AtomicUsize::default;
        let pacer = Self {
            pacing,
            is_wanted: CachePadded::default(),
            blocks: zero(),
            surviving_blocks: zero(),
            external: zero(),
            surviving_external: zero(),
            largest_value: zero(),
            guessed: zero(),
            allocated: zero(),
            budget: zero(),
            trigger: zero(),
            held: zero(),
            due_at: zero(),
            has_failed: false.into(),
            most_overdue: zero(),
        };
        pacer.restart(Survivors::default());
        pacer
    }

    /// Starts a new period after a full collection. Returns the bytes of empty blocks that it may
    /// need, going by the last period.
    pub(crate) fn restart(&self, survivors: Survivors) -> usize {
        let Pacing { limit, min_budget, growth_percent, .. } = self.pacing;
        let budget = (survivors.reachable_bytes / 100)
            .saturating_mul(growth_percent)
            .saturating_add(min_budget);
        let added_blocks = (self.blocks.load(Relaxed))
            .saturating_sub(self.surviving_blocks.swap(survivors.block_bytes, Relaxed));
        self.resume(survivors);
        self.set_budget(budget);
        self.has_failed.store(false, Relaxed);
        // Halfway leaves the mutators room to reach the end of `mutate`.
        let room = limit.saturating_sub(self.footprint());
        self.trigger.store(self.footprint() + room / 2, Relaxed);
        added_blocks.min(budget).saturating_mul(2).min(room)
    }

    /// Starts counting from what any collection has left.
    pub(crate) fn resume(&self, survivors: Survivors) {
        let Survivors { block_bytes, external_bytes, held_bytes, .. } = survivors;
        self.most_overdue.store(self.most_overdue(), Relaxed);
        self.due_at.store(usize::MAX, Relaxed);
        self.blocks.store(block_bytes, Relaxed);
        self.external.store(external_bytes, Relaxed);
        self.surviving_external.store(external_bytes, Relaxed);
        self.held.store(held_bytes, Relaxed);
        self.largest_value.store(0, Relaxed);
        self.guessed.store(0, Relaxed);
        self.allocated.store(0, Relaxed);
    }

    pub(crate) fn budget(&self) -> usize {
        self.budget.load(Relaxed)
    }

    pub(crate) fn set_budget(&self, bytes: usize) {
        self.budget.store(bytes, Relaxed);
    }

    /// The counted bytes.
    pub(crate) fn footprint(&self) -> usize {
        self.blocks.load(Relaxed).saturating_add(self.counted_external())
    }

    pub(crate) fn counted_external(&self) -> usize {
        let external = self.external.load(Relaxed);
        // What cells have gained since the last collection may have come out of the held values.
        let with_held = (external.min(self.surviving_external.load(Relaxed)))
            .saturating_add(self.held.load(Relaxed));
        external.max(with_held).max(self.largest_value.load(Relaxed))
    }

    /// Counts a block or a large cell, if the limit allows it.
    pub(super) fn reserve(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.add_within_limit(&self.blocks, bytes, self.counted_external())
    }

    /// Undoes a reservation that the system could not meet.
    pub(super) fn cancel(&self, bytes: usize) {
        self.blocks.fetch_sub(bytes, Relaxed);
    }

    /// Counts the external memory of a new cell, if the limit allows it.
    pub(crate) fn reserve_external(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.add_within_limit(&self.external, bytes, self.blocks.load(Relaxed))
    }

    fn add_within_limit(
        &self,
        counter: &AtomicUsize,
        bytes: usize,
        other_bytes: usize,
    ) -> Result<(), OutOfMemory> {
        let room = self.pacing.limit.saturating_sub(other_bytes);
        let fitting = |sum: usize| sum.checked_add(bytes).filter(|&sum| sum <= room);
        counter.fetch_update(Relaxed, Relaxed, fitting).map(drop).map_err(|_| self.refusal(bytes))
    }

    /// Notes changes in external memory that have happened already, whatever the limit.
    pub(crate) fn note_external(&self, counted: isize, guessed: isize) {
        adjust(&self.external, counted);
        adjust(&self.guessed, guessed);
    }

    /// Notes that one value owns `bytes`, whether or not they have been counted before.
    pub(crate) fn note_value(&self, bytes: usize) {
        self.largest_value.fetch_max(bytes, Relaxed);
    }

    /// Notes cells that have been allocated.
    pub(super) fn spend(&self, bytes: usize) {
        adjust(&self.allocated, bytes as isize);
    }

    /// Refuses a request for `bytes` while external memory keeps the footprint over the limit.
    pub(crate) fn check(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.footprint() > self.pacing.limit { Err(self.refusal(bytes)) } else { Ok(()) }
    }

    fn refusal(&self, bytes: usize) -> OutOfMemory {
        match self.pacing.limit {
            usize::MAX => OutOfMemory::system(bytes),
            limit => OutOfMemory::over_limit(bytes, limit),
        }
    }

    /// Asks for a collection if one is due, given whether an allocation has just `failed`. Returns
    /// whether it is.
    pub(crate) fn want_if_due(&self, failed: bool) -> bool {
        if failed {
            self.has_failed.store(true, Relaxed);
        }
        let is_due = self.pacing.automatic && (failed || self.has_grown_enough());
        if is_due && self.due_at.load(Relaxed) == usize::MAX {
            self.due_at.store(self.growth(), Relaxed);
        }
        if is_due && !self.is_wanted() {
            self.set_wanted(true);
        }
        is_due
    }

    /// The external memory of the cells, guesses included.
    fn likely_external(&self) -> usize {
        let external = self.external.load(Relaxed).saturating_add(self.guessed.load(Relaxed));
        external.max(self.largest_value.load(Relaxed))
    }

    /// What has been allocated since the last collection.
    pub(crate) fn growth(&self) -> usize {
        // External memory that shrinks offsets only external memory that grows.
        let external = self.likely_external().saturating_sub(self.surviving_external.load(Relaxed));
        external.saturating_add(self.allocated.load(Relaxed))
    }

    fn has_grown_enough(&self) -> bool {
        self.growth() >= self.budget() || self.is_near_limit()
    }

    fn is_near_limit(&self) -> bool {
        let external = self.likely_external().saturating_add(self.held.load(Relaxed));
        external.saturating_add(self.blocks.load(Relaxed)) > self.trigger.load(Relaxed)
    }

    /// Whether the next collection must free all that it can.
    pub(crate) fn is_pressed(&self) -> bool {
        self.has_failed.load(Relaxed) || self.is_near_limit()
    }

    /// The growth since the next collection fell due.
    pub(crate) fn overdue(&self) -> usize {
        self.growth().saturating_sub(self.due_at.load(Relaxed))
    }

    pub(crate) fn most_overdue(&self) -> usize {
        self.most_overdue.load(Relaxed).max(self.overdue())
    }

    #[inline]
    pub(crate) fn is_wanted(&self) -> bool {
        self.is_wanted.load(Relaxed)
    }

    pub(crate) fn set_wanted(&self, is_wanted: bool) {
        self.is_wanted.store(is_wanted, Relaxed);
    }
}
