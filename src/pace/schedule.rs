//! When the slices of one collection are due. docs/pauses.md states the promise.
//!
//! A collection has an *allowance*: what the program may allocate before it must have ended. The work
//! that it is likely to need is spread over the first third of that. If there is more, the most that
//! there could be is spread over the second. The last third is slack.

use super::Usage;
use super::pacer::Trigger;

/// No heap takes more than a unit of [work](super::deadline) for this many of its bytes.
const BYTES_PER_UNIT: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    allowance: usize,
    /// The allocation over which each of the two amounts of work is spread.
    stretch: usize,
    likely_work: usize,
    most_work: usize,
    /// The footprint at which it must end too.
    footprint: usize,
    /// The account's growth when it fell due or was restarted, and the allocation up to then.
    origin: usize,
    earlier: usize,
    pub(crate) done: usize,
}

/// `value * part / whole`, as far as a `usize` reaches.
pub(crate) fn scale(value: usize, part: usize, whole: usize) -> usize {
    usize::try_from(value as u128 * part as u128 / whole.max(1) as u128).unwrap_or(usize::MAX)
}

impl Schedule {
    /// For a collection that is due at `usage`, must have ended at `end` more, and looks at `bytes`.
    pub(super) fn new(usage: Usage, end: Trigger, bytes: usize, likely_work: usize) -> Self {
        // A small collection should not drag on.
        let stretch = (end.growth / 3).min(bytes / 2).max(1);
        let most_work = (bytes.saturating_add(2 * stretch) / BYTES_PER_UNIT).max(1);
        Self {
            allowance: end.growth,
            stretch,
            likely_work: likely_work.clamp(1, most_work),
            most_work,
            footprint: end.footprint,
            origin: usage.growth,
            earlier: 0,
            done: 0,
        }
    }

    /// What has been allocated since it fell due.
    pub(crate) fn allocated(&self, usage: Usage) -> usize {
        self.earlier.saturating_add(usage.growth.saturating_sub(self.origin))
    }

    /// The account is about to count its growth from zero again.
    pub(crate) fn note_restart(&mut self, usage: Usage) {
        (self.earlier, self.origin) = (self.allocated(usage), 0);
    }

    /// The allocation that `work` pays for.
    fn paid_by(&self, work: usize) -> usize {
        let likely = scale(self.stretch, work.min(self.likely_work), self.likely_work);
        let more = scale(self.stretch, work.saturating_sub(self.likely_work), self.most_work);
        likely.saturating_add(more)
    }

    /// The work that is missing for it to lag by no more than `slack` bytes.
    fn debt(&self, usage: Usage, slack: usize) -> usize {
        let bytes = self.allocated(usage).saturating_sub(slack);
        let likely = scale(self.likely_work, bytes.min(self.stretch), self.stretch);
        let more = scale(self.most_work, bytes.saturating_sub(self.stretch), self.stretch);
        likely.saturating_add(more).saturating_sub(self.done)
    }

    /// The work that a slice must do, however long that takes.
    pub(crate) fn least_work(&self, usage: Usage) -> usize {
        let is_spent =
            self.allocated(usage) >= self.allowance || usage.footprint() > self.footprint;
        if is_spent { usize::MAX } else { self.debt(usage, self.allowance / 3) }
    }

    /// Counts the `work` of a slice, and says when the next is due.
    pub(crate) fn after_slice(&mut self, work: usize, usage: Usage) -> Trigger {
        let paid_before = self.paid_by(self.done);
        self.done = self.done.saturating_add(work);
        let paid = self.paid_by(self.done);
        // It catches up at no more than twice its pace, which leaves the program some time.
        let soonest = self.allocated(usage).saturating_add((paid - paid_before) / 2);
        let due =
            if self.least_work(usage) > 0 { 0 } else { paid.max(soonest).min(self.allowance) };
        let growth = self.origin.saturating_add(due.saturating_sub(self.earlier));
        Trigger { growth, footprint: self.footprint }
    }
}
