//! Tests a step's edges against the marks, and pushes the cells that turn grey.
//!
//! Where neighbouring edges share a word of marks, it is written once for the whole *run* of them.
//! Where runs have lately been short, the edges are *scattered*, and each is marked by itself.

use std::sync::atomic::Ordering::Relaxed;

use super::access::{Access, Owner, commit, prefetch_marks, shade, shade_all};
use super::select::{extend_if, partition};
use crate::heap::table::Entry;
use crate::mark::tuning::run_edges;
use crate::stats::paths::{Path, PathCounts};
use crate::trace::CellAddress;

#[derive(Default)]
pub(in crate::mark) struct Filter {
    /// Cells in blocks that this worker does not own.
    pub(in crate::mark) foreign: Vec<CellAddress>,
    /// The paths that this worker has taken, outside its backlog.
    pub(in crate::mark) paths: PathCounts,
    own: Vec<CellAddress>,
    /// Whether the last step had short runs. The step after the next tries runs again.
    is_scattered: bool,
}

impl Filter {
    /// Returns whether the edges were many and scattered.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        access: impl Access,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) -> bool {
        let are_many = edges.len() >= run_edges();
        if are_many && !std::mem::take(&mut self.is_scattered) {
            // A run pays for itself from about two and a half edges.
            self.is_scattered = self.mark_runs(access, edges, stack) * 5 > edges.len() * 2;
            return false;
        }
        self.paths.count_if(are_many, Path::FilterScattered);
        self.mark_each(access, edges, stack);
        are_many
    }

    #[inline(always)]
    fn mark_each<A: Access>(
        &mut self,
        access: A,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) {
        match access.owner() {
            None => shade_all::<A>(edges, stack),
            // Here a branch on the owner would be unpredictable.
            Some(Owner { worker, is_scattered: true }) => {
                let is_ours = |cell: CellAddress| cell.entry().tag().owner() == worker;
                partition(edges, is_ours, &mut self.own, &mut self.foreign);
                shade_all::<A>(prefetch_marks(&self.own), stack);
                self.own.clear();
            }
            Some(owner) => {
                extend_if(stack, edges, |cell| self.may_mark(owner, cell) && shade(cell))
            }
        }
    }

    /// If the cell's block is another worker's, the edge is set aside for it.
    #[inline(always)]
    fn may_mark(&mut self, owner: Owner, cell: CellAddress) -> bool {
        cell.entry().tag().owner() == owner.worker || self.claim_or_set_aside(owner, cell)
    }

    #[cold]
    fn claim_or_set_aside(&mut self, owner: Owner, cell: CellAddress) -> bool {
        let is_ours = cell.entry().claim(owner.worker) == owner.worker;
        if !is_ours && (owner.is_scattered || !cell.entry().is_marked()) {
            self.foreign.push(cell);
        }
        is_ours
    }

    /// Returns the number of runs.
    #[inline(never)]
    fn mark_runs<A: Access>(
        &mut self,
        access: A,
        edges: &[CellAddress],
        stack: &mut Vec<CellAddress>,
    ) -> usize {
        self.paths.count(Path::FilterRuns);
        stack.reserve(edges.len());
        let (places, mut len) = (stack.as_mut_ptr(), stack.len());
        let (mut next, mut runs) = (0, 0);
        while let Some(&first) = edges.get(next) {
            runs += 1;
            let block = first.entry();
            let tag = block.tag();
            if access.owner().is_some_and(|owner| !self.may_mark(owner, first)) {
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
        runs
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
