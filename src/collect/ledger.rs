//! One mutator's view of external memory between two collections.

use std::cell::Cell;

use crate::heap::BLOCK_BYTES;
use crate::trace::Reading;

/// The pacer, which all mutators share, is told of changes once they add up to this.
pub(crate) const REPORT_BYTES: usize = BLOCK_BYTES;
/// A borrow visits about `2^rate / 4` elements on average. The higher rate notices growth sooner.
const KEEN_RATE: u32 = 4;
const IDLE_RATE: u32 = 0;
/// The visits that may find nothing before the rate drops: about half a millisecond.
const PATIENCE: usize = 100_000;
/// 2⁶⁴ over the golden ratio. Its multiples spread evenly, in step with no loop of the program's.
const STRIDE: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Default)]
pub(crate) struct Ledger {
    /// The changes that the pacer has not been told of.
    counted: Cell<isize>,
    guessed: Cell<isize>,
    /// Elements that have left containers unmeasured. What they own is still counted, so it must
    /// not be counted again if they turn up elsewhere.
    strays: Cell<usize>,
    /// The buffers that were taken for strays.
    stray_bytes: Cell<usize>,
    /// The buffers that are mutably borrowed now. A new cell may have been given one of them.
    lent: Cell<usize>,
    /// The bytes that were let past the limit for that reason.
    forgiven: Cell<usize>,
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
    pub(super) fn reset(&mut self) {
        *self = Self { draw: self.draw.clone(), ..Self::default() };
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

    #[inline(always)]
    pub(crate) fn lend(&self, bytes: usize) {
        self.lent.set(self.lent.get().wrapping_add(bytes));
    }

    #[inline(always)]
    pub(crate) fn take_back(&self, bytes: usize) {
        self.lent.set(self.lent.get().wrapping_sub(bytes));
    }

    /// Whether a new cell's `bytes` may have come out of a borrow that has yet to report the loss.
    pub(super) fn may_be_lent(&self, bytes: usize) -> bool {
        let forgiven = self.forgiven.get().saturating_add(bytes);
        let may_be = forgiven <= self.lent.get();
        if may_be {
            self.forgiven.set(forgiven);
        }
        may_be
    }

    /// Notes that a container has gone from `before` to `after` elements, which were not measured.
    #[inline]
    pub(crate) fn note_elements(&self, before: usize, after: usize) {
        self.strays.set(self.strays.get().saturating_add(before).saturating_sub(after));
    }

    /// The bytes in the elements of an arriving value that may have been counted already, as those of strays.
    #[inline(always)]
    pub(crate) fn doubtful_elements(&self, value: &Reading) -> usize {
        if value.nested == 0 || value.elements > self.strays.get() {
            return 0;
        }
        self.note_elements(0, value.visited);
        value.nested
    }

    /// Whether a large buffer that arrives may itself be a stray, such as a `String` out of a `Vec`.
    /// No more can have been counted before than is `counted` now.
    pub(crate) fn may_be_stray(&self, bytes: usize, counted: usize) -> bool {
        let stray_bytes = self.stray_bytes.get().saturating_add(bytes);
        let may_be = self.strays.get() > 0 && stray_bytes <= counted;
        if may_be {
            self.stray_bytes.set(stray_bytes);
            self.note_elements(0, 1);
        }
        may_be
    }

    /// Whether elements that arrive are new, and measuring has lately been worth its while.
    pub(crate) fn expects_new_elements(&self) -> bool {
        self.strays.get() == 0 && self.rate() == KEEN_RATE
    }

    #[inline(always)]
    fn rate(&self) -> u32 {
        if self.fruitless_visits.get() < PATIENCE { KEEN_RATE } else { IDLE_RATE }
    }

    /// The elements that the next borrow may visit. Twice as many are allowed half as often, so a
    /// container of any size is measured now and then, at a constant cost on average.
    #[inline(always)]
    pub(crate) fn fuel(&self) -> usize {
        1 << (self.rate() + self.draw.get().leading_zeros()).min(usize::BITS - 1) >> 2
    }

    #[inline]
    pub(crate) fn draw_again(&self) {
        self.draw.set(self.draw.get().wrapping_add(STRIDE));
    }

    /// One borrow in this many has the fuel for `visits`.
    pub(crate) fn borrows_per_sample(&self, visits: usize) -> isize {
        (visits.next_power_of_two().saturating_mul(4) >> self.rate()).clamp(1, isize::MAX as usize)
            as isize
    }

    /// Notes that `visits` have found a change of `bytes`.
    pub(crate) fn note_effort(&self, visits: usize, bytes: isize) {
        let fruitless = self.fruitless_visits.get().saturating_add(visits);
        self.fruitless_visits.set(if bytes >= REPORT_BYTES as isize { 0 } else { fruitless });
    }
}
