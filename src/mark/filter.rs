//! Tests a step's edges against the marks, and pushes the cells that turn grey.
//!
//! There are three loops, and a sample of the edges chooses between them:
//!
//! - Where neighbouring edges share a word of marks, it is looked up and written once for the run.
//! - Where they do not, but nearly all lead to new cells of this worker's, each is marked directly.
//! - Otherwise the marks are fetched or read in a pass of their own, so that the misses overlap.
//!
//! On a wide graph, scattered edges go to the [backlog](super::backlog) instead.
//!
//! The marks publish nothing, so every access to them is `Relaxed`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::backlog::Backlog;
use super::marker::entry;
use super::paths::{Path, PathCounts};
use super::select::{extend_if, extend_if_atomic, partition};
use crate::heap::os::prefetch;
use crate::heap::table::{Entry, Tag};

/// The fewest edges from which a step is judged.
const SAMPLE: usize = 16;
/// After this many steps in a row with short runs, the edges count as scattered.
const DOUBTS: u32 = 6;
/// The steps for which they do, before runs are tried again.
const SCATTERED_STEPS: u32 = 31;

/// A worker's right to write the marks.
pub(super) trait Access: Copy {
    const IS_ATOMIC: bool = false;

    /// The worker, if it may only write the marks of the blocks that it owns.
    #[inline(always)]
    fn owner(self) -> Option<Owner> {
        None
    }
}

/// No other worker writes any of these marks.
#[derive(Clone, Copy)]
pub(super) struct Sole;

/// This worker writes the marks of its own blocks.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub(super) worker: usize,
    /// On a scattered graph all the marks keep changing, so it does not even read the others'. Between
    /// distant cores, pulling those cache lines to and fro costs more than the whole marking.
    pub(super) is_scattered: bool,
}

/// Any worker writes any mark.
#[derive(Clone, Copy)]
pub(super) struct Shared;

impl Access for Sole {}

impl Access for Owner {
    #[inline(always)]
    fn owner(self) -> Option<Owner> {
        Some(self)
    }
}

impl Access for Shared {
    const IS_ATOMIC: bool = true;
}

/// Marks a cell in one of this worker's blocks, and says whether that makes it grey.
#[inline(always)]
pub(super) fn shade(cell: Entry) -> bool {
    cell.tag().needs_scan() & cell.mark()
}

#[inline(always)]
pub(super) fn shade_all<A: Access>(cells: &[usize], stack: &mut Vec<usize>) {
    match A::IS_ATOMIC {
        true => {
            extend_if_atomic(stack, cells, |cell| cell.tag().needs_scan() & cell.mark_atomically())
        }
        false => extend_if(stack, cells, shade),
    }
}

/// The marks of a big heap do not fit in the cache, and the loops that set them overlap few misses.
#[inline(always)]
pub(super) fn prefetch_marks(cells: &[usize]) {
    cells.iter().for_each(|&cell| prefetch(std::ptr::from_ref(entry(cell).mark_word()).addr()));
}

/// Changes `word` from `before` to `after`. Returns the new bits that another worker set first.
#[inline(always)]
pub(super) fn commit<A: Access>(word: &AtomicU64, before: u64, after: u64) -> u64 {
    if !A::IS_ATOMIC {
        word.store(after, Relaxed);
    } else if after != before {
        return word.fetch_or(after, Relaxed) & after & !before;
    }
    0
}

#[derive(Default)]
pub(super) struct Filter {
    /// Cells in blocks that this worker does not own.
    pub(super) foreign: Vec<usize>,
    pub(super) backlog: Backlog,
    /// The paths that this worker has taken, outside its backlog.
    pub(super) paths: PathCounts,
    unmarked: Vec<usize>,
    own: Vec<usize>,
    /// Edges into an `Owner`'s blocks that wait for their marks to be fetched. See `settle`.
    unsettled: Vec<usize>,
    doubts: u32,
    scattered_steps: u32,
    /// Whether nearly all the edges of the last sample were this worker's to mark, and unmarked.
    is_mostly_new: bool,
}

impl Filter {
    /// Marks the edges that `run` has held back. An `Owner` calls it before it asks if work is left.
    #[inline]
    pub(super) fn settle(&mut self, stack: &mut Vec<usize>) {
        shade_all::<Sole>(&self.unsettled, stack);
        self.unsettled.clear();
    }

    /// Moves this worker's counts to `total`.
    pub(super) fn report_paths(&mut self, total: &mut PathCounts) {
        total.absorb(&mut self.paths);
        total.absorb(&mut self.backlog.paths);
        total.absorb(&mut self.backlog.edges.paths);
    }

    /// Empties `edges`.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        access: impl Access,
        edges: &mut Vec<usize>,
        stack: &mut Vec<usize>,
    ) {
        match (self.backlog.offer(edges), edges.len()) {
            (true, _) => {}
            (false, ..SAMPLE) => self.mark_directly(access, edges, stack),
            (false, _) => self.run_many(access, edges, stack),
        }
        edges.clear();
    }

    #[inline(never)]
    fn run_many(&mut self, access: impl Access, edges: &[usize], stack: &mut Vec<usize>) {
        if self.scattered_steps == 0 {
            self.paths.count(Path::FilterRuns);
            let (runs, new): (usize, usize) = self.mark_runs(access, edges, stack);
            self.is_mostly_new = new * 4 > edges.len() * 3;
            self.doubts = if runs * 5 > edges.len() * 2 { DOUBTS.min(self.doubts + 1) } else { 0 };
            self.scattered_steps = if self.doubts == DOUBTS { SCATTERED_STEPS } else { 0 };
            return;
        }
        self.scattered_steps -= 1;
        self.backlog.consider_opening(edges);
        if self.is_mostly_new {
            self.paths.count(Path::FilterDirect);
            self.mark_directly(access, edges, stack);
        } else {
            self.test_then_mark(access, edges, stack);
        }
    }

    #[inline(always)]
    fn mark_directly<A: Access>(&mut self, access: A, edges: &[usize], stack: &mut Vec<usize>) {
        let Some(owner) = access.owner() else { return shade_all::<A>(edges, stack) };
        extend_if(stack, edges, |cell| {
            let tag: Tag = cell.tag();
            (tag.owner() == owner.worker || self.claim_or_set_aside(owner, cell))
                && tag.needs_scan() & cell.mark()
        });
    }

    /// Says whether the cell's block is now this worker's.
    #[cold]
    fn claim_or_set_aside(&mut self, owner: Owner, cell: Entry) -> bool {
        let is_ours: bool = cell.claim(owner.worker) == owner.worker;
        if !is_ours && (owner.is_scattered || !cell.is_marked()) {
            self.foreign.push(cell.address());
        }
        is_ours
    }

    #[inline(never)]
    fn test_then_mark<A: Access>(&mut self, access: A, edges: &[usize], stack: &mut Vec<usize>) {
        if let Some(Owner { worker, is_scattered: true }) = access.owner() {
            self.paths.count(Path::FilterDeferred);
            // These marks get a whole step to arrive, while those of the step before are set.
            let is_ours = |cell: Entry| -> bool { cell.tag().owner() == worker };
            partition(edges, is_ours, &mut self.own, &mut self.foreign);
            prefetch_marks(&self.own);
            self.settle(stack);
            return std::mem::swap(&mut self.own, &mut self.unsettled);
        }
        if access.owner().is_none() {
            self.paths.count(Path::FilterTested);
            prefetch_marks(edges);
        }
        extend_if(&mut self.unmarked, edges, |cell| !cell.is_marked());
        if let Some(Owner { worker, .. }) = access.owner() {
            self.paths.count(Path::FilterOwned);
            partition(
                &self.unmarked,
                |cell| cell.tag().owner() == worker,
                &mut self.own,
                &mut self.foreign,
            );
            shade_all::<A>(&self.own, stack);
            self.own.clear();
        } else {
            shade_all::<A>(&self.unmarked, stack);
        }
        self.unmarked.clear();
    }

    /// Returns the number of runs, and of cells that it marked.
    #[inline(never)]
    fn mark_runs<A: Access>(
        &mut self,
        access: A,
        edges: &[usize],
        stack: &mut Vec<usize>,
    ) -> (usize, usize) {
        stack.reserve(edges.len());
        let (places, mut len) = (stack.as_mut_ptr(), stack.len());
        let (mut next, mut runs, mut new) = (0, 0, 0);
        while let Some(&first) = edges.get(next) {
            runs += 1;
            let block: Entry = entry(first);
            let tag: Tag = block.tag();
            if access.owner().is_some_and(|owner| {
                tag.owner() != owner.worker && !self.claim_or_set_aside(owner, block)
            }) {
                next += 1;
                continue;
            }
            let (word, run_start) = (block.mark_word(), len);
            let before: u64 = word.load(Relaxed);
            let mut after: u64 = before;
            while let Some(&cell) =
                edges.get(next).filter(|&&cell| Entry::share_a_word(first, cell))
            {
                // SAFETY: there is room for all of `edges`, and `len` grows by at most one for each.
                unsafe { places.add(len).write(cell) };
                len += usize::from(after & Entry::mark_bit(cell) == 0);
                after |= Entry::mark_bit(cell);
                next += 1;
            }
            new += len - run_start;
            let lost: u64 = commit::<A>(word, before, after);
            if !tag.needs_scan() {
                len = run_start;
            } else if lost != 0 {
                self.paths.count(Path::LostRace);
                // SAFETY: these places were written above.
                let run: &mut [usize] = unsafe {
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
fn keep_won(run: &mut [usize], lost: u64) -> usize {
    let mut won: usize = 0;
    for index in 0..run.len() {
        run[won] = run[index];
        won += usize::from(Entry::mark_bit(run[index]) & lost == 0);
    }
    won
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_another_worker_marked_first_is_left_to_it() {
        let mut run = [16, 32, 48, 64];
        let word = AtomicU64::new(1 | Entry::mark_bit(16) | Entry::mark_bit(48));
        let lost = commit::<Shared>(&word, 1, 0b11111);
        let won = keep_won(&mut run, lost);
        assert_eq!((&run[..won], word.into_inner()), (&[32, 64][..], 0b11111));
    }
}
