//! Object graphs as plain data: generated or read from a file, and never touching a collector.

mod args;
pub mod export;
mod generate;
pub mod limits;
mod names;
pub mod read;
mod reference;

use std::ops::Range;

pub(crate) use args::GENERATOR_FLAGS;
pub use args::{GraphArgs, Shape};
pub use names::Names;

/// A weak-map entry: `value` is alive through it only while both `table` and `key` are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ephemeron {
    pub table: u32,
    pub key: u32,
    pub value: u32,
}

/// Cells numbered from 0, with their pointers in compressed sparse rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    /// Cell `c` points to `targets[offsets[c]..offsets[c + 1]]`.
    pub offsets: Vec<u32>,
    pub targets: Vec<u32>,
    pub ephemerons: Vec<Ephemeron>,
    pub roots: Vec<u32>,
    /// The heap of each cell, below `heaps`.
    pub heap_of: Vec<u16>,
    /// At least 1. A heap may be empty.
    pub heaps: usize,
    /// The ids that a file gave its cells.
    pub names: Option<Names>,
}

impl Graph {
    /// A graph in one heap with no roots. Each cell keeps its pointers in the order given.
    pub fn from_edges(cells: usize, edges: &[(u32, u32)]) -> Graph {
        let (offsets, targets): (Vec<u32>, Vec<u32>) = group(cells, edges.iter().copied());
        Graph::from_rows(offsets, targets)
    }

    /// A graph in one heap with no roots.
    pub fn from_rows(offsets: Vec<u32>, targets: Vec<u32>) -> Graph {
        let heap_of: Vec<u16> = vec![0; offsets.len() - 1];
        Graph {
            offsets,
            targets,
            ephemerons: vec![],
            roots: vec![],
            heap_of,
            heaps: 1,
            names: None,
        }
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of strong pointers. Ephemerons are not counted.
    pub fn edges(&self) -> usize {
        self.targets.len()
    }

    /// The cells that `cell` points to.
    #[inline]
    pub fn successors(&self, cell: u32) -> &[u32] {
        &self.targets[row(&self.offsets, cell)]
    }

    /// The measured share of pointers that cross heaps, or 0 if there are no pointers.
    pub fn cross_share(&self) -> f64 {
        let crossings = |(cell, &heap): (u32, &u16)| -> usize {
            self.successors(cell).iter().filter(|&&to| self.heap_of[to as usize] != heap).count()
        };
        (0..).zip(&self.heap_of).map(crossings).sum::<usize>() as f64 / self.edges().max(1) as f64
    }

    /// Gives each heap a contiguous range of cells. `skew` is the share in the first heap.
    pub fn assign_heaps(&mut self, heaps: usize, skew: Option<f64>) {
        self.heap_of = heap_labels(&heap_sizes(self.cells(), heaps, skew));
        self.heaps = heaps;
    }
}

#[inline]
fn row(offsets: &[u32], cell: u32) -> Range<usize> {
    offsets[cell as usize] as usize..offsets[cell as usize + 1] as usize
}

/// Sorts `(row, item)` pairs into offsets and items, stably and in linear time.
fn group(rows: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> (Vec<u32>, Vec<u32>) {
    // Shifted by one, so that filling each row moves its start into place as its end.
    let mut offsets: Vec<u32> = vec![0; rows + 2];
    pairs.clone().for_each(|(row, _)| offsets[row as usize + 2] += 1);
    (1..offsets.len()).for_each(|row| offsets[row] += offsets[row - 1]);
    let mut items: Vec<u32> = vec![0; offsets.pop().unwrap_or(0) as usize];
    for (row, item) in pairs {
        let next: &mut u32 = &mut offsets[row as usize + 1];
        items[*next as usize] = item;
        *next += 1;
    }
    (offsets, items)
}

/// Splits `cells` among the heaps. No heap's part shrinks when `cells` grows.
fn heap_sizes(cells: usize, heaps: usize, skew: Option<f64>) -> Vec<usize> {
    let evenly = |cells: usize, heaps: usize| {
        (0..heaps).map(move |heap| cells / heaps + usize::from(heap < cells % heaps))
    };
    match skew {
        Some(skew) if heaps > 1 => {
            let first: usize = (cells as f64 * skew).round() as usize;
            std::iter::once(first).chain(evenly(cells - first, heaps - 1)).collect()
        }
        _ => evenly(cells, heaps).collect(),
    }
}

/// Each heap's number, repeated once for each of its cells.
fn heap_labels(sizes: &[usize]) -> Vec<u16> {
    let mut labels: Vec<u16> = Vec::with_capacity(sizes.iter().sum());
    (0..).zip(sizes).for_each(|(heap, &size)| labels.resize(labels.len() + size, heap));
    labels
}
