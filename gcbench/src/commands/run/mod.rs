//! `gcbench run`: an allocation workload on this collector.

mod chart;
mod report;
mod workload;

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Result, ensure};
use quiesce_gc::Collector;
use serde::Serialize;

use self::report::{Report, Run};
use self::workload::Workload;
use super::out::Out;
use crate::flags::{count_in, duration};
use crate::machine::stamped_json;
use crate::output;
use crate::workloads::quiesce_cache::Sharded;
use crate::workloads::quiesce_forest::Anchored;
use crate::workloads::steady::{CHURN, Pace, STEADY};
use crate::workloads::stopwatch::Timing;
use crate::workloads::{binary_trees, cache, classic, game, grow, splay, steady};

const MAX_REPEAT: u64 = 10_000;

const EXAMPLES: &str = "\
Examples:
  gcbench run binary-trees --depth 18      the Benchmarks Game's lines
  gcbench run binary-trees --mutators 2    the same trees, split between two threads
  gcbench run classic --format json        GCBench, with the collector's statistics
  gcbench run classic --repeat 5           the median of five runs
  gcbench run steady --generational        128 MB of live data, with minor collections
  gcbench run splay --rounds 500           a tree whose entries die old
  gcbench run churn --pause-target 0.5ms   the longest gap between short rounds
  gcbench run game --pause-target 0.5ms    the collector's time in each frame
  gcbench run cache -o cache.svg           a chart of the program's share of the time";

/// Run an allocation benchmark on the collector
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
    /// Cut collections into slices of about this length, such as 0.5ms or 500us
    #[arg(long, value_name = "TIME", global = true, allow_hyphen_values = true)]
    #[arg(value_parser = duration)]
    pause_target: Option<Duration>,
    /// Runs, each on a new collector; the result is that of the median run, with the times of all
    /// and the best of their longest gaps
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Lines of text, for people
    Table,
    /// One JSON object
    Json,
    /// A chart of minimum mutator utilisation that fits a slide
    Svg,
}

pub fn run(args: &Args) -> Result<()> {
    args.workload.check_memory()?;
    ensure!(
        args.out.format(args.format) != Format::Svg || args.workload.has_rounds(),
        "this workload has no rounds, and so no chart; try churn"
    );
    let anchored = |collector: &Collector| Anchored::new(collector.attach());
    match args.workload {
        Workload::BinaryTrees { depth, mutators } => measure(args, |collector| {
            let outcome = binary_trees::run(depth, mutators, || collector.attach())?;
            let timing = outcome.time.into();
            Ok((outcome, timing))
        }),
        Workload::Classic { depth } => measure(args, |collector| {
            let outcome = classic::run(depth, collector.attach())?;
            let timing = outcome.time.into();
            Ok((outcome, timing))
        }),
        Workload::Steady { depth, rounds } => {
            measure(args, |gc| steady::run(depth, Pace { rounds, ..STEADY }, anchored(gc)))
        }
        Workload::Churn { depth, rounds } => {
            measure(args, |gc| steady::run(depth, Pace { rounds, ..CHURN }, anchored(gc)))
        }
        Workload::Splay { entries, rounds } => {
            measure(args, |gc| splay::run(entries, rounds, anchored(gc)))
        }
        Workload::Cache { entries, rounds } => {
            measure(args, |gc| cache::run(entries, rounds, Sharded::new(gc.attach())))
        }
        Workload::Game { entries, frames, step } => {
            measure(args, |gc| game::run(entries, frames, step, &gc.attach()))
        }
        Workload::Grow { container, entries } => {
            measure(args, |gc| grow::run(container, entries, &gc.attach()))
        }
    }
}

/// Runs `workload` as often as was asked, and writes the result.
fn measure<T: Display + Serialize>(
    args: &Args,
    workload: impl Fn(&Collector) -> Result<(T, Timing)>,
) -> Result<()> {
    let produce =
        || Report::of((0..args.repeat).map(|_| Run::of(args, &workload)).collect::<Result<_>>()?);
    let report = args.out.write_as(args.format, produce, |report, format| match format {
        Format::Table => Ok(format!("{report}\n")),
        Format::Json => stamped_json(report),
        Format::Svg => chart::slide(report),
    })?;
    if args.out.format(args.format) == Format::Table {
        output::remark(report.statistics());
    }
    Ok(())
}
