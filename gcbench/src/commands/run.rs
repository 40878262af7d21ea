//! `gcbench run`: an allocation workload on this collector, with default settings.

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::HumanBytes;
use quiesce_gc::Collector;
use serde::Serialize;

use super::out::Out;
use crate::flags::count_in;
use crate::graph::limits::Budget;
use crate::output::{self, Format};
use crate::workloads::nodes::tree_size;
use crate::workloads::quiesce::{Pair, Record};
use crate::workloads::{binary_trees, classic};

const MAX_MUTATORS: u64 = 256;

const EXAMPLES: &str = "\
Examples:
  gcbench run binary-trees --depth 18      the Benchmarks Game's lines
  gcbench run binary-trees --mutators 2    the same trees, split between two threads
  gcbench run classic --format json        GCBench, with the collector's statistics";

/// Run an allocation benchmark on the collector, with default settings
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = false)]
#[command(mut_arg("out", |flag| flag.global(true)))]
pub struct Args {
    #[command(subcommand)]
    workload: Workload,
    #[command(flatten)]
    out: Out,
    /// How to print the result; with table, statistics go to standard error
    #[arg(long, value_enum, default_value_t = Format::Table, global = true)]
    format: Format,
}

#[derive(Clone, Copy, Debug, clap::Subcommand, Serialize)]
#[serde(tag = "workload", rename_all = "kebab-case")]
enum Workload {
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
}

#[derive(Serialize)]
struct Report<T> {
    #[serde(flatten)]
    workload: Workload,
    #[serde(flatten)]
    outcome: T,
    time_ms: f64,
    collections: u64,
    total_pause_ms: f64,
    max_pause_ms: f64,
    freed_cells: u64,
    heap_bytes: usize,
}

pub fn run(args: &Args) -> Result<()> {
    match args.workload {
        Workload::BinaryTrees { depth, mutators } => {
            check_memory(depth, binary_trees::peak_nodes(depth, mutators), size_of::<Pair>())?;
            measure(args, |collector| {
                let outcome = binary_trees::run(depth, mutators, || collector.attach())?;
                Ok((outcome.time, outcome))
            })
        }
        Workload::Classic { depth } => {
            check_memory(depth, tree_size(depth), size_of::<Record>())?;
            measure(args, |collector| {
                let outcome = classic::run(depth, collector.attach())?;
                Ok((outcome.time, outcome))
            })
        }
    }
}

/// Allows for as much garbage as there are reachable `nodes`.
fn check_memory(depth: u32, nodes: u64, node_bytes: usize) -> Result<()> {
    let (needed, budget) = (2 * nodes * node_bytes as u64, Budget::available());
    ensure!(
        needed <= budget.bytes,
        "--depth {depth} is too large for memory: it needs about {}, and {budget}",
        HumanBytes(needed)
    );
    Ok(())
}

/// Runs `workload`, which returns its time and its outcome, and writes the result.
fn measure<T: Display + Serialize>(
    args: &Args,
    workload: impl FnOnce(&Collector) -> Result<(Duration, T)>,
) -> Result<()> {
    let collector = Collector::new();
    let mut summary = String::new();
    let produce = || {
        let (time, outcome) = workload(&collector)?;
        let stats = collector.stats();
        summary = format!("{time:.1?} in all; {stats}");
        Ok(Report {
            workload: args.workload,
            outcome,
            time_ms: time.as_secs_f64() * 1e3,
            collections: stats.collections,
            total_pause_ms: stats.total_pause.as_secs_f64() * 1e3,
            max_pause_ms: stats.max_pause.as_secs_f64() * 1e3,
            freed_cells: stats.freed_cells,
            heap_bytes: stats.heap_bytes,
        })
    };
    args.out.write(args.format, produce, |report| report.outcome.to_string())?;
    if args.out.format(args.format) == Format::Table {
        output::remark(summary);
    }
    Ok(())
}
