//! The remembered set: the old cells that the next minor collection scans.
//!
//! After any collection every cell is old, and points only to old cells. So a pointer from an old cell
//! to a young one lies in a cell that has been *written* since, or in an *unprotected* one, whose
//! changes the barrier cannot see. Those are exactly the old cells that are not clean.

use crate::handshake::Stopped;
use crate::heap::watch::Watch;
use crate::trace::{CellAddress, Surveyed};

#[derive(Default)]
pub(crate) struct Remembered {
    pub(super) cells: Vec<CellAddress>,
    /// A cell is missing from the list, so only a full collection is safe.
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

    /// The list grows only by bytes that `can_afford` accepts, and is given up otherwise. Returns the
    /// change in its bytes.
    #[inline]
    pub(super) fn insert(
        &mut self,
        cell: CellAddress,
        can_afford: impl FnOnce(usize) -> bool,
    ) -> isize {
        let before = self.bytes();
        if self.cells.len() < self.cells.capacity()
            || self.is_complete() && can_afford(before) && self.cells.try_reserve(1).is_ok()
        {
            self.cells.push(cell);
        } else {
            *self = Self::unknown();
        }
        self.bytes() as isize - before as isize
    }

    fn bytes(&self) -> usize {
        self.cells.capacity() * size_of::<CellAddress>()
    }

    /// Takes over one mutator's list, and frees the shorter of the two.
    pub(super) fn absorb(&mut self, mut other: Self) {
        if other.cells.len() > self.cells.len() {
            std::mem::swap(self, &mut other);
        }
        if self.is_complete()
            && other.is_complete()
            && self.cells.try_reserve(other.cells.len()).is_ok()
        {
            self.cells.append(&mut other.cells);
        } else {
            *self = Self::unknown();
        }
    }

    /// Makes the cells clean, and takes their external memory off the record, since the scan that
    /// follows measures it again.
    pub(super) fn begin_rescan(&self, stopped: &Stopped<'_>) -> Rescan {
        let mut rescan = Rescan::default();
        for cell in self.cells.iter().filter_map(|&cell| Watch::of(cell, stopped)) {
            cell.set_clean(true);
            rescan.cell_bytes += cell.cell_bytes();
            rescan.external_bytes = rescan.external_bytes.saturating_add(cell.take_owned());
        }
        rescan
    }

    /// Starts the next period with the unprotected cells. `None` means that there is no memory.
    /// The collection that made `surveyed`, which is complete, has swept.
    pub(super) fn of_survivors(surveyed: Surveyed, stopped: &Stopped<'_>) -> Option<Self> {
        let Surveyed { mut unprotected, owners, .. } = surveyed;
        let watch = |cell: CellAddress| Watch::of(cell, stopped);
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
