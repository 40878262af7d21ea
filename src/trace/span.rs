//! A range of elements in a long slice, which is scanned in steps and which workers can split.

use std::ops::Range;

use super::{CellAddress, Findings};

type ScanRange = unsafe fn(cell: CellAddress, range: Range<usize>, findings: &mut Findings);

pub(crate) struct Span {
    cell: CellAddress,
    range: Range<usize>,
    scan: ScanRange,
}

impl Span {
    /// # Safety
    /// `cell` is a slice of `len` elements, any range of which `scan` can be given.
    #[inline(always)]
    pub(crate) unsafe fn new(cell: CellAddress, len: usize, scan: ScanRange) -> Self {
        Self { cell, range: 0..len, scan }
    }

    pub(crate) fn cell(&self) -> CellAddress {
        self.cell
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.range.len()
    }

    /// Splits off the first `count` elements, or all if there are no more.
    #[inline]
    pub(crate) fn take_front(&mut self, count: usize) -> Self {
        let range = self.range.start..self.range.start + count.min(self.len());
        self.range.start = range.end;
        Self { range, ..*self }
    }

    #[inline]
    pub(crate) fn scan(self, findings: &mut Findings) {
        // SAFETY: by the contract of `new`, since a span only shrinks.
        unsafe { (self.scan)(self.cell, self.range, findings) };
    }
}
