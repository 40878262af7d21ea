//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use gcbench::commands::Out;
use gcbench::flags::{Choice, count_in};
use gcbench::graph::limits::MAX_CELLS;
use gcbench::output::Format;
use gcbench::workloads::classic;

use crate::child::Order;
use crate::job::Workload;
use crate::peers::Peer;

const EXAMPLES: &str = "\
Examples, after `cargo run --release --manifest-path gcbench/peers/Cargo.toml --`:
  --depth 12 --cells 50k --repeat 1                  everything, at a small size
  --workload binary-trees --peer quiesce-gc,boehm    one workload on two peers
  --workload churn,cache --repeat 5 --slow 120       longest gaps, as the best of five runs for all
  --workload snapshot --snapshot app.heapsnapshot    your own program's heap
  -o peers.json                                      every sample, as JSON";

/// Compares quiesce-gc with other collectors. Each measurement has a process of its own.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    pub internal: Option<Internal>,
    /// Workloads to run, separated by commas
    #[arg(long, value_delimiter = ',', value_name = "NAMES", default_value = "all")]
    workload: Vec<Choice<Workload>>,
    /// Peers to run, separated by commas
    #[arg(long, value_delimiter = ',', value_name = "NAMES", default_value = "all")]
    peer: Vec<Choice<Peer>>,
    /// Depth of binary-trees, and of GCBench's stretch tree; the live data of steady, churn, splay and
    /// cache double with each level
    #[arg(long, value_name = "N", default_value_t = classic::STRETCH_DEPTH)]
    #[arg(value_parser = count_in::<u32>(classic::DEPTHS), allow_negative_numbers = true)]
    pub depth: u32,
    /// Cells in the random graph and the tree; a generated snapshot has about a quarter as many
    #[arg(long, value_name = "N", default_value_t = 4_000_000, allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(1..=MAX_CELLS))]
    pub cells: usize,
    /// A V8 heap snapshot to collect; without it, one that node writes, if it is installed
    #[arg(long, value_name = "FILE")]
    pub snapshot: Option<PathBuf>,
    /// Rounds, in each of which every peer runs once, unless it is --slow. Without it, 5, then
    /// more of the closest peers, until their intervals are tight or they have had 20 seconds
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(1..=1000))]
    pub repeat: Option<usize>,
    /// Seconds that a peer's first run may take if it is to be repeated
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    #[arg(allow_negative_numbers = true)]
    pub slow: Duration,
    /// Seconds after which a run is ended and reported as timed out
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = seconds)]
    #[arg(allow_negative_numbers = true)]
    pub timeout: Duration,
    #[command(flatten)]
    pub out: Out,
    /// How to print the result; the table is Markdown
    #[arg(long, value_enum, default_value_t = Format::Table)]
    pub format: Format,
}

#[derive(clap::Subcommand)]
pub enum Internal {
    #[command(hide = true)]
    Child(Order),
}

impl Args {
    pub fn workloads(&self) -> Vec<Workload> {
        chosen(&self.workload)
    }

    pub fn peers(&self) -> Vec<Peer> {
        chosen(&self.peer)
    }
}

/// Each of `named` once, in the standard order.
fn chosen<T: ValueEnum + Copy + PartialEq>(named: &[Choice<T>]) -> Vec<T> {
    T::value_variants()
        .iter()
        .filter(|&&it| named.iter().any(|choice| choice.includes(it)))
        .copied()
        .collect()
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    (text.parse().ok().and_then(|seconds: f64| Duration::try_from_secs_f64(seconds).ok()))
        .filter(|time| !time.is_zero())
        .ok_or("it must be a positive number of seconds")
}
