//! GCBench, by John Ellis and Pete Kovac as modified by Hans Boehm.
//!
//! A node has two pointers and two 32-bit integers. Beside a long-lived tree and array, trees of
//! each depth are built top-down and then bottom-up, twice the stretch tree's nodes each way.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::Serialize;

use super::nodes::tree_size;

/// The standard depth of the stretch tree. The long-lived tree is two less deep.
pub const STRETCH_DEPTH: u32 = 18;
/// The depths accepted for the stretch tree.
pub const DEPTHS: RangeInclusive<i64> = 6..=32;
/// The doubles in the long-lived array.
pub const ARRAY_LEN: usize = 500_000;
const MIN_DEPTH: u32 = 4;

/// A memory manager's part in the benchmark.
pub trait Classic {
    /// Keeps a tree and an array alive.
    type Kept;

    /// Builds a tree parents first, takes its [height](super::nodes::Nodes::height) and lets it go.
    fn top_down(&mut self, depth: u32) -> u64;
    /// The same, children first.
    fn bottom_up(&mut self, depth: u32) -> u64;
    /// Builds a tree parents first, and an array of [`ARRAY_LEN`] [elements](element).
    fn keep(&mut self, depth: u32) -> Self::Kept;
    /// Counts the tree's nodes, and tests the array with [`is_intact`].
    fn inspect(&mut self, kept: &Self::Kept) -> (u64, bool);
}

/// The array's first half holds the reciprocals of its indices.
#[inline]
pub fn element(index: usize) -> f64 {
    if index < ARRAY_LEN / 2 { 1.0 / index as f64 } else { 0.0 }
}

/// Whether `array` is still as it was made, by a sample from every page.
pub fn is_intact(array: &[f64]) -> bool {
    array.len() == ARRAY_LEN && (0..ARRAY_LEN).step_by(500).all(|at| array[at] == element(at))
}

/// The trees of one depth.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Batch {
    pub depth: u32,
    /// Built in each direction.
    pub trees: u64,
    pub top_down_ms: f64,
    pub bottom_up_ms: f64,
}

/// What a run built.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub stretch_depth: u32,
    pub batches: Vec<Batch>,
    pub long_lived_nodes: u64,
    /// The heights of the short-lived trees, plus the nodes of the long-lived one.
    pub checksum: u64,
    #[serde(skip)]
    pub time: Duration,
}

/// Runs the benchmark, with a stretch tree of a depth within [`DEPTHS`].
pub fn run<C: Classic>(stretch_depth: u32, mut heap: C) -> Result<Outcome> {
    let max_depth: u32 = stretch_depth - 2;
    let start: Instant = Instant::now();
    let mut heights: u64 = heap.bottom_up(stretch_depth);
    let mut right: u64 = u64::from(stretch_depth) + 1;
    let kept: C::Kept = heap.keep(max_depth);

    let mut batches: Vec<Batch> = Vec::new();
    for depth in (MIN_DEPTH..=max_depth).step_by(2) {
        let trees: u64 = 2 * tree_size(stretch_depth) / tree_size(depth);
        let first: Instant = Instant::now();
        heights += (0..trees).map(|_| heap.top_down(depth)).sum::<u64>();
        let second: Instant = Instant::now();
        heights += (0..trees).map(|_| heap.bottom_up(depth)).sum::<u64>();
        right += 2 * trees * (u64::from(depth) + 1);
        batches.push(Batch {
            depth,
            trees,
            top_down_ms: (second - first).as_secs_f64() * 1e3,
            bottom_up_ms: second.elapsed().as_secs_f64() * 1e3,
        });
    }

    let (nodes, intact): (u64, bool) = heap.inspect(&kept);
    let time: Duration = start.elapsed();
    ensure!(heights == right, "the trees' heights came to {heights}, not {right}");
    ensure!(nodes == tree_size(max_depth), "the long-lived tree was left with {nodes} nodes");
    ensure!(intact, "the long-lived array was overwritten");
    Ok(Outcome { stretch_depth, batches, long_lived_nodes: nodes, checksum: heights + nodes, time })
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "stretch tree of depth {}", self.stretch_depth)?;
        for Batch { depth, trees, top_down_ms, bottom_up_ms } in &self.batches {
            write!(f, "{trees:>6} trees of depth {depth:>2}: ")?;
            writeln!(f, "top-down {top_down_ms:.1} ms, bottom-up {bottom_up_ms:.1} ms")?;
        }
        let nodes: u64 = self.long_lived_nodes;
        write!(f, "long-lived tree of {nodes} nodes and array of {ARRAY_LEN} doubles: intact")
    }
}
