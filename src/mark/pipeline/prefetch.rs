//! The prefetch queue: one batch of grey cells is scanned while the next is on its way from memory.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::address::CellAddress;
use crate::heap::cell_type::Scan;
use crate::heap::os::prefetch;
use crate::mark::tuning::{BATCH_CELLS, prefetch_cells};
use crate::trace::Findings;

pub(in crate::mark) struct Batch {
    /// The first `len` are set.
    cells: [MaybeUninit<CellAddress>; BATCH_CELLS],
    /// Each cell's scan function.
    scans: [Scan; BATCH_CELLS],
    len: usize,
    /// Whether all the cells have one type.
    is_uniform: bool,
}

impl Batch {
    #[inline(always)]
    fn fill(&mut self, stack: &mut Vec<CellAddress>) {
        let rest = stack.len().saturating_sub(prefetch_cells());
        self.len = stack.len() - rest;
        let Some(&first) = stack.get(rest) else { return };
        let (first_scan, mut differences) = (first.entry().scan() as usize, 0);
        for ((place, scan), &cell) in self.cells.iter_mut().zip(&mut self.scans).zip(&stack[rest..])
        {
            prefetch(cell.get());
            *scan = place.write(cell).entry().scan();
            differences |= *scan as usize ^ first_scan;
        }
        self.is_uniform = differences == 0;
        stack.truncate(rest);
    }

    #[inline(always)]
    pub(in crate::mark) fn cells(&self) -> &[CellAddress] {
        // SAFETY: `fill` has written this many.
        unsafe { std::slice::from_raw_parts(self.cells[..self.len].as_ptr().cast(), self.len) }
    }

    /// Scans some of the cells, with one call for each run of one type.
    #[inline(always)]
    pub(in crate::mark) fn scan_part(&self, part: Range<usize>, findings: &mut Findings) {
        let (cells, scans) = (&self.cells()[part.clone()], &self.scans[part]);
        let mut start = 0;
        while start < cells.len() {
            let scan = scans[start];
            let run =
                || scans[start..].iter().take_while(|&&it| it as usize == scan as usize).count();
            let end = if self.is_uniform { cells.len() } else { start + run() };
            // SAFETY: the cells hold values, and the table gave this function for each of them.
            unsafe { scan(&cells[start..end], findings) };
            start = end;
        }
    }
}

pub(in crate::mark) struct PrefetchQueue {
    batches: [Batch; 2],
    /// The batch that has been prefetched and not yet scanned.
    ahead: bool,
}

impl Default for PrefetchQueue {
    fn default() -> Self {
        let (cells, scans) =
            ([MaybeUninit::uninit(); BATCH_CELLS], [(|_, _| ()) as Scan; BATCH_CELLS]);
        Self {
            batches: [(); 2].map(|()| Batch { cells, scans, len: 0, is_uniform: true }),
            ahead: false,
        }
    }
}

impl PrefetchQueue {
    /// The next cells to scan. There are none only if `stack` is empty too.
    #[inline(always)]
    pub(in crate::mark) fn advance(&mut self, stack: &mut Vec<CellAddress>) -> &Batch {
        let ready = usize::from(self.ahead);
        if self.is_empty() {
            self.batches[ready].fill(stack);
        }
        self.ahead = !self.ahead;
        self.batches[usize::from(self.ahead)].fill(stack);
        &self.batches[ready]
    }

    /// Advances and scans. Returns the number of cells scanned.
    #[inline(always)]
    pub(in crate::mark) fn scan_next(
        &mut self,
        stack: &mut Vec<CellAddress>,
        findings: &mut Findings,
    ) -> usize {
        let batch = self.advance(stack);
        batch.scan_part(0..batch.len, findings);
        batch.len
    }

    #[inline(always)]
    pub(in crate::mark) fn is_empty(&self) -> bool {
        self.batches[usize::from(self.ahead)].len == 0
    }

    pub(super) fn empty_into(&mut self, stack: &mut Vec<CellAddress>) {
        let batch = &mut self.batches[usize::from(self.ahead)];
        stack.extend_from_slice(batch.cells());
        batch.len = 0;
    }
}
