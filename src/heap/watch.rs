//! What the write barrier knows about the old cells of one block, or about one old large cell.
//!
//! A cell is *clean* from the collection that scans it until its first write. The barrier asks only
//! whether a write is that first one, and its caller decides what to do with the cell.
//!
//! A collection writes a watch while the world is stopped, and the handshake orders that. Mutators
//! only race to clear a bit, which publishes nothing. So every access is `Relaxed`.

use std::alloc::{Layout, alloc};
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use super::bitmap::{Bitmap, WORDS};
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::handshake::Stopped;
use crate::trace::CellAddress;

pub(crate) struct Watch {
    collector: u64,
    /// Whole block-sized ranges, which nothing else uses. The first cell lies at the start.
    memory: Range<usize>,
    cell_bytes: usize,
    /// 2³² over `cell_bytes`, rounded up, which divides exactly within a block. 0 for a large cell.
    reciprocal: u64,
    /// A bit for each clean cell, placed as its mark is.
    clean: [AtomicU64; WORDS],
    /// What each cell owned outside the heap when it was last scanned, if it may be scanned again.
    owned: OnceLock<Vec<AtomicUsize>>,
}

/// Keeps a watch in the side table.
pub(super) struct Watching(NonNull<Watch>);

// SAFETY: it owns the watch, which is `Send` and `Sync`.
unsafe impl Send for Watching {}

impl Watching {
    /// `None` means that there is no memory for it.
    fn new(collector: u64, memory: Range<usize>, cell_bytes: usize) -> Option<Self> {
        // SAFETY: the layout is not empty.
        let place = NonNull::new(unsafe { alloc(Layout::new::<Watch>()) }.cast::<Watch>())?;
        let watch = Watch {
            collector,
            memory: memory.clone(),
            cell_bytes,
            reciprocal: if cell_bytes > BLOCK_BYTES {
                0
            } else {
                (1_u64 << 32).div_ceil(cell_bytes as u64)
            },
            clean: Default::default(),
            owned: OnceLock::new(),
        };
        // SAFETY: the place was allocated for it.
        unsafe { place.write(watch) };
        let watching = Self(place);
        Entry::set_watch(memory, place.as_ptr()).map(|()| watching)
    }

    /// Makes `survivors` the clean cells of `memory`, and first makes the watch if there is none.
    /// After a `full` collection it forgets what they owned. Returns false if there is no memory.
    pub(super) fn renew(
        this: &mut Option<Self>,
        collector: u64,
        memory: Range<usize>,
        cell_bytes: usize,
        survivors: &Bitmap,
        is_full: bool,
    ) -> bool {
        if this.is_none() {
            *this = Self::new(collector, memory, cell_bytes);
        }
        let Some(Self(watch)) = this else { return false };
        // SAFETY: this owns it.
        let watch = unsafe { watch.as_ref() };
        for (word, bits) in watch.clean.iter().zip(survivors.0) {
            word.store(bits, Relaxed);
        }
        for bytes in watch.owned.get().filter(|_| is_full).into_iter().flatten() {
            bytes.store(0, Relaxed);
        }
        true
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        // SAFETY: this owns it, and `new` allocated it as a box would.
        let watch = unsafe { Box::from_raw(self.0.as_ptr()) };
        Entry::set_watch(watch.memory.clone(), ptr::null_mut());
    }
}

impl Watch {
    /// The write barrier. Returns the cell around `slot` if that is one of `collector`'s, and was
    /// clean until now. Of several threads that write to it, exactly one is told.
    ///
    /// A slot of another collector's can hold no pointer, or this one's context would not fit it.
    ///
    /// # Safety
    /// The caller has a reference to a value of at least one byte at `slot`.
    #[inline(always)]
    pub(crate) unsafe fn first_write(slot: usize, collector: u64) -> Option<CellAddress> {
        // SAFETY: if the address is watched, it lies in a cell. The reference shows that a mutator
        // of the cell's collector is inside `mutate`, so no collection drops the watch meanwhile.
        let watch = unsafe { Entry::watch(slot).as_ref() }?;
        let offset = watch.index_of(slot) * watch.cell_bytes;
        (watch.collector == collector && watch.soil(offset)).then(|| {
            // SAFETY: only cells that hold a value are clean.
            unsafe { CellAddress::new(watch.memory.start + offset) }
        })
    }

    pub(crate) fn of<'a>(cell: CellAddress, _: &'a Stopped<'_>) -> Option<Watched<'a>> {
        // SAFETY: only a sweep drops a watch, and a phase that borrows the stop for this does not sweep.
        let watch = unsafe { Entry::watch(cell.get()).as_ref() }?;
        Some(Watched { watch, offset: cell.get() - watch.memory.start })
    }

    #[inline(always)]
    fn index_of(&self, address: usize) -> usize {
        (((address - self.memory.start) as u64 * self.reciprocal) >> 32) as usize
    }

    #[inline(always)]
    fn bit(&self, offset: usize) -> (&AtomicU64, u64) {
        (&self.clean[offset / GRANULE_BYTES / 64 % WORDS], Entry::mark_bit(offset))
    }

    /// Says whether the cell was clean. The load spares most writes the read-modify-write.
    #[inline(always)]
    fn soil(&self, offset: usize) -> bool {
        let (word, bit) = self.bit(offset);
        word.load(Relaxed) & bit != 0 && word.fetch_and(!bit, Relaxed) & bit != 0
    }
}

/// One old cell, as a collection's only thread sees it.
pub(crate) struct Watched<'a> {
    watch: &'a Watch,
    offset: usize,
}

impl Watched<'_> {
    pub(crate) fn cell_bytes(&self) -> usize {
        self.watch.cell_bytes
    }

    /// Returns whether it was clean.
    pub(crate) fn set_clean(&self, is_clean: bool) -> bool {
        let (word, bit) = self.watch.bit(self.offset);
        let before = word.load(Relaxed);
        word.store(if is_clean { before | bit } else { before & !bit }, Relaxed);
        before & bit != 0
    }

    fn owned(&self) -> Option<&AtomicUsize> {
        self.watch.owned.get()?.get(self.watch.index_of(self.watch.memory.start + self.offset))
    }

    /// The external memory on record for it, which leaves the record.
    pub(crate) fn take_owned(&self) -> usize {
        let Some(owned) = self.owned() else { return 0 };
        let bytes = owned.load(Relaxed);
        owned.store(0, Relaxed);
        bytes
    }

    /// `None` means that there is no memory for the record.
    pub(crate) fn add_owned(&self, bytes: usize) -> Option<()> {
        if self.watch.owned.get().is_none() {
            let (mut record, cells) = (Vec::new(), (BLOCK_BYTES / self.cell_bytes()).max(1));
            record.try_reserve_exact(cells).ok()?;
            record.resize_with(cells, AtomicUsize::default);
            _ = self.watch.owned.set(record);
        }
        let owned = self.owned()?;
        owned.store(owned.load(Relaxed).saturating_add(bytes), Relaxed);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_byte_of_every_cell_lead_to_it() {
        for size in (GRANULE_BYTES..=BLOCK_BYTES).step_by(8) {
            let memory = Layout::from_size_align(BLOCK_BYTES, BLOCK_BYTES).unwrap();
            // SAFETY: the layout is not empty.
            let start = unsafe { alloc(memory) };
            // This makes its region of the side table.
            Entry::count_large_cell(start.addr()..start.addr() + BLOCK_BYTES, 0);
            let watching =
                Watching::new(0, start.addr()..start.addr() + BLOCK_BYTES, size).unwrap();
            // SAFETY: `watching` owns it.
            let watch = unsafe { watching.0.as_ref() };
            for index in 0..BLOCK_BYTES / size {
                let cell = start.addr() + index * size;
                assert_eq!([cell, cell + size - 1].map(|at| watch.index_of(at)), [index; 2]);
            }
            drop(watching);
            // SAFETY: it was allocated above.
            unsafe { std::alloc::dealloc(start, memory) };
        }
    }
}
