//! What the derive macro's output refers to. It is not part of the API.

use std::cell::{Cell, OnceCell, RefCell};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use super::Tracer;

/// The macro implements this, which conflicts with the blanket implementation if there is a `Drop`.
pub trait TypesThatHoldPointersMustNotImplementDrop {
    /// `()` from the macro.
    type Origin;
}

#[allow(drop_bounds)]
impl<T: Drop + ?Sized> TypesThatHoldPointersMustNotImplementDrop for T {
    type Origin = bool;
}

/// The checks that safety rests on belong to `Tracer`, because the signature of `trace` fixes that
/// type. `#[trace(crate = ..)]` could put anything in the place of a free function.
#[doc(hidden)]
impl Tracer {
    /// Names a field's type, with no coercion.
    #[inline(always)]
    pub fn __type_of<T: ?Sized>(_: &T) -> PhantomData<*mut T> {
        PhantomData
    }

    /// A skipped field can hide no pointer, and can be dropped on any thread.
    #[inline(always)]
    pub fn __skipped_field_must_be_send_and_static<T: Send + ?Sized + 'static>(_: &T) {}

    #[inline(always)]
    pub fn __has_no_drop<T: TypesThatHoldPointersMustNotImplementDrop<Origin = ()> + ?Sized>() {}
}

/// Names the fix for a standard wrapper around a pointer, where the compiler would only speak of
/// lifetimes. For any other type, such as an alias of `GcRefCell`, its methods are those of [`Harmless`].
pub struct Probe<T: ?Sized>(pub PhantomData<T>);

pub trait Harmless {
    fn in_cell(&self) {}
    fn behind_pointer(&self) {}
}

impl<T: ?Sized> Harmless for Probe<T> {}

macro_rules! untraced {
    ($($trait:ident: $($wrapper:ident)* => $advice:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $advice, label = "this hides its pointers from the collector")]
        pub trait $trait {}

        $(impl<T> Probe<$wrapper<T>> {
            pub fn in_cell(&self) where T: $trait {}

            /// Only a warning, since the type is of no harm until such a cell is allocated.
            #[deprecated(note = $advice)]
            pub fn behind_pointer(&self) {}
        })*
    )*};
}

untraced! {
    FitsRefCell: RefCell => "a `RefCell` cannot hold a `Gc`: use `GcRefCell`";
    FitsCell: Cell OnceCell => "a `Cell` or a `OnceCell` cannot hold a `Gc`: use `GcCell`";
    FitsLock: Mutex RwLock OnceLock => "a standard lock cannot hold a `Gc`: use `Lock`, or `AtomicGc`";
    FitsShared: Rc Arc => "an `Rc` or an `Arc` cannot hold a `Gc`: use `Gc` in its place";
}
