//! The pointer to a cell.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use crate::trace::CellAddress;
use crate::{Rebrand, Survey, Trace, Tracer};

/// Invariant in `'gc`, so that one `mutate` call's brand never passes for another's.
pub(crate) type Brand<'gc> = fn(&'gc ()) -> &'gc ();

/// A pointer to a cell in any of a collector's heaps. It is `Copy`, and costs what `&T` costs.
///
/// Like `&T`, it can go to another thread if `T` is `Sync`, and it compares, hashes and prints as
/// the value does. For identity use [`ptr_eq`](Self::ptr_eq) and [`address`](Self::address).
///
/// ```
/// use quiesce_gc::{Collector, Gc, Trace};
///
/// #[derive(Trace)]
/// struct List<'gc>(u32, Option<Gc<'gc, List<'gc>>>);
///
/// Collector::new().attach().mutate(|cx| {
///     let tail = cx.alloc(List(2, None));
///     let head = cx.alloc(List(1, Some(tail)));
///     assert!(Gc::ptr_eq(head.1.unwrap(), tail));
/// });
/// ```
pub struct Gc<'gc, T: ?Sized> {
    /// The start of a cell, which is live at least until the `mutate` call ends.
    pointer: NonNull<T>,
    brand: PhantomData<Brand<'gc>>,
}

// SAFETY: it only gives out `&T`, and the brand keeps other threads within the `mutate` call.
unsafe impl<T: ?Sized + Sync> Send for Gc<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Sync> Sync for Gc<'_, T> {}

impl<T> Gc<'_, T> {
    /// # Safety
    /// `cell` is a live cell of the brand's collector, and starts with a `T`.
    #[inline(always)]
    pub(crate) unsafe fn from_address(cell: usize) -> Self {
        // SAFETY: a cell's address is not null.
        let pointer: NonNull<T> =
            unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(cell)) };
        Self { pointer, brand: PhantomData }
    }
}

impl<'gc, T: ?Sized> Gc<'gc, T> {
    /// A reference that lasts until the end of `mutate`, and not only as long as this copy.
    #[inline(always)]
    pub fn to_ref(this: Self) -> &'gc T {
        // SAFETY: no cell is freed or moved while its brand can be named.
        unsafe { this.pointer.as_ref() }
    }

    /// Whether both point to the same cell.
    #[inline(always)]
    pub fn ptr_eq<U: ?Sized>(this: Self, other: Gc<'gc, U>) -> bool {
        Self::address(this) == Gc::address(other)
    }

    /// The cell's address, which never changes. Another cell may get it once this one is freed.
    #[inline(always)]
    pub fn address(this: Self) -> usize {
        this.pointer.addr().get()
    }

    /// Turns the pointer into one to a trait object, or from an array to a slice. `coerce` is `|v| v`
    /// with the types spelt out.
    ///
    /// ```
    /// use quiesce_gc::{Collector, Gc};
    /// use std::fmt::Display;
    ///
    /// Collector::new().attach().mutate(|cx| {
    ///     let shown: Gc<dyn Display> = Gc::unsize(cx.alloc(42_u8), |v| v as &dyn Display);
    ///     assert_eq!(shown.to_string(), "42");
    /// });
    /// ```
    ///
    /// # Panics
    /// If `coerce` returns a reference to another address.
    #[inline]
    #[track_caller]
    pub fn unsize<U: ?Sized>(this: Self, coerce: for<'a> fn(&'a T) -> &'a U) -> Gc<'gc, U> {
        // The reference is valid for as long as the cell is, since `coerce` works for any lifetime
        // and captures nothing. A closure could return a lock guard's borrow of the same cell.
        let pointer: NonNull<U> = NonNull::from(coerce(&this));
        assert!(
            pointer.addr() == this.pointer.addr(),
            "`Gc::unsize` needs a reference to the same cell"
        );
        Gc { pointer, brand: PhantomData }
    }

    /// Forgets the cell's type. The result still keeps the cell alive, and can be rooted or be a weak key.
    #[inline]
    pub fn erase(this: Self) -> Gc<'gc, ()> {
        Gc { pointer: this.pointer.cast(), brand: PhantomData }
    }

    /// Whether the running collection has marked the cell.
    #[inline]
    pub(crate) fn is_marked(this: Self) -> bool {
        Self::cell(this).entry().is_marked()
    }

    #[inline(always)]
    pub(crate) fn cell(this: Self) -> CellAddress {
        // SAFETY: a `Gc` points to the start of a live cell.
        unsafe { CellAddress::new(Self::address(this)) }
    }
}

// SAFETY: this is the one place where a pointer is reported, and it has the brand `'gc`.
unsafe impl<'gc, T: ?Sized> Trace<'gc> for Gc<'gc, T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer) {
        tracer.push(Self::cell(*self));
    }

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: only the brands change.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for Gc<'from, T> {
    type Output = Gc<'to, T::Output>;
}

impl<T: ?Sized> Deref for Gc<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: no cell is freed or moved while its brand can be named.
        unsafe { self.pointer.as_ref() }
    }
}

impl<T: ?Sized> Borrow<T> for Gc<'_, T> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized> Copy for Gc<'_, T> {}

impl<T: ?Sized> Clone for Gc<'_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized + PartialEq> PartialEq for Gc<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: ?Sized + Eq> Eq for Gc<'_, T> {}

impl<T: ?Sized + PartialOrd> PartialOrd for Gc<'_, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        T::partial_cmp(self, other)
    }
}

impl<T: ?Sized + Ord> Ord for Gc<'_, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        T::cmp(self, other)
    }
}

impl<T: ?Sized + Hash> Hash for Gc<'_, T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized> fmt::Pointer for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.pointer.cast::<()>(), f)
    }
}
