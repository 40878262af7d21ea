//! Mutation on one thread. The setters take the context, for the write barrier.

use std::cell::{BorrowError, BorrowMutError, Cell, Ref, RefCell};
use std::cmp::Ordering;
use std::fmt;

use super::growth::note_replacement;
use crate::{Context, GcRefMut, Meter, Rebrand, Survey, Trace, Tracer};

/// A [`Cell`] that may hold pointers, at the same cost.
///
/// A value that owns memory is measured as it enters and leaves. For a `Vec<String>` that takes time
/// in its length, so change one in a [`GcRefCell`].
///
/// ```
/// use quiesce_gc::{Collector, Gc, GcCell, Trace};
///
/// #[derive(Trace)]
/// struct Node<'gc>(GcCell<Option<Gc<'gc, Node<'gc>>>>);
///
/// let mutator = Collector::new().attach();
/// mutator.mutate(|cx| {
///     let node = cx.alloc(Node(GcCell::new(None)));
///     node.0.set(cx, Some(node));
/// });
/// assert_eq!(mutator.collect().freed_cells, 1);
/// ```
#[derive(Default)]
#[repr(transparent)]
pub struct GcCell<T>(Cell<T>);

impl<T> GcCell<T> {
    /// A cell that holds `value`.
    #[inline]
    pub const fn new(value: T) -> Self {
        Self(Cell::new(value))
    }

    /// A copy of the value.
    #[inline]
    pub fn get(&self) -> T
    where
        T: Copy,
    {
        self.0.get()
    }

    /// Stores `value`, and drops the old one.
    #[inline]
    pub fn set<'gc>(&self, cx: Context<'gc>, value: T)
    where
        T: Trace<'gc>,
    {
        self.replace(cx, value);
    }

    /// Stores `value`, and returns the old one.
    #[inline]
    pub fn replace<'gc>(&self, cx: Context<'gc>, value: T) -> T
    where
        T: Trace<'gc>,
    {
        cx.write_barrier_for::<T>(self);
        let new = Meter::whole(std::slice::from_ref(&value));
        let old = self.0.replace(value);
        note_replacement(cx, self.0.as_ptr(), &old, new);
        old
    }

    /// Returns the value, and leaves the default.
    #[inline]
    pub fn take<'gc>(&self, cx: Context<'gc>) -> T
    where
        T: Trace<'gc> + Default,
    {
        self.replace(cx, T::default())
    }

    /// The value, which needs no check since nobody else can reach it.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    /// Unwraps the value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: Copy> Clone for GcCell<T> {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Copy + PartialEq> PartialEq for GcCell<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Copy + Eq> Eq for GcCell<T> {}

impl<T: Copy + PartialOrd> PartialOrd for GcCell<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.0.partial_cmp(&other.0)
    }
}

impl<T: Copy + Ord> Ord for GcCell<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for GcCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GcCell").field(&self.get()).finish()
    }
}

/// A [`RefCell`] that may hold pointers. It notices when a `Vec` or a map in it grows, and counts
/// that towards the next collection. What the elements own, such as the text in a `Vec<String>`, is
/// estimated from some of the borrows, and measured by each collection.
///
/// ```
/// use quiesce_gc::{Collector, GcRefCell};
///
/// Collector::new().attach().mutate(|cx| {
///     let list = cx.alloc(GcRefCell::new(Vec::new()));
///     list.borrow_mut(cx).push(cx.alloc_str("one"));
///     assert_eq!(list.borrow()[0].as_str(), "one");
/// });
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct GcRefCell<T>(RefCell<T>);

impl<T> GcRefCell<T> {
    /// A cell that holds `value`.
    #[inline]
    pub const fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }

    /// Borrows the value.
    ///
    /// # Panics
    /// If it is mutably borrowed.
    #[inline]
    #[track_caller]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.0.borrow()
    }

    /// Borrows the value, unless it is mutably borrowed.
    #[inline]
    pub fn try_borrow(&self) -> Result<Ref<'_, T>, BorrowError> {
        self.0.try_borrow()
    }

    /// Borrows the value mutably.
    ///
    /// # Panics
    /// If it is borrowed.
    #[inline]
    #[track_caller]
    pub fn borrow_mut<'gc>(&self, cx: Context<'gc>) -> GcRefMut<'_, 'gc, T>
    where
        T: Trace<'gc>,
    {
        cx.write_barrier_for::<T>(self);
        GcRefMut::new(cx, self.0.borrow_mut())
    }

    /// Borrows the value mutably, unless it is borrowed.
    #[inline]
    pub fn try_borrow_mut<'gc>(
        &self,
        cx: Context<'gc>,
    ) -> Result<GcRefMut<'_, 'gc, T>, BorrowMutError>
    where
        T: Trace<'gc>,
    {
        cx.write_barrier_for::<T>(self);
        self.0.try_borrow_mut().map(|value| GcRefMut::new(cx, value))
    }

    /// Stores `value`, and returns the old one.
    ///
    /// # Panics
    /// If it is borrowed.
    #[inline]
    #[track_caller]
    pub fn replace<'gc>(&self, cx: Context<'gc>, value: T) -> T
    where
        T: Trace<'gc>,
    {
        std::mem::replace(&mut self.borrow_mut(cx), value)
    }

    /// Returns the value, and leaves the default.
    ///
    /// # Panics
    /// If it is borrowed.
    #[inline]
    #[track_caller]
    pub fn take<'gc>(&self, cx: Context<'gc>) -> T
    where
        T: Trace<'gc> + Default,
    {
        self.replace(cx, T::default())
    }

    /// The value, which needs no check since nobody else can reach it.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    /// Unwraps the value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

/// `Trace` and `Rebrand` for a wrapper with interior mutability, given a pointer to its contents.
macro_rules! trace_contents {
    ($wrapper:ident, |$this:ident| $contents:expr) => {
        // SAFETY: the contents are traced, and no lock or borrow is taken.
        unsafe impl<'gc, T: Trace<'gc>> Trace<'gc> for $wrapper<T> {
            #[inline(always)]
            fn trace(&self, tracer: &mut Tracer) {
                let $this: &Self = self;
                // SAFETY: a tracer only exists while the world is stopped, when no borrow is in use.
                unsafe { &*$contents }.trace(tracer);
            }

            #[inline(always)]
            fn survey_parts(&self, survey: &mut Survey) {
                let $this: &Self = self;
                if !crate::trace::is_inert::<T>() {
                    survey.slot(self);
                }
                // SAFETY: as in `trace`.
                survey.part(unsafe { &*$contents });
            }

            #[inline]
            fn measure(&self, meter: &mut Meter) {
                let $this: &Self = self;
                // SAFETY: a value is measured while the world is stopped, or by its only user.
                meter.add_slot(unsafe { &*$contents });
            }

            #[inline]
            fn is_leaf() -> bool {
                T::is_leaf()
            }
        }

        // SAFETY: only the brand of the contents changes.
        unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for $wrapper<T> {
            type Output = $wrapper<T::Output>;
        }
    };
}
pub(super) use trace_contents;

trace_contents!(GcCell, |cell| cell.0.as_ptr());
trace_contents!(GcRefCell, |cell| cell.0.as_ptr());
