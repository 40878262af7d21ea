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

pub(crate) const CHUNK_SLOTS: usize = 256;
const SAMPLE_STRIDE: usize = 31;
/// The chunks that are looked at before a new one is made.
const PROBES: usize = 8;
/// 2³² over the golden ratio. Its multiples spread evenly.
const GOLDEN_STEP: u32 = 0x9E37_79B9;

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

struct Chunk {
    /// They never move. A `Vec`, unlike a `Box`, allows pointers into it while it is moved.
    slots: Vec<Slot>,
    /// Whether a slot may have been filled since it was last scanned.
    is_young: bool,
}

impl Chunk {
    /// Other threads may drop roots meanwhile, so a second call may give fewer.
    fn cells(&self) -> impl Iterator<Item = CellAddress> {
        // SAFETY: the slot was filled from a cell's address, and has kept that cell alive since.
        let cell = |slot: &Slot| unsafe { CellAddress::new(slot.cell.load(Relaxed)) };
        self.slots.iter().filter(|slot| !slot.is_free()).map(cell)
    }

    /// Whether at least half of a sample of its slots are free.
    fn seems_roomy(&self) -> bool {
        let sample = self.slots.iter().step_by(SAMPLE_STRIDE);
        sample.len() <= 2 * sample.filter(|slot| slot.is_free()).count()
    }

    fn is_in_use(&self) -> bool {
        self.cells().next().is_some()
    }
}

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
    /// Where the last chunk to be looked at lies among them, as a share of 2³².
    probe: u32,
    /// The places of the young chunks, and how many at the front a full collection has yet to scan.
    young: Vec<usize>,
    unscanned: usize,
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
            if self.next.is_multiple_of(CHUNK_SLOTS) {
                self.enter_chunk();
            }
            let slot: &Slot = &self.chunks[self.next / CHUNK_SLOTS].slots[self.next % CHUNK_SLOTS];
            self.next += 1;
            if slot.is_free() {
                slot.cell.store(cell.get(), Relaxed);
                // Relaxed: leaving `mutate` publishes it to the collector.
                slot.handles.store(1, Relaxed);
                return RootHandle(NonNull::from(slot));
            }
        }
    }

    /// Moves on to a chunk that has a free slot, in constant time.
    #[cold]
    fn enter_chunk(&mut self) {
        let count = self.chunks.len();
        let mut probes = (0..PROBES.min(4 * count)).map(|_| {
            self.probe = self.probe.wrapping_add(GOLDEN_STEP);
            ((u64::from(self.probe) * count as u64) >> u32::BITS) as usize
        });
        let place = probes.find(|&place| self.chunks[place].seems_roomy()).unwrap_or(count);
        if place == count {
            let slots = (0..CHUNK_SLOTS).map(|_| Slot::default()).collect();
            self.chunks.push(Chunk { slots, is_young: false });
        }
        self.next = place * CHUNK_SLOTS;
        let chunk = &mut self.chunks[place];
        if !chunk.is_young {
            self.young.push(place);
            chunk.is_young = true;
        }
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = CellAddress> {
        self.chunks.iter().flat_map(Chunk::cells)
    }

    pub(crate) fn unscanned_cells(&self) -> impl Iterator<Item = CellAddress> {
        let places = (0..self.unscanned).chain(self.young.iter().copied());
        places.flat_map(|place| self.chunks[place].cells())
    }

    /// Begins a collection of `cells`. The young ones can be reached only from young chunks.
    pub(crate) fn begin(&mut self, cells: Cells, stopped: &Stopped<'_>) {
        self.held_slabs(stopped).for_each(|slab| slab.shrink(stopped));
        if cells == Cells::All {
            self.young.drain(..).for_each(|place| self.chunks[place].is_young = false);
            (self.unscanned, self.next) = (self.chunks.len(), 0);
        }
    }

    /// Whether a chunk waits for `scan_next`.
    pub(crate) fn has_unscanned(&self) -> bool {
        self.unscanned > 0 || !self.young.is_empty()
    }

    /// Visits the cells of one chunk that this collection has not seen as it is. A slot never changes
    /// while it has a handle. A full collection also frees the empty chunks but one.
    pub(crate) fn scan_next(&mut self, visit: impl FnMut(CellAddress)) {
        // The next root makes a chunk young again.
        self.next = self.next.next_multiple_of(CHUNK_SLOTS);
        if let Some(place) = self.young.pop() {
            self.chunks[place].is_young = false;
            self.chunks[place].cells().for_each(visit);
        } else if let Some(place) = self.unscanned.checked_sub(1) {
            self.unscanned = place;
            self.chunks[place].cells().for_each(visit);
            // The last chunk has been scanned, and no chunk is young.
            if self.chunks.len() > 1 && !self.chunks[place].is_in_use() {
                self.chunks.swap_remove(place);
            }
        }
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

    /// Whether it has no chunk but the one that a full collection leaves, and no root in that.
    pub(crate) fn is_empty(&self) -> bool {
        self.chunks.len() <= 1 && !self.chunks.iter().any(Chunk::is_in_use)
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
}

impl Drop for RootSlab {
    fn drop(&mut self) {
        self.chunks.retain(Chunk::is_in_use);
        // Waiting for the lock could hang in the child of a fork.
        match ORPHANS.try_lock() {
            Ok(mut orphans) => {
                orphans.retain(Chunk::is_in_use);
                orphans.append(&mut self.chunks);
            }
            Err(_) => self.chunks.drain(..).for_each(std::mem::forget),
        }
    }
}
