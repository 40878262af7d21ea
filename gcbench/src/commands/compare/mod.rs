//! `gcbench compare`: collects one graph under each detector, checks it, and compares the times.

pub(crate) mod chart;
pub(crate) mod findings;
mod table;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::destination;
use super::out::Out;
use crate::detectors::OPTIMAL;
use crate::experiment::{self, DispatchName, Rival, RivalArgs, Run, Sample, Subject, chrome_trace};
use crate::graph::{Graph, GraphArgs};
use crate::output;
use crate::present::{self, Figure, Format, Page, Presentable, Record, Section};
use crate::statistics::{Conditions, Observer, Rounds};

/// With the graph and the last round, the default run then stays under 10 seconds.
const ALLOWANCE: Duration = Duration::from_millis(7500);

pub const EXAMPLES: &str = "\
Examples:
  gcbench compare
  gcbench compare --shape tree --cells 4M --dispatch batched --threads 1,2
  gcbench compare --detector optimal,locked-counter --cross 5% -o result.json
  gcbench compare --dispatch eager --sender-wait blocking
  gcbench compare app.heapsnapshot -o slide.svg
  gcbench compare --detector optimal --dispatch eager --trace collection.json";

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Args {
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    pub format: Format,
    /// Add columns to the table: throughput, queries, counter operations, shared writes and sweeping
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
    /// The shape, or the name of the file.
    name: String,
    cells: usize,
    edges: usize,
    ephemerons: usize,
    /// The measured share of pointers that cross heaps.
    cross: f64,
}

#[derive(Serialize)]
struct Comparison<'a> {
    #[serde(skip)]
    args: &'a Args,
    input: serde_json::Value,
    graph: GraphSummary,
    seed: u64,
    /// The rounds measured.
    repeat: usize,
    cores: usize,
    conditions: Conditions,
    runs: Vec<Run>,
}

impl Presentable for Comparison<'_> {
    fn table(&self) -> String {
        table::render(self)
    }

    fn records(&self) -> Vec<Record> {
        let GraphSummary { name, cells, edges, cross, .. } = &self.graph;
        let graph = vec![
            ("cells", cells.to_string()),
            ("edges", edges.to_string()),
            ("cross", cross.to_string()),
        ];
        let rest = [graph, present::provenance(name, self.seed, self.conditions)].concat();
        self.runs.iter().map(|run| [run.record(), rest.clone()].concat()).collect()
    }

    fn page(&self) -> Page {
        let findings::Findings { answer, details } = findings::of(&self.runs);
        let chart = chart::of(&self.runs, &self.args.graph.caption(), self.graph.cells);
        let section = Section {
            heading: "Each detector in each mode",
            introduction: details.join(" "),
            figures: vec![Figure { name: "compare", chart, finding: answer.join(" ") }],
            table: Some(table::of(&self.runs, true)),
        };
        Page {
            title: "gcbench compare",
            answer: answer.join(" "),
            warnings: Vec::new(),
            sections: vec![section],
            notes: table::notes(self),
            conditions: self.conditions,
            seed: self.seed,
        }
    }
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
    args.out.present(args.format, || compare(args, &rivals))?;
    Ok(())
}

fn compare<'a>(args: &'a Args, rivals: &[Rival]) -> Result<Comparison<'a>> {
    let graph: Graph = args.graph.build()?;
    let subject: Subject = Subject::new(&graph);
    if let Some(path) = &args.trace {
        write_trace(path, &subject, rivals)?;
    }

    let progress = output::progress(experiment::steps(rivals.len(), args.rivals.repeat));
    let observer = Observer::start();
    let rounds = Rounds::new(args.rivals.repeat, ALLOWANCE);
    let runs = experiment::measure(&subject, rivals, rounds, &progress)?;
    drop(progress);

    let (cells, edges, ephemerons) = (graph.cells(), graph.edges(), graph.ephemerons.len());
    Ok(Comparison {
        args,
        input: args.graph.record(None),
        graph: GraphSummary {
            name: args.graph.name(),
            cells,
            edges,
            ephemerons,
            cross: graph.cross_share(),
        },
        seed: args.graph.seed,
        repeat: runs[0].mark_ms.samples.len(),
        cores: crate::cores(),
        conditions: observer.conditions(),
        runs,
    })
}

/// The traced collection is an extra one, so that tracing touches no timing.
fn write_trace(path: &Path, subject: &Subject, rivals: &[Rival]) -> Result<()> {
    let is_default =
        |rival: &&Rival| (rival.detector, rival.dispatch) == (OPTIMAL, DispatchName::Batched);
    let rival: Rival = *rivals.iter().find(is_default).unwrap_or(&rivals[0]);
    let sample: Sample = subject.collect(rival, true)?;
    output::write_file(path, |out| {
        chrome_trace::write(&format!("quiesce-gc, {rival}"), &sample.stats, out)
    })
}
