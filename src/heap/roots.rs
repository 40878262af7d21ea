//! The slots behind root handles.
//!
//! Only a heap's mutator fills its slots, but a handle may be cloned or dropped on any thread at any
//! time. So a slot is free when its count is zero, and the mutator finds free slots by scanning.

use std::ptr::NonNull;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::held::{HeldSlab, HeldValue};
use crate::handshake::Stopped;
use crate::pace::Cells;
use crate::trace::CellAddress;

const CHUNK_SLOTS: usize = 256;

#[derive(Default)]
struct Slot {
    handles: AtomicUsize,
    /// `Relaxed`: it is written inside `mutate`, before a handle or a collection can read it.
    cell: AtomicUsize,
}

impl Slot {
    /// Acquire: the last handle has finished with the slot before it is reused or freed.
    #[inline]
    fn is_free(&self) -> bool {
        self.handles.load(Acquire) == 0
    }
}

/// Slots that never move. A `Vec`, unlike a `Box`, allows pointers into it while it is moved.
type Chunk = Vec<Slot>;

/// Chunks whose handles outlived their collector. They are freed once those are gone.
static ORPHANS: Mutex<Vec<Chunk>> = Mutex::new(Vec::new());

/// A counted reference to a slot.
pub(crate) struct RootHandle(NonNull<Slot>);

// SAFETY: a slot is all atomics, and stays allocated while it has a handle.
unsafe impl Send for RootHandle {}
// SAFETY: as for `Send`.
unsafe impl Sync for RootHandle {}

impl RootHandle {
    #[inline]
    fn slot(&self) -> &Slot {
        // SAFETY: a chunk is only freed when all its slots are free.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(crate) fn cell(&self) -> usize {
        self.slot().cell.load(Relaxed)
    }
}

impl Clone for RootHandle {
    #[inline]
    fn clone(&self) -> Self {
        // Relaxed: this handle keeps the count above zero meanwhile.
        if self.slot().handles.fetch_add(1, Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for RootHandle {
    #[inline]
    fn drop(&mut self) {
        let handles: &AtomicUsize = &self.slot().handles;
        // Nobody can clone the only handle while it is dropped, so a store is enough. Acquire and
        // release pass every handle's last use on to `is_free`.
        if handles.load(Acquire) == 1 {
            handles.store(0, Release);
        } else {
            handles.fetch_sub(1, Release);
        }
    }
}

#[derive(Default)]
pub(crate) struct RootSlab {
    chunks: Vec<Chunk>,
    /// The next slot to try, counted across the chunks.
    next: usize,
    /// Slots found busy in this pass over the chunks.
    busy: usize,
    /// Where `next` stood after the last collection, and how often it has gone back to 0 since.
    first_young: usize,
    wraps: usize,
    scopes: Vec<OpenScope>,
}

/// The held values of a scope that has not ended.
struct OpenScope(NonNull<HeldSlab>);

// SAFETY: other threads reach the slab only while the world is stopped, and `Trace` allows that.
unsafe impl Send for OpenScope {}

impl RootSlab {
    pub(crate) const SLOT_BYTES: usize = size_of::<Slot>();

    #[inline]
    pub(crate) fn insert(&mut self, cell: CellAddress) -> RootHandle {
        loop {
            let Some(chunk) = self.chunks.get(self.next / CHUNK_SLOTS) else {
                self.start_pass();
                continue;
            };
            let slot: &Slot = &chunk[self.next % CHUNK_SLOTS];
            self.next += 1;
            if slot.is_free() {
                slot.cell.store(cell.get(), Relaxed);
                // Relaxed: leaving `mutate` publishes it to the collector.
                slot.handles.store(1, Relaxed);
                return RootHandle(NonNull::from(slot));
            }
            self.busy += 1;
        }
    }

    /// Keeps at least half of the slots free, so that the scan takes amortised constant time.
    #[cold]
    fn start_pass(&mut self) {
        if self.busy * 2 >= self.next {
            let empty_chunk = || -> Chunk { (0..CHUNK_SLOTS).map(|_| Slot::default()).collect() };
            self.chunks.resize_with((self.chunks.len() * 2).max(1), empty_chunk);
        } else {
            (self.next, self.wraps) = (0, self.wraps.saturating_add(1));
        }
        self.busy = 0;
    }

    /// The rooted cells. Other threads may drop roots meanwhile, so a second call may give fewer.
    /// For the young cells it may leave out the roots made before the last collection.
    pub(crate) fn cells(&self, cells: Cells) -> impl Iterator<Item = CellAddress> {
        let (first, next) = (self.first_young, self.next);
        let end = self.chunks.len() * CHUNK_SLOTS;
        let parts = match (cells, self.wraps) {
            (Cells::Young, 0) => [first..next, 0..0],
            (Cells::Young, 1) if next <= first => [first..end, 0..next],
            _ => [0..end, 0..0],
        };
        let slots = parts.into_iter().flat_map(|part| {
            let chunks = &self.chunks[part.start / CHUNK_SLOTS..part.end.div_ceil(CHUNK_SLOTS)];
            chunks.iter().flatten()
        });
        // SAFETY: the slot was filled from a cell's address, and has kept that cell alive since.
        let cell = |slot: &Slot| unsafe { CellAddress::new(slot.cell.load(Relaxed)) };
        slots.filter(|slot| !slot.is_free()).map(cell)
    }

    /// Notes that every root so far is to an old cell.
    pub(crate) fn age(&mut self) {
        (self.first_young, self.wraps) = (self.next, 0);
    }

    /// # Safety
    /// `slab` stays in place until it is removed, and is paused whenever its thread leaves `mutate`.
    pub(crate) unsafe fn add_scope(&mut self, slab: NonNull<HeldSlab>) {
        self.scopes.push(OpenScope(slab));
    }

    pub(crate) fn remove_scope(&mut self, slab: NonNull<HeldSlab>) {
        self.scopes.retain(|scope| scope.0 != slab);
    }

    pub(crate) fn has_scopes(&self) -> bool {
        !self.scopes.is_empty()
    }

    /// Whether it has no chunk but the one that `shrink` leaves, and no root in that.
    pub(crate) fn is_empty(&self) -> bool {
        self.chunks.len() <= 1 && self.cells(Cells::All).next().is_none()
    }

    fn held_slabs<'a>(&'a self, _: &'a Stopped<'_>) -> impl Iterator<Item = &'a HeldSlab> {
        // SAFETY: a slab is in place while it is listed, and its thread leaves it to the collection.
        self.scopes.iter().map(|scope| unsafe { scope.0.as_ref() })
    }

    pub(crate) fn for_each_held<'a>(
        &self,
        stopped: &'a Stopped<'_>,
        mut visit: impl FnMut(HeldValue<'a>),
    ) {
        self.held_slabs(stopped).for_each(|slab| slab.for_each(stopped, &mut visit));
    }

    /// Frees the empty chunks that a collection of `cells` would scan, but for one of the roots'.
    pub(crate) fn shrink(&mut self, cells: Cells, stopped: &Stopped<'_>) {
        self.held_slabs(stopped).for_each(|slab| slab.shrink(stopped));
        if cells == Cells::Young {
            return;
        }
        let mut spare_chunks: usize = 0;
        self.chunks.retain(|chunk| {
            let is_spare = chunk.iter().all(Slot::is_free);
            spare_chunks += usize::from(is_spare);
            !is_spare || spare_chunks == 1
        });
        (self.next, self.busy) = (0, 0);
    }
}

impl Drop for RootSlab {
    fn drop(&mut self) {
        let in_use = |chunk: &Chunk| -> bool { !chunk.iter().all(Slot::is_free) };
        self.chunks.retain(in_use);
        // Waiting for the lock could hang in the child of a fork.
        match ORPHANS.try_lock() {
            Ok(mut orphans) => {
                orphans.retain(in_use);
                orphans.append(&mut self.chunks);
            }
            Err(_) => self.chunks.drain(..).for_each(std::mem::forget),
        }
    }
}
