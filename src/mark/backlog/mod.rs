//! Marking a scattered graph in the order of its addresses.
//!
//! Following each edge at once costs a cache miss for its mark and another for its cell. With an
//! open backlog a worker only notes its edges, in a private bitmap. It then walks the blocks in laps,
//! and tests a whole word of edges against a word of marks. The cells that turn grey are in order,
//! and an edge that was noted twice is followed once.
//!
//! A lap reads the whole bitmap, which pays only on a wide graph. A depth-first stack does not show
//! the width, so the backlog opens on trial, and stays open while laps find many cells or ever more.

mod cell_set;
mod parcel;

use std::sync::Arc;

use cell_set::{CHUNK_BYTES, CellSet};
pub(super) use parcel::Parcel;

use super::filter::{Access, Sole};
use super::paths::{Path, PathCounts};
use crate::heap::spacing::Grid;
use crate::heap::{BLOCK_BYTES, Heap};

/// The cells that pay for a lap: this many for each block of the heaps, and `MIN_CELLS` at least.
const CELLS_PER_BLOCK: usize = 6;
const MIN_CELLS: usize = 8192;
/// Each trial waits for this many times the scattered edges of the one before.
const TRIAL_BACKOFF: usize = 4;
/// The edges that are looked at before a trial.
const SAMPLE: usize = 64;
/// Each worker's bitmap takes about 1% of the heaps' size, so more workers than this do without.
const MAX_WORKERS: usize = 8;
/// So do heaps whose blocks fill less than a quarter of their chunks, beyond this many chunks.
const SPARE_CHUNKS: usize = 16;
/// A harvest ends when it has found this many grey cells, or a default batch of parcels.
const HARVEST: usize = 512;
const PARCELS: usize = 26;
const CHUNK_BLOCKS: usize = CHUNK_BYTES / BLOCK_BYTES;

/// The blocks of all heaps, in the order of a lap. With none, no backlog opens.
pub(super) type Course = Arc<[Grid]>;

/// The course takes turns between the workers' shares of the blocks, so that a lap keeps sending
/// parcels to the others.
pub(super) fn course(heaps: &[&Heap], workers: usize) -> Course {
    if workers > MAX_WORKERS {
        return Course::default();
    }
    let blocks: Vec<Grid> = heaps.iter().flat_map(|heap| heap.grids()).collect();
    let share: usize = blocks.len().div_ceil(workers);
    let turn = |turn: usize| {
        blocks.chunks(share).filter_map(move |share| share.chunks(CHUNK_BLOCKS).nth(turn))
    };
    (0..share.div_ceil(CHUNK_BLOCKS)).flat_map(turn).collect::<Vec<&[Grid]>>().concat().into()
}

fn distinct(numbers: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut numbers: Vec<usize> = numbers.collect();
    // Most repeats are neighbours, and need not be sorted.
    numbers.dedup();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

#[derive(Default)]
pub(super) struct Backlog {
    course: Course,
    pub(super) edges: CellSet,
    pub(super) paths: PathCounts,
    /// What the last harvest found in other workers' blocks.
    pub(super) foreign: Vec<Parcel>,
    /// Whether `edges` has been made to cover the course.
    is_ready: bool,
    /// If not, it holds no edge.
    is_open: bool,
    /// The scattered edges that were followed without it, and at how many it next opens.
    edges_seen: usize,
    next_trial: usize,
    /// The next block to visit.
    next: usize,
    lap: Lap,
}

#[derive(Default)]
struct Lap {
    blocks_left: usize,
    found: usize,
    /// The cells that it must find for another lap to follow.
    goal: usize,
}

impl Backlog {
    /// Readies it for a collection. Each worker starts its laps at another block.
    pub(super) fn set_course(&mut self, course: &Course, worker: usize, workers: usize) {
        // An edge left here would be a live cell freed.
        assert!(!self.is_open && self.foreign.is_empty(), "a backlog outlived its marking");
        (self.course, self.is_ready, self.edges_seen) = (Arc::clone(course), false, 0);
        self.next = course.len() / workers * worker;
        self.next_trial = if course.is_empty() { usize::MAX } else { self.price_of_lap() };
    }

    fn price_of_lap(&self) -> usize {
        MIN_CELLS.max(self.course.len() * CELLS_PER_BLOCK)
    }

    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Takes `edges` if it is open, and says whether it did.
    #[inline(always)]
    pub(super) fn offer(&mut self, edges: &[usize]) -> bool {
        if self.is_open {
            self.edges.insert(edges);
        }
        self.is_open
    }

    /// Counts a step's scattered `edges`, and opens on trial when there have been enough.
    #[inline(always)]
    pub(super) fn consider_opening(&mut self, edges: &[usize]) {
        self.edges_seen += edges.len();
        if self.edges_seen >= self.next_trial {
            self.start_trial(edges);
        }
    }

    #[cold]
    fn start_trial(&mut self, edges: &[usize]) {
        // Edges that only hop between a few blocks are served well by the cache.
        let blocks: usize =
            distinct(edges.iter().take(SAMPLE).map(|cell| cell / BLOCK_BYTES)).len();
        if blocks * 2 < edges.len().min(SAMPLE) {
            self.paths.count(Path::BacklogDeclined);
            self.next_trial = self.edges_seen + self.price_of_lap();
        } else if self.is_ready || self.cover_course() {
            self.paths.count(Path::BacklogOpened);
            (self.is_ready, self.is_open) = (true, true);
            self.next_trial = self.edges_seen.saturating_mul(TRIAL_BACKOFF);
            self.start_lap(1);
        } else {
            self.paths.count(Path::BacklogUncovered);
            self.next_trial = usize::MAX;
        }
    }

    fn cover_course(&mut self) -> bool {
        let chunks: Vec<usize> =
            distinct(self.course.iter().map(|block| block.entry.address() / CHUNK_BYTES));
        chunks.len() <= 4 * self.course.len() / CHUNK_BLOCKS + SPARE_CHUNKS
            && self.edges.cover(&chunks).is_some()
    }

    fn start_lap(&mut self, goal: usize) {
        self.lap = Lap { blocks_left: self.course.len(), found: 0, goal };
    }

    /// Follows the edges into the next few blocks. Cells turn grey on `stack`, and the edges into
    /// other workers' blocks go to `self.foreign`.
    #[inline(never)]
    pub(super) fn harvest<A: Access>(&mut self, access: A, stack: &mut Vec<usize>) {
        self.paths.count(match access.owner() {
            Some(_) => Path::HarvestOwned,
            None if A::IS_ATOMIC => Path::HarvestAtomic,
            None => Path::HarvestSerial,
        });
        let enough: usize = stack.len() + HARVEST;
        while stack.len() < enough && self.foreign.len() < PARCELS {
            self.lap.found += self.visit_next(access, stack);
            self.lap.blocks_left -= 1;
            match self.lap {
                Lap { blocks_left: 1.., .. } => {}
                Lap { found, goal, .. } if found < goal => return self.close(access, stack),
                Lap { found, .. } => {
                    self.paths.count(Path::BacklogLap);
                    self.start_lap(self.price_of_lap().min(found + found / 2 + 1));
                }
            }
        }
    }

    /// Follows all its edges at once.
    #[cold]
    pub(super) fn close(&mut self, access: impl Access, stack: &mut Vec<usize>) {
        if std::mem::take(&mut self.is_open) {
            self.paths.count(Path::BacklogClosed);
            (0..self.course.len()).for_each(|_| _ = self.visit_next(access, stack));
        }
    }

    /// Returns the cells that turned grey.
    #[inline(always)]
    fn visit_next<A: Access>(&mut self, access: A, stack: &mut Vec<usize>) -> usize {
        let block: Grid = self.course[self.next];
        self.next = if self.next + 1 == self.course.len() { 0 } else { self.next + 1 };
        let Some(cells) = self.edges.take_block(block.entry.address()) else { return 0 };
        let parcel: Parcel = Parcel { block, cells };
        if access.owner().is_none_or(|owner| block.entry.claim(owner.worker) == owner.worker) {
            return parcel.shade::<A>(stack);
        }
        self.foreign.push(parcel);
        0
    }

    /// Takes a parcel for one of this worker's blocks.
    pub(super) fn receive(&mut self, parcel: &Parcel, stack: &mut Vec<usize>) {
        match self.is_open {
            true => self.edges.insert_block(parcel.block.entry.address(), &parcel.cells),
            false => _ = parcel.shade::<Sole>(stack),
        }
    }

    /// Frees the bitmap if it has grown past `bytes`. Only between collections.
    pub(super) fn trim(&mut self, bytes: usize) {
        if self.edges.bytes() > bytes {
            self.edges.free();
        }
    }
}
