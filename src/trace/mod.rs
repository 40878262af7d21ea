//! How a value shows the collector its pointers and the memory it owns.

mod rebrand;
mod std_impls;
mod tracer;
mod weak_cell;

pub use rebrand::Rebrand;
pub use tracer::Tracer;
pub(crate) use tracer::{Findings, Span};
pub(crate) use weak_cell::{WeakCell, WeakCellRef, WeakEntry};

/// A type that can live in a cell. Derive it with [`#[derive(Trace)]`](macro@crate::Trace).
///
/// `'gc` is the brand of the [`mutate`](crate::Mutator::mutate) call whose pointers the value may
/// hold. A trait with `Trace<'gc>` as a supertrait can be boxed inside a cell.
///
/// # Safety
///
/// A hand-written implementation must ensure all of these:
///
/// - `trace` visits every [`Gc`](crate::Gc) that the value holds, and all of them have the brand
///   `'gc`. The value borrows nothing that is not `'static`.
/// - `is_leaf` is true only if the type can hold no `Gc`.
/// - `trace` and `measure` take no lock, and keep nothing that they are given.
/// - The destructor follows no `Gc` and stores none, since its neighbours may be dead already.
/// - The value may be traced, measured and dropped on any thread while its own thread runs outside
///   `mutate`. So it shares nothing like an `Rc` with that thread.
pub unsafe trait Trace<'gc> {
    /// Calls `trace` on every part that may hold a pointer.
    fn trace(&self, tracer: &mut Tracer);

    /// Reports the memory that the value owns outside the collector's heap, such as a `Vec`'s
    /// buffer. It is only called on types that have a destructor.
    #[inline]
    fn measure(&self, meter: &mut Meter) {
        let _ = meter;
    }

    /// Whether no value of this type holds a pointer. Such cells are marked without being read.
    #[inline]
    fn is_leaf() -> bool
    where
        Self: Sized,
    {
        false
    }
}

/// Adds up the memory that values own outside the collector's heap.
pub struct Meter {
    pub(crate) bytes: usize,
    /// Whether containers measure their elements, which takes more than constant time.
    deep: bool,
}

impl Meter {
    #[inline]
    pub(crate) fn deep() -> Self {
        Self { bytes: 0, deep: true }
    }

    /// The bytes that `value` owns, elements of containers included.
    #[inline]
    pub(crate) fn total<'gc, T: Trace<'gc>>(value: &T) -> usize {
        let mut meter: Self = Self::deep();
        meter.visit(value);
        meter.bytes
    }

    /// The bytes in `value`'s own buffers, in constant time.
    #[inline]
    pub(crate) fn outermost<'gc, T: Trace<'gc>>(value: &T) -> usize {
        let mut meter: Self = Self { bytes: 0, deep: false };
        meter.visit(value);
        meter.bytes
    }

    /// Counts `bytes` more.
    #[inline]
    pub fn add(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_add(bytes);
    }

    /// Measures a container's elements, unless the collector needs an answer in constant time.
    #[inline]
    pub fn add_elements<'a, 'gc, T: Trace<'gc> + ?Sized + 'a>(
        &mut self,
        elements: impl IntoIterator<Item = &'a T>,
    ) {
        if std::mem::needs_drop::<T>() && self.deep {
            elements.into_iter().for_each(|element| element.measure(self));
        }
    }

    #[inline(always)]
    pub(super) fn visit<'gc, T: Trace<'gc>>(&mut self, value: &T) {
        if std::mem::needs_drop::<T>() {
            value.measure(self);
        }
    }
}
