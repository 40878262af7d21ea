//! The empty blocks of one collector, which serve all of its heaps.
//!
//! Address space comes in *segments*, each a bumpalo arena that is carved into [extents](extent)
//! and freed as a whole. Blocks are handed out from the lowest address up, so that when the program
//! needs less memory the higher segments drain.

mod extent;
mod reserve;
mod spares;

use std::alloc::Layout;
use std::ops::Range;

use bumpalo::Bump;

use super::table::Entry;
use super::{BLOCK_BYTES, HUGE_PAGE_BYTES};
use extent::Extent;
use reserve::Reserve;
use spares::Spares;

/// Segments double between these sizes. A small heap stays small, and one survivor keeps no more
/// address space than the largest.
const SEGMENT_BYTES: Range<usize> = 256 << 10..32 << 20;

struct Segment {
    blocks: Range<usize>,
    _memory: Bump,
}

#[derive(Default)]
pub(crate) struct Arena {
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
    /// The address of an empty block, or `None` if the system has no more memory.
    pub(super) fn take(&mut self) -> Option<usize> {
        // An empty block takes no more memory, so it is handed out even if this fails.
        self.reserve.refill();
        while let Some(extent) = self.extents.get_mut(self.first_resident) {
            match extent.take_resident() {
                Some(block) => return Some(block),
                None => self.first_resident += 1,
            }
        }
        self.spares.release(BLOCK_BYTES);
        loop {
            match self.extents.get_mut(self.first_absent).map(Extent::take_absent) {
                Some(Some(block)) => return Some(block),
                Some(None) => self.first_absent += 1,
                None => self.add_segment()?,
            }
        }
    }

    /// Settles for a smaller segment if the system refuses the size that is due.
    fn add_segment(&mut self) -> Option<()> {
        self.spares.release(usize::MAX);
        self.reserve.refill()?;
        let mapped: usize = self.segments.iter().map(|segment| segment.blocks.len()).sum();
        let due = mapped.clamp(SEGMENT_BYTES.start, SEGMENT_BYTES.end).next_power_of_two();
        self.segments.try_reserve(1).ok()?;
        self.extents.try_reserve(due.div_ceil(HUGE_PAGE_BYTES)).ok()?;
        let halves = std::iter::successors(Some(due), |bytes| Some(bytes / 2));
        let segment =
            halves.take_while(|&bytes| bytes >= SEGMENT_BYTES.start).find_map(Segment::new)?;

        let place = segment.places(&self.extents).start;
        let bytes = segment.blocks.len().min(HUGE_PAGE_BYTES);
        let new = segment.blocks.clone().step_by(bytes).map(|start| Extent::new(start, bytes));
        self.extents.extend(new);
        self.extents[place..].rotate_right(segment.blocks.len() / bytes);
        (self.first_resident, self.first_absent) = (self.extents.len(), place);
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

    /// Releases all but `keep_bytes` of the spares and the lowest resident empty blocks, and frees the
    /// segments that this leaves unneeded. Returns the bytes that the system took back.
    pub(crate) fn trim(&mut self, keep_bytes: usize) -> usize {
        let keep_spares = keep_bytes.min(std::mem::take(&mut self.spares.taken).saturating_mul(2));
        let released_spares = self.spares.release(self.spares.bytes.saturating_sub(keep_spares));
        let (mut keep, mut released) = ((keep_bytes - self.spares.bytes) / BLOCK_BYTES, 0);
        let mut kept_below = 0;
        for extent in &mut self.extents {
            let kept = keep.min(extent.resident_blocks());
            keep -= kept;
            released += extent.release_after(kept);
            if kept > 0 {
                kept_below = extent.start + 1;
            }
        }
        self.segments.retain(|segment| {
            let places = segment.places(&self.extents);
            let own = &self.extents[places.clone()];
            let is_kept =
                |extent: &Extent| extent.start < kept_below && extent.resident_blocks() > 0;
            let is_needed = own.iter().any(|extent| !extent.is_empty() || is_kept(extent));
            if !is_needed {
                self.extents.drain(places);
            }
            is_needed
        });
        (self.first_resident, self.first_absent) = (0, 0);
        released * BLOCK_BYTES + released_spares
    }
}

impl Drop for Arena {
    /// The allocator may keep the segments, and should not be left with their pages or advice.
    fn drop(&mut self) {
        if self.extents.len() > 1 {
            self.trim(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn mapped(arena: &Arena) -> usize {
        arena.segments.iter().map(|segment| segment.blocks.len()).sum()
    }

    #[test]
    fn blocks_are_distinct_and_a_segment_goes_with_its_last_block() {
        let mut arena = Arena::default();
        let blocks = Vec::from_iter((0..1024).map(|_| arena.take().unwrap()));
        assert_eq!((BTreeSet::from_iter(&blocks).len(), mapped(&arena)), (1024, 16 << 20));
        // SAFETY: the blocks came from this arena, and hold nothing.
        blocks[1..].iter().for_each(|&block| unsafe { arena.give_back(block) });
        arena.trim(usize::MAX);
        assert_eq!(mapped(&arena), 16 << 20);
        arena.trim(0);
        assert_eq!(mapped(&arena), SEGMENT_BYTES.start);
        let again = BTreeSet::from_iter((0..100).map(|_| arena.take().unwrap()));
        assert!(again.len() == 100 && !again.contains(&blocks[0]));
    }
}
