//! Tests a step's edges against the marks, and pushes the cells that turn grey.
//!
//! There are three loops, and a sample of the edges chooses between them:
//!
//! - Where neighbouring edges share a word of marks, it is written once for the whole *run* of them.
//! - Where they are *scattered*, but nearly all lead to new cells of this worker's, each is marked directly.
//! - Otherwise the marks are fetched or read in a pass of their own, so that the misses overlap.
//!
//! On a wide graph, scattered edges go to the [backlog](super::backlog) instead.

use std::sync::atomic::Ordering::Relaxed;

use super::access::{Access, Owner, commit, prefetch_marks, shade_all};
use super::backlog::Backlog;
use super::select::{extend_if, partition};
use crate::address::CellAddress;
use crate::heap::table::Entry;
use crate::mark::tuning::{direct_percent, run_edges, short_run_steps};
use crate::paths::{Path, PathCounts};

#[derive(Default)]
pub(in crate::mark) struct Filter {
    /// Cells in blocks that this worker does not own.
    pub(in crate::mark) foreign: Vec<CellAddress>,
    pub(in crate::mark) backlog: Backlog,
    /// The paths that this worker has taken, outside its backlog.
    pub(in crate::mark) paths: PathCounts,
    unmarked: Vec<CellAddress>,
    own: Vec<CellAddress>,
    /// The latest steps in a row with short runs.
    short_run_steps: usize,
    /// While there are enough of those, every other step is a new try at runs.
    is_scattered: bool,
    /// Whether nearly all the edges of the last sample were this worker's to mark, and unmarked.
    is_mostly_new: bool,
}

impl Filter {
    /// Moves this worker's counts to `total`.
    pub(in crate::mark) fn report_paths(&mut self, total: &mut PathCounts) {
        total.absorb(&mut self.paths);
        total.absorb(&mut self.backlog.paths);
        total.absorb(&mut self.backlog.edges.paths);
    }

    /// Empties `edges`.
    #[inline(always)]
    pub(in crate::mark) fn run(
        &mut self,
        access: impl Access,
        edges: &mut Vec<CellAddress>,
        stack: &mut Vec<CellAddress>,
    ) {
        if !self.backlog.offer(edges) {
            if edges.len() < run_edges() {
                self.mark_directly(access, edges, stack);
            } else {
                self.run_many(access, edges, stack);
            }
        }
        edges.clear();
    }

    #[inline(never)]
    fn run_many(
        &mut self,
        access: impl Access,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) {
        if !std::mem::take(&mut self.is_scattered) {
            self.paths.count(Path::FilterRuns);
            let (runs, new) = self.mark_runs(access, edges, stack);
            self.is_mostly_new = new * 100 > edges.len() * direct_percent();
            // A run pays for itself from about two and a half edges.
            let are_short = runs * 5 > edges.len() * 2;
            self.short_run_steps =
                if are_short { self.short_run_steps.saturating_add(1) } else { 0 };
            self.is_scattered = self.short_run_steps >= short_run_steps();
            return;
        }
        self.backlog.consider_opening(edges);
        if self.is_mostly_new {
            self.paths.count(Path::FilterDirect);
            self.mark_directly(access, edges, stack);
        } else {
            self.test_then_mark(access, edges, stack);
        }
    }

    #[inline(always)]
    fn mark_directly<A: Access>(
        &mut self,
        access: A,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) {
        let Some(owner) = access.owner() else { return shade_all::<A>(edges, stack) };
        extend_if(stack, edges, |cell| {
            let entry = cell.entry();
            let tag = entry.tag();
            (tag.owner() == owner.worker || self.claim_or_set_aside(owner, cell))
                && tag.needs_scan() & entry.mark()
        });
    }

    /// Says whether the cell's block is now this worker's.
    #[cold]
    fn claim_or_set_aside(&mut self, owner: Owner, cell: CellAddress) -> bool {
        let is_ours = cell.entry().claim(owner.worker) == owner.worker;
        if !is_ours && (owner.is_scattered || !cell.entry().is_marked()) {
            self.foreign.push(cell);
        }
        is_ours
    }

    #[inline(never)]
    fn test_then_mark<A: Access>(
        &mut self,
        access: A,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) {
        let is_unmarked = |cell: CellAddress| !cell.entry().is_marked();
        if let Some(Owner { worker, is_scattered }) = access.owner() {
            let is_ours = |cell: CellAddress| cell.entry().tag().owner() == worker;
            if is_scattered {
                self.paths.count(Path::FilterScattered);
                partition(edges, is_ours, &mut self.own, &mut self.foreign);
                prefetch_marks(&self.own);
            } else {
                self.paths.count(Path::FilterOwned);
                extend_if(&mut self.unmarked, edges, is_unmarked);
                partition(&self.unmarked, is_ours, &mut self.own, &mut self.foreign);
                self.unmarked.clear();
            }
        } else {
            self.paths.count(Path::FilterTested);
            prefetch_marks(edges);
            extend_if(&mut self.own, edges, is_unmarked);
        }
        shade_all::<A>(&self.own, stack);
        self.own.clear();
    }

    /// Returns the number of runs, and of cells that it marked.
    #[inline(never)]
    fn mark_runs<A: Access>(
        &mut self,
        access: A,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) -> (usize, usize) {
        stack.reserve(edges.len());
        let (places, mut len) = (stack.as_mut_ptr(), stack.len());
        let (mut next, mut runs, mut new) = (0, 0, 0);
        while let Some(&first) = edges.get(next) {
            runs += 1;
            let block = first.entry();
            let tag = block.tag();
            if access.owner().is_some_and(|owner| {
                tag.owner() != owner.worker && !self.claim_or_set_aside(owner, first)
            }) {
                next += 1;
                continue;
            }
            let (word, run_start) = (block.mark_word(), len);
            let before = word.load(Relaxed);
            let mut after = before;
            while let Some(&cell) =
                edges.get(next).filter(|&&cell| Entry::share_a_word(first.get(), cell.get()))
            {
                // SAFETY: there is room for all of `edges`, and `len` grows by at most one for each.
                unsafe { places.add(len).write(cell) };
                len += usize::from(after & Entry::mark_bit(cell.get()) == 0);
                after |= Entry::mark_bit(cell.get());
                next += 1;
            }
            new += len - run_start;
            let lost = commit::<A>(word, before, after);
            if !tag.needs_scan() {
                len = run_start;
            } else if lost != 0 {
                self.paths.count(Path::LostRace);
                // SAFETY: these places were written above.
                let run: &mut [CellAddress] = unsafe {
                    std::slice::from_raw_parts_mut(places.add(run_start), len - run_start)
                };
                len = run_start + keep_won(run, lost);
            }
        }
        // SAFETY: every place below `len` has been written.
        unsafe { stack.set_len(len) };
        (runs, new)
    }
}

/// Moves the cells whose bits are not in `lost` to the front, and returns their number.
#[cold]
fn keep_won(run: &mut [CellAddress], lost: u64) -> usize {
    let mut won = 0;
    for index in 0..run.len() {
        run[won] = run[index];
        won += usize::from(Entry::mark_bit(run[index].get()) & lost == 0);
    }
    won
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;
    use crate::mark::pipeline::access::Atomic;

    #[test]
    fn a_cell_that_another_worker_marked_first_is_left_to_it() {
        // SAFETY: nothing looks these up.
        let cells = [16, 32, 48, 64].map(|address| unsafe { CellAddress::new(address) });
        let mut run = cells;
        let word = AtomicU64::new(1 | Entry::mark_bit(16) | Entry::mark_bit(48));
        let lost = commit::<Atomic>(&word, 1, 0b11111);
        let won = keep_won(&mut run, lost);
        assert_eq!((&run[..won], word.into_inner()), (&[cells[1], cells[3]][..], 0b11111));
    }
}
