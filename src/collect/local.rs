//! What belongs to one mutator: its seat, its heap and its roots. It outlives the mutator, and
//! passes to the next one that attaches.

use std::cell::UnsafeCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::Common;
use super::handshake::Seat;
use crate::error::OutOfMemory;
use crate::heap::cell_type::Describe;
use crate::heap::roots::RootSlab;
use crate::heap::{Heap, Shape};

pub(crate) struct Local {
    pub(crate) seat: CachePadded<Seat>,
    pub(crate) common: Arc<Common>,
    /// A copy of `common.id`, one load nearer.
    pub(crate) collector: u64,
    pub(crate) index: usize,
    attached: AtomicBool,
    /// Whether an allocation has failed. `Relaxed`: only the mutator uses it.
    pub(crate) has_failed: AtomicBool,
    heap: UnsafeCell<Heap>,
    roots: UnsafeCell<RootSlab>,
}

// SAFETY: the heap and the roots are used by the one mutator while it is inside `mutate`, or by a
// collection while it is not. The handshake keeps those apart, and orders them.
unsafe impl Sync for Local {}

impl Local {
    pub(super) fn new(common: Arc<Common>, index: u16, poison: bool) -> Self {
        Self {
            seat: CachePadded::new(Seat::new()),
            collector: common.id,
            common,
            index: index.into(),
            attached: true.into(),
            has_failed: false.into(),
            heap: UnsafeCell::new(Heap::new(index, poison)),
            roots: UnsafeCell::default(),
        }
    }

    /// Takes over a heap that has no mutator.
    pub(super) fn try_adopt(&self) -> bool {
        // Acquire: pairs with `detach`, so the last mutator's writes are visible.
        !self.attached.load(Relaxed)
            && self.attached.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }

    pub(crate) fn detach(&self) {
        self.attached.store(false, Release);
    }

    /// # Safety
    /// The caller is this heap's mutator inside `mutate`, or has stopped the world. It makes no
    /// second such reference while this one lives.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub(crate) unsafe fn heap(&self) -> &mut Heap {
        // SAFETY: by this function's contract.
        unsafe { &mut *self.heap.get() }
    }

    /// # Safety
    /// As for `heap`.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub(crate) unsafe fn roots(&self) -> &mut RootSlab {
        // SAFETY: by this function's contract.
        unsafe { &mut *self.roots.get() }
    }

    /// Allocates a cell.
    ///
    /// # Safety
    /// The caller is this heap's mutator inside `mutate`, and writes a value to the cell before the
    /// next collection.
    #[inline(always)]
    pub(crate) unsafe fn allocate(&self, shape: Shape) -> Result<usize, OutOfMemory> {
        // SAFETY: by this function's contract.
        unsafe {
            match self.heap().bump(shape) {
                Some(cell) => Ok(cell),
                None => {
                    self.allocate_slowly(shape.describe, shape.size, shape.align, shape.is_sized)
                }
            }
        }
    }

    /// The shape comes in parts so that they travel in registers.
    #[cold]
    #[inline(never)]
    unsafe fn allocate_slowly(
        &self,
        describe: Describe,
        size: usize,
        align: usize,
        is_sized: bool,
    ) -> Result<usize, OutOfMemory> {
        // SAFETY: by the contract of `allocate`.
        self.pace(unsafe {
            self.heap().allocate(Shape { describe, size, align, is_sized }, &self.common.pacer)
        })
    }

    /// Counts external memory. If the limit refuses it, `refusable` of the bytes are not counted.
    ///
    /// # Safety
    /// The caller is this heap's mutator inside `mutate`.
    #[inline]
    pub(crate) unsafe fn charge(&self, bytes: usize, refusable: usize) -> Result<(), OutOfMemory> {
        // SAFETY: by this function's contract.
        let heap: &mut Heap = unsafe { self.heap() };
        match heap.note_external(bytes) {
            true => self.pace(heap.report_external(refusable, &self.common.pacer)),
            false => Ok(()),
        }
    }

    /// Asks for a collection if one is due, which it is after a failure.
    pub(crate) fn pace<T>(&self, result: Result<T, OutOfMemory>) -> Result<T, OutOfMemory> {
        if result.is_err() {
            self.has_failed.store(true, Relaxed);
        }
        if self.common.pacer.is_due(result.is_err()) && !self.seat.wants_collection() {
            self.seat.want_collection();
        }
        result
    }
}
