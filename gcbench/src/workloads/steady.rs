//! A large live tree beside a stream of short-lived garbage.
//!
//! Each round builds and counts some small trees, and stores one more in place of a random subtree of
//! the large one. A node is two pointers. `churn` is the same program in shorter rounds.

use std::fmt;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::forest::{Branch, Entry, Forest, Host, LEFT, Linked, RIGHT, Step};
use super::nodes::tree_size;
use super::stopwatch::{Stopwatch, Timing};

/// The standard depth of the live tree, at which it takes 128 MB.
pub const DEPTH: u32 = 22;
/// The depths accepted.
pub const DEPTHS: RangeInclusive<i64> = 6..=36;
const SMALL_DEPTH: u32 = 5;
/// The live tree is planted in subtrees of this depth, each as big as a round of churn.
const PLANTED_DEPTH: u32 = 8;

pub const STEADY: Pace = Pace { trees: 63, rounds: 60_000 };
pub const CHURN: Pace = Pace { trees: 7, rounds: 300_000 };

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The short-lived trees of each round.
    pub trees: u64,
    pub rounds: u64,
}

/// What a run counted.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub live_nodes: u64,
    pub short_lived_nodes: u64,
}

/// Each bit of a `path`, from the lowest, is one turn on the way down from the root.
enum Work {
    Plant { depth: u32, turns: u32, path: u64 },
    Round { trees: u64, turns: u32, path: u64 },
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

/// Grows a subtree at the end of `path`, and any node that is missing on the way.
fn plant<N: Linked<()>>(nodes: N, node: &N::Pointer, turns: u32, path: u64, depth: u32) {
    let side = (path & 1) as usize;
    let child = N::child(node, side).unwrap_or_else(|| {
        let child = grow(nodes, if turns == 0 { depth } else { 0 });
        nodes.set_child(node, side, Some(child.clone()));
        child
    });
    if turns > 0 {
        plant(nodes, &child, turns - 1, path >> 1, depth);
    }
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
            Self::Plant { depth, turns, path } => {
                plant(nodes, anchor, turns, path << 1 | LEFT as u64, depth);
                0
            }
            Self::Round { trees, turns, path } => {
                let counted = (0..trees).map(|_| count::<N>(&grow(nodes, SMALL_DEPTH))).sum();
                graft(nodes, anchor, turns, path << 1 | LEFT as u64);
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
pub fn run(depth: u32, pace: Pace, mut host: impl Host) -> Result<(Outcome, Timing)> {
    let Pace { trees, rounds } = pace;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(super::SEED);
    let mut watch = Stopwatch::start(rounds);
    let turns = depth.saturating_sub(PLANTED_DEPTH);
    watch.set_up(1 << turns, |subtree| {
        // From left to right, as recursion would go.
        let path = subtree.reverse_bits().rotate_left(turns);
        host.step(Work::Plant { depth: depth - turns, turns, path });
    });
    let (turns, mut short_lived_nodes) = (depth - SMALL_DEPTH, 0);
    watch.run(|_| {
        short_lived_nodes += host.step(Work::Round { trees, turns, path: random.random() });
    });
    let live_nodes = host.step(Work::Count);
    let timing = watch.stop();
    let right = rounds * trees * tree_size(SMALL_DEPTH);
    ensure!(
        short_lived_nodes == right,
        "the small trees had {short_lived_nodes} nodes, not {right}"
    );
    ensure!(live_nodes == tree_size(depth), "the live tree was left with {live_nodes} nodes");
    Ok((Outcome { live_nodes, short_lived_nodes }, timing))
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} live nodes, and {} short-lived ones", self.live_nodes, self.short_lived_nodes)
    }
}
