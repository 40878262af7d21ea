//! A pointer to a cell of any type, which can be turned back.

use std::any::TypeId;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use crate::{Gc, Rebrand, Survey, Trace, Tracer};

/// A [`Gc`] that has forgotten its type until it is [downcast](Self::downcast): the host objects of
/// an interpreter. Unlike [`Any`](std::any::Any), it serves types that hold pointers.
///
/// It is `Copy`, compares by identity, and stays on one thread.
///
/// ```
/// use quiesce_gc::{AnyGc, Collector, Gc, Str, Trace};
///
/// #[derive(Trace)]
/// struct Window<'gc> {
///     title: Gc<'gc, Str>,
/// }
///
/// Collector::new().attach().mutate(|cx| {
///     let object = AnyGc::new(cx.alloc(Window { title: cx.alloc_str("main") }));
///     assert!(object.downcast::<String>().is_none());
///     assert_eq!(object.downcast::<Window>().unwrap().title.as_str(), "main");
/// });
/// ```
#[derive(Clone, Copy)]
pub struct AnyGc<'gc> {
    cell: Gc<'gc, ()>,
    /// Of the cell's type with `'static` for its brand.
    type_id: fn() -> TypeId,
    /// The cell's type may not be `Sync`.
    not_send: PhantomData<*mut ()>,
}

impl<'gc> AnyGc<'gc> {
    /// Points to the same cell.
    #[inline]
    pub fn new<T: Rebrand<'gc, 'static, Output: 'static>>(cell: Gc<'gc, T>) -> Self {
        Self { cell: Gc::erase(cell), type_id: TypeId::of::<T::Output>, not_send: PhantomData }
    }

    /// The pointer that it was made from, if that was to a `T`.
    #[inline]
    pub fn downcast<T: Rebrand<'gc, 'static, Output: 'static>>(self) -> Option<Gc<'gc, T>> {
        // SAFETY: by the contract of `Rebrand`, every brand in both types is `'gc`, and rebranding
        // changes nothing else. So they are one type.
        ((self.type_id)() == TypeId::of::<T::Output>())
            .then(|| unsafe { Gc::from_address(Gc::address(self.cell)) })
    }

    /// The cell without its type, as a weak key or for its [address](Gc::address).
    #[inline]
    pub fn erase(self) -> Gc<'gc, ()> {
        self.cell
    }
}

// SAFETY: the pointer is traced.
unsafe impl<'gc> Trace<'gc> for AnyGc<'gc> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer) {
        self.cell.trace(tracer);
    }

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}
}

// SAFETY: only the brand changes.
unsafe impl<'from, 'to> Rebrand<'from, 'to> for AnyGc<'from> {
    type Output = AnyGc<'to>;
}

impl PartialEq for AnyGc<'_> {
    fn eq(&self, other: &Self) -> bool {
        Gc::ptr_eq(self.cell, other.cell)
    }
}

impl Eq for AnyGc<'_> {}

impl Hash for AnyGc<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Gc::address(self.cell).hash(state);
    }
}

impl fmt::Debug for AnyGc<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyGc({:p})", self.cell)
    }
}
