//! The workloads, their flags, and the memory that they need.

use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::HumanBytes;
use serde::{Serialize, Serializer};

use super::EXAMPLES;
use crate::flags::{count_in, duration};
use crate::graph::limits::Budget;
use crate::workloads::nodes::tree_size;
use crate::workloads::percentiles::ms;
use crate::workloads::quiesce::{Pair, Record};
use crate::workloads::steady::{CHURN, STEADY};
use crate::workloads::{binary_trees, cache, classic, game, grow, splay, steady};

const MAX_MUTATORS: u64 = 256;
const MAX_ENTRIES: u64 = 1_000_000_000;
/// The time of each round is kept.
const MAX_ROUNDS: u64 = 10_000_000;

#[derive(Clone, Copy, Debug, clap::Subcommand, Serialize)]
#[serde(tag = "workload", rename_all = "kebab-case")]
pub enum Workload {
    /// binary-trees, from the Computer Language Benchmarks Game
    #[command(after_help = EXAMPLES)]
    BinaryTrees {
        /// Depth of the long-lived tree; the benchmark raises it to at least 6
        #[arg(long, value_name = "N", default_value_t = 18, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u32>(binary_trees::DEPTHS))]
        depth: u32,
        /// Threads that split each depth's trees between them
        #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<usize>(1..=MAX_MUTATORS))]
        mutators: usize,
    },
    /// GCBench, by Ellis, Kovac and Boehm
    #[command(after_help = EXAMPLES)]
    Classic {
        /// Depth of the stretch tree; the long-lived tree is two less deep
        #[arg(long, value_name = "N", default_value_t = classic::STRETCH_DEPTH)]
        #[arg(value_parser = count_in::<u32>(classic::DEPTHS))]
        #[arg(allow_negative_numbers = true)]
        depth: u32,
    },
    /// A large live tree beside a stream of short-lived ones
    #[command(after_help = EXAMPLES)]
    Steady {
        /// Depth of the live tree, which takes 128 MB at 22 and 1 GB at 25
        #[arg(long, value_name = "N", default_value_t = steady::DEPTH, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u32>(steady::DEPTHS))]
        depth: u32,
        /// Rounds, each of 64 small trees
        #[arg(long, value_name = "N", default_value_t = STEADY.rounds, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
    /// The same in shorter rounds, which show the pauses
    #[command(after_help = EXAMPLES)]
    Churn {
        /// Depth of the live tree, which takes 128 MB at 22 and 1 GB at 25
        #[arg(long, value_name = "N", default_value_t = steady::DEPTH, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u32>(steady::DEPTHS))]
        depth: u32,
        /// Rounds, each of 8 small trees
        #[arg(long, value_name = "N", default_value_t = CHURN.rounds, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
    /// A splay tree whose entries keep being replaced, after V8's benchmark
    #[command(after_help = EXAMPLES)]
    Splay {
        /// Entries in the tree, of about 6 KB each
        #[arg(long, value_name = "N", default_value_t = splay::ENTRIES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ENTRIES))]
        entries: u64,
        /// Rounds, each of which replaces 80 entries
        #[arg(long, value_name = "N", default_value_t = splay::ROUNDS, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
    /// A big cache whose entries have destructors, and keep being replaced
    #[command(after_help = EXAMPLES)]
    Cache {
        /// Entries in the cache, of about 100 bytes each
        #[arg(long, value_name = "N", default_value_t = cache::ENTRIES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ENTRIES))]
        entries: u64,
        /// Rounds, each of which replaces 50 entries
        #[arg(long, value_name = "N", default_value_t = cache::ROUNDS, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
    /// A game's loop over one large GcVec, with a step of the collector in each frame
    #[command(after_help = EXAMPLES)]
    Game {
        /// Entities in the GcVec, of about 100 bytes each
        #[arg(long, value_name = "N", default_value_t = game::ENTRIES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ENTRIES))]
        entries: u64,
        /// Frames, each of which makes 1 MB of garbage and replaces 2,000 entities
        #[arg(long, value_name = "N", default_value_t = game::FRAMES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(3..=MAX_ROUNDS / game::ROUNDS_PER_FRAME))]
        frames: u64,
        /// The time that each frame offers the collector
        #[arg(long, value_name = "TIME", default_value = "1ms", allow_hyphen_values = true)]
        #[arg(value_parser = duration)]
        #[serde(rename = "step_ms", serialize_with = "in_ms")]
        step: Duration,
    },
    /// A GcVec or a GcMap that grows from nothing
    #[command(after_help = EXAMPLES)]
    Grow {
        /// What grows
        #[arg(long, value_enum, default_value_t = grow::Container::Vec)]
        container: grow::Container,
        /// Entries at the end; each round adds 100
        #[arg(long, value_name = "N", default_value_t = grow::ENTRIES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ENTRIES))]
        entries: u64,
    },
}

fn in_ms<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(ms(*time))
}

impl Workload {
    pub fn has_rounds(self) -> bool {
        !matches!(self, Self::BinaryTrees { .. } | Self::Classic { .. })
    }

    /// Allows for as much garbage as there is reachable data.
    pub fn check_memory(self) -> Result<()> {
        let deep = |depth: u32, nodes, bytes| ("--depth", depth.into(), nodes * bytes as u64);
        let many = |entries: u64, bytes| ("--entries", entries, entries * bytes);
        let (flag, value, reachable_bytes): (&str, u64, u64) = match self {
            Self::BinaryTrees { depth, mutators } => {
                deep(depth, binary_trees::peak_nodes(depth, mutators), size_of::<Pair>())
            }
            Self::Classic { depth } => deep(depth, tree_size(depth), size_of::<Record>()),
            Self::Steady { depth, .. } | Self::Churn { depth, .. } => {
                deep(depth, tree_size(depth), size_of::<Pair>())
            }
            Self::Splay { entries, .. } => many(entries, splay::ENTRY_BYTES),
            Self::Cache { entries, .. } => many(entries, cache::ENTRY_BYTES),
            Self::Game { entries, .. } => many(entries, game::ENTRY_BYTES),
            Self::Grow { entries, .. } => many(entries, grow::ENTRY_BYTES),
        };
        let (needed, budget) = (2 * reachable_bytes, Budget::available());
        ensure!(
            needed <= budget.bytes,
            "{flag} {value} is too large for memory: it needs about {}, and {budget}",
            HumanBytes(needed)
        );
        Ok(())
    }
}
