//! From a cell's mark bit to its address. A cell starts at its granule, or in the middle of it.

use super::bitmap::Bitmap;
use super::table::Entry;
use super::{BLOCK_BYTES, GRANULE_BYTES};
use crate::trace::CellAddress;

/// The reciprocal of the cells' size, which tests for a multiple without a division (Lemire, Kaser
/// and Kurz, "Faster Remainder by Direct Computation", 2019).
#[derive(Clone, Copy)]
pub(super) struct Spacing(u32);

impl Spacing {
    pub(super) fn of_cells(size: usize) -> Self {
        Self(u32::MAX / size as u32 + 1)
    }

    /// For a cell that has its block to itself.
    pub(super) fn of_large_cell(address: usize) -> Self {
        // Nothing passes for a multiple with a reciprocal of 0.
        if address.is_multiple_of(GRANULE_BYTES) { Self::of_cells(GRANULE_BYTES) } else { Self(0) }
    }

    /// The offset in its block of the cell that starts in `granule`.
    #[inline(always)]
    pub(super) fn offset_of(self, granule: usize) -> usize {
        let offset: usize = granule * GRANULE_BYTES;
        let is_multiple: bool = (offset as u32).wrapping_mul(self.0) < self.0;
        offset + usize::from(!is_multiple) * (GRANULE_BYTES / 2)
    }
}

/// A block or a large cell, and where its cells start.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub(crate) entry: Entry,
    pub(super) spacing: Spacing,
}

impl Grid {
    /// # Safety
    /// A cell that holds a value starts in `granule`.
    #[inline(always)]
    pub(crate) unsafe fn cell(self, granule: usize) -> CellAddress {
        // SAFETY: by this function's contract.
        unsafe { CellAddress::new(self.address_of(granule)) }
    }

    /// Where a cell would start in `granule`.
    #[inline(always)]
    pub(super) fn address_of(self, granule: usize) -> usize {
        (self.entry.address() & !(BLOCK_BYTES - 1)) + self.spacing.offset_of(granule)
    }

    /// Visits each of `cells`, in order.
    ///
    /// # Safety
    /// Each bit is that of a cell which holds a value.
    #[inline(always)]
    pub(crate) unsafe fn for_each(self, cells: &Bitmap, mut visit: impl FnMut(CellAddress)) {
        // SAFETY: by this function's contract.
        cells.for_each(|granule| visit(unsafe { self.cell(granule) }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_of_every_size_is_found_from_its_granule() {
        for size in (GRANULE_BYTES..=BLOCK_BYTES).step_by(8) {
            for offset in (0..=BLOCK_BYTES - size).step_by(size) {
                assert_eq!(Spacing::of_cells(size).offset_of(offset / GRANULE_BYTES), offset);
            }
        }
        for offset in (0..BLOCK_BYTES).step_by(8) {
            assert_eq!(Spacing::of_large_cell(offset).offset_of(offset / GRANULE_BYTES), offset);
        }
    }
}
