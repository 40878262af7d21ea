//! Giving empty memory back to the system, in steps.

use super::Arena;
use super::extent::Extent;
use super::warmer::Warmer;
use crate::heap::BLOCK_BYTES;
use crate::pace::Deadline;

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

impl Arena {
    pub(in crate::heap) fn release_all(&mut self) {
        self.warmer.iter_mut().for_each(Warmer::cancel);
        let mut trim = self.plan_trim(0);
        self.trim(&mut trim, &mut Deadline::never());
    }

    /// The empty memory that is resident.
    pub(crate) fn spare_bytes(&self) -> usize {
        self.empty_bytes() + self.spares.bytes
    }

    pub(crate) fn plan_trim(&mut self, keep_bytes: usize) -> Trim {
        self.warmer.iter_mut().for_each(Warmer::recover_from_fork);
        let wanted_spares = std::mem::take(&mut self.spares.taken).saturating_mul(2);
        let kept_spares = self.spares.bytes.min(keep_bytes).min(wanted_spares);
        let keep = (keep_bytes - kept_spares) / BLOCK_BYTES;
        let surplus_spares = self.spares.bytes - kept_spares;
        Trim { surplus_spares, keep, next: 0, kept_below: 0, released: 0 }
    }

    /// Goes on with `trim`, frees the segments that it leaves unneeded, and says whether it got to the end.
    pub(crate) fn trim(&mut self, trim: &mut Trim, deadline: &mut Deadline) -> bool {
        self.receive_warm_pages();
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
