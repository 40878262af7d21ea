//! The token of being inside `mutate`, which allocates.

use std::alloc::Layout;
use std::fmt;
use std::marker::PhantomData;
use std::ptr;

use super::gc::Brand;
use crate::collect::ledger::difference;
use crate::collect::local::Local;
use crate::collect::stay::Stay;
use crate::heap::Shape;
use crate::heap::cell_type::{cell_layout, describe};
use crate::trace::is_inert;
use crate::{Gc, Meter, OutOfMemory, Rebrand, Root, Slice, Str, Trace};

/// Proof that this thread is inside [`mutate`](crate::Mutator::mutate). Pass it by value.
///
/// Each `alloc` method panics where its `try_` twin would return [`OutOfMemory`]. None of them collects.
#[derive(Clone, Copy)]
pub struct Context<'gc> {
    /// The heap is this thread's alone, so the context is neither `Send` nor `Sync`.
    pub(crate) local: Stay<'gc>,
    brand: PhantomData<Brand<'gc>>,
}

#[inline(always)]
#[track_caller]
pub(super) fn or_panic<T>(result: Result<T, OutOfMemory>) -> T {
    #[cold]
    #[track_caller]
    fn fail(error: OutOfMemory) -> ! {
        panic!("{error}")
    }
    match result {
        Ok(value) => value,
        Err(error) => fail(error),
    }
}

impl<'gc> Context<'gc> {
    /// # Safety
    /// This thread is `local`'s mutator, and is inside `mutate` for as long as the brand can be named.
    #[inline(always)]
    pub(crate) unsafe fn new(local: &'gc Local) -> Self {
        // SAFETY: by this function's contract.
        Self { local: unsafe { Stay::new(local) }, brand: PhantomData }
    }

    /// Moves `value` into a new cell.
    #[inline(always)]
    #[track_caller]
    pub fn alloc<T: Trace<'gc>>(self, value: T) -> Gc<'gc, T> {
        or_panic(self.try_alloc(value))
    }

    /// Moves `value` into a new cell, or drops it if there is no room.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::builder().heap_limit(1 << 20).build().attach();
    /// mutator.mutate(|cx| while cx.try_alloc([0_u64; 100]).is_ok() {});
    /// // Those cells were not rooted, and the next `mutate` collects first.
    /// assert!(mutator.mutate(|cx| cx.try_alloc([0_u64; 100]).is_ok()));
    /// ```
    #[inline(always)]
    pub fn try_alloc<T: Trace<'gc>>(self, value: T) -> Result<Gc<'gc, T>, OutOfMemory> {
        let external = self.admit(std::slice::from_ref(&value))?;
        let (size, align) = const { cell_layout(Layout::new::<T>()) };
        // SAFETY: the cell fits a `T`, and is written before anything else can happen.
        unsafe {
            let shape = Shape { describe: describe::<T>, size, align, is_sized: true };
            let cell = self.local.allocate(shape).inspect_err(|_| {
                if external > 0 {
                    self.local.note_external(difference(0, external), 0);
                }
            })?;
            ptr::with_exposed_provenance_mut::<T>(cell).write(value);
            Ok(Gc::from_address(cell))
        }
    }

    /// Makes a cell that holds a copy of `items`.
    #[inline]
    #[track_caller]
    pub fn alloc_slice<T: Trace<'gc> + Clone>(self, items: &[T]) -> Gc<'gc, Slice<T>> {
        or_panic(self.try_alloc_slice(items))
    }

    /// Makes a cell that holds a copy of `items`, if there is room.
    #[inline]
    pub fn try_alloc_slice<T: Trace<'gc> + Clone>(
        self,
        items: &[T],
    ) -> Result<Gc<'gc, Slice<T>>, OutOfMemory> {
        self.try_alloc_slice_with(items.len(), |index| items[index].clone())
    }

    /// Makes a cell of `len` elements, calling `element` with each index in order.
    #[inline]
    #[track_caller]
    pub fn alloc_slice_with<T: Trace<'gc>>(
        self,
        len: usize,
        element: impl FnMut(usize) -> T,
    ) -> Gc<'gc, Slice<T>> {
        or_panic(self.try_alloc_slice_with(len, element))
    }

    /// Makes a cell of `len` elements, if there is room.
    #[inline]
    pub fn try_alloc_slice_with<T: Trace<'gc>>(
        self,
        len: usize,
        element: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, Slice<T>>, OutOfMemory> {
        Slice::try_new(self, len, element)
    }

    /// Makes a cell that holds a copy of `text`.
    #[inline]
    #[track_caller]
    pub fn alloc_str(self, text: &str) -> Gc<'gc, Str> {
        or_panic(self.try_alloc_str(text))
    }

    /// Makes a cell that holds a copy of `text`, if there is room.
    #[inline]
    pub fn try_alloc_str(self, text: &str) -> Result<Gc<'gc, Str>, OutOfMemory> {
        Str::try_new(self, text)
    }

    /// Makes a handle that keeps `cell` alive, and can leave `mutate`.
    #[inline]
    pub fn root<T: Rebrand<'gc, 'static>>(self, cell: Gc<'gc, T>) -> Root<T::Output> {
        Root::new(self, cell)
    }

    /// Whether a collection is due, or is waiting for this thread. If so, root what you need, return
    /// from `mutate` and call it again. It is one load, so poll it at calls and loops.
    ///
    /// In [stress mode](crate::Builder::stress) it is always true, so make progress between polls.
    #[inline(always)]
    pub fn should_yield(self) -> bool {
        self.local.seat.should_yield()
    }

    /// Fails if external memory has taken the heap past its limit.
    ///
    /// A `Vec` in a [`GcRefCell`](crate::GcRefCell) can grow with no allocation that could fail. The
    /// next one does fail, and this tells a loop that makes none.
    #[inline]
    pub fn check_limit(self) -> Result<(), OutOfMemory> {
        self.local.check_limit()
    }

    /// Comes before each write to `slot`, and before each mutable borrow, since a guard can be leaked.
    #[inline(always)]
    pub(super) fn write_barrier<S>(self, slot: &S) {
        self.local.write_barrier(slot);
    }

    /// The same, unless the slot's `T` is of no concern to the collector.
    #[inline(always)]
    pub(super) fn write_barrier_for<T: Trace<'gc>>(self, slot: &impl Sized) {
        if !is_inert::<T>() {
            self.write_barrier(slot);
        }
    }

    /// Counts what the `values` of a new cell own, unless the limit refuses it. Returns the bytes counted.
    #[inline(always)]
    pub(super) fn admit<T: Trace<'gc>>(self, values: &[T]) -> Result<usize, OutOfMemory> {
        let bytes = Meter::whole(values);
        if bytes > 0 { self.local.admit(bytes) } else { Ok(0) }
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("heap", &self.local.index).finish_non_exhaustive()
    }
}
