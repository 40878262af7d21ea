//! The one account of memory. It enforces the limit, and tells when the pacer's trigger is met.
//!
//! Memory is either *counted* or *guessed*. Both bring a collection nearer, but only counted memory
//! can make an allocation fail. A collection measures everything, and so ends all guessing.
//!
//! The counters guard no other data, so they are `Relaxed`. A collection resets them while the
//! world is stopped.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crossbeam_utils::CachePadded;

use super::error::Cause;
use super::pacer::Trigger;
use super::{Cells, Collected, OutOfMemory, Pacer, Pacing, Usage};

/// Less than one part in this many of the limit is no likely cause of a failure.
const NOTABLE_SHARE: usize = 4;

#[derive(Default)]
pub(crate) struct Account {
    pacing: Pacing,
    /// The next mutator to enter must collect. Every entry reads it, so it has a line to itself.
    is_wanted: CachePadded<AtomicBool>,
    /// Occupied blocks and large cells.
    blocks: AtomicUsize,
    /// Counted external memory, now and after the last collection.
    external: AtomicUsize,
    surviving_external: AtomicUsize,
    /// What the held values owned at the last collection.
    held: AtomicUsize,
    /// The most that any one value was seen to own. The external memory is at least that.
    largest_value: AtomicUsize,
    guessed: AtomicUsize,
    /// The bytes of the cells allocated since the last collection.
    allocated: AtomicUsize,
    /// An allocation has failed since the last collection.
    has_failed: AtomicBool,

    /// What the pacer has decided.
    due_growth: AtomicUsize,
    due_footprint: AtomicUsize,
    is_thrashing: AtomicBool,

    /// For reports: the growth at which the next collection fell due, or `usize::MAX`, and the most
    /// that any earlier one was overdue by.
    due_at: AtomicUsize,
    most_overdue: AtomicUsize,
    /// The gaps that the last collection left between live cells, and the old cells that it passed over.
    gaps: AtomicUsize,
    passed_over: AtomicUsize,
}

/// Saturates at both ends.
fn adjust(counter: &AtomicUsize, change: isize) {
    _ = counter.fetch_update(Relaxed, Relaxed, |bytes| Some(bytes.saturating_add_signed(change)));
}

impl Account {
    pub(crate) fn new(pacing: Pacing) -> Self {
        let account = Self { pacing, ..Self::default() };
        account.follow(&Collected::default(), &Pacer::new(pacing));
        account.note_collection();
        account
    }

    /// Counts growth from now, when marking has measured what the cells and the `held` values own.
    pub(crate) fn restart(&self, external: usize, held: usize) {
        self.end_wait();
        let counts = [
            (&self.external, external),
            (&self.surviving_external, external),
            (&self.held, held),
            (&self.largest_value, 0),
            (&self.guessed, 0),
            (&self.allocated, 0),
        ];
        for (counter, bytes) in counts {
            counter.store(bytes, Relaxed);
        }
        self.has_failed.store(false, Relaxed);
    }

    /// Follows what `pacer` has made of a collection that has ended.
    pub(crate) fn follow(&self, collected: &Collected, pacer: &Pacer) {
        self.set_trigger(pacer.trigger);
        self.gaps.store(collected.blocks.saturating_sub(collected.live), Relaxed);
        let old = collected.live.saturating_add(collected.external);
        self.passed_over.store(if collected.cells == Cells::Young { old } else { 0 }, Relaxed);
        self.is_thrashing.store(pacer.is_thrashing(), Relaxed);
    }

    pub(crate) fn set_trigger(&self, trigger: Trigger) {
        self.end_wait();
        self.due_growth.store(trigger.growth, Relaxed);
        self.due_footprint.store(trigger.footprint, Relaxed);
    }

    /// Nothing is overdue any more.
    fn end_wait(&self) {
        self.most_overdue.store(self.most_overdue(), Relaxed);
        self.due_at.store(usize::MAX, Relaxed);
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

    #[inline]
    pub(crate) fn usage(&self) -> Usage {
        let external = (self.external.load(Relaxed).saturating_add(self.guessed.load(Relaxed)))
            .max(self.largest_value.load(Relaxed));
        // External memory that shrinks offsets only external memory that grows.
        let gained = external.saturating_sub(self.surviving_external.load(Relaxed));
        Usage {
            growth: gained.saturating_add(self.allocated.load(Relaxed)),
            blocks: self.blocks.load(Relaxed),
            external: external.saturating_add(self.held.load(Relaxed)),
            has_failed: self.has_failed.load(Relaxed),
        }
    }

    fn trigger(&self) -> Trigger {
        Trigger {
            growth: self.due_growth.load(Relaxed),
            footprint: self.due_footprint.load(Relaxed),
        }
    }

    /// Counts a block or a large cell, if the limit allows it.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.add_within_limit(&self.blocks, bytes, self.counted_external())
    }

    /// Ends a reservation, for memory that has been swept or that the system has refused.
    pub(crate) fn cancel(&self, bytes: usize) {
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
        let room = self.limit().saturating_sub(other_bytes);
        let fitting = |sum: usize| sum.checked_add(bytes).filter(|&sum| sum <= room);
        counter.fetch_update(Relaxed, Relaxed, fitting).map(drop).map_err(|_| self.refusal(bytes))
    }

    fn limit(&self) -> usize {
        if self.is_thrashing.load(Relaxed) { 0 } else { self.pacing.limit }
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
    pub(crate) fn spend(&self, bytes: usize) {
        adjust(&self.allocated, bytes as isize);
    }

    /// Refuses a request for `bytes` while external memory keeps the footprint over the limit.
    pub(crate) fn check(&self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.footprint() > self.limit() { Err(self.refusal(bytes)) } else { Ok(()) }
    }

    #[cold]
    fn refusal(&self, bytes: usize) -> OutOfMemory {
        let limit = self.pacing.limit;
        if limit == usize::MAX {
            return OutOfMemory::system(bytes);
        }
        let percent = |part: usize| (part as f64 / limit as f64 * 100.0) as u8;
        let is_notable = |part: usize| part >= (limit / NOTABLE_SHARE).max(1);
        // New cells may have filled the gaps since.
        let gaps = self.gaps.load(Relaxed).saturating_sub(self.allocated.load(Relaxed));
        let cause = match self.passed_over.load(Relaxed) {
            _ if bytes > limit => None,
            _ if self.is_thrashing.load(Relaxed) => Some(Cause::Thrashing),
            old if is_notable(old) && old > gaps => Some(Cause::OldCells(percent(old))),
            _ => is_notable(gaps).then(|| Cause::Gaps(percent(gaps))),
        };
        OutOfMemory::over_limit(bytes, limit, cause)
    }

    /// Whether `bytes` more would make the next collection a full one.
    pub(crate) fn is_pressed_by(&self, bytes: usize) -> bool {
        let usage = self.usage();
        self.trigger().is_pressed(Usage { external: usage.external.saturating_add(bytes), ..usage })
    }

    /// Asks for a collection if one is due, given whether an allocation has just `failed`. Returns
    /// whether it is.
    pub(crate) fn want_if_due(&self, failed: bool) -> bool {
        if failed {
            self.has_failed.store(true, Relaxed);
        }
        let usage = self.usage();
        let is_due = self.pacing.automatic && (failed || self.trigger().is_met(usage));
        if is_due && self.due_at.load(Relaxed) == usize::MAX {
            self.due_at.store(usage.growth, Relaxed);
        }
        if is_due && !self.is_wanted() {
            self.is_wanted.store(true, Relaxed);
        }
        is_due
    }

    /// The growth since the next collection fell due.
    pub(crate) fn overdue(&self) -> usize {
        self.usage().growth.saturating_sub(self.due_at.load(Relaxed))
    }

    pub(crate) fn most_overdue(&self) -> usize {
        self.most_overdue.load(Relaxed).max(self.overdue())
    }

    #[inline]
    pub(crate) fn is_wanted(&self) -> bool {
        self.is_wanted.load(Relaxed)
    }

    /// A pause has begun. Only stress mode wants the next at once.
    pub(crate) fn note_collection(&self) {
        self.is_wanted.store(self.pacing.stress, Relaxed);
    }
}
