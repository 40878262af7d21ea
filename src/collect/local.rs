//! What belongs to one mutator: its seat, its heap and its roots. It outlives the mutator, and
//! passes to the next one that attaches.

use std::cell::UnsafeCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::Common;
use super::handshake::Seat;
use super::ledger::{Ledger, difference};
use super::remembered::Remembered;
use crate::config::Config;
use crate::error::OutOfMemory;
use crate::heap::cell_type::Describe;
use crate::heap::roots::RootSlab;
use crate::heap::watch::Watch;
use crate::heap::{Cells, Heap, Shape};

pub(crate) struct Local {
    pub(crate) seat: CachePadded<Seat>,
    pub(crate) common: Arc<Common>,
    /// A copy of `common.id`, one load nearer.
    pub(crate) collector: u64,
    pub(crate) index: usize,
    has_barrier: UnsafeCell<bool>,
    attached: AtomicBool,
    /// Whether an allocation has failed. `Relaxed`: only the mutator uses it.
    pub(crate) has_failed: AtomicBool,
    heap: UnsafeCell<Heap>,
    roots: UnsafeCell<RootSlab>,
    ledger: UnsafeCell<Ledger>,
    written: UnsafeCell<Remembered>,
}

// SAFETY: what the `UnsafeCell`s hold is used by the one mutator while it is inside `mutate`, or by a
// collection while it is not. The handshake keeps those apart, and orders them.
unsafe impl Sync for Local {}

impl Local {
    pub(super) fn new(common: Arc<Common>, index: u16, config: &Config) -> Self {
        Self {
            seat: CachePadded::new(Seat::new()),
            collector: common.id,
            index: index.into(),
            attached: true.into(),
            has_failed: false.into(),
            has_barrier: config.generational.into(),
            heap: UnsafeCell::new(Heap::new(
                index,
                config.verify,
                config.generational.then_some(common.id),
            )),
            roots: UnsafeCell::default(),
            ledger: UnsafeCell::default(),
            written: UnsafeCell::default(),
            common,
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

    /// # Safety
    /// The caller is this heap's mutator, and stays inside `mutate` while the reference lives.
    #[inline(always)]
    pub(crate) unsafe fn ledger(&self) -> &Ledger {
        // SAFETY: by this function's contract.
        unsafe { &*self.ledger.get() }
    }

    /// The old cells that this mutator was the first to write since the last collection.
    ///
    /// # Safety
    /// As for `heap`.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub(super) unsafe fn written(&self) -> &mut Remembered {
        // SAFETY: by this function's contract.
        unsafe { &mut *self.written.get() }
    }

    /// # Safety
    /// The caller is this heap's mutator inside `mutate`.
    #[inline(always)]
    pub(crate) unsafe fn has_barrier(&self) -> bool {
        // SAFETY: by this function's contract.
        unsafe { *self.has_barrier.get() }
    }

    /// # Safety
    /// The world is stopped. Without the barrier, the next collection must be full.
    pub(super) unsafe fn set_barrier(&self, is_on: bool) {
        // SAFETY: by this function's contract.
        unsafe { *self.has_barrier.get() = is_on };
    }

    /// The write barrier, out of line so that it costs little where it is off.
    ///
    /// # Safety
    /// The caller is this heap's mutator inside `mutate`, and has a reference to a value of at least
    /// one byte at `slot`.
    #[cold]
    #[inline(never)]
    pub(crate) unsafe fn note_write(&self, slot: usize) {
        // SAFETY: by this function's contract.
        unsafe {
            if let Some(cell) = Watch::first_write(slot, self.collector) {
                self.written().insert(cell);
            }
        }
    }

    /// Readies the heap for marking.
    ///
    /// # Safety
    /// The world is stopped, and nothing of this mutator's is borrowed.
    pub(super) unsafe fn prepare(&self, cells: Cells) {
        // SAFETY: by this function's contract.
        unsafe {
            self.heap().prepare(cells);
            if cells == Cells::All {
                self.roots().shrink();
            }
            (*self.ledger.get()).reset();
        }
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
        let shape = Shape { describe, size, align, is_sized };
        // SAFETY: by the contract of `allocate`.
        unsafe {
            match self.heap().allocate_nearby(shape) {
                Some(cell) => Ok(cell),
                None => self.pace(self.heap().allocate(shape, &self.common.supply)),
            }
        }
    }

    /// Counts the external memory of a new cell, unless the limit refuses it.
    ///
    /// # Safety
    /// The caller is this heap's mutator inside `mutate`, as for the next three.
    #[inline(always)]
    pub(crate) unsafe fn admit(&self, bytes: usize) -> Result<(), OutOfMemory> {
        // SAFETY: by this function's contract.
        unsafe {
            if self.ledger().count_quietly(bytes) { Ok(()) } else { self.admit_slowly(bytes) }
        }
    }

    #[cold]
    unsafe fn admit_slowly(&self, bytes: usize) -> Result<(), OutOfMemory> {
        let pacer = &self.common.supply.pacer;
        // SAFETY: by the contract of `admit`.
        let ledger = unsafe {
            self.report();
            self.ledger()
        };
        self.pace(pacer.reserve_external(bytes).or_else(|error| {
            if pacer.check(0).is_err() || !ledger.may_be_lent(bytes) {
                return Err(error);
            }
            pacer.note_external(0, difference(bytes, 0));
            Ok(())
        }))
    }

    #[inline]
    pub(crate) unsafe fn note_external(&self, counted: isize, guessed: isize) {
        // SAFETY: by the contract of `admit`.
        unsafe {
            if self.ledger().note(counted, guessed) {
                self.report();
            }
        }
    }

    /// Tells the pacer of the changes in the ledger.
    #[cold]
    pub(crate) unsafe fn report(&self) {
        let pacer = &self.common.supply.pacer;
        // SAFETY: by the contract of `admit`.
        let (heap, (counted, guessed)) = unsafe { (self.heap(), self.ledger().take_changes()) };
        pacer.note_external(counted, guessed);
        if self.pace(pacer.check(0)).is_err() {
            // Every allocation now takes the slow path, which looks at the limit.
            heap.vacate_cursors();
        }
    }

    /// Asks for a collection if one is due, which it is after a failure.
    pub(crate) fn pace<T>(&self, result: Result<T, OutOfMemory>) -> Result<T, OutOfMemory> {
        if result.is_err() {
            self.has_failed.store(true, Relaxed);
        }
        let pacer = &self.common.supply.pacer;
        if pacer.want_if_due(result.is_err()) && !self.seat.wants_collection() {
            self.seat.want_collection();
        }
        result.map_err(|error| error.overdue_by(pacer.overdue()))
    }
}
