//! Noticing what a mutation does to the memory that a value owns.
//!
//! A value's own buffers are measured before and after, and the change is counted. What the
//! elements own cannot be measured on every borrow, so that is sampled, and is only a guess.

use std::mem::needs_drop;
use std::slice::from_ref;

use crate::collect::ledger::difference;
use crate::heap::table::Entry;
use crate::trace::{Look, Reading};
use crate::{Context, Meter, Trace};

/// Watches one mutable borrow.
pub(super) struct Growth<'gc> {
    cx: Context<'gc>,
    look: Look,
    before: Reading,
}

/// Counts a change in `slot` if that lies in a cell. Elsewhere it is a guess: the slot may yet move
/// into a cell, which counts it, or lie in a container, whose borrow sees it too.
#[inline]
pub(super) fn note<T>(cx: Context<'_>, slot: *const T, before: usize, after: usize) {
    if Entry::seems_in_use(slot.addr()) {
        cx.local.note_change(difference(after, before));
    } else {
        cx.local.note_external(0, difference(after, before));
    }
    cx.local.note_value(after);
}

/// Notes that a value which owns `new` bytes has taken the place of `old` in `slot`.
#[inline(always)]
pub(super) fn note_replacement<'gc, T: Trace<'gc>>(
    cx: Context<'gc>,
    slot: *const T,
    old: &T,
    new: usize,
) {
    let old = Meter::whole(from_ref(old));
    if new != old {
        note(cx, slot, old, new);
    }
}

impl<'gc> Growth<'gc> {
    #[inline(always)]
    pub(super) fn watch<T: Trace<'gc>>(cx: Context<'gc>, value: &T) -> Self {
        let look = cx.local.ledger().look();
        let before = Meter::sample(value, look);
        if needs_drop::<T>() {
            cx.local.ledger().lend(before.outermost());
        }
        Self { cx, look, before }
    }

    /// Ends the watch. Call it once.
    #[inline(always)]
    pub(super) fn charge<T: Trace<'gc>>(&self, value: &T) {
        if !needs_drop::<T>() {
            return;
        }
        let (ledger, outline) = (self.cx.local.ledger(), Meter::sample(value, Look::NONE));
        ledger.take_back(self.before.outermost());
        if outline.bytes != self.before.outermost() {
            Self::charge_buffers(self.cx, value, self.before.outermost(), outline.bytes);
        }
        if outline.is_partial || self.before.elements > 0 {
            if outline.elements < self.before.elements {
                ledger.note_lost_elements();
            }
            if !self.before.is_partial {
                self.guess_elements(value, outline.bytes > self.before.outermost());
            }
            ledger.draw_again();
        }
    }

    #[cold]
    fn charge_buffers<T>(cx: Context<'gc>, slot: &T, before: usize, after: usize) {
        note(cx, slot, before, after);
    }

    /// A buffer that `has_grown` has paid for a longer look, which finds all that was put in it.
    #[inline(never)]
    fn guess_elements<T: Trace<'gc>>(&self, value: &T, has_grown: bool) {
        let Self { cx, look, before } = *self;
        let elements = if has_grown { Look::MOST } else { look.elements };
        let after = Meter::sample(value, Look { elements, ..look });
        cx.local.note_value(after.bytes);
        if !after.is_partial {
            let visits = before.visited.max(if has_grown { 0 } else { after.visited });
            let change = difference(after.likely_nested(), before.likely_nested());
            cx.local.note_external(0, cx.local.ledger().extrapolate(change, visits));
        }
    }
}
