//! Ephemerons, and weak pointers, which are ephemerons with no value.

use std::cell::UnsafeCell;
use std::fmt;

use crate::handshake::Stopped;
use crate::trace::{WeakCell, WeakEntry};
use crate::{Context, Gc, OutOfMemory, Rebrand, Survey, Trace, Tracer};

/// Traces a weak cell type by putting it off until the strong pointers have been followed. The
/// closure surveys its values. The cell itself needs none, since it is never a part of another.
macro_rules! trace_weakly {
    ([$($generics:tt)*] $type:ty, |$this:ident, $survey:ident| $body:expr) => {
        // SAFETY: the weak phase traces every pointer in it that stays, and removes the others.
        unsafe impl<'gc, $($generics)*> Trace<'gc> for $type {
            fn trace(&self, tracer: &mut Tracer) {
                // SAFETY: the type's only constructor puts it in a cell of its own.
                unsafe { tracer.defer(self) };
            }

            fn survey_parts(&self, $survey: &mut Survey) {
                let $this: &Self = self;
                $body
            }
        }
    };
}
pub(super) use trace_weakly;

/// A cell whose value stays alive only while both it and its key do. A pointer from the value back
/// to the key does not keep the key alive.
///
/// ```
/// use quiesce_gc::{Collector, Ephemeron};
///
/// let mutator = Collector::new().attach();
/// let (key, pair) = mutator.mutate(|cx| {
///     let key = cx.alloc(1_u8);
///     (cx.root(key), cx.root(Ephemeron::new(cx, key, cx.alloc_str("note"))))
/// });
/// assert_eq!(mutator.collect().freed_cells, 0);
/// drop(key);
/// assert_eq!(mutator.collect().freed_cells, 2);
/// assert!(mutator.mutate(|cx| pair.get(cx).get(cx).is_none()));
/// ```
pub struct Ephemeron<'gc, K: ?Sized, V>(UnsafeCell<Option<(Gc<'gc, K>, V)>>);

// SAFETY: mutators only copy the pair out. It is written while the world is stopped.
unsafe impl<K: ?Sized + Sync, V: Sync> Sync for Ephemeron<'_, K, V> {}

impl<'gc, K: ?Sized, V: Trace<'gc> + Copy> Ephemeron<'gc, K, V> {
    /// Makes the cell. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new(cx: Context<'gc>, key: Gc<'gc, K>, value: V) -> Gc<'gc, Self> {
        cx.alloc(Self(UnsafeCell::new(Some((key, value)))))
    }

    /// Makes the cell, if there is room.
    pub fn try_new(
        cx: Context<'gc>,
        key: Gc<'gc, K>,
        value: V,
    ) -> Result<Gc<'gc, Self>, OutOfMemory> {
        cx.try_alloc(Self(UnsafeCell::new(Some((key, value)))))
    }

    /// The key and the value, unless the key has been freed.
    #[inline]
    pub fn get(&self, _cx: Context<'gc>) -> Option<(Gc<'gc, K>, V)> {
        // SAFETY: it is only written while the world is stopped.
        unsafe { *self.0.get() }
    }

    fn contents<'a>(&'a self, _: &'a Stopped<'_>) -> &'a Option<(Gc<'gc, K>, V)> {
        // SAFETY: only pruning writes it, which borrows the stop mutably.
        unsafe { &*self.0.get() }
    }
}

impl<'gc, K: ?Sized, V: Trace<'gc> + Copy> WeakCell for Ephemeron<'gc, K, V> {
    fn entries<'s>(&self, stopped: &'s Stopped<'_>, visit: &mut dyn FnMut(WeakEntry<'s>)) {
        if let Some((key, value)) = self.contents(stopped)
            && size_of::<V>() > 0
        {
            // SAFETY: the value lies in this cell.
            visit(unsafe { WeakEntry::new(Gc::cell(*key), value, stopped) });
        }
    }

    fn trace_strongly(&self, stopped: &Stopped<'_>, tracer: &mut Tracer) {
        self.contents(stopped).trace(tracer);
    }

    fn prune(&self, _: &mut Stopped<'_>) -> usize {
        // SAFETY: only this thread uses the cell, and no entry is left.
        unsafe { &mut *self.0.get() }.take_if(|(key, _)| !Gc::is_marked(*key));
        0
    }
}

trace_weakly!([K: ?Sized, V: Trace<'gc> + Copy] Ephemeron<'gc, K, V>, |this, survey| {
    // SAFETY: the world is stopped, and the weak phase writes nothing while cells are scanned.
    survey.part(unsafe { &*this.0.get() })
});

// SAFETY: only the brands change.
unsafe impl<'from, 'to, K: Rebrand<'from, 'to>, V: Rebrand<'from, 'to>> Rebrand<'from, 'to>
    for Ephemeron<'from, K, V>
{
    type Output = Ephemeron<'to, K::Output, V::Output>;
}

impl<K: ?Sized, V> fmt::Debug for Ephemeron<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ephemeron").finish_non_exhaustive()
    }
}

/// A `Copy` pointer that does not keep its target alive.
///
/// It is cleared in the pause that frees the target. So it still upgrades while the target waits in
/// a [`FinalizationQueue`](crate::FinalizationQueue).
///
/// ```
/// use quiesce_gc::{Collector, Weak};
///
/// let mutator = Collector::new().attach();
/// let weak = mutator.mutate(|cx| cx.root(cx.alloc(Weak::new(cx, cx.alloc(5_u8)))));
/// assert!(mutator.mutate(|cx| weak.get(cx).upgrade(cx).is_some()));
/// mutator.collect();
/// assert!(mutator.mutate(|cx| weak.get(cx).upgrade(cx).is_none()));
/// ```
pub struct Weak<'gc, T: ?Sized>(Gc<'gc, Ephemeron<'gc, T, ()>>);

impl<'gc, T: ?Sized> Weak<'gc, T> {
    /// Makes a weak pointer, which takes a small cell. It panics where [`Context::alloc`] would.
    #[track_caller]
    pub fn new(cx: Context<'gc>, target: Gc<'gc, T>) -> Self {
        Self(Ephemeron::new(cx, target, ()))
    }

    /// Makes a weak pointer, if there is room.
    pub fn try_new(cx: Context<'gc>, target: Gc<'gc, T>) -> Result<Self, OutOfMemory> {
        Ephemeron::try_new(cx, target, ()).map(Self)
    }

    /// The target, unless it has been freed.
    #[inline]
    pub fn upgrade(self, cx: Context<'gc>) -> Option<Gc<'gc, T>> {
        self.0.get(cx).map(|(target, ())| target)
    }
}

impl<T: ?Sized> Copy for Weak<'_, T> {}

impl<T: ?Sized> Clone for Weak<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

// SAFETY: its one pointer is traced.
unsafe impl<'gc, T: ?Sized> Trace<'gc> for Weak<'gc, T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer) {
        Gc::trace(&self.0, tracer);
    }

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: only the brands change.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for Weak<'from, T> {
    type Output = Weak<'to, T::Output>;
}

impl<T: ?Sized> fmt::Debug for Weak<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(Weak)")
    }
}
