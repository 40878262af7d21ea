//! `gcbench queries`: its options, and the order of its experiments.

mod tables;

use std::collections::HashSet;

use anyhow::Result;
use indicatif::ProgressBar;
use serde::Serialize;

use super::out::Out;
use crate::flags::{Choice, count, count_in, share, with_commas};
use crate::graph::{GraphArgs, Shape};
use crate::output::{self, Format};
use crate::simulator::marking::default_graph;
use crate::simulator::{DEFAULT_PROCESSORS, MAX_PROCESSORS, lower_bound, marking, worst_case};

const EXAMPLES: &str = "\
Examples:
  gcbench queries                                       every experiment
  gcbench queries --processors 4,16,64 --format json    the worst cases, as JSON
  gcbench queries --only marking --shape list           shared writes when every job wakes a sleeper";

/// Count the detectors' queries and shared writes on a simulated machine (Leung and Ting, 1997)
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Sizes of the simulated machine, 1 to 4096, separated by commas
    #[arg(long, value_delimiter = ',', value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(1..=MAX_PROCESSORS as u64))]
    #[arg(default_value = with_commas(&DEFAULT_PROCESSORS))]
    processors: Vec<usize>,
    /// Experiments to run, separated by commas; without it, all in a table and worst-case in JSON
    #[arg(long, value_delimiter = ',', value_name = "EXPERIMENTS")]
    only: Vec<Choice<Experiment>>,
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// Shape of the generated graph
    #[arg(long, value_enum, default_value_t = default_graph().shape, help_heading = "Marking")]
    shape: Shape,
    /// Number of cells
    #[arg(long, value_name = "N", default_value_t = default_graph().cells)]
    #[arg(allow_negative_numbers = true, help_heading = "Marking", value_parser = count::<usize>)]
    cells: usize,
    /// Pointers in each cell
    #[arg(long, value_name = "N", default_value_t = default_graph().degree)]
    #[arg(allow_negative_numbers = true, help_heading = "Marking", value_parser = count::<usize>)]
    degree: usize,
    /// Share of pointers that cross heaps, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = default_graph().cross)]
    #[arg(allow_negative_numbers = true, help_heading = "Marking", value_parser = share)]
    cross: f64,
    /// Seed of the graph and of the schedule
    #[arg(long, value_name = "N", default_value_t = default_graph().seed)]
    #[arg(allow_negative_numbers = true, help_heading = "Marking", value_parser = count::<u64>)]
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Experiment {
    /// The most expensive queries that an adversary can force
    WorstCase,
    /// The paper's oracle against every interval between reads of γ
    LowerBound,
    /// Shared writes and locks per job while marking a graph
    Marking,
}

impl Args {
    fn runs(&self, experiment: Experiment) -> bool {
        match self.only.is_empty() {
            true => {
                self.out.format(self.format) == Format::Table || experiment == Experiment::WorstCase
            }
            false => self.only.iter().any(|choice| choice.includes(experiment)),
        }
    }

    fn graph(&self) -> GraphArgs {
        let Args { shape, cells, degree, cross, seed, .. } = *self;
        GraphArgs { shape, cells, degree, cross, seed, ..default_graph() }
    }
}

/// The rows of each experiment that ran.
#[derive(Default, Serialize)]
struct Report {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rows: Vec<worst_case::Row>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lower_bound: Vec<lower_bound::Row>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    simulated_marking: Vec<marking::Row>,
}

/// Runs the chosen experiments and prints their rows.
pub fn run(args: &Args) -> Result<()> {
    let graph: GraphArgs = args.graph();
    graph.validate()?;
    args.out.write(
        args.format,
        || simulate(args, &graph),
        |report| tables::render(report, &graph),
    )?;
    Ok(())
}

fn simulate(args: &Args, graph: &GraphArgs) -> Result<Report> {
    let mut seen: HashSet<usize> = HashSet::new();
    let sizes: Vec<usize> = args.processors.iter().copied().filter(|&n| seen.insert(n)).collect();

    let mut report: Report = Report::default();
    let progress: ProgressBar = output::progress(sizes.len() as u64);
    for n in sizes {
        progress.set_message(format!("{n} processors"));
        if args.runs(Experiment::WorstCase) {
            report.rows.extend(worst_case::rows(&[n])?);
        }
        if args.runs(Experiment::LowerBound) {
            report.lower_bound.extend(lower_bound::rows(&[n])?);
        }
        if args.runs(Experiment::Marking) {
            report.simulated_marking.extend(marking::rows(&[n], graph)?);
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    Ok(report)
}
