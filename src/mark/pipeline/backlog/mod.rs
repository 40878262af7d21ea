//! Marking a scattered graph in the order of its addresses.
//!
//! Following each edge at once costs a cache miss for its mark and another for its cell. With an
//! open backlog a worker only notes its edges, in a private bitmap. It then walks the blocks in *passes*,
//! and tests a whole word of edges against a word of marks. The cells that turn grey are in order,
//! and an edge that was noted twice is followed once.
//!
//! A pass reads the whole bitmap, which pays only on a wide graph. A depth-first stack does not show
//! the width, so the backlog opens on trial, and stays open while passes find many cells or ever more.

mod block_edges;
mod edge_set;

use std::sync::Arc;

pub(in crate::mark) use block_edges::BlockEdges;
use edge_set::{CHUNK_BYTES, EdgeSet};

use super::access::{Access, Sole};
use crate::heap::spacing::Grid;
use crate::heap::{BLOCK_BYTES, Heap};
use crate::mark::tuning::{
    backlog_backoff, backlog_cells_per_block, backlog_min_cells, backlog_sample, bitmap_edges,
    cached_chunks, refill_cells,
};
use crate::stats::paths::{Path, PathCounts};
use crate::trace::CellAddress;

const CHUNK_BLOCKS: usize = CHUNK_BYTES / BLOCK_BYTES;
/// Heaps whose blocks fill less than a quarter of their chunks, beyond this many, get no bitmap.
const SPARE_CHUNKS: usize = 16;

/// The blocks of all heaps, in the order of a pass. With none, no backlog opens.
pub(in crate::mark) type BlockOrder = Arc<[Grid]>;

/// The order takes turns between the workers' shares of the blocks, so that a pass keeps sending edges
/// to the others.
pub(in crate::mark) fn block_order(heaps: &[&Heap], workers: usize) -> BlockOrder {
    let blocks = Vec::from_iter(heaps.iter().flat_map(|heap| heap.grids()));
    let share = blocks.len().div_ceil(workers);
    let turn = |turn: usize| {
        blocks.chunks(share).filter_map(move |share| share.chunks(CHUNK_BLOCKS).nth(turn))
    };
    Vec::from_iter((0..share.div_ceil(CHUNK_BLOCKS)).flat_map(turn)).concat().into()
}

fn distinct(numbers: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut numbers: Vec<usize> = numbers.collect();
    // Most repeats are neighbours, and need not be sorted.
    numbers.dedup();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

/// Whether a sample of `cells` lies in many blocks. The cache serves a few blocks well.
pub(super) fn is_far_flung(cells: &[CellAddress]) -> bool {
    let sample = &cells[cells.len().saturating_sub(backlog_sample())..];
    2 * distinct(sample.iter().map(|cell| cell.get() / BLOCK_BYTES)).len() >= sample.len()
}

#[derive(Default)]
pub(in crate::mark) struct Backlog {
    blocks: BlockOrder,
    pub(in crate::mark) edges: EdgeSet,
    pub(in crate::mark) paths: PathCounts,
    /// What the last refill found in other workers' blocks.
    pub(in crate::mark) foreign: Vec<BlockEdges>,
    /// For stress tests, whose heaps are too small to need stages.
    #[cfg(feature = "__stress")]
    always_stages: bool,
    /// If not, it holds no edge.
    is_open: bool,
    /// The scattered edges that were followed without it, and at how many it next opens.
    edges_seen: usize,
    next_trial: usize,
    /// The next block to visit.
    next: usize,
    /// The blocks left in this pass, the cells that it has found, and those that it must find for
    /// another to follow.
    blocks_left: usize,
    found: usize,
    goal: usize,
}

impl Backlog {
    #[cfg(feature = "__stress")]
    pub(in crate::mark) fn set_always_stages(&mut self, always: bool) {
        self.always_stages = always;
    }

    /// Readies it for a collection. Each worker starts its passes at another block.
    pub(in crate::mark) fn begin(&mut self, blocks: &BlockOrder, worker: usize, workers: usize) {
        (self.blocks, self.edges_seen) = (Arc::clone(blocks), 0);
        self.next = blocks.len() / workers * worker;
        self.next_trial = self.price_of_pass();
    }

    pub(in crate::mark) fn end(&mut self) {
        // An edge left here would be a live cell freed.
        assert!(!self.is_open && self.foreign.is_empty(), "a backlog outlived its marking");
        self.blocks = BlockOrder::default();
    }

    fn price_of_pass(&self) -> usize {
        backlog_min_cells().max(self.blocks.len().saturating_mul(backlog_cells_per_block()))
    }

    #[inline(always)]
    pub(in crate::mark) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Takes `edges` if it is open, and says whether it did.
    #[inline(always)]
    pub(in crate::mark) fn offer(&mut self, edges: &[CellAddress]) -> bool {
        if self.is_open {
            self.edges.insert(edges, &mut self.paths);
        }
        self.is_open
    }

    /// Counts a step's scattered `edges`, and opens on trial when there have been enough.
    #[inline(always)]
    pub(in crate::mark) fn consider_opening(&mut self, edges: &[CellAddress]) {
        self.edges_seen += edges.len();
        if self.edges_seen >= self.next_trial && !self.blocks.is_empty() {
            self.start_trial(edges);
        }
    }

    #[cold]
    fn start_trial(&mut self, edges: &[CellAddress]) {
        if !is_far_flung(edges) {
            self.paths.count(Path::BacklogDeclined);
            self.next_trial = self.edges_seen.saturating_add(self.price_of_pass());
        } else if self.cover_blocks() {
            self.paths.count(Path::BacklogOpened);
            self.is_open = true;
            self.next_trial = self.edges_seen.saturating_mul(backlog_backoff());
            self.start_pass(1);
        } else {
            self.paths.count(Path::BacklogUncovered);
            self.next_trial = usize::MAX;
        }
    }

    fn cover_blocks(&mut self) -> bool {
        let chunks: Vec<usize> =
            distinct(self.blocks.iter().map(|block| block.entry.address() / CHUNK_BYTES));
        let needs_stages = chunks.len() > cached_chunks();
        #[cfg(feature = "__stress")]
        let needs_stages = needs_stages || self.always_stages;
        chunks.len() <= 4 * self.blocks.len() / CHUNK_BLOCKS + SPARE_CHUNKS
            && self.edges.cover(&chunks, needs_stages).is_some()
    }

    fn start_pass(&mut self, goal: usize) {
        (self.blocks_left, self.found, self.goal) = (self.blocks.len(), 0, goal);
    }

    /// Follows the edges into the next few blocks. Cells turn grey on `stack`, and the edges into
    /// other workers' blocks go to `self.foreign`.
    #[inline(never)]
    pub(in crate::mark) fn refill<A: Access>(&mut self, access: A, stack: &mut Vec<CellAddress>) {
        self.paths.count(match access.owner() {
            Some(_) => Path::RefillOwned,
            None if A::IS_ATOMIC => Path::RefillAtomic,
            None => Path::RefillSerial,
        });
        let enough = stack.len() + refill_cells();
        while stack.len() < enough
            && self.foreign.len() <= refill_cells() / bitmap_edges().min(BLOCK_BYTES)
        {
            self.found += self.visit_next(access, stack);
            self.blocks_left -= 1;
            if self.blocks_left == 0 {
                if self.found < self.goal {
                    return self.close(access, stack);
                }
                self.paths.count(Path::BacklogPass);
                self.start_pass(self.price_of_pass().min(self.found + self.found / 2 + 1));
            }
        }
    }

    /// Follows all its edges at once.
    #[cold]
    pub(in crate::mark) fn close(&mut self, access: impl Access, stack: &mut Vec<CellAddress>) {
        if std::mem::take(&mut self.is_open) {
            self.paths.count(Path::BacklogClosed);
            for _ in 0..self.blocks.len() {
                self.visit_next(access, stack);
            }
        }
    }

    /// Returns the cells that turned grey.
    #[inline(always)]
    fn visit_next<A: Access>(&mut self, access: A, stack: &mut Vec<CellAddress>) -> usize {
        let block = self.blocks[self.next];
        self.next = if self.next + 1 == self.blocks.len() { 0 } else { self.next + 1 };
        let Some(cells) = self.edges.take_block(block.entry.address(), &mut self.paths) else {
            return 0;
        };
        let edges = BlockEdges { block, cells };
        if access.owner().is_none_or(|owner| block.entry.claim(owner.worker) == owner.worker) {
            return edges.shade::<A>(stack);
        }
        self.foreign.push(edges);
        0
    }

    /// Takes the edges into one of this worker's blocks.
    pub(in crate::mark) fn receive(&mut self, edges: &BlockEdges, stack: &mut Vec<CellAddress>) {
        if self.is_open {
            self.edges.insert_block(edges.block.entry.address(), &edges.cells);
        } else {
            edges.shade::<Sole>(stack);
        }
    }
}
