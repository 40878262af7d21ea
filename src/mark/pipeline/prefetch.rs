//! The prefetch queue: one batch of grey cells is scanned while the next is on its way from memory.

use std::ops::Range;

use crate::mark::tuning::{BATCH_CELLS, prefetch_cells};
use crate::sys::prefetch::prefetch;
use crate::trace::{CellAddress, Findings};

/// Equal for cells of one type.
#[inline(always)]
fn type_of(cell: CellAddress) -> usize {
    cell.entry().scan() as usize
}

pub(in crate::mark) struct Batch {
    cells: Vec<CellAddress>,
    /// Whether they all have one type, which is found out while the prefetches wait for memory.
    is_uniform: bool,
}

impl Default for Batch {
    fn default() -> Self {
        Self { cells: Vec::with_capacity(BATCH_CELLS), is_uniform: true }
    }
}

impl Batch {
    #[inline(always)]
    fn fill(&mut self, stack: &mut Vec<CellAddress>) {
        self.cells.clear();
        let Some(&last) = stack.last() else { return };
        let rest = stack.len().saturating_sub(prefetch_cells());
        let (usual_type, mut differences) = (type_of(last), 0);
        self.cells.extend(stack[rest..].iter().map(|&cell| {
            prefetch(cell.get());
            differences |= type_of(cell) ^ usual_type;
            cell
        }));
        self.is_uniform = differences == 0;
        stack.truncate(rest);
    }

    #[inline(always)]
    pub(in crate::mark) fn cells(&self) -> &[CellAddress] {
        &self.cells
    }

    /// Scans some of the cells, with one call for each run of one type.
    #[inline(always)]
    pub(in crate::mark) fn scan(&self, part: Range<usize>, findings: &mut Findings) {
        let is_alike = |a: &_, b: &_| self.is_uniform || type_of(*a) == type_of(*b);
        for run in self.cells[part].chunk_by(is_alike) {
            // SAFETY: the cells hold values, and the table has this function for each of them.
            unsafe { run[0].entry().scan()(run, findings) };
        }
    }
}

#[derive(Default)]
pub(in crate::mark) struct PrefetchQueue {
    /// Prefetched, and not yet scanned.
    ahead: Batch,
    ready: Batch,
}

impl PrefetchQueue {
    /// The next cells to scan. There are none only if `stack` is empty too.
    #[inline(always)]
    pub(in crate::mark) fn advance(&mut self, stack: &mut Vec<CellAddress>) -> &Batch {
        if self.is_empty() {
            self.ahead.fill(stack);
        }
        std::mem::swap(&mut self.ahead, &mut self.ready);
        self.ahead.fill(stack);
        &self.ready
    }

    /// Advances and scans. Returns the number of cells scanned.
    #[inline(always)]
    pub(in crate::mark) fn scan_next(
        &mut self,
        stack: &mut Vec<CellAddress>,
        findings: &mut Findings,
    ) -> usize {
        let batch = self.advance(stack);
        batch.scan(0..batch.cells.len(), findings);
        batch.cells.len()
    }

    #[inline(always)]
    pub(in crate::mark) fn is_empty(&self) -> bool {
        self.ahead.cells.is_empty()
    }

    pub(super) fn waiting(&self) -> &[CellAddress] {
        &self.ahead.cells
    }

    pub(in crate::mark) fn empty_into(&mut self, stack: &mut Vec<CellAddress>) {
        stack.append(&mut self.ahead.cells);
    }
}
