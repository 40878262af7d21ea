//! binary-trees, as the Computer Language Benchmarks Game defines it.

use std::fmt;
use std::ops::RangeInclusive;
use std::panic::resume_unwind;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::nodes::tree_size;

const MIN_DEPTH: u32 = 4;
/// The benchmark raises a smaller depth to this.
const LEAST_MAX_DEPTH: u32 = MIN_DEPTH + 2;
/// The depths accepted.
pub const DEPTHS: RangeInclusive<i64> = 0..=32;

/// One thread's use of a memory manager.
pub trait Trees {
    /// Keeps a tree alive.
    type Kept;

    /// Builds a tree, counts its nodes and lets it go.
    fn churn(&mut self, depth: u32) -> u64;
    fn keep(&mut self, depth: u32) -> Self::Kept;
    fn count(&mut self, tree: &Self::Kept) -> u64;
}

/// The nodes counted in some trees of one depth.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Batch {
    pub trees: u64,
    pub depth: u32,
    pub check: u64,
}

/// What a run counted. It displays as the benchmark's standard lines.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub stretch: Batch,
    pub batches: Vec<Batch>,
    pub long_lived: Batch,
    #[serde(skip)]
    pub time: Duration,
}

/// The most nodes that are reachable at once.
pub fn peak_nodes(depth: u32, mutators: usize) -> u64 {
    let builders: u64 = (mutators as u64).min(1 << MIN_DEPTH);
    (1 + builders) * tree_size(depth.max(LEAST_MAX_DEPTH))
}

/// Runs the benchmark on `mutators` threads, this one included, which split each depth's trees
/// between them. Each calls `attach` once.
pub fn run<T: Trees>(
    depth: u32,
    mutators: usize,
    attach: impl Fn() -> T + Sync,
) -> Result<Outcome> {
    let depth: u32 = depth.max(LEAST_MAX_DEPTH);
    let mut trees: T = attach();
    let start: Instant = Instant::now();
    let stretch: Batch = Batch { trees: 1, depth: depth + 1, check: trees.churn(depth + 1) };
    let kept: T::Kept = trees.keep(depth);

    let share = |trees: &mut T, mutator: usize| -> Vec<Batch> {
        let batch = |small: u32| -> Batch {
            let all: u64 = 1 << (depth - small + MIN_DEPTH);
            let mine: u64 = (all + mutator as u64) / mutators as u64;
            Batch { trees: mine, depth: small, check: (0..mine).map(|_| trees.churn(small)).sum() }
        };
        (MIN_DEPTH..=depth).step_by(2).map(batch).collect()
    };
    let batches: Vec<Batch> = thread::scope(|scope: &Scope| -> Result<Vec<Batch>> {
        let (share, attach): (&_, &_) = (&share, &attach);
        let others: Vec<ScopedJoinHandle<Vec<Batch>>> = (1..mutators)
            .map(|mutator| {
                thread::Builder::new().spawn_scoped(scope, move || share(&mut attach(), mutator))
            })
            .collect::<Result<_, _>>()
            .context("cannot start a mutator thread")?;
        let mut batches: Vec<Batch> = share(&mut trees, 0);
        for other in others {
            let parts: Vec<Batch> = other.join().unwrap_or_else(|panic| resume_unwind(panic));
            for (batch, part) in batches.iter_mut().zip(parts) {
                batch.trees += part.trees;
                batch.check += part.check;
            }
        }
        Ok(batches)
    })?;

    let long_lived: Batch = Batch { trees: 1, depth, check: trees.count(&kept) };
    let outcome: Outcome = Outcome { stretch, batches, long_lived, time: start.elapsed() };
    for Batch { trees, depth, check } in outcome.all() {
        let right: u64 = trees * tree_size(depth);
        ensure!(check == right, "the trees of depth {depth} had {check} nodes, not {right}");
    }
    Ok(outcome)
}

impl Outcome {
    /// The nodes counted in all.
    pub fn nodes(&self) -> u64 {
        self.all().map(|batch| batch.check).sum()
    }

    fn all(&self) -> impl Iterator<Item = Batch> {
        self.batches.iter().copied().chain([self.stretch, self.long_lived])
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { stretch, batches, long_lived, .. }: &Self = self;
        writeln!(f, "stretch tree of depth {}\t check: {}", stretch.depth, stretch.check)?;
        for Batch { trees, depth, check } in batches {
            writeln!(f, "{trees}\t trees of depth {depth}\t check: {check}")?;
        }
        write!(f, "long lived tree of depth {}\t check: {}", long_lived.depth, long_lived.check)
    }
}
