//! How the weak phase sees the cells whose pointers keep nothing alive.

use std::marker::PhantomData;

use super::{CellAddress, Trace, Tracer};
use crate::handshake::Stopped;

/// A value that is live only if its key is. It borrows the stop, so no cell is pruned while it lives.
pub(crate) struct WeakEntry<'s> {
    pub(crate) key: CellAddress,
    value: usize,
    trace: unsafe fn(value: usize, tracer: &mut Tracer),
    stop: PhantomData<&'s Stopped<'s>>,
}

impl<'s> WeakEntry<'s> {
    /// # Safety
    /// `value` lies in a live weak cell or in its table, where only pruning changes it.
    pub(crate) unsafe fn new<'gc, V: Trace<'gc>>(
        key: CellAddress,
        value: &V,
        _: &'s Stopped<'_>,
    ) -> Self {
        unsafe fn trace<'gc, V: Trace<'gc>>(value: usize, tracer: &mut Tracer) {
            // SAFETY: `trace_value` passes the address of the `V` that `new` was given.
            unsafe { &*std::ptr::with_exposed_provenance::<V>(value) }.trace(tracer);
        }
        Self {
            key,
            value: std::ptr::from_ref(value).expose_provenance(),
            trace: trace::<V>,
            stop: PhantomData,
        }
    }

    pub(crate) fn trace_value(&self, tracer: &mut Tracer) {
        // SAFETY: only pruning or a mutator could have moved the value.
        unsafe { (self.trace)(self.value, tracer) }
    }
}

/// A cell whose pointers do not keep their targets alive.
pub(crate) trait WeakCell {
    fn type_name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }

    /// Lists the values that depend on a key.
    fn entries<'s>(&self, _: &'s Stopped<'_>, _visit: &mut dyn FnMut(WeakEntry<'s>)) {}

    /// Traces the unmarked cells that must stay for finalization.
    ///
    /// # Safety
    /// No reference to the contents of a finalization queue lives.
    unsafe fn resurrect(&self, _: &Stopped<'_>, _tracer: &mut Tracer) {}

    /// The external memory that its entries for the cells marked so far need.
    fn needed_bytes(&self, _: &Stopped<'_>) -> usize {
        0
    }

    /// Traces every pointer in it, weak or not.
    fn trace_strongly(&self, stopped: &Stopped<'_>, tracer: &mut Tracer);

    /// Forgets every cell that is not marked. Returns the external memory that it has then, which
    /// its `measure` therefore leaves out.
    fn prune(&self, stopped: &mut Stopped<'_>) -> usize;
}

pub(crate) struct WeakCellRef(pub(crate) &'static dyn WeakCell);

impl WeakCellRef {
    pub(crate) fn address(&self) -> CellAddress {
        // SAFETY: `Tracer::defer` takes only whole cells.
        unsafe { CellAddress::new(std::ptr::from_ref(self.0).addr()) }
    }
}

// SAFETY: the cell is marked, so it outlives the marking that lists it, and is used only in a pause.
unsafe impl Send for WeakCellRef {}
