//! One mutator's view of external memory between two collections. docs/memory.md states the rule.

use std::cell::Cell;

use crate::heap::BLOCK_BYTES;
use crate::trace::Look;

/// The account, which all mutators share, is told of changes once they add up to this.
pub(crate) const REPORT_BYTES: usize = BLOCK_BYTES;
/// One borrow in n may visit `2^rate * n / 4` elements. The higher rate notices growth sooner.
const KEEN_RATE: u32 = 4;
const IDLE_RATE: u32 = 0;
/// The visits that may find nothing before the rate drops: about half a millisecond.
const PATIENCE: usize = 100_000;
/// 2⁶⁴ over the golden ratio. Its multiples spread evenly, in step with no loop of the program's.
const STRIDE: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Default)]
pub(crate) struct Ledger {
    /// The changes that the account has not been told of.
    counted: Cell<isize>,
    guessed: Cell<isize>,
    /// Counted memory that may have left its cell unseen, and must not be counted again where it
    /// arrives: the buffers of the open borrows, less what has arrived on that credit.
    credit: Cell<isize>,
    /// Elements have left a container, so any counted memory may have.
    has_lost_elements: Cell<bool>,
    draw: Cell<u64>,
    fruitless_visits: Cell<usize>,
}

/// `after` less `before`, as far as an `isize` reaches.
#[inline(always)]
pub(crate) fn difference(after: usize, before: usize) -> isize {
    (after as i128 - before as i128).clamp(isize::MIN as i128, isize::MAX as i128) as isize
}

impl Ledger {
    /// Starts afresh, since a collection measures everything.
    pub(super) fn reset(&self) {
        _ = (self.take_changes(), self.credit.take(), self.has_lost_elements.take());
        self.fruitless_visits.set(0);
    }

    /// Counts a new cell's `bytes` if they are too few to report, and says whether it did.
    #[inline(always)]
    pub(super) fn count_quietly(&self, bytes: usize) -> bool {
        let is_small =
            bytes < REPORT_BYTES && self.counted.get() + (bytes as isize) < REPORT_BYTES as isize;
        if is_small {
            self.counted.set(self.counted.get() + bytes as isize);
        }
        is_small
    }

    /// Notes changes, and says whether it is time to report them.
    #[inline]
    pub(super) fn note(&self, counted: isize, guessed: isize) -> bool {
        self.counted.set(self.counted.get().saturating_add(counted));
        self.guessed.set(self.guessed.get().saturating_add(guessed));
        self.counted.get().unsigned_abs().max(self.guessed.get().unsigned_abs()) >= REPORT_BYTES
    }

    pub(super) fn take_changes(&self) -> (isize, isize) {
        (self.counted.take(), self.guessed.take())
    }

    /// A borrow of buffers of `bytes` begins.
    #[inline(always)]
    pub(crate) fn lend(&self, bytes: usize) {
        self.credit.set(self.credit.get().wrapping_add_unsigned(bytes));
    }

    #[inline(always)]
    pub(crate) fn take_back(&self, bytes: usize) {
        self.credit.set(self.credit.get().wrapping_sub_unsigned(bytes));
    }

    #[inline]
    pub(crate) fn note_lost_elements(&self) {
        self.has_lost_elements.set(true);
    }

    /// The part of `bytes`, which arrive in a cell, that may be among the `counted` ones already.
    /// Few bytes are always taken for new.
    pub(super) fn spend_credit(&self, bytes: usize, counted: usize) -> usize {
        if bytes < REPORT_BYTES {
            return 0;
        }
        if self.has_lost_elements.take() {
            self.credit.set(self.credit.get().max(difference(counted, 0)));
        }
        let spent = bytes.min(self.credit.get().max(0) as usize);
        self.take_back(spent);
        spent
    }

    #[inline(always)]
    fn rate(&self) -> u32 {
        if self.fruitless_visits.get() < PATIENCE { KEEN_RATE } else { IDLE_RATE }
    }

    /// What the next borrow may visit. Twice as many elements are allowed half as often, so that
    /// looking has a constant cost on average.
    #[inline(always)]
    pub(crate) fn look(&self) -> Look {
        let power = (self.rate() + self.draw.get().leading_zeros()).min(Look::MOST.ilog2() + 2);
        Look { elements: 1 << power >> 2, place: (self.draw.get() >> 16) as u32 }
    }

    #[inline]
    pub(crate) fn draw_again(&self) {
        self.draw.set(self.draw.get().wrapping_add(STRIDE));
    }

    /// A look has found a `change`, for which it needed `visits`. Returns the change that it stands for.
    pub(crate) fn extrapolate(&self, change: isize, visits: usize) -> isize {
        let borrows = (visits.min(Look::MOST).next_power_of_two() * 4) >> self.rate();
        let fruitless = self.fruitless_visits.get().saturating_add(visits);
        self.fruitless_visits.set(if change >= REPORT_BYTES as isize { 0 } else { fruitless });
        change.saturating_mul(borrows.max(1) as isize)
    }
}
