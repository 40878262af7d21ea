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
use crate::pace::Deadline;
use crate::sys::memory;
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

/// The most that one call to the system gives back within a slice, and the bytes of that in a unit of work.
const RELEASE_BYTES: usize = 256 << 10;
const RELEASED_BYTES_PER_UNIT: usize = 64;

/// A walk that releases all but some of the spares and the lowest resident empty blocks.
pub(crate) struct Trim {
    /// The bytes of spares that are to go, and the blocks that are yet to be kept.
    surplus_spares: usize,
    keep: usize,
    /// The address of the next extent, and one above the last in which a block was kept.
    next: usize,
    kept_below: usize,
    /// The bytes that the system has taken back.
    pub(crate) released: usize,
}

#[derive(Default)]
pub(crate) struct Arena {
    pub(super) has_huge_pages: bool,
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
    pub(super) fn new(has_huge_pages: bool) -> Self {
        let mut arena = Self::default();
        arena.has_huge_pages = has_huge_pages;
        arena
    }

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
            let extent = self.extents.get_mut(self.first_absent);
            match extent.map(|extent| extent.take_absent(self.has_huge_pages)) {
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
        if !self.has_huge_pages {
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

    pub(super) fn release_all(&mut self) {
        let mut trim = self.plan_trim(0);
        self.trim(&mut trim, &mut Deadline::never());
    }

    /// The empty memory that is resident.
    pub(crate) fn spare_bytes(&self) -> usize {
        self.extents.iter().map(Extent::resident_blocks).sum::<usize>() * BLOCK_BYTES
            + self.spares.bytes
    }

    pub(crate) fn plan_trim(&mut self, keep_bytes: usize) -> Trim {
        let wanted_spares = std::mem::take(&mut self.spares.taken).saturating_mul(2);
        let kept_spares = self.spares.bytes.min(keep_bytes).min(wanted_spares);
        let keep = (keep_bytes - kept_spares) / BLOCK_BYTES;
        let surplus_spares = self.spares.bytes - kept_spares;
        Trim { surplus_spares, keep, next: 0, kept_below: 0, released: 0 }
    }

    /// Goes on with `trim`, frees the segments that it leaves unneeded, and says whether it got to the end.
    pub(crate) fn trim(&mut self, trim: &mut Trim, deadline: &mut Deadline) -> bool {
        let most = if deadline.is_finite() { RELEASE_BYTES } else { usize::MAX };
        while trim.surplus_spares > 0 && self.spares.bytes > 0 && !deadline.is_over() {
            let before = self.spares.bytes;
            trim.released += self.spares.release(trim.surplus_spares.min(most));
            trim.surplus_spares = trim.surplus_spares.saturating_sub(before - self.spares.bytes);
            deadline.check(None, (before - self.spares.bytes) / RELEASED_BYTES_PER_UNIT);
        }
        let first = self.extents.partition_point(|extent| extent.start < trim.next);
        for extent in &mut self.extents[first..] {
            let kept = trim.keep.min(extent.resident_blocks());
            while extent.resident_blocks() > kept {
                if deadline.is_over() {
                    return false;
                }
                let left = extent.resident_blocks().saturating_sub(most / BLOCK_BYTES).max(kept);
                let bytes = extent.release_after(left) * BLOCK_BYTES;
                (trim.released, self.first_absent) = (trim.released + bytes, 0);
                deadline.check(None, bytes / RELEASED_BYTES_PER_UNIT);
                if bytes == 0 {
                    break;
                }
            }
            (trim.keep, trim.next) = (trim.keep - kept, extent.start + 1);
            if kept > 0 {
                trim.kept_below = trim.next;
            }
        }
        let mut is_done = !deadline.is_over();
        self.segments.retain(|segment| {
            let places = segment.places(&self.extents);
            let is_kept =
                |extent: &Extent| extent.start < trim.kept_below && extent.resident_blocks() > 0;
            let is_needed = |extent: &Extent| !extent.is_empty() || is_kept(extent);
            if self.extents[places.clone()].iter().any(is_needed) {
                return true;
            }
            // This reading covers the segment before, which has been dropped by now.
            is_done &= !deadline.is_over();
            deadline.check(None, segment.blocks.len() / BLOCK_BYTES);
            if is_done {
                self.extents.drain(places);
            }
            !is_done
        });
        (self.first_resident, self.first_absent) = (0, 0);
        is_done
    }
}

impl Drop for Arena {
    /// The allocator may keep the segments, and should not be left with their pages or advice.
    fn drop(&mut self) {
        if self.extents.len() > 1 {
            self.release_all();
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
        let mut nothing = arena.plan_trim(usize::MAX);
        assert!(arena.trim(&mut nothing, &mut Deadline::never()));
        assert_eq!(mapped(&arena), 16 << 20);
        arena.release_all();
        assert_eq!(mapped(&arena), SEGMENT_BYTES.start);
        let again = BTreeSet::from_iter((0..100).map(|_| arena.take().unwrap()));
        assert!(again.len() == 100 && !again.contains(&blocks[0]));
    }
}
