//! What the write barrier knows about the cells of one block, or about one large cell.
//!
//! It watches *parts*: whole cells, and the cards of slices. A part of a marked cell is *dirty* from
//! its first write until it is scanned again. The barrier asks only whether a write is that first one.
//!
//! Only a pause changes the marks or cleans a part, and the handshake orders that. Mutators only race to
//! set a bit, which publishes nothing. So every access is `Relaxed`.

use std::alloc::{Layout, alloc};
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use super::bitmap::WORDS;
use super::cell_type::CellType;
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::handshake::Stopped;
use crate::trace::{Cards, CellAddress, Part, Span};

pub(crate) struct Watch {
    collector: u64,
    /// Whole block-sized ranges, which nothing else uses. The first cell lies at the start.
    memory: Range<usize>,
    marks: &'static [AtomicU64; WORDS],
    cell_bytes: usize,
    /// 2³² over `cell_bytes`, rounded up, which divides exactly within a block. 0 for a large cell.
    reciprocal: u64,
    /// `None` if each cell is one part.
    cards: Option<Cards>,
    parts_per_cell: usize,
    /// A bit for each part. Only a large slice needs the second list.
    dirty: [AtomicU64; WORDS],
    more_dirty: Vec<AtomicU64>,
    /// The last marking to scan a card again, and a bit for each cell in which it did.
    rescanned: (AtomicUsize, [AtomicU64; WORDS / 2]),
    /// What each part owned outside the heap when it was last scanned, if it may be scanned again.
    owned: OnceLock<Vec<AtomicUsize>>,
}

/// Keeps a watch in the side table.
pub(super) struct Watching(NonNull<Watch>);

// SAFETY: it owns the watch, which is `Send` and `Sync`.
unsafe impl Send for Watching {}

/// `None` means that there is no memory for them.
fn zeroes<T: Default>(count: usize) -> Option<Vec<T>> {
    let mut list = Vec::new();
    list.try_reserve_exact(count).ok()?;
    list.resize_with(count, T::default);
    Some(list)
}

impl Watching {
    /// Watches `bytes` from the start of `block`. `None` means that there is no memory for that.
    pub(super) fn new(
        collector: u64,
        block: Entry,
        bytes: usize,
        cell_type: &CellType,
        cell_bytes: usize,
    ) -> Option<Self> {
        let memory = block.address()..block.address() + bytes;
        let cards = cell_type.cards.filter(|cards| cell_bytes > cards.first + cards.bytes);
        let parts_per_cell = cards.map_or(1, |cards| cell_bytes.div_ceil(cards.bytes));
        let watch = Watch {
            collector,
            memory: memory.clone(),
            marks: block.mark_words(),
            cell_bytes,
            reciprocal: match cell_bytes {
                ..=BLOCK_BYTES => (1_u64 << 32).div_ceil(cell_bytes as u64),
                _ => 0,
            },
            cards,
            parts_per_cell,
            dirty: Default::default(),
            more_dirty: zeroes(parts_per_cell.div_ceil(64).saturating_sub(WORDS))?,
            rescanned: Default::default(),
            owned: OnceLock::new(),
        };
        // SAFETY: the layout is not empty.
        let place = NonNull::new(unsafe { alloc(Layout::new::<Watch>()) }.cast::<Watch>())?;
        // SAFETY: the place was allocated for it.
        unsafe { place.write(watch) };
        let watching = Self(place);
        Entry::set_watch(memory, place.as_ptr()).map(|()| watching)
    }

    /// Forgets what was written and what was owned, as the marks are cleared.
    pub(super) fn reset(&self) {
        // SAFETY: this owns it.
        let watch = unsafe { self.0.as_ref() };
        watch.dirty.iter().for_each(|word| word.store(0, Relaxed));
        watch.rescanned.0.store(usize::MAX, Relaxed);
        watch.more_dirty.iter().for_each(|word| word.store(0, Relaxed));
        watch.owned.get().into_iter().flatten().for_each(|bytes| bytes.store(0, Relaxed));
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
    /// The write barrier. Returns the part around `slot` if that lies in a marked cell of `collector`'s,
    /// and was clean until now. Of several threads that write to it, exactly one is told.
    ///
    /// A slot of another collector's can hold no pointer, or this one's context would not fit it.
    ///
    /// # Safety
    /// The caller has a reference to a value of at least one byte at `slot`.
    #[inline(always)]
    pub(crate) unsafe fn first_write(slot: usize, collector: u64) -> Option<Part> {
        // SAFETY: if the address is watched, it lies in a cell. The reference shows that a mutator
        // of the cell's collector is inside `mutate`, so no collection drops the watch meanwhile.
        let watch = unsafe { Entry::watch(slot).as_ref() }?;
        let (index, cell) = watch.cell_around(slot);
        let marks = watch.marks[cell / GRANULE_BYTES / 64 % WORDS].load(Relaxed);
        if marks & Entry::mark_bit(cell) == 0 || watch.collector != collector {
            return None;
        }
        let (mut number, mut offset) = (index, 0);
        if let Some(Cards { first, bytes, .. }) = watch.cards {
            let card = (slot - cell).saturating_sub(first) / bytes;
            (number, offset) = (index * watch.parts_per_cell + card, card * bytes);
        }
        let (word, bit) = watch.dirty_bit(number);
        // The load spares most writes the read-modify-write.
        (word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0).then(|| {
            // SAFETY: only cells that hold a value are marked, and the slot lies in that card.
            unsafe { Part::card(CellAddress::new(cell), offset) }
        })
    }

    pub(crate) fn of<'a>(part: Part, _: &'a Stopped<'_>) -> Option<Watched<'a>> {
        // SAFETY: only a sweep drops a watch, and a phase that borrows the stop for this does not sweep.
        let watch = unsafe { Entry::watch(part.get()).as_ref() }?;
        let (index, cell) = watch.cell_around(part.get());
        let card = watch.cards.map_or(0, |cards| (part.get() - cell) / cards.bytes);
        // SAFETY: a part lies in a cell that holds a value.
        let cell = unsafe { CellAddress::new(cell) };
        Some(Watched { watch, cell, card, number: index * watch.parts_per_cell + card })
    }

    /// Its place among the cells, and its address.
    #[inline(always)]
    fn cell_around(&self, address: usize) -> (usize, usize) {
        let index = (((address - self.memory.start) as u64 * self.reciprocal) >> 32) as usize;
        (index, self.memory.start + index * self.cell_bytes)
    }

    #[inline(always)]
    fn dirty_bit(&self, number: usize) -> (&AtomicU64, u64) {
        let word = self.dirty.get(number / 64);
        (word.unwrap_or_else(|| &self.more_dirty[number / 64 - WORDS]), 1 << (number % 64))
    }
}

/// One part, as a collection's only thread sees it.
pub(crate) struct Watched<'a> {
    watch: &'a Watch,
    pub(crate) cell: CellAddress,
    card: usize,
    /// Among the parts of the watch.
    number: usize,
}

impl Watched<'_> {
    pub(crate) fn addresses(&self) -> Range<usize> {
        let whole = (0, self.watch.cell_bytes);
        let (first, bytes) = self.watch.cards.map_or(whole, |cards| (cards.first, cards.bytes));
        let start = self.cell.get() + first + self.card * bytes;
        start..start + bytes
    }

    /// `None` if the part is the whole cell.
    pub(crate) fn span(&self) -> Option<Span> {
        let Cards { scan, .. } = self.watch.cards?;
        // SAFETY: the cards are those of the cell's type.
        Some(unsafe { Span::new(self.cell, self.card..self.card + 1, scan) })
    }

    /// Says whether this is the first card of its cell that the `marking` of that number scans again.
    pub(crate) fn is_first_of_cell(&self, marking: usize) -> bool {
        let Watch { cards: Some(_), rescanned: (last, cells), parts_per_cell, .. } = self.watch
        else {
            return true;
        };
        if last.load(Relaxed) != marking {
            last.store(marking, Relaxed);
            cells.iter().for_each(|word| word.store(0, Relaxed));
        }
        // A cell with cards takes over 32 bytes.
        let index = self.number / parts_per_cell;
        let (word, bit) = (&cells[index / 64], 1 << (index % 64));
        let before = word.load(Relaxed);
        word.store(before | bit, Relaxed);
        before & bit == 0
    }

    /// Returns whether it was dirty.
    pub(crate) fn set_dirty(&self, is_dirty: bool) -> bool {
        let (word, bit) = self.watch.dirty_bit(self.number);
        let before = word.load(Relaxed);
        word.store(if is_dirty { before | bit } else { before & !bit }, Relaxed);
        before & bit != 0
    }

    /// Puts its external memory on record, and returns what was there. `None` means that there is no
    /// memory for the record.
    pub(crate) fn replace_owned(&self, bytes: usize) -> Option<usize> {
        let Watch { owned, cell_bytes, parts_per_cell, .. } = self.watch;
        if owned.get().is_none() && bytes > 0 {
            _ = owned.set(zeroes((BLOCK_BYTES / cell_bytes).max(1) * parts_per_cell)?);
        }
        let Some(record) = owned.get() else { return Some(0) };
        let before = record[self.number].load(Relaxed);
        record[self.number].store(bytes, Relaxed);
        Some(before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heap::cell_type::describe;

    #[test]
    fn the_first_and_last_byte_of_every_cell_lead_to_it() {
        for size in (GRANULE_BYTES..=BLOCK_BYTES).step_by(8) {
            let memory = Layout::from_size_align(BLOCK_BYTES, BLOCK_BYTES).unwrap();
            // SAFETY: the layout is not empty.
            let start = unsafe { alloc(memory) };
            let block = Entry::register(start.addr(), describe::<u8>(), 0).unwrap();
            let watching = Watching::new(0, block, BLOCK_BYTES, &describe::<u8>(), size).unwrap();
            // SAFETY: `watching` owns it.
            let watch = unsafe { watching.0.as_ref() };
            for index in 0..BLOCK_BYTES / size {
                let cell = start.addr() + index * size;
                let found = [cell, cell + size - 1].map(|at| watch.cell_around(at));
                assert_eq!(found, [(index, cell); 2]);
            }
            drop(watching);
            // SAFETY: it was allocated above.
            unsafe { std::alloc::dealloc(start, memory) };
        }
    }
}
