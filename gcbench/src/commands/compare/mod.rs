//! `gcbench compare`: collects one graph under each detector, checks it, and compares the times.

pub(crate) mod findings;
mod table;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Serialize;

use super::destination;
use super::out::Out;
use crate::experiment::{
    self, DetectorName, DispatchName, Rival, RivalArgs, Run, Sample, Subject, chrome_trace,
};
use crate::graph::{Graph, GraphArgs};
use crate::output::{self, Format};
use crate::statistics::{Conditions, DEFAULT_ALLOWANCE, Observer, Rounds};

pub const EXAMPLES: &str = "\
Examples:
  gcbench compare
  gcbench compare --shape tree --cells 4M --dispatch batched --threads 1,2
  gcbench compare --detector optimal,locked-counter --cross 5% -o result.json
  gcbench compare --dispatch eager --sender-wait blocking
  gcbench compare app.heapsnapshot
  gcbench compare --detector optimal --dispatch eager --trace collection.json";

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Args {
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    pub format: Format,
    /// Add columns to the table: throughput, queries, counter operations and sweeping
    #[arg(long)]
    pub wide: bool,
    /// Also write one collection as a Chrome trace, for Perfetto: that of batched optimal if it is
    /// compared, or else of the first row
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    pub rivals: RivalArgs,
    #[command(flatten)]
    pub graph: GraphArgs,
}

impl AsMut<GraphArgs> for Args {
    fn as_mut(&mut self) -> &mut GraphArgs {
        &mut self.graph
    }
}

#[derive(Serialize)]
struct GraphSummary {
    cells: usize,
    edges: usize,
    ephemerons: usize,
    /// The measured share of pointers that cross heaps.
    cross: f64,
}

#[derive(Serialize)]
struct Comparison {
    graph: GraphSummary,
    seed: u64,
    /// The rounds measured.
    repeat: usize,
    cores: usize,
    conditions: Conditions,
    runs: Vec<Run>,
}

pub fn run(args: &Args) -> Result<()> {
    let rivals: Vec<Rival> = args.rivals.rivals()?;
    let out = &args.out.path;
    destination::spare_input("--out", out, &args.graph)?;
    if let Some(trace) = &args.trace {
        ensure!(
            !(output::is_standard_output(trace) && output::is_standard_output(out)),
            "--trace needs a file, since the result goes to standard output"
        );
        ensure!(!output::is_same_file(trace, out), "--trace and --out name the same file");
        destination::spare_input("--trace", trace, &args.graph)?;
    }
    args.out.write(args.format, || compare(args, &rivals), |result| table::render(args, result))?;
    Ok(())
}

fn compare(args: &Args, rivals: &[Rival]) -> Result<Comparison> {
    let graph: Graph = args.graph.build()?;
    let subject: Subject = Subject::new(&graph);
    if let Some(path) = &args.trace {
        write_trace(path, &subject, rivals)?;
    }

    let progress = output::progress(experiment::steps(rivals.len(), args.rivals.repeat));
    let observer = Observer::start();
    let rounds = Rounds::new(args.rivals.repeat, DEFAULT_ALLOWANCE);
    let runs = experiment::measure(&subject, rivals, rounds, &progress)?;
    drop(progress);

    let (cells, edges, ephemerons) = (graph.cells(), graph.edges(), graph.ephemerons.len());
    Ok(Comparison {
        graph: GraphSummary { cells, edges, ephemerons, cross: graph.cross_share() },
        seed: args.graph.seed,
        repeat: runs[0].mark_ms.samples.len(),
        cores: crate::cores(),
        conditions: observer.conditions(),
        runs,
    })
}

/// The traced collection is an extra one, so that tracing touches no timing.
fn write_trace(path: &Path, subject: &Subject, rivals: &[Rival]) -> Result<()> {
    let is_default = |rival: &&Rival| {
        (rival.detector, rival.dispatch) == (DetectorName::Optimal, DispatchName::Batched)
    };
    let rival: Rival = *rivals.iter().find(is_default).unwrap_or(&rivals[0]);
    let sample: Sample = subject.collect(rival, true)?;
    output::write_file(path, |out| {
        chrome_trace::write(&format!("quiesce-gc, {rival}"), &sample.stats, out)
    })
}
