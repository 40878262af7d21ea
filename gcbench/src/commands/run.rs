//! `gcbench run`: an allocation workload on this collector.

use std::fmt::Display;
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::HumanBytes;
use quiesce_gc::Collector;
use serde::Serialize;

use super::out::Out;
use crate::flags::count_in;
use crate::graph::limits::Budget;
use crate::output::{self, Format};
use crate::statistics::Spread;
use crate::workloads::nodes::tree_size;
use crate::workloads::percentiles::Percentiles;
use crate::workloads::quiesce::{Pair, Record};
use crate::workloads::quiesce_forest::Anchored;
use crate::workloads::{binary_trees, classic, peak_resident_bytes, splay, steady};

const MAX_MUTATORS: u64 = 256;
const MAX_REPEAT: u64 = 10_000;
/// The time of each round is kept.
const MAX_ROUNDS: u64 = 10_000_000;

const EXAMPLES: &str = "\
Examples:
  gcbench run binary-trees --depth 18      the Benchmarks Game's lines
  gcbench run binary-trees --mutators 2    the same trees, split between two threads
  gcbench run classic --format json        GCBench, with the collector's statistics
  gcbench run classic --repeat 5           the median of five runs
  gcbench run steady --generational        128 MB of live data, with minor collections
  gcbench run splay --rounds 500           a tree whose entries die old";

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
    /// Turn on minor collections
    #[arg(long, global = true)]
    generational: bool,
    /// Runs, each on a new collector; the result is that of the median run, with the times of all
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1,
        global = true,
        allow_negative_numbers = true
    )]
    #[arg(value_parser = count_in::<usize>(1..=MAX_REPEAT))]
    repeat: usize,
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
    /// A large live tree beside a stream of short-lived ones
    #[command(after_help = EXAMPLES)]
    Steady {
        /// Depth of the live tree, which takes 128 MB at 22
        #[arg(long, value_name = "N", default_value_t = steady::DEPTH, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u32>(steady::DEPTHS))]
        depth: u32,
        /// Rounds, each of 64 small trees
        #[arg(long, value_name = "N", default_value_t = steady::ROUNDS, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
    /// A splay tree whose entries keep being replaced, after V8's benchmark
    #[command(after_help = EXAMPLES)]
    Splay {
        /// Entries in the tree, of about 6 KB each
        #[arg(long, value_name = "N", default_value_t = splay::ENTRIES, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=1_000_000_000_u64))]
        entries: u64,
        /// Rounds, each of which replaces 80 entries
        #[arg(long, value_name = "N", default_value_t = splay::ROUNDS, allow_negative_numbers = true)]
        #[arg(value_parser = count_in::<u64>(1..=MAX_ROUNDS))]
        rounds: u64,
    },
}

#[derive(Serialize)]
struct Run<T> {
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
    generational: bool,
    minor_collections: u64,
    pauses: Option<Percentiles>,
    #[serde(skip)]
    summary: String,
}

#[derive(Serialize)]
struct Report<T> {
    #[serde(flatten)]
    median: Run<T>,
    repeat: usize,
    times_ms: Spread,
    peak_bytes: Option<u64>,
}

pub fn run(args: &Args) -> Result<()> {
    match args.workload {
        Workload::BinaryTrees { depth, mutators } => {
            check_memory(
                "--depth",
                depth.into(),
                binary_trees::peak_nodes(depth, mutators) * size_of::<Pair>() as u64,
            )?;
            measure(args, |collector| {
                let outcome = binary_trees::run(depth, mutators, || collector.attach())?;
                Ok((outcome.time, outcome))
            })
        }
        Workload::Classic { depth } => {
            check_memory("--depth", depth.into(), tree_size(depth) * size_of::<Record>() as u64)?;
            measure(args, |collector| {
                let outcome = classic::run(depth, collector.attach())?;
                Ok((outcome.time, outcome))
            })
        }
        Workload::Steady { depth, rounds } => {
            check_memory("--depth", depth.into(), tree_size(depth) * size_of::<Pair>() as u64)?;
            measure(args, |collector| {
                let outcome = steady::run(depth, rounds, Anchored::new(collector.attach()))?;
                Ok((outcome.time, outcome))
            })
        }
        Workload::Splay { entries, rounds } => {
            check_memory("--entries", entries, entries * splay::ENTRY_BYTES)?;
            measure(args, |collector| {
                let outcome = splay::run(entries, rounds, Anchored::new(collector.attach()))?;
                Ok((outcome.time, outcome))
            })
        }
    }
}

/// Allows for as much garbage as there are `reachable_bytes`.
fn check_memory(flag: &str, value: u64, reachable_bytes: u64) -> Result<()> {
    let (needed, budget) = (2 * reachable_bytes, Budget::available());
    ensure!(
        needed <= budget.bytes,
        "{flag} {value} is too large for memory: it needs about {}, and {budget}",
        HumanBytes(needed)
    );
    Ok(())
}

/// Runs `workload`, which returns its time and its outcome, and writes the result.
fn measure<T: Display + Serialize>(
    args: &Args,
    workload: impl Fn(&Collector) -> Result<(Duration, T)>,
) -> Result<()> {
    let produce = || {
        let mut runs =
            (0..args.repeat).map(|_| run_once(args, &workload)).collect::<Result<Vec<_>>>()?;
        let times_ms = Spread::of(runs.iter().map(|run| run.time_ms)).context("no runs")?;
        runs.sort_by(|a, b| a.time_ms.total_cmp(&b.time_ms));
        let median = runs.swap_remove(args.repeat / 2);
        Ok(Report { median, repeat: args.repeat, times_ms, peak_bytes: peak_resident_bytes() })
    };
    let Report { median, repeat, times_ms: Spread { min, max, .. }, .. } =
        args.out.write(args.format, produce, |report| report.median.outcome.to_string())?;
    if args.out.format(args.format) == Format::Table {
        output::remark(median.summary);
        if repeat > 1 {
            output::remark(format!(
                "the median of {repeat} runs, which took {min:.1} to {max:.1} ms"
            ));
        }
    }
    Ok(())
}

fn run_once<T>(
    args: &Args,
    workload: impl Fn(&Collector) -> Result<(Duration, T)>,
) -> Result<Run<T>> {
    let (sender, pauses) = mpsc::channel();
    let builder = Collector::builder().generational(args.generational);
    let collector = builder.on_cycle(move |cycle| _ = sender.send(cycle.pause)).build();
    let (time, outcome) = workload(&collector)?;
    let stats = collector.stats();
    let pauses = Percentiles::of(pauses.try_iter().collect());
    let mut summary = format!("{time:.1?} in all; {stats}");
    if let Some(pauses) = pauses {
        summary += &format!("\npauses: {pauses}");
    }
    Ok(Run {
        workload: args.workload,
        outcome,
        time_ms: time.as_secs_f64() * 1e3,
        collections: stats.collections,
        total_pause_ms: stats.total_pause.as_secs_f64() * 1e3,
        max_pause_ms: stats.max_pause.as_secs_f64() * 1e3,
        freed_cells: stats.freed_cells,
        heap_bytes: stats.heap_bytes,
        generational: args.generational,
        minor_collections: stats.minor_collections,
        pauses,
        summary,
    })
}
