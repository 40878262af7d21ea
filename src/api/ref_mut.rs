//! Mutable borrows of a [`GcRefCell`](crate::GcRefCell), whole or in part.

use std::cell::RefMut;
use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

use super::growth::Growth;
use crate::{Context, Trace};

/// A mutable borrow of a [`GcRefCell`](crate::GcRefCell).
pub struct GcRefMut<'a, 'gc, T: Trace<'gc>> {
    value: RefMut<'a, T>,
    growth: Growth<'gc>,
}

/// A mutable borrow of a part of a [`GcRefCell`](crate::GcRefCell), from [`GcRefMut::map`].
pub struct MappedGcRefMut<'a, 'gc, T: ?Sized> {
    /// It comes first, so that it is dropped while the borrow lasts.
    whole: Whole<'gc>,
    value: RefMut<'a, T>,
}

/// Ends the watch on the whole value, whose type is forgotten.
struct Whole<'gc> {
    value: NonNull<()>,
    growth: Growth<'gc>,
    charge: unsafe fn(&Growth<'gc>, NonNull<()>),
}

impl Drop for Whole<'_> {
    fn drop(&mut self) {
        // SAFETY: the function is for this value, and the part that was borrowed is not used again.
        unsafe { (self.charge)(&self.growth, self.value) };
    }
}

impl<'a, 'gc, T: Trace<'gc>> GcRefMut<'a, 'gc, T> {
    #[inline]
    pub(super) fn new(cx: Context<'gc>, value: RefMut<'a, T>) -> Self {
        Self { growth: Growth::watch(cx, &*value), value }
    }

    /// Narrows the borrow to a part of the value, as [`RefMut::map`] does.
    ///
    /// ```
    /// use quiesce_gc::{Collector, GcRefCell, GcRefMut};
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let pair = cx.alloc(GcRefCell::new((1_u8, String::new())));
    ///     GcRefMut::map(pair.borrow_mut(cx), |pair| &mut pair.1).push_str("one");
    ///     assert_eq!(pair.borrow().1, "one");
    /// });
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedGcRefMut<'a, 'gc, U> {
        Self::filter_map(this, |value| Some(part(value))).unwrap_or_else(|_| unreachable!())
    }

    /// Narrows the borrow to a part of the value, or returns it if there is no such part.
    #[inline]
    pub fn filter_map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedGcRefMut<'a, 'gc, U>, Self> {
        let this = ManuallyDrop::new(this);
        // SAFETY: each field is read once, and `this` is not dropped.
        let (value, growth) = unsafe { (ptr::read(&this.value), ptr::read(&this.growth)) };
        let mut whole = NonNull::<T>::dangling();
        let mapped = RefMut::filter_map(value, |value| {
            whole = NonNull::from(value);
            // SAFETY: it is the same reference. Made from the pointer, it leaves that valid.
            part(unsafe { &mut *whole.as_ptr() })
        });
        let charge = |growth: &Growth<'gc>, whole: NonNull<()>| {
            // SAFETY: `Whole` passes the pointer that is made here.
            growth.charge(unsafe { whole.cast::<T>().as_ref() })
        };
        match mapped {
            Ok(value) => {
                Ok(MappedGcRefMut { whole: Whole { value: whole.cast(), growth, charge }, value })
            }
            Err(value) => Err(Self { value, growth }),
        }
    }
}

impl<'a, 'gc, T: ?Sized> MappedGcRefMut<'a, 'gc, T> {
    /// Narrows the borrow further.
    #[inline]
    pub fn map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> MappedGcRefMut<'a, 'gc, U> {
        Self::filter_map(this, |value| Some(part(value))).unwrap_or_else(|_| unreachable!())
    }

    /// Narrows the borrow further, or returns it if there is no such part.
    #[inline]
    pub fn filter_map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedGcRefMut<'a, 'gc, U>, Self> {
        // If `part` panics the borrow ends, and `whole` must not read the value after that.
        let whole = ManuallyDrop::new(this.whole);
        match RefMut::filter_map(this.value, part) {
            Ok(value) => Ok(MappedGcRefMut { whole: ManuallyDrop::into_inner(whole), value }),
            Err(value) => Err(Self { whole: ManuallyDrop::into_inner(whole), value }),
        }
    }
}

impl<'gc, T: Trace<'gc>> Drop for GcRefMut<'_, 'gc, T> {
    #[inline]
    fn drop(&mut self) {
        self.growth.charge(&*self.value);
    }
}

/// Makes a guard act as its value.
macro_rules! guard {
    ($guard:ident: $($bound:tt)*) => {
        impl<'gc, T: $($bound)*> Deref for $guard<'_, 'gc, T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                &self.value
            }
        }

        impl<'gc, T: $($bound)*> DerefMut for $guard<'_, 'gc, T> {
            #[inline]
            fn deref_mut(&mut self) -> &mut T {
                &mut self.value
            }
        }

        impl<'gc, T: $($bound)* + fmt::Debug> fmt::Debug for $guard<'_, 'gc, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }

        impl<'gc, T: $($bound)* + fmt::Display> fmt::Display for $guard<'_, 'gc, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }
    };
}

guard!(GcRefMut: Trace<'gc>);
guard!(MappedGcRefMut: ?Sized);
