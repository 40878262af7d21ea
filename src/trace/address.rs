//! The address of a cell, as a type that only sound code can make.

use std::fmt;
use std::num::NonZero;

/// The start of a cell. Its block is in the side table, which never forgets one, so looking it up is
/// always safe. The cell holds a value until the sweep of the collection that finds it dead, and
/// whoever keeps addresses drops them before that sweep.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub(crate) struct CellAddress(NonZero<usize>);

impl CellAddress {
    /// # Safety
    /// A cell starts at `address`, and holds a value.
    #[inline(always)]
    pub(crate) const unsafe fn new(address: usize) -> Self {
        // SAFETY: no cell starts at zero.
        Self(unsafe { NonZero::new_unchecked(address) })
    }

    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        self.0.get()
    }
}

impl fmt::Debug for CellAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}
