//! The handle that keeps a cell alive outside `mutate`.

use std::fmt;
use std::marker::PhantomData;

use crate::heap::roots::RootHandle;
use crate::{Context, Gc, Rebrand};

/// Keeps a cell alive between `mutate` calls. Make one with [`Context::root`].
///
/// A `Gc<'gc, Node<'gc>>` becomes a `Root<Node<'static>>`, where `'static` only stands for "no brand
/// yet". A root can be cloned and dropped anywhere, and can go to another thread if `T` is `Sync`.
///
/// ```
/// use quiesce_gc::{Collector, GcCell, Root};
///
/// let mutator = Collector::new().attach();
/// let count: Root<GcCell<u32>> = mutator.mutate(|cx| cx.root(cx.alloc(GcCell::new(0_u32))));
/// mutator.mutate(|cx| count.get(cx).set(cx, 1));
/// assert_eq!(mutator.collect().live_cells, 1);
/// drop(count);
/// assert_eq!(mutator.collect().freed_cells, 1);
/// ```
pub struct Root<T> {
    handle: RootHandle,
    collector: u64,
    target: PhantomData<*mut T>,
}

// SAFETY: another thread only gets `&T` from it, as from a `Gc`.
unsafe impl<T: Sync> Send for Root<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Root<T> {}

impl<T> Root<T> {
    #[inline]
    pub(crate) fn new<'gc, U: Rebrand<'gc, 'static, Output = T>>(
        cx: Context<'gc>,
        cell: Gc<'gc, U>,
    ) -> Self {
        let handle = cx.local.root(Gc::cell(cell));
        Self { handle, collector: cx.local.collector, target: PhantomData }
    }

    /// The cell, under the brand of this `mutate` call.
    ///
    /// # Panics
    /// If the root belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get<'gc>(&self, cx: Context<'gc>) -> Gc<'gc, T::Output>
    where
        T: Rebrand<'static, 'gc>,
    {
        self.try_get(cx).expect("this root belongs to another collector")
    }

    /// The cell, or `None` if the root belongs to another collector.
    #[inline]
    pub fn try_get<'gc>(&self, cx: Context<'gc>) -> Option<Gc<'gc, T::Output>>
    where
        T: Rebrand<'static, 'gc>,
    {
        // SAFETY: the handle has kept the cell alive in this collector, and only its brand changes.
        (self.collector == cx.local.collector)
            .then(|| unsafe { Gc::from_address(self.handle.cell()) })
    }
}

impl<T> Clone for Root<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self { handle: self.handle.clone(), collector: self.collector, target: PhantomData }
    }
}

impl<T> fmt::Debug for Root<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Root({:#x})", self.handle.cell())
    }
}
