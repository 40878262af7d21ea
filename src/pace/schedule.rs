//! When the slices of one collection are due. docs/pauses.md states the promise.
//!
//! A collection has an *allowance*: what the program may allocate, from when it is due, before it must
//! have ended. The work that it is likely to need is spread over the first third of that, and any more
//! over the second. In the last third the slices grow.

use super::Usage;
use super::pacer::Trigger;

/// No heap takes more than a unit of [work](super::deadline) for this many of its bytes, but for rescans.
const BYTES_PER_UNIT: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    /// The account's growth up to which it leaves the work to steps; by which the likely work should be
    /// done, and any more; from which the slices grow; and at which it must end.
    marks: [usize; 5],
    /// The footprint at which it must end too.
    footprint: usize,
    /// The growth at the last slice.
    last: usize,
    likely_work: usize,
    most_work: usize,
    is_stepped: bool,
    pub(crate) done: usize,
}

/// `value * part / whole`, as far as a `usize` reaches.
pub(crate) fn scale(value: usize, part: usize, whole: usize) -> usize {
    usize::try_from(value as u128 * part as u128 / whole.max(1) as u128).unwrap_or(usize::MAX)
}

impl Schedule {
    /// For a collection that looks at `bytes`, is `due` at that growth, and has an `allowance`. One that
    /// `is_stepped` leaves the first third to the steps, and spreads its work over the next half.
    pub(super) fn new(
        due: usize,
        allowance: Trigger,
        bytes: usize,
        likely_work: usize,
        is_stepped: bool,
    ) -> Self {
        // A small collection should not drag on.
        let third = (allowance.growth / 3).min(if is_stepped { usize::MAX } else { bytes / 2 });
        let grace = if is_stepped { third } else { 0 };
        let hurry = (grace + third).midpoint(allowance.growth);
        let more = hurry.min(2 * (grace + third));
        let most_work = bytes.saturating_add(more) / BYTES_PER_UNIT;
        Self {
            marks: [grace, grace + third, more, hurry, allowance.growth]
                .map(|it| due.saturating_add(it)),
            footprint: allowance.footprint,
            last: 0,
            likely_work: likely_work.min(most_work),
            most_work,
            is_stepped,
            done: 0,
        }
    }

    /// The account is about to count its growth from zero again.
    pub(crate) fn note_restart(&mut self, usage: Usage) {
        self.marks = self.marks.map(|mark| mark.saturating_sub(usage.growth));
        self.last = 0;
    }

    /// A guess at the work that is left, and the growth by which that should be done.
    fn outlook(&self) -> (usize, usize) {
        let [_, likely_by, more_by, hurry, _] = self.marks;
        if self.is_stepped {
            // The steps go on working, so a guess that is too low costs little.
            return (self.likely_work.saturating_sub(self.done).max(self.done / 8), hurry);
        }
        // Beyond that it could be almost none or the most, and this is as many times off from either.
        let middling = (self.done as f64 * self.most_work as f64).sqrt() as usize;
        match self.likely_work.saturating_sub(self.done) {
            0 => (middling, more_by),
            left => (left, likely_by),
        }
    }

    /// The work that a slice must do, however long that takes.
    pub(crate) fn least_work(&self, usage: Usage) -> usize {
        let [.., hurry, end] = self.marks;
        if usage.growth >= end || usage.footprint() > self.footprint {
            return usize::MAX;
        }
        let since = self.last.max(hurry);
        scale(self.outlook().0, usage.growth.saturating_sub(since), end.saturating_sub(since))
    }

    /// Counts the `work` of a slice, and says when the next is due. If the slice was not `bound` by
    /// `least_work`, that is still owed.
    pub(crate) fn after_slice(&mut self, work: usize, usage: Usage, is_bound: bool) -> Trigger {
        let is_owing = !is_bound && work < self.least_work(usage);
        let (left, mark) = self.outlook();
        let earned = scale(mark.saturating_sub(usage.growth), work.min(left), left);
        self.done = self.done.saturating_add(work);
        if !is_owing {
            self.last = usage.growth;
        }
        let next = usage.growth.saturating_add(earned.max(1)).max(self.marks[0]);
        Trigger { growth: if is_owing { 0 } else { next }, footprint: self.footprint }
    }
}
