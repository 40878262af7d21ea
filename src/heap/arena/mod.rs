//! The empty blocks of one collector, which serve all of its heaps.
//!
//! Address space comes in *segments*, each a bumpalo arena that is carved into [extents](extent)
//! and freed as a whole. Blocks are handed out from the lowest address up, so that when the program
//! needs less memory the higher segments drain.

mod extent;
mod reserve;
mod spares;
mod trim;
mod warmer;

use std::alloc::Layout;
use std::ops::Range;

use bumpalo::Bump;

use super::table::Entry;
use super::{BLOCK_BYTES, HUGE_PAGE_BYTES};
use crate::sys::memory;
use extent::Extent;
use reserve::Reserve;
use spares::Spares;
pub(crate) use trim::Trim;
use warmer::Warmer;

/// Segments double between these sizes. A small heap stays small, and one survivor keeps no more
/// address space than the largest.
const SEGMENT_BYTES: Range<usize> = 256 << 10..32 << 20;
/// The empty huge pages that are warmed ahead, and the extents that an arena must have for each.
const MOST_READY: usize = 3;
const READY_SHARE: usize = 6;

struct Segment {
    blocks: Range<usize>,
    _memory: Bump,
}

/// How an arena comes by huge pages, whose first touch takes longer than most pause targets.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum HugePages {
    #[default]
    AsTouched,
    /// Only those that a [`Warmer`] has touched. Where it falls behind, the pages are small.
    Warmed,
    Never,
}

#[derive(Default)]
pub(crate) struct Arena {
    pub(super) huge_pages: HugePages,
    warmer: Option<Warmer>,
    segments: Vec<Segment>,
    /// In the order of their addresses.
    extents: Vec<Extent>,
    /// No extent before these has an empty block that is resident, or one that is not.
    first_resident: usize,
    first_absent: usize,
    pub(crate) reserve: Reserve,
    pub(crate) spares: Spares,
}

impl Segment {
    /// `bytes` is a power of two. From a huge page on, the blocks start on one where we ask for those.
    fn new(bytes: usize) -> Option<Self> {
        let is_huge = cfg!(target_os = "linux") && bytes >= HUGE_PAGE_BYTES;
        let align = if is_huge { HUGE_PAGE_BYTES } else { BLOCK_BYTES };
        let memory = Bump::try_with_capacity(bytes + align).ok()?;
        let layout = Layout::from_size_align(bytes, align).ok()?;
        let start = memory.try_alloc_layout(layout).ok()?.as_ptr().expose_provenance();
        // Blocks with no side table would be handed out in vain, ahead of those that have one.
        Entry::cover(start..start + bytes)?;
        Some(Self { blocks: start..start + bytes, _memory: memory })
    }

    /// The places of its extents among `extents`.
    fn places(&self, extents: &[Extent]) -> Range<usize> {
        let place = |address: usize| extents.partition_point(|extent| extent.start < address);
        place(self.blocks.start)..place(self.blocks.end)
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        for block in self.blocks.clone().step_by(BLOCK_BYTES) {
            Entry::set_in_use(block, false);
        }
    }
}

impl Arena {
    pub(super) fn new(huge_pages: HugePages) -> Self {
        let mut arena = Self::default();
        arena.huge_pages = huge_pages;
        arena
    }

    /// The address of an empty block, or `None` if the system has no more memory.
    pub(super) fn take(&mut self) -> Option<usize> {
        // An empty block takes no more memory, so it is handed out even if this fails.
        self.reserve.refill();
        self.receive_warm_pages();
        while let Some(extent) = self.extents.get_mut(self.first_resident) {
            let was_ready = extent.is_ready();
            match extent.take_resident() {
                Some(block) => {
                    if was_ready {
                        self.warm_ahead();
                    }
                    return Some(block);
                }
                None => self.first_resident += 1,
            }
        }
        self.spares.release(BLOCK_BYTES);
        self.warm_ahead();
        loop {
            let extent = self.extents.get_mut(self.first_absent);
            match extent.map(|extent| extent.take_absent(self.huge_pages == HugePages::AsTouched)) {
                Some(Some(block)) => return Some(block),
                Some(None) => self.first_absent += 1,
                None => self.add_segment().or_else(|| {
                    // The address space of the spares may be what is missing.
                    self.spares.release(usize::MAX);
                    self.add_segment()
                })?,
            }
        }
    }

    fn receive_warm_pages(&mut self) {
        while let Some(start) = self.warmer.as_mut().and_then(Warmer::take_warm) {
            let place = self.extents.partition_point(|extent| extent.start < start);
            self.extents[place].take_back_warm();
            self.first_resident = self.first_resident.min(place);
        }
    }

    /// The empty blocks that are resident.
    fn empty_bytes(&self) -> usize {
        self.extents.iter().map(Extent::resident_blocks).sum::<usize>() * BLOCK_BYTES
    }

    /// Has a few empty huge pages ready for a heap that grows.
    fn warm_ahead(&mut self) {
        if self.huge_pages != HugePages::Warmed || !self.warmer.as_ref().is_none_or(Warmer::is_done)
        {
            return;
        }
        let wanted = MOST_READY
            .min(self.extents.len() / READY_SHARE)
            .saturating_sub(self.empty_bytes() / HUGE_PAGE_BYTES);
        if wanted == 0 || self.reserve.was_ever_refused {
            return;
        }
        if self.extents.iter().filter(|extent| extent.is_untouched()).count() < wanted
            && self.add_segment().is_none()
        {
            return;
        }
        let untouched = || self.extents.iter().filter(|extent| extent.is_untouched()).take(wanted);
        if untouched().next().is_none() {
            // The system has no room for a segment of huge pages.
            self.huge_pages = HugePages::Never;
            return;
        }
        // SAFETY: no block of these extents is in use, and a lent extent is neither used nor freed.
        self.warmer = unsafe { Warmer::start(untouched().map(|extent| extent.start)) };
        match self.warmer {
            Some(_) => self
                .extents
                .iter_mut()
                .filter(|it| it.is_untouched())
                .take(wanted)
                .for_each(Extent::lend),
            None => self.huge_pages = HugePages::Never,
        }
    }

    /// Settles for a smaller segment if the system refuses the size that is due.
    fn add_segment(&mut self) -> Option<()> {
        self.reserve.refill()?;
        let mapped: usize = self.segments.iter().map(|segment| segment.blocks.len()).sum();
        let due = mapped.clamp(SEGMENT_BYTES.start, SEGMENT_BYTES.end).next_power_of_two();
        self.segments.try_reserve(1).ok()?;
        self.extents.try_reserve(due.div_ceil(HUGE_PAGE_BYTES)).ok()?;
        let halves = std::iter::successors(Some(due), |bytes| Some(bytes / 2));
        let segment =
            halves.take_while(|&bytes| bytes >= SEGMENT_BYTES.start).find_map(Segment::new)?;
        if self.huge_pages != HugePages::AsTouched {
            memory::refuse_huge_pages(segment.blocks.clone());
            [segment.blocks.start, segment.blocks.end - 1]
                .into_iter()
                .for_each(Entry::refuse_huge_marks);
        }

        let place = segment.places(&self.extents).start;
        let bytes = segment.blocks.len().min(HUGE_PAGE_BYTES);
        let new = segment.blocks.clone().step_by(bytes).map(|start| Extent::new(start, bytes));
        self.extents.extend(new);
        self.extents[place..].rotate_right(segment.blocks.len() / bytes);
        self.first_resident = self.first_resident.min(place);
        self.first_absent = self.first_absent.min(place);
        self.segments.push(segment);
        Some(())
    }

    /// It allocates nothing.
    ///
    /// # Safety
    /// `block` came from `take`, and holds no cell any more.
    pub(super) unsafe fn give_back(&mut self, block: usize) {
        let place = self.extents.partition_point(|extent| extent.start <= block) - 1;
        // SAFETY: by this function's contract.
        unsafe { self.extents[place].give_back(block) };
        self.first_resident = self.first_resident.min(place);
    }
}

impl Drop for Arena {
    /// The allocator may keep the segments, and should not be left with their pages or advice.
    fn drop(&mut self) {
        self.warmer.iter_mut().for_each(Warmer::cancel);
        if self.extents.len() > 1 {
            self.release_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::pace::Deadline;

    fn mapped(arena: &Arena) -> usize {
        arena.segments.iter().map(|segment| segment.blocks.len()).sum()
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn no_block_is_handed_out_while_the_warmer_may_write_to_it() {
        let mut arena = Arena::new(HugePages::Warmed);
        let fill = |_| {
            let block =
                std::ptr::with_exposed_provenance_mut::<[u8; BLOCK_BYTES]>(arena.take().unwrap());
            // SAFETY: the block is ours.
            unsafe { block.write([1; BLOCK_BYTES]) };
            block
        };
        let blocks = Vec::from_iter((0..4096).map(fill));
        arena.warmer.as_mut().unwrap().cancel();
        assert_eq!(BTreeSet::from_iter(&blocks).len(), 4096);
        // SAFETY: the blocks are ours, and hold no cell.
        unsafe {
            assert!(blocks.iter().all(|block| block.read() == [1; BLOCK_BYTES]));
            blocks.iter().for_each(|block| arena.give_back(block.addr()));
        }
        arena.release_all();
        assert_eq!(mapped(&arena), 0);
    }

    #[test]
    fn blocks_are_distinct_and_a_segment_goes_with_its_last_block() {
        let mut arena = Arena::default();
        let blocks = Vec::from_iter((0..1024).map(|_| arena.take().unwrap()));
        assert_eq!((BTreeSet::from_iter(&blocks).len(), mapped(&arena)), (1024, 16 << 20));
        // SAFETY: the blocks came from this arena, and hold nothing.
        blocks[1..].iter().for_each(|&block| unsafe { arena.give_back(block) });
        let mut nothing = arena.plan_trim(usize::MAX);
        assert!(arena.trim(&mut nothing, &mut Deadline::never()));
        assert_eq!(mapped(&arena), 16 << 20);
        arena.release_all();
        assert_eq!(mapped(&arena), SEGMENT_BYTES.start);
        let again = BTreeSet::from_iter((0..100).map(|_| arena.take().unwrap()));
        assert!(again.len() == 100 && !again.contains(&blocks[0]));
    }
}
