//! The prefetch ring: one batch of grey cells is scanned while the next is on its way from memory.

use std::ops::Range;

use super::marker::entry;
use crate::heap::cell_type::Scan;
use crate::heap::os::prefetch;
use crate::heap::table::Entry;
use crate::trace::Findings;

/// The cells in a full batch.
pub(super) const BATCH: usize = 64;

pub(super) struct Batch {
    cells: [usize; BATCH],
    /// Each cell's scan function.
    scans: [Scan; BATCH],
    len: usize,
    /// Whether all the cells have one type.
    is_uniform: bool,
}

impl Batch {
    #[inline(always)]
    fn fill(&mut self, stack: &mut Vec<usize>) {
        let rest: usize = stack.len().saturating_sub(BATCH);
        self.len = stack.len() - rest;
        let Some(&first) = stack.get(rest) else { return };
        let (first_scan, mut differences) = (entry(first).scan() as usize, 0);
        for ((place, scan), &cell) in self.cells.iter_mut().zip(&mut self.scans).zip(&stack[rest..])
        {
            let block: Entry = entry(cell);
            prefetch(cell);
            if block.reach() > 0 {
                prefetch(cell + block.reach());
            }
            (*place, *scan) = (cell, block.scan());
            differences |= *scan as usize ^ first_scan;
        }
        self.is_uniform = differences == 0;
        stack.truncate(rest);
    }

    #[inline(always)]
    pub(super) fn cells(&self) -> &[usize] {
        &self.cells[..self.len]
    }

    /// Scans the cells, with one call for each run of one type.
    #[inline(always)]
    pub(super) fn scan(&self, findings: &mut Findings) {
        self.scan_part(0..self.len, findings);
    }

    #[inline(always)]
    pub(super) fn scan_part(&self, part: Range<usize>, findings: &mut Findings) {
        let (cells, scans) = (&self.cells()[part.clone()], &self.scans[part]);
        let mut start: usize = 0;
        while start < cells.len() {
            let scan: Scan = scans[start];
            let is_same = |other: &&Scan| -> bool { **other as usize == scan as usize };
            let end: usize = match self.is_uniform {
                true => cells.len(),
                false => start + scans[start..].iter().take_while(is_same).count(),
            };
            // SAFETY: grey cells are live, and the table gave this function for each of them.
            unsafe { scan(&cells[start..end], findings) };
            start = end;
        }
    }
}

pub(super) struct Ring {
    batches: [Batch; 2],
    /// The batch that has been prefetched and not yet scanned.
    ahead: bool,
}

impl Ring {
    pub(super) fn new() -> Self {
        let empty = |_: usize| -> Batch {
            Batch { cells: [0; BATCH], scans: [|_, _| (); BATCH], len: 0, is_uniform: true }
        };
        Self { batches: std::array::from_fn(empty), ahead: false }
    }

    /// The next cells to scan. There are none only if `stack` is empty too.
    #[inline(always)]
    pub(super) fn advance(&mut self, stack: &mut Vec<usize>) -> &Batch {
        let ready: usize = self.ahead.into();
        if self.is_empty() {
            self.batches[ready].fill(stack);
        }
        self.ahead = !self.ahead;
        self.batches[usize::from(self.ahead)].fill(stack);
        &self.batches[ready]
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.batches[usize::from(self.ahead)].len == 0
    }

    pub(super) fn empty_into(&mut self, stack: &mut Vec<usize>) {
        let batch: &mut Batch = &mut self.batches[usize::from(self.ahead)];
        stack.extend_from_slice(batch.cells());
        batch.len = 0;
    }
}
