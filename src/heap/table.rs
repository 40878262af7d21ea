//! The side table, which holds the marks and describes each block, so that cells need no header.
//!
//! One table serves the whole process: an address belongs to one collector at a time. It has two
//! levels, and its pages are only touched where a heap lies.
//!
//! Entries are read and written `Relaxed`. A mutator writes them inside `mutate`, and the handshake
//! and the worker pool order that before and after each phase of a collection.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU64};

use super::bitmap::{Bitmap, WORDS};
use super::cell_type::{CellType, Scan};
use super::watch::Watch;
use super::{BLOCK_BYTES, GRANULE_BYTES, HUGE_PAGE_BYTES};
use crate::trace::CellAddress;

/// The bytes that one word of marks covers.
const WORD_SPAN: usize = 64 * GRANULE_BYTES;
const ADDRESS_BITS: u32 = if usize::BITS < 48 { usize::BITS } else { 48 };
/// WebAssembly has no huge pages, and its memory costs the same whether or not it is touched.
const IS_WASM32: bool = cfg!(target_arch = "wasm32");
/// A region takes 9.3 MB for a gigabyte of addresses, or 141 KB for 16 MB.
const REGION_BITS: u32 = if IS_WASM32 { 24 } else { 30 };
const REGION_COUNT: usize = 1 << (ADDRESS_BITS - REGION_BITS);
const REGION_BLOCKS: usize = (1 << REGION_BITS) / BLOCK_BYTES;

/// The entries for one aligned range of addresses. All zeroes is a valid value.
#[repr(C)]
struct Region {
    marks: [AtomicU64; REGION_BLOCKS * WORDS],
    scans: [AtomicPtr<()>; REGION_BLOCKS],
    /// Null unless the write barrier watches the range.
    watches: [AtomicPtr<Watch>; REGION_BLOCKS],
    heaps: [AtomicU16; REGION_BLOCKS],
    tags: [AtomicU16; REGION_BLOCKS],
    /// 1 for a block of an arena, or the number of large cells that reach into the range.
    users: [AtomicU8; REGION_BLOCKS],
}

/// What marking reads for every pointer into a block, kept small to stay in the cache.
#[derive(Clone, Copy)]
pub(crate) struct Tag(u16);

impl Tag {
    /// The owner of a block that no worker has claimed.
    pub(crate) const UNCLAIMED: usize = u16::MAX as usize >> 1;

    /// The worker that may write the block's marks in a round of batched marking.
    #[inline(always)]
    pub(crate) fn owner(self) -> usize {
        usize::from(self.0) >> 1
    }

    /// False if the block's cells are leaves.
    #[inline(always)]
    pub(crate) fn needs_scan(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    fn with_owner(self, worker: usize) -> u16 {
        (worker as u16) << 1 | self.0 & 1
    }
}

/// The usual cache line.
const LINE_BYTES: usize = 64;

/// Room to start a region on a huge page. Asking the allocator for that alignment would make it
/// zero every page by hand.
const REGION_ALIGN: usize = if IS_WASM32 { LINE_BYTES } else { HUGE_PAGE_BYTES };

static REGIONS: [AtomicPtr<Region>; REGION_COUNT] =
    [const { AtomicPtr::new(ptr::null_mut()) }; REGION_COUNT];

/// An address in a block that has been entered in the table.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    region: &'static Region,
    address: usize,
}

impl CellAddress {
    /// The side table's entry for the cell.
    #[inline(always)]
    pub(crate) fn entry(self) -> Entry {
        // SAFETY: the cell's block was registered, which checked the index and made the region. That
        // is never freed.
        let region = unsafe { &*REGIONS.get_unchecked(self.get() >> REGION_BITS).load(Relaxed) };
        Entry { region, address: self.get() }
    }
}

impl Entry {
    /// Enters the block around `address`, with no marks. `None` means there is no memory for that.
    pub(super) fn register(address: usize, cell_type: CellType, heap: u16) -> Option<Self> {
        let entry: Self = Self::with_region(address)?;
        entry.region.scans[entry.block()].store(cell_type.scan as *mut (), Relaxed);
        entry.region.tags[entry.block()]
            .store(Tag((!cell_type.is_leaf).into()).with_owner(Tag::UNCLAIMED), Relaxed);
        entry.region.heaps[entry.block()].store(heap, Relaxed);
        entry.set_marks(&Bitmap::EMPTY);
        Some(entry)
    }

    /// Makes the regions of `blocks`. `None` means there is no memory for that.
    pub(super) fn cover(blocks: Range<usize>) -> Option<()> {
        blocks.step_by(BLOCK_BYTES).try_for_each(|block| Self::with_region(block).map(drop))
    }

    /// Asks for huge pages for the marks around `address`. It works best before they are first used.
    pub(super) fn prefer_huge_marks(address: usize) {
        if let Some(entry) = Self::with_region(address) {
            let page: usize = ptr::from_ref(entry.mark_word()).addr() & !(HUGE_PAGE_BYTES - 1);
            crate::sys::memory::prefer_huge_pages(page..page + HUGE_PAGE_BYTES);
        }
    }

    /// Keeps huge pages from the side table of `address`, since their first touch is a pause.
    pub(super) fn refuse_huge_marks(address: usize) {
        if let Some(Self { region, .. }) = Self::find(address) {
            let start: usize = ptr::from_ref(region).addr();
            crate::sys::memory::refuse_huge_pages(start..start + size_of::<Region>());
        }
    }

    /// Makes the region of `address`, unless it exists. The entry has no scan function yet.
    fn with_region(address: usize) -> Option<Self> {
        let slot: &AtomicPtr<Region> = REGIONS.get(address >> REGION_BITS)?;
        // Acquire and release: the region's zeroes come before its pointer.
        if slot.load(Acquire).is_null() {
            let layout: Layout = Layout::array::<u8>(size_of::<Region>() + REGION_ALIGN).ok()?;
            // SAFETY: the layout is not empty.
            let memory: *mut u8 = unsafe { alloc_zeroed(layout) };
            if memory.is_null() {
                return None;
            }
            let region: *mut Region =
                memory.map_addr(|at| at.next_multiple_of(REGION_ALIGN)).cast();
            if slot.compare_exchange(ptr::null_mut(), region, AcqRel, Acquire).is_err() {
                // SAFETY: it was allocated above, and another thread's region won.
                unsafe { dealloc(memory, layout) };
            }
        }
        // SAFETY: the region exists now, and is never freed.
        Some(Self { region: unsafe { &*slot.load(Acquire) }, address })
    }

    /// The entry of any address, if its region exists. It may have no scan function.
    #[inline(always)]
    fn find(address: usize) -> Option<Self> {
        // SAFETY: a region is never freed. Acquire: pairs with `with_region`.
        let region = unsafe { REGIONS.get(address >> REGION_BITS)?.load(Acquire).as_ref() }?;
        Some(Self { region, address })
    }

    /// The count of the block-sized range around `address`, if its region exists.
    #[inline]
    fn users(address: usize) -> Option<&'static AtomicU8> {
        Self::find(address).map(|entry| &entry.region.users[entry.block()])
    }

    /// The watch over `address`, or null. One is removed before its memory is freed, and the
    /// allocator orders that before the memory's next use.
    #[inline(always)]
    pub(super) fn watch(address: usize) -> *const Watch {
        Self::find(address)
            .map_or(ptr::null(), |entry| entry.region.watches[entry.block()].load(Relaxed))
    }

    /// `None` means that a part of `memory` has no region, and so no watch.
    pub(super) fn set_watch(memory: Range<usize>, watch: *mut Watch) -> Option<()> {
        for address in memory.step_by(BLOCK_BYTES) {
            let entry = Self::find(address)?;
            entry.region.watches[entry.block()].store(watch, Relaxed);
        }
        Some(())
    }

    /// Whether `address` lies in a block, or in or just beside a large cell. It is a hint for the
    /// account of memory.
    #[inline]
    pub(crate) fn seems_in_use(address: usize) -> bool {
        Self::users(address).is_some_and(|users| users.load(Relaxed) > 0)
    }

    /// Notes whether the block at `address` belongs to an arena.
    pub(super) fn set_in_use(address: usize, is_in_use: bool) {
        if let Some(users) = Self::users(address) {
            users.store(is_in_use.into(), Relaxed);
        }
    }

    /// Notes that a large cell has come to `range`, or has left it.
    pub(super) fn count_large_cell(range: Range<usize>, change: i8) {
        for block in range.start / BLOCK_BYTES..range.end.div_ceil(BLOCK_BYTES) {
            if let Some(Self { region, .. }) = Self::with_region(block * BLOCK_BYTES) {
                region.users[block % REGION_BLOCKS].fetch_add(change as u8, Relaxed);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn address(self) -> usize {
        self.address
    }

    #[inline(always)]
    fn block(self) -> usize {
        self.address / BLOCK_BYTES % REGION_BLOCKS
    }

    /// The function that scans this block's cells.
    #[inline(always)]
    pub(crate) fn scan(self) -> Scan {
        let scan: *mut () = self.region.scans[self.block()].load(Relaxed);
        // SAFETY: `register` stored a `Scan` here.
        unsafe { std::mem::transmute::<*mut (), Scan>(scan) }
    }

    /// The heap that allocated this block.
    #[inline(always)]
    pub(crate) fn heap(self) -> usize {
        self.region.heaps[self.block()].load(Relaxed).into()
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> Tag {
        Tag(self.region.tags[self.block()].load(Relaxed))
    }

    /// Only between rounds of marking.
    #[inline]
    pub(crate) fn set_owner(self, worker: usize) {
        self.region.tags[self.block()].store(self.tag().with_owner(worker), Relaxed);
    }

    /// The block's owner, which becomes `worker` if there is none yet. A claim guards only the
    /// block's marks, which nobody else writes in that round, so it needs no ordering.
    #[inline(always)]
    pub(crate) fn claim(self, worker: usize) -> usize {
        let tag: Tag = self.tag();
        if tag.owner() != Tag::UNCLAIMED {
            return tag.owner();
        }
        (self.region.tags[self.block()].compare_exchange(
            tag.0,
            tag.with_owner(worker),
            Relaxed,
            Relaxed,
        ))
        .map_or_else(|winner| Tag(winner).owner(), |_| worker)
    }

    #[inline(always)]
    pub(crate) fn mark_word(self) -> &'static AtomicU64 {
        &self.region.marks[self.address / WORD_SPAN % (REGION_BLOCKS * WORDS)]
    }

    /// The bit of `cell` in its word of marks.
    #[inline(always)]
    pub(crate) fn mark_bit(cell: usize) -> u64 {
        1 << (cell / GRANULE_BYTES % 64)
    }

    #[inline(always)]
    pub(crate) fn share_a_word(cell: usize, other: usize) -> bool {
        cell ^ other < WORD_SPAN
    }

    #[inline(always)]
    pub(crate) fn is_marked(self) -> bool {
        let (word, bit) = (self.mark_word(), Self::mark_bit(self.address));
        word.load(Relaxed) & bit != 0
    }

    /// Marks the cell and says whether it was unmarked. Only one thread may mark in a block.
    #[inline(always)]
    pub(crate) fn mark(self) -> bool {
        let (word, bit) = (self.mark_word(), Self::mark_bit(self.address));
        let before: u64 = word.load(Relaxed);
        word.store(before | bit, Relaxed);
        before & bit == 0
    }

    /// Like `mark`, for any number of threads. A mark publishes nothing, so it needs no ordering.
    #[inline(always)]
    pub(crate) fn mark_atomically(self) -> bool {
        let (word, bit) = (self.mark_word(), Self::mark_bit(self.address));
        word.fetch_or(bit, Relaxed) & bit == 0
    }

    #[inline]
    pub(crate) fn mark_words(self) -> &'static [AtomicU64; WORDS] {
        &self.region.marks.as_chunks().0[self.block()]
    }

    /// The marks of the whole block.
    #[inline]
    pub(crate) fn marks(self) -> Bitmap {
        let words: &[AtomicU64] = self.mark_words();
        Bitmap(std::array::from_fn(|index| words[index].load(Relaxed)))
    }

    #[inline]
    pub(super) fn set_marks(self, marks: &Bitmap) {
        self.mark_words().iter().zip(marks.0).for_each(|(word, bits)| word.store(bits, Relaxed));
    }
}
