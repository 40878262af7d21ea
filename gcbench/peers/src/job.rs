//! The workloads, and one measurement of one of them.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::{self, Trees};
use gcbench::workloads::cache::{self, Cache};
use gcbench::workloads::classic::{self, Classic};
use gcbench::workloads::forest::Host;
use gcbench::workloads::percentiles::{Percentiles, ms};
use gcbench::workloads::steady::{CHURN, Pace, STEADY};
use gcbench::workloads::stopwatch::Timing;
use gcbench::workloads::utilisation::Utilisation;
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
    /// The same in shorter rounds, which show the pauses
    Churn,
    /// A splay tree whose entries keep being replaced, after V8's benchmark
    Splay,
    /// A big cache whose entries own strings, and keep being replaced
    Cache,
    /// One full collection of a live random graph of degree 3
    Random,
    /// One full collection of a live tree of degree 3
    Tree,
    /// One full collection of a V8 heap snapshot
    Snapshot,
}

impl Workload {
    /// Whether it keeps changing long-lived data in short rounds, which takes a collector.
    pub fn has_rounds(self) -> bool {
        matches!(self, Self::Steady | Self::Churn | Self::Splay | Self::Cache)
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
    Cache(CacheJob),
    Collect(Box<Graph>),
}

#[derive(Clone, Copy)]
pub enum ForestJob {
    Steady { depth: u32, pace: Pace },
    Splay { entries: u64, rounds: u64 },
}

impl ForestJob {
    pub fn run(self, host: impl Host) -> Result<Sample> {
        match self {
            Self::Steady { depth, pace } => steady::run(depth, pace, host)
                .map(|(it, timing)| Sample::new(timing, it.live_nodes + it.short_lived_nodes)),
            Self::Splay { entries, rounds } => splay::run(entries, rounds, host)
                .map(|(it, timing)| Sample::new(timing, it.checksum)),
        }
    }
}

#[derive(Clone, Copy)]
pub struct CacheJob {
    pub entries: u64,
    pub rounds: u64,
}

impl CacheJob {
    pub fn run(self, cache: impl Cache) -> Result<Sample> {
        let (outcome, timing) = cache::run(self.entries, self.rounds, cache)?;
        Ok(Sample::new(timing, outcome.checksum))
    }
}

impl Job {
    /// At the standard size for the standard `depth`, and at half of it for each level less. `None`
    /// if the workload needs a graph.
    pub fn sized(workload: Workload, depth: u32) -> Option<Self> {
        let scaled = |count: u64| (count << depth >> classic::STRETCH_DEPTH).max(1);
        let rounds = |standard: u64| scaled(standard).min(standard);
        let steady = |pace: Pace| ForestJob::Steady {
            depth: depth + steady::DEPTH - classic::STRETCH_DEPTH,
            pace: Pace { rounds: rounds(pace.rounds), ..pace },
        };
        Some(match workload {
            Workload::BinaryTrees => Self::BinaryTrees { depth, mutators: 1 },
            Workload::TwoMutators => Self::BinaryTrees { depth, mutators: 2 },
            Workload::Classic => Self::Classic { depth },
            Workload::Steady => Self::Forest(steady(STEADY)),
            Workload::Churn => Self::Forest(steady(CHURN)),
            Workload::Splay => Self::Forest(ForestJob::Splay {
                entries: scaled(splay::ENTRIES),
                rounds: rounds(splay::ROUNDS),
            }),
            Workload::Cache => Self::Cache(CacheJob {
                entries: scaled(cache::ENTRIES),
                rounds: rounds(cache::ROUNDS),
            }),
            Workload::Random | Workload::Tree | Workload::Snapshot => return None,
        })
    }

    /// Runs an allocation workload. Each of its threads calls `attach` once.
    pub fn allocate<T: Trees + Classic>(&self, attach: impl Fn() -> T + Sync) -> Result<Sample> {
        match *self {
            Self::BinaryTrees { depth, mutators } => binary_trees::run(depth, mutators, attach)
                .map(|outcome| Sample::new(outcome.time, outcome.nodes())),
            Self::Classic { depth } => classic::run(depth, attach())
                .map(|outcome| Sample::new(outcome.time, outcome.checksum)),
            _ => bail!("this peer takes no part in this workload"),
        }
    }
}

/// What a child process reports.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sample {
    pub time_ms: f64,
    pub checksum: u64,
    pub peak_bytes: Option<u64>,
    pub longest_pause_ms: Option<f64>,
    /// The times of the rounds, each with any pause that fell in it.
    pub steps: Option<Percentiles>,
    pub utilisation: Vec<Utilisation>,
    pub setup_longest_gap_ms: Option<f64>,
    /// Spent on warm-ups beyond the one that every peer gets.
    pub extra_warm_up_ms: f64,
}

impl Sample {
    /// With this process's peak memory.
    pub fn new(timing: impl Into<Timing>, checksum: u64) -> Self {
        let Timing { time, gaps } = timing.into();
        Self {
            time_ms: ms(time),
            checksum,
            peak_bytes: peak_resident_bytes(),
            steps: gaps.as_ref().map(|gaps| gaps.steps),
            setup_longest_gap_ms: gaps.as_ref().and_then(|gaps| gaps.setup_longest_gap_ms),
            utilisation: gaps.map(|gaps| gaps.utilisation).unwrap_or_default(),
            ..Self::default()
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
        Self { longest_pause_ms: Some(ms(longest)), ..self }
    }
}
