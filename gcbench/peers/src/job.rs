//! The workloads, and one measurement of one of them.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::{self, Trees};
use gcbench::workloads::classic::{self, Classic};
use gcbench::workloads::forest::Host;
use gcbench::workloads::percentiles::Percentiles;
use gcbench::workloads::{peak_resident_bytes, splay, steady};
use serde::{Deserialize, Serialize};

use crate::cells::Census;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// binary-trees, from the Computer Language Benchmarks Game
    BinaryTrees,
    /// GCBench, by Ellis, Kovac and Boehm
    Classic,
    /// binary-trees on two mutator threads
    TwoMutators,
    /// A large live tree beside a stream of short-lived ones
    Steady,
    /// A splay tree whose entries keep being replaced, after V8's benchmark
    Splay,
    /// One full collection of a live random graph of degree 3
    Random,
    /// One full collection of a live tree of degree 3
    Tree,
    /// One full collection of a V8 heap snapshot
    Snapshot,
}

impl Workload {
    /// Whether it keeps changing a long-lived tree, which takes a collector.
    pub fn is_forest(self) -> bool {
        matches!(self, Self::Steady | Self::Splay)
    }

    /// Whether it times one collection of a graph.
    pub fn is_collection(self) -> bool {
        matches!(self, Self::Random | Self::Tree | Self::Snapshot)
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A workload with its input.
pub enum Job {
    BinaryTrees { depth: u32, mutators: usize },
    Classic { depth: u32 },
    Forest(ForestJob),
    Collect(Box<Graph>),
}

#[derive(Clone, Copy)]
pub enum ForestJob {
    Steady { depth: u32, rounds: u64 },
    Splay { entries: u64, rounds: u64 },
}

impl ForestJob {
    /// At the standard size for the standard `depth`, and at half of it for each level less.
    pub fn new(workload: Workload, depth: u32) -> Self {
        let scaled = |count: u64| (count << depth >> classic::STRETCH_DEPTH).max(1);
        let rounds = |standard: u64| scaled(standard).min(standard);
        match workload {
            Workload::Splay => {
                Self::Splay { entries: scaled(splay::ENTRIES), rounds: rounds(splay::ROUNDS) }
            }
            _ => Self::Steady {
                depth: depth + steady::DEPTH - classic::STRETCH_DEPTH,
                rounds: rounds(steady::ROUNDS),
            },
        }
    }

    pub fn run(self, host: impl Host) -> Result<Sample> {
        let (time, checksum, steps) = match self {
            Self::Steady { depth, rounds } => steady::run(depth, rounds, host)
                .map(|it| (it.time, it.live_nodes + it.short_lived_nodes, it.steps))?,
            Self::Splay { entries, rounds } => {
                splay::run(entries, rounds, host).map(|it| (it.time, it.checksum, it.steps))?
            }
        };
        Ok(Sample { steps, ..Sample::new(time, checksum) })
    }
}

impl fmt::Display for ForestJob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steady { depth, rounds } => write!(f, "steady, depth {depth}, {rounds} rounds"),
            Self::Splay { entries, rounds } => {
                write!(f, "splay, {entries} entries, {rounds} rounds")
            }
        }
    }
}

impl Job {
    /// Runs an allocation workload. Each of its threads calls `attach` once.
    pub fn allocate<T: Trees + Classic>(&self, attach: impl Fn() -> T + Sync) -> Result<Sample> {
        match *self {
            Self::BinaryTrees { depth, mutators } => binary_trees::run(depth, mutators, attach)
                .map(|outcome| Sample::new(outcome.time, outcome.nodes())),
            Self::Classic { depth } => classic::run(depth, attach())
                .map(|outcome| Sample::new(outcome.time, outcome.checksum)),
            Self::Forest(_) | Self::Collect(_) => bail!("this peer is no collector"),
        }
    }
}

/// What a child process reports.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Sample {
    pub time_ms: f64,
    pub checksum: u64,
    pub peak_bytes: Option<u64>,
    pub longest_pause_ms: Option<f64>,
    /// The times of the rounds of steady or splay, each with any pause that fell in it.
    pub steps: Option<Percentiles>,
    /// Spent on warm-ups beyond the one that every peer gets.
    pub extra_warm_up_ms: f64,
}

impl Sample {
    fn new(time: Duration, checksum: u64) -> Self {
        let time_ms: f64 = time.as_secs_f64() * 1e3;
        Self {
            time_ms,
            checksum,
            peak_bytes: peak_resident_bytes(),
            longest_pause_ms: None,
            steps: None,
            extra_warm_up_ms: 0.0,
        }
    }

    /// Calls `collect` once to warm up, and times a second call.
    pub fn of_collection(mut collect: impl FnMut()) -> Self {
        collect();
        let start: Instant = Instant::now();
        collect();
        Self::new(start.elapsed(), 0)
    }

    pub fn with_census(self, census: Census) -> Self {
        Self { checksum: census.checksum, ..self }
    }

    pub fn with_pause(self, longest: Duration) -> Self {
        Self { longest_pause_ms: Some(longest.as_secs_f64() * 1e3), ..self }
    }
}
