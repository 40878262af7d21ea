//! The workloads, and one measurement of one of them.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use gcbench::graph::Graph;
use gcbench::workloads::binary_trees::{self, Trees};
use gcbench::workloads::classic::{self, Classic};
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
    /// One full collection of a live random graph of degree 3
    Random,
    /// One full collection of a live tree of degree 3
    Tree,
    /// One full collection of a V8 heap snapshot
    Snapshot,
}

impl Workload {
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
    Collect(Box<Graph>),
}

impl Job {
    /// Runs an allocation workload. Each of its threads calls `attach` once.
    pub fn allocate<T: Trees + Classic>(&self, attach: impl Fn() -> T + Sync) -> Result<Sample> {
        match *self {
            Self::BinaryTrees { depth, mutators } => binary_trees::run(depth, mutators, attach)
                .map(|outcome| Sample::new(outcome.time, outcome.nodes())),
            Self::Classic { depth } => classic::run(depth, attach())
                .map(|outcome| Sample::new(outcome.time, outcome.checksum)),
            Self::Collect(_) => bail!("this peer has no collection to time"),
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

/// `VmHWM` starts afresh at `exec`. The figure from `getrusage` would include the parent's.
#[cfg(target_os = "linux")]
fn peak_resident_bytes() -> Option<u64> {
    let status: String = std::fs::read_to_string("/proc/self/status").ok()?;
    let line: &str = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

#[cfg(not(target_os = "linux"))]
fn peak_resident_bytes() -> Option<u64> {
    None
}
