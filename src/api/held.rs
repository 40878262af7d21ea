//! The handle that keeps any value across the safepoints of a scope.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::gc::Brand;
use crate::heap::held::{HeldSlab, Slot, value_in};
use crate::{Rebrand, Scope};

/// A value that survives safepoints, with all the cells that it reaches. Make one with
/// [`Scope::hold`]. The handle is one word.
///
/// A `Value<'gc>` is held as a `Held<'s, Value<'static>>`, where `'static` only stands for "no brand
/// yet". It cannot leave its scope or its thread: a [`Kept`](crate::Kept) can.
///
/// ```
/// use quiesce_gc::{Collector, Gc, Str};
///
/// Collector::new().attach().scope(|s| {
///     let mut words = s.hold(Vec::<Gc<Str>>::new());
///     for word in ["one", "two"] {
///         words.get_mut(s).push(s.cx().alloc_str(word));
///         let mutator = s.mutator();
///         s.outside(|| mutator.collect());
///     }
///     let words = words.take(s);
///     assert_eq!(words[0].as_str(), "one");
/// });
/// ```
pub struct Held<'s, T> {
    slot: NonNull<Slot>,
    /// Invariant in both, and neither `Send` nor `Sync`.
    brand: PhantomData<(Brand<'s>, *mut T)>,
}

impl<'s, T> Held<'s, T> {
    /// # Safety
    /// `slot` belongs to the scope `'s`, holds a `T` under some brand, and has no other handle.
    #[inline(always)]
    pub(super) unsafe fn new(slot: NonNull<Slot>) -> Self {
        Self { slot, brand: PhantomData }
    }

    /// The value, until the scope is next borrowed mutably.
    #[inline(always)]
    pub fn get<'r, 'gc: 'r>(&'r self, _: &'gc Scope<'s>) -> &'r T::Output
    where
        T: Rebrand<'static, 'gc>,
    {
        // SAFETY: every collection has traced the value, and none runs while the scope is borrowed.
        unsafe { value_in(self.slot).as_ref() }
    }

    /// The value, mutably, until the scope is next borrowed mutably.
    #[inline(always)]
    pub fn get_mut<'r, 'gc: 'r>(&'r mut self, _: &'gc Scope<'s>) -> &'r mut T::Output
    where
        T: Rebrand<'static, 'gc>,
    {
        // SAFETY: as for `get`, and this is the slot's only handle.
        unsafe { value_in(self.slot).as_mut() }
    }

    /// Unwraps the value.
    #[inline(always)]
    pub fn take<'gc>(self, scope: &'gc Scope<'s>) -> T::Output
    where
        T: Rebrand<'static, 'gc>,
    {
        // SAFETY: as for `get_mut`, and the handle is not dropped.
        unsafe { scope.slab.remove(ManuallyDrop::new(self).slot) }
    }
}

impl<T> Drop for Held<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: a handle stays on its scope's thread. The destructor of a `Trace` type follows no
        // pointer, so the brand does not matter.
        unsafe { HeldSlab::discard::<T>(self.slot) };
    }
}

impl<T> fmt::Debug for Held<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Held").finish_non_exhaustive()
    }
}
