//! Noticing what a mutation does to the memory that a value owns.
//!
//! A value's own buffers are measured before and after, and the change is counted. What the
//! elements own cannot be measured on every borrow, so that is sampled, and is only a guess.

use std::mem::needs_drop;
use std::slice::from_ref;

use crate::collect::ledger::difference;
use crate::heap::table::Entry;
use crate::trace::Reading;
use crate::{Context, Meter, Trace};

/// Watches one mutable borrow.
pub(super) struct Growth<'gc> {
    cx: Context<'gc>,
    before: Reading,
}

/// Counts a change in `slot` if that lies in a cell. Elsewhere it is a guess: the slot may yet move
/// into a cell, which counts it, or lie in a container, whose borrow sees it too.
#[inline]
fn note<T>(cx: Context<'_>, slot: *const T, change: isize, doubtful: usize) {
    let doubtful = difference(doubtful, 0);
    if Entry::seems_in_use(slot.addr()) {
        cx.note_external(change.saturating_sub(doubtful), doubtful);
    } else {
        cx.note_external(0, change);
    }
}

/// Notes that a value which owns `new` has taken the place of `old` in `slot`.
#[inline(always)]
pub(super) fn note_replacement<'gc, T: Trace<'gc>>(
    cx: Context<'gc>,
    slot: *const T,
    old: &T,
    new: Reading,
) {
    let old = Meter::whole(from_ref(old));
    if new.bytes != old.bytes {
        note(cx, slot, difference(new.bytes, old.bytes), cx.doubtful_bytes(&new));
        cx.note_value(new.bytes);
    }
}

impl<'gc> Growth<'gc> {
    #[inline(always)]
    pub(super) fn watch<T: Trace<'gc>>(cx: Context<'gc>, value: &T) -> Self {
        let before = Meter::sample(value, cx.ledger().fuel());
        if needs_drop::<T>() {
            cx.ledger().lend(before.outermost());
        }
        Self { cx, before }
    }

    /// Ends the watch. Call it once.
    #[inline(always)]
    pub(super) fn charge<T: Trace<'gc>>(&self, value: &T) {
        if !needs_drop::<T>() {
            return;
        }
        let (before, after) = (self.before.outermost(), Meter::sample(value, 0));
        self.cx.ledger().take_back(before);
        if after.bytes != before {
            Self::charge_buffers(self.cx, value, before, after.bytes);
        }
        if after.is_partial || self.before.elements > 0 {
            Self::charge_elements(self.cx, value, self.before, after);
        }
    }

    #[cold]
    fn charge_buffers<T>(cx: Context<'gc>, slot: &T, before: usize, after: usize) {
        // Only a buffer that replaces none can be a stray, and not the old one grown.
        let doubtful = if before == 0 { cx.doubtful_buffer(after) } else { 0 };
        note(cx, slot, difference(after, before), doubtful);
        cx.note_value(after);
    }

    /// `outline` is the value now, with no element visited.
    #[inline]
    fn charge_elements<T: Trace<'gc>>(
        cx: Context<'gc>,
        value: &T,
        before: Reading,
        outline: Reading,
    ) {
        // A buffer that grows by half has been copied, which took as long as a visit to its elements.
        let has_swollen = outline.bytes - outline.bytes / 3 > before.outermost();
        if has_swollen || !before.is_partial {
            Self::measure_elements(cx, value, before, outline.elements, has_swollen);
        } else {
            cx.ledger().note_elements(before.elements, outline.elements);
        }
        cx.ledger().draw_again();
    }

    #[inline(never)]
    fn measure_elements<T: Trace<'gc>>(
        cx: Context<'gc>,
        value: &T,
        before: Reading,
        elements: usize,
        has_swollen: bool,
    ) {
        let ledger = cx.ledger();
        // What the program has just made is paid for. A stray may be huge, and come and go for ever.
        let is_thorough = has_swollen || ledger.expects_new_elements();
        let after = Meter::sample(value, if is_thorough { usize::MAX } else { ledger.fuel() });
        let change = difference(after.nested, before.nested);
        cx.note_value(after.bytes);
        if is_thorough && before.elements == 0 && !before.is_partial {
            ledger.note_effort(after.visited, change);
            return note(cx, value, change, ledger.doubtful_elements(&after));
        }
        ledger.note_elements(before.elements, elements);
        let guess = if after.is_partial {
            0
        } else if before.is_partial {
            // The new elements are taken to be like the average one.
            difference(after.nested / elements.max(1) * elements.saturating_sub(before.elements), 0)
        } else if has_swollen {
            change
        } else {
            let needed_fuel = before.visited.max(if is_thorough { 0 } else { after.visited });
            change.saturating_mul(ledger.borrows_per_sample(needed_fuel))
        };
        ledger.note_effort(after.visited, change);
        cx.note_external(0, guess);
    }
}
