//! A large live tree beside a stream of short-lived garbage.
//!
//! Each round builds and counts 63 small trees, and stores one more in place of a random subtree of
//! the large one. A node is two pointers.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::forest::{Branch, Entry, Forest, Host, LEFT, Linked, RIGHT, Step, timed_steps};
use super::nodes::tree_size;
use super::percentiles::Percentiles;

/// The standard depth of the live tree, at which it takes 128 MB.
pub const DEPTH: u32 = 22;
pub const ROUNDS: u64 = 60_000;
/// The depths accepted.
pub const DEPTHS: RangeInclusive<i64> = 6..=36;
const SMALL_DEPTH: u32 = 5;
const TREES_PER_ROUND: u64 = 63;

/// What a run counted.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub live_nodes: u64,
    pub short_lived_nodes: u64,
    /// The times of the rounds, each with any pause that fell in it.
    pub steps: Option<Percentiles>,
    #[serde(skip)]
    pub time: Duration,
}

enum Work {
    Plant {
        depth: u32,
    },
    /// Each bit of `path` is one turn on the way down.
    Round {
        depth: u32,
        path: u64,
    },
    Count,
}

fn grow<N: Linked<()>>(nodes: N, depth: u32) -> N::Pointer {
    match depth {
        0 => nodes.node((), [None, None]),
        _ => nodes.node((), [Some(grow(nodes, depth - 1)), Some(grow(nodes, depth - 1))]),
    }
}

fn count<N: Linked<()>>(node: &N::Pointer) -> u64 {
    let below = |side: usize| N::with_child(node, side, |child| child.map_or(0, count::<N>));
    1 + below(LEFT) + below(RIGHT)
}

fn graft<N: Linked<()>>(nodes: N, node: &N::Pointer, turns: u32, path: u64) {
    let side = (path & 1) as usize;
    if turns == 0 {
        return nodes.set_child(node, side, Some(grow(nodes, SMALL_DEPTH)));
    }
    N::with_child(node, side, |child| {
        graft(nodes, child.expect("the tree is whole"), turns - 1, path >> 1)
    });
}

impl Work {
    fn on<N: Linked<()>>(self, nodes: N, anchor: &N::Pointer) -> u64 {
        match self {
            Self::Plant { depth } => {
                nodes.set_child(anchor, LEFT, Some(grow(nodes, depth)));
                0
            }
            Self::Round { depth, path } => {
                let counted =
                    (0..TREES_PER_ROUND).map(|_| count::<N>(&grow(nodes, SMALL_DEPTH))).sum();
                graft(nodes, anchor, depth - SMALL_DEPTH, path << 1 | LEFT as u64);
                counted
            }
            Self::Count => count::<N>(anchor) - 1,
        }
    }
}

impl Step for Work {
    fn run<N: Forest>(self, nodes: N, branch: &Branch<N>, _: &Entry<N>) -> u64 {
        self.on(nodes, branch)
    }
}

/// Runs the benchmark, with a live tree of a depth within [`DEPTHS`].
pub fn run(depth: u32, rounds: u64, mut host: impl Host) -> Result<Outcome> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let start = Instant::now();
    host.step(Work::Plant { depth });
    let (short_lived_nodes, times) =
        timed_steps(rounds, || host.step(Work::Round { depth, path: random.random() }));
    let live_nodes = host.step(Work::Count);
    let time = start.elapsed();
    let right = rounds * TREES_PER_ROUND * tree_size(SMALL_DEPTH);
    ensure!(
        short_lived_nodes == right,
        "the small trees had {short_lived_nodes} nodes, not {right}"
    );
    ensure!(live_nodes == tree_size(depth), "the live tree was left with {live_nodes} nodes");
    Ok(Outcome { live_nodes, short_lived_nodes, steps: Percentiles::of(times), time })
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} live nodes, and {} short-lived ones",
            self.live_nodes, self.short_lived_nodes
        )?;
        self.steps.map_or(Ok(()), |steps| write!(f, "\nrounds: {steps}"))
    }
}
