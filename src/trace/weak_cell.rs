//! How the weak phase sees the cells whose pointers keep nothing alive.

use super::{Trace, Tracer};
use crate::address::CellAddress;

/// A value that is live only if its key is.
pub(crate) struct WeakEntry {
    pub(crate) key: CellAddress,
    value: usize,
    trace: unsafe fn(value: usize, tracer: &mut Tracer),
}

impl WeakEntry {
    pub(crate) fn new<'gc, V: Trace<'gc>>(key: CellAddress, value: &V) -> Self {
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
    unsafe fn entries(&self, _visit: &mut dyn FnMut(WeakEntry)) {}

    /// Traces the unmarked cells that must stay for finalization.
    unsafe fn resurrect(&self, _tracer: &mut Tracer) {}

    /// The external memory that its entries for the cells marked so far need.
    unsafe fn needed_bytes(&self) -> usize {
        0
    }

    /// Traces every pointer in it, weak or not.
    unsafe fn trace_strongly(&self, tracer: &mut Tracer);

    /// Forgets every cell that is not marked. Returns the external memory that it has then, which
    /// its `measure` therefore leaves out.
    unsafe fn prune(&self) -> usize;
}

pub(crate) struct WeakCellRef(pub(crate) &'static dyn WeakCell);

impl WeakCellRef {
    pub(crate) fn address(&self) -> CellAddress {
        // SAFETY: `Tracer::defer` takes only whole cells.
        unsafe { CellAddress::new(std::ptr::from_ref(self.0).addr()) }
    }
}

// SAFETY: it only moves between the workers of one collection, while the world is stopped.
unsafe impl Send for WeakCellRef {}
