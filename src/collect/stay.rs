//! What a mutator can do to its own heap while it is inside `mutate`.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

use super::ledger::{Ledger, REPORT_BYTES, difference};
use super::local::{Local, Own};
use crate::heap::Shape;
use crate::heap::cell_type::Describe;
use crate::heap::held::HeldSlab;
use crate::heap::roots::RootHandle;
use crate::heap::watch::Watch;
use crate::pace::{Account, OutOfMemory};
use crate::trace::CellAddress;

/// Proof that this thread is the mutator of a [`Local`], and is inside `mutate`.
#[derive(Clone, Copy)]
pub(crate) struct Stay<'a> {
    local: &'a Local,
    not_send: PhantomData<*mut ()>,
}

impl Deref for Stay<'_> {
    type Target = Local;

    #[inline(always)]
    fn deref(&self) -> &Local {
        self.local
    }
}

impl<'a> Stay<'a> {
    /// # Safety
    /// This thread is `local`'s mutator, and is inside `mutate` whenever it uses the result.
    #[inline(always)]
    pub(crate) unsafe fn new(local: &'a Local) -> Self {
        Self { local, not_send: PhantomData }
    }

    /// Every `change` is in this file. None uses a `Stay`. The only code of the embedder's that one runs
    /// is `Trace::is_leaf`, which has no context.
    #[inline(always)]
    fn with_own<R>(self, change: impl FnOnce(&mut Own) -> R) -> R {
        // SAFETY: no collection runs while we are inside `mutate`, and the calls do not nest.
        change(unsafe { &mut *self.local.own.get() })
    }

    #[inline(always)]
    pub(crate) fn get(self) -> &'a Local {
        self.local
    }

    #[inline(always)]
    pub(crate) fn ledger(self) -> &'a Ledger {
        &self.local.ledger
    }

    #[inline(always)]
    fn account(self) -> &'a Account {
        &self.local.common.supply.account
    }

    #[inline]
    pub(crate) fn root(self, cell: CellAddress) -> RootHandle {
        self.with_own(|own| own.roots.insert(cell))
    }

    /// # Safety
    /// `slab` stays in place until it is removed, and is paused whenever this thread leaves `mutate`.
    pub(crate) unsafe fn add_scope(self, slab: NonNull<HeldSlab>) {
        // SAFETY: by this function's contract.
        self.with_own(|own| unsafe { own.roots.add_scope(slab) });
    }

    pub(crate) fn remove_scope(self, slab: NonNull<HeldSlab>) {
        self.with_own(|own| own.roots.remove_scope(slab));
    }

    /// Comes before each write to `slot`, and before each mutable borrow, since a guard can be leaked.
    #[inline(always)]
    pub(crate) fn write_barrier<S>(self, slot: &S) {
        if size_of::<S>() > 0 && self.has_barrier.get() {
            // SAFETY: we have a reference to the slot, which has a size.
            unsafe { self.note_write(std::ptr::from_ref(slot).addr()) };
        }
    }

    /// Out of line, so that the barrier costs little where it is off.
    ///
    /// # Safety
    /// The caller has a reference to a value of at least one byte at `slot`.
    #[cold]
    #[inline(never)]
    unsafe fn note_write(self, slot: usize) {
        // SAFETY: by this function's contract.
        if let Some(part) = unsafe { Watch::first_write(slot, self.collector) } {
            // Near the limit the next collection is full and in one pause, and needs no list.
            let account = self.account();
            let change =
                self.with_own(|own| own.written.insert(part, |more| !account.is_pressed_by(more)));
            if change != 0 {
                self.note_external(change, 0);
            }
        }
    }

    /// Allocates a cell.
    ///
    /// # Safety
    /// The caller writes a value of the shape's type to it before the next collection.
    #[inline(always)]
    pub(crate) unsafe fn allocate(self, shape: Shape) -> Result<usize, OutOfMemory> {
        // SAFETY: by this function's contract.
        unsafe {
            match self.with_own(|own| own.heap.bump(shape)) {
                Some(cell) => Ok(cell),
                None => {
                    self.allocate_slowly(shape.describe, shape.size, shape.align, shape.is_sized)
                }
            }
        }
    }

    /// The shape comes in parts so that they travel in registers.
    ///
    /// # Safety
    /// As for `allocate`.
    #[cold]
    #[inline(never)]
    unsafe fn allocate_slowly(
        self,
        describe: Describe,
        size: usize,
        align: usize,
        is_sized: bool,
    ) -> Result<usize, OutOfMemory> {
        let (shape, supply) =
            (Shape { describe, size, align, is_sized }, &self.local.common.supply);
        // SAFETY: by the contract of `allocate`.
        unsafe {
            match self.with_own(|own| own.heap.allocate_nearby(shape)) {
                Some(cell) => Ok(cell),
                None => self.pace(self.with_own(|own| own.heap.allocate(shape, supply))),
            }
        }
    }

    /// Counts the external memory of a new cell, unless the limit refuses it. Returns the bytes that
    /// were counted, and not just guessed.
    #[inline(always)]
    pub(crate) fn admit(self, bytes: usize) -> Result<usize, OutOfMemory> {
        if self.ledger.count_quietly(bytes) { Ok(bytes) } else { self.admit_slowly(bytes) }
    }

    #[cold]
    fn admit_slowly(self, bytes: usize) -> Result<usize, OutOfMemory> {
        self.report();
        let moved = self.ledger.spend_credit(bytes, self.account().counted_external());
        let result = self.account().reserve_external(bytes - moved);
        self.pace(result.inspect(|()| self.account().note_external(0, difference(moved, 0))))?;
        Ok(bytes - moved)
    }

    /// Counts a change in what a cell owns, whatever the limit says. A later allocation fails instead.
    #[inline]
    pub(crate) fn note_change(self, change: isize) {
        let moved = match change >= REPORT_BYTES as isize {
            true => self.ledger.spend_credit(change as usize, self.account().counted_external())
                as isize,
            false => 0,
        };
        self.note_external(change - moved, moved);
    }

    #[inline]
    pub(crate) fn note_external(self, counted: isize, guessed: isize) {
        if self.ledger.note(counted, guessed) {
            self.report();
        }
    }

    /// Notes that one value owns `bytes` now.
    #[inline]
    pub(crate) fn note_value(self, bytes: usize) {
        if bytes >= REPORT_BYTES {
            self.account().note_value(bytes);
            self.report();
        }
    }

    /// Tells the account of the changes in the ledger.
    #[cold]
    fn report(self) {
        let (counted, guessed) = self.ledger.take_changes();
        self.account().note_external(counted, guessed);
        if self.pace(self.account().check(0)).is_err() {
            // Every allocation now takes the slow path, which looks at the limit.
            self.with_own(|own| own.heap.vacate_cursors());
        }
    }

    #[inline]
    pub(crate) fn check_limit(self) -> Result<(), OutOfMemory> {
        self.account().check(0).or_else(|error| self.pace(Err(error)))
    }

    /// Asks for a collection if one is due, which it is after a failure.
    fn pace<T>(self, result: Result<T, OutOfMemory>) -> Result<T, OutOfMemory> {
        if result.is_err() {
            self.has_failed.store(true, std::sync::atomic::Ordering::Relaxed);
        }
        if self.account().want_if_due(result.is_err()) && !self.seat.wants_collection() {
            self.seat.want_collection();
        }
        result.map_err(|error| error.overdue_by(self.account().overdue()))
    }
}
