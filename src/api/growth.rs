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
    if Entry::seems_registered(slot.addr()) {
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
        note(cx, slot, difference(new.bytes, old.bytes), cx.ledger().doubtful_bytes(&new));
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
            Self::charge_elements(self.cx, value, self.before, after.elements);
        }
    }

    #[cold]
    fn charge_buffers<T>(cx: Context<'gc>, slot: &T, before: usize, after: usize) {
        note(cx, slot, difference(after, before), 0);
        cx.note_value(after);
    }

    #[inline]
    fn charge_elements<T: Trace<'gc>>(
        cx: Context<'gc>,
        value: &T,
        before: Reading,
        elements: usize,
    ) {
        cx.ledger().draw_again();
        if before.elements > 0 {
            cx.ledger().note_elements(before.elements, elements);
        }
        // Adding that many elements has taken as long as a visit to them all.
        let has_swollen = elements > before.elements + before.elements / 2;
        if has_swollen || !before.is_partial {
            Self::measure_elements(cx, value, before, has_swollen);
        }
    }

    #[inline(never)]
    fn measure_elements<T: Trace<'gc>>(
        cx: Context<'gc>,
        value: &T,
        before: Reading,
        has_swollen: bool,
    ) {
        let after = Meter::sample(value, usize::MAX);
        let change = difference(after.nested, before.nested);
        if before.elements == 0 && before.visited == 0 && !before.is_partial {
            note(cx, value, change, cx.ledger().doubtful_bytes(&after));
        } else if before.is_partial {
            // The new elements are taken to be like the average one.
            let added = after.nested / after.elements * (after.elements - before.elements);
            cx.note_external(0, difference(added, 0));
        } else if has_swollen {
            cx.note_external(0, change);
        } else {
            cx.note_external(0, cx.ledger().scale_sample(before.visited, change));
        }
        cx.note_value(after.bytes);
    }
}
