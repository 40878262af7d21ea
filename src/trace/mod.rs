//! How a value shows the collector its pointers and the memory it owns.

mod rebrand;
mod std_impls;

use std::ops::Range;

pub use rebrand::Rebrand;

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
}

/// Gathers the pointers of the cells being marked. Only the collector makes one.
pub struct Tracer {
    /// Addresses of the cells pointed to, not yet tested against the marks.
    pub(crate) edges: Vec<usize>,
    /// Parts of long slices that are still to scan.
    pub(crate) spans: Vec<Span>,
    /// The live weak cells met so far.
    pub(crate) weak_cells: Vec<WeakCellRef>,
    pub(crate) meter: Meter,
}

impl Tracer {
    pub(crate) fn new() -> Self {
        Self { edges: Vec::new(), spans: Vec::new(), weak_cells: Vec::new(), meter: Meter::deep() }
    }

    /// Traces and measures a whole cell, or one element of a slice.
    #[inline(always)]
    pub(crate) fn visit<'gc, T: Trace<'gc>>(&mut self, value: &T) {
        value.trace(self);
        self.meter.visit(value);
    }

    /// Puts off `cell` until the strong pointers have been followed.
    ///
    /// # Safety
    /// `cell` is a whole cell, so it stays in place for the rest of the collection.
    pub(crate) unsafe fn defer<'a>(&mut self, cell: &'a (dyn WeakCell + 'a)) {
        // SAFETY: only the lifetime changes, and the list is emptied before the sweep.
        let cell: &'static dyn WeakCell = unsafe { std::mem::transmute(cell) };
        self.weak_cells.push(WeakCellRef(cell));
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
    fn visit<'gc, T: Trace<'gc>>(&mut self, value: &T) {
        if std::mem::needs_drop::<T>() {
            value.measure(self);
        }
    }
}

/// A range of elements in a long slice, which workers can split between them.
pub(crate) struct Span {
    pub(crate) cell: usize,
    pub(crate) range: Range<usize>,
    pub(crate) scan: unsafe fn(cell: usize, range: Range<usize>, tracer: &mut Tracer),
}

/// A value that is live only if its key is.
pub(crate) struct WeakEntry {
    pub(crate) key: usize,
    value: usize,
    trace: unsafe fn(value: usize, tracer: &mut Tracer),
}

impl WeakEntry {
    pub(crate) fn new<'gc, V: Trace<'gc>>(key: usize, value: &V) -> Self {
        unsafe fn trace<'gc, V: Trace<'gc>>(value: usize, tracer: &mut Tracer) {
            // SAFETY: `trace_value` passes the address of the `V` that `new` was given.
            unsafe { &*std::ptr::with_exposed_provenance::<V>(value) }.trace(tracer);
        }
        Self { key, value: std::ptr::from_ref(value).expose_provenance(), trace: trace::<V> }
    }

    /// # Safety
    /// The weak cell that holds the value has not been pruned since it gave out this entry.
    pub(crate) unsafe fn trace_value(&self, tracer: &mut Tracer) {
        // SAFETY: the value is still in place, by this function's contract.
        unsafe { (self.trace)(self.value, tracer) }
    }
}

/// A cell whose pointers do not keep their targets alive.
///
/// Every method requires that the world is stopped and that no other thread uses the cell.
pub(crate) trait WeakCell {
    /// Lists the values that depend on a key.
    unsafe fn entries(&self, _entries: &mut Vec<WeakEntry>) {}

    /// Traces the unmarked cells that must stay for finalization.
    unsafe fn resurrect(&self, _tracer: &mut Tracer) {}

    /// Forgets every cell that is not marked.
    unsafe fn prune(&self) {}
}

pub(crate) struct WeakCellRef(pub(crate) &'static dyn WeakCell);

// SAFETY: it only moves between the workers of one collection, while the world is stopped.
unsafe impl Send for WeakCellRef {}
