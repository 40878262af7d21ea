//! Marking a scattered graph in the order of its addresses.
//!
//! Following each edge at once costs a cache miss for its mark and another for its cell. So a worker
//! with very many grey cells only notes its edges, in a private bitmap. It then walks the blocks in
//! laps, and tests a whole word of edges against a word of marks. The cells that turn grey are in
//! order, and an edge that was noted twice is followed once.
//!
//! A lap reads the whole bitmap, so the backlog closes when a lap finds too few cells to pay for that.

mod cell_set;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use cell_set::{CHUNK_BYTES, CellSet};

use super::filter::{Access, commit};
use crate::heap::spacing::Grid;
use crate::heap::{BLOCK_BYTES, Heap};

/// The grey cells for each block of the heaps at which a backlog opens, and that a lap must find.
const CELLS_PER_BLOCK: usize = 4;
/// Fewer grey cells than this never open one.
const MIN_CELLS: usize = 1024;
/// Each worker's bitmap takes about 1% of the heaps' size, so more workers than this do without.
const MAX_WORKERS: usize = 8;
/// So do heaps whose blocks fill less than half of their chunks, beyond this many chunks.
const SPARE_CHUNKS: usize = 16;
/// A harvest ends when it has found this many cells.
const HARVEST: usize = 256;

/// The blocks of all heaps, in the order of a lap. With none, no backlog opens.
pub(super) type Course = Arc<[Grid]>;

pub(super) fn course(heaps: &[&Heap], workers: usize) -> Course {
    match workers {
        ..=MAX_WORKERS => heaps.iter().flat_map(|heap| heap.grids()).collect(),
        _ => Course::default(),
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    /// It holds no edge.
    #[default]
    Closed,
    Open,
    /// It takes no more edges, and is empty at the end of this lap.
    Closing,
}

#[derive(Default)]
pub(super) struct Backlog {
    course: Course,
    edges: CellSet,
    /// Whether `edges` has been made to cover the course.
    is_ready: bool,
    state: State,
    /// The grey cells that make it worth opening.
    worth: usize,
    /// The next block to visit.
    next: usize,
    blocks_left_in_lap: usize,
    found_in_lap: usize,
}

impl Backlog {
    /// Readies it for a collection. Each worker starts at its own share of the blocks.
    pub(super) fn set_course(&mut self, course: &Course, worker: usize, workers: usize) {
        (self.course, self.is_ready) = (Arc::clone(course), false);
        self.next = course.len() / workers * worker;
        self.worth = match course.len() {
            0 => usize::MAX,
            blocks => MIN_CELLS.max(blocks * CELLS_PER_BLOCK),
        };
    }

    #[inline(always)]
    pub(super) fn is_closed(&self) -> bool {
        self.state == State::Closed
    }

    /// Takes `edges` if it is open, and says whether it did.
    #[inline(always)]
    pub(super) fn offer(&mut self, edges: &[usize]) -> bool {
        let is_open: bool = self.state == State::Open;
        if is_open {
            self.edges.insert(edges);
        }
        is_open
    }

    /// Opens it if that many `grey_cells` make it worthwhile.
    #[inline(always)]
    pub(super) fn consider_opening(&mut self, grey_cells: usize) {
        if grey_cells >= self.worth {
            self.is_ready = self.is_ready || self.cover_course();
            match self.is_ready {
                true => self.start_lap(State::Open),
                false => self.worth = usize::MAX,
            }
        }
    }

    #[cold]
    fn cover_course(&mut self) -> bool {
        let mut chunks: Vec<usize> =
            self.course.iter().map(|block| block.entry.address() / CHUNK_BYTES).collect();
        chunks.dedup();
        chunks.sort_unstable();
        chunks.dedup();
        chunks.len() <= 2 * self.course.len() / (CHUNK_BYTES / BLOCK_BYTES) + SPARE_CHUNKS
            && self.edges.cover(&chunks).is_some()
    }

    fn start_lap(&mut self, state: State) {
        (self.state, self.blocks_left_in_lap, self.found_in_lap) = (state, self.course.len(), 0);
    }

    /// Follows the edges into the next few blocks. Cells turn grey on `stack`, or go to `foreign`.
    #[inline(never)]
    pub(super) fn harvest(
        &mut self,
        access: impl Access,
        stack: &mut Vec<usize>,
        foreign: &mut Vec<usize>,
    ) {
        let enough: usize = stack.len() + foreign.len() + HARVEST;
        while !self.is_closed() && stack.len() + foreign.len() < enough {
            let before: usize = stack.len() + foreign.len();
            self.visit_next(access, stack, foreign);
            self.found_in_lap += stack.len() + foreign.len() - before;
            self.blocks_left_in_lap -= 1;
            if self.blocks_left_in_lap == 0 {
                self.start_lap(match self.state {
                    State::Open if self.found_in_lap >= self.worth => State::Open,
                    State::Open => State::Closing,
                    State::Closing | State::Closed => State::Closed,
                });
            }
        }
    }

    #[inline(always)]
    fn visit_next<A: Access>(
        &mut self,
        access: A,
        stack: &mut Vec<usize>,
        foreign: &mut Vec<usize>,
    ) {
        let block: Grid = self.course[self.next];
        self.next = if self.next + 1 == self.course.len() { 0 } else { self.next + 1 };
        let Some(mut cells) = self.edges.take_block(block.entry.address()) else { return };
        let is_ours: bool =
            access.owner().is_none_or(|owner| block.entry.claim(owner.worker) == owner.worker);
        for (cells, word) in cells.0.iter_mut().zip(block.entry.mark_words()) {
            // Relaxed, like every mark. An old value of a foreign word only sends a pointer in vain.
            let before: u64 = word.load(Relaxed);
            *cells &= !before;
            if is_ours {
                *cells &= !commit::<A>(word, before, before | *cells);
            }
        }
        if !is_ours || block.entry.tag().needs_scan() {
            let found: &mut Vec<usize> = if is_ours { stack } else { foreign };
            block.for_each(&cells, |cell| found.push(cell));
        }
    }

    /// Frees the bitmap if it has grown past `bytes`. Only between collections.
    pub(super) fn trim(&mut self, bytes: usize) {
        if self.edges.bytes() > bytes {
            self.edges = CellSet::default();
        }
    }
}
