//! The remembered set: the old cells that the next minor collection scans.
//!
//! After any collection every cell is old, and points only to old cells. So a pointer from an old cell
//! to a young one lies in a cell that has been *written* since, or in an *unprotected* one, whose
//! changes the barrier cannot see. Those are exactly the old cells that are not clean.

use crate::address::CellAddress;
use crate::heap::watch::Watch;
use crate::trace::Surveyed;

#[derive(Default)]
pub(crate) struct Remembered {
    pub(super) cells: Vec<CellAddress>,
    /// There was no memory to list a cell, so only a full collection is safe.
    is_incomplete: bool,
}

/// The size of the cells that a minor collection scans again.
#[derive(Clone, Copy, Default)]
pub(super) struct Rescan {
    pub(super) cell_bytes: usize,
    pub(super) external_bytes: usize,
}

impl Remembered {
    /// For old cells that have not all been surveyed.
    pub(super) fn unknown() -> Self {
        Self { cells: Vec::new(), is_incomplete: true }
    }

    pub(super) fn is_complete(&self) -> bool {
        !self.is_incomplete
    }

    #[inline]
    pub(super) fn insert(&mut self, cell: CellAddress) {
        match self.cells.try_reserve(1) {
            Ok(()) => self.cells.push(cell),
            Err(_) => self.is_incomplete = true,
        }
    }

    /// Empties one mutator's list into this.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.is_incomplete |= std::mem::take(&mut other.is_incomplete)
            || self.cells.try_reserve(other.cells.len()).is_err();
        if !self.is_incomplete {
            self.cells.append(&mut other.cells);
        }
        other.cells.clear();
    }

    /// Makes the cells clean, and takes their external memory off the record, since the scan that
    /// follows measures it again.
    ///
    /// # Safety
    /// The world is stopped, and no full collection has run since the cells were listed.
    pub(super) unsafe fn begin_rescan(&self) -> Rescan {
        let mut rescan = Rescan::default();
        // SAFETY: old cells survive minor collections.
        for cell in self.cells.iter().filter_map(|&cell| unsafe { Watch::of(cell) }) {
            cell.set_clean(true);
            rescan.cell_bytes += cell.cell_bytes();
            rescan.external_bytes = rescan.external_bytes.saturating_add(cell.take_owned());
        }
        rescan
    }

    /// Starts the next period with the unprotected cells. `None` means that there is no memory.
    ///
    /// # Safety
    /// The world is stopped, and the collection that made `surveyed` has swept.
    pub(super) unsafe fn of_survivors(surveyed: Surveyed) -> Option<Self> {
        let Surveyed { is_on: true, is_incomplete: false, mut unprotected, owners, .. } = surveyed
        else {
            return None;
        };
        // SAFETY: the cells were marked, so they have survived.
        let watch = |cell: CellAddress| unsafe { Watch::of(cell) };
        for (cell, bytes) in owners {
            watch(cell)?.add_owned(bytes)?;
        }
        let mut is_incomplete = false;
        unprotected.retain(|&cell| {
            is_incomplete |= watch(cell).is_none();
            watch(cell).is_some_and(|cell| cell.set_clean(false))
        });
        Some(Self { cells: unprotected, is_incomplete })
    }
}
