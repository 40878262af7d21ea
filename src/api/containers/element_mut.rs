//! The mutable borrow of one element of a container.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::api::growth::{Growth, note_replacement};
use crate::{Context, Meter, Trace};

/// A mutable borrow of an element of a [`GcVec`](crate::GcVec), or of a value in a
/// [`GcMap`](crate::GcMap). It derefs to that.
///
/// When it ends, it notices what the element has come to own, as a [`GcRefMut`](crate::GcRefMut)
/// does. For a type with no destructor it costs what `&mut T` costs.
///
/// ```
/// use quiesce_gc::{Collector, GcVec};
///
/// Collector::new().attach().mutate(|cx| {
///     let mut lines = GcVec::from_iter(cx, [String::new()]);
///     lines.get_mut(cx, 0).unwrap().push_str("one");
///     assert_eq!(lines[0], "one");
/// });
/// ```
pub struct ElementMut<'a, 'gc, T: Trace<'gc>> {
    value: &'a mut T,
    growth: Growth<'gc>,
}

impl<'a, 'gc, T: Trace<'gc>> ElementMut<'a, 'gc, T> {
    /// `value` has had its barrier.
    #[inline(always)]
    pub(super) fn new(cx: Context<'gc>, value: &'a mut T) -> Self {
        Self { growth: Growth::watch(cx, value), value }
    }
}

impl<'gc, T: Trace<'gc>> Drop for ElementMut<'_, 'gc, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.growth.charge(self.value);
    }
}

impl<'gc, T: Trace<'gc>> Deref for ElementMut<'_, 'gc, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.value
    }
}

impl<'gc, T: Trace<'gc>> DerefMut for ElementMut<'_, 'gc, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.value
    }
}

impl<'gc, T: Trace<'gc> + fmt::Debug> fmt::Debug for ElementMut<'_, 'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<'gc, T: Trace<'gc> + fmt::Display> fmt::Display for ElementMut<'_, 'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

/// Stores `value` in a slot that has had its barrier, and counts what enters and leaves.
#[inline(always)]
pub(super) fn replace<'gc, T: Trace<'gc>>(cx: Context<'gc>, slot: &mut T, value: T) -> T {
    let new: usize = Meter::whole(std::slice::from_ref(&value));
    let old: T = std::mem::replace(slot, value);
    note_replacement(cx, slot, &old, new);
    old
}
