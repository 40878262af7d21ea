//! `gcbench sweep`: the comparison at each value of one parameter.
//!
//! `vary` turns the flags into a `plan`, `measure` runs it, and `rows` summarises the samples.

mod csv;
pub mod findings;
mod interrupt;
pub mod measure;
pub mod plan;
pub mod rows;
mod table;
pub mod vary;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::destination;
use super::given::Given;
use crate::experiment::RivalArgs;
use crate::graph::GraphArgs;
use crate::graph::limits::Budget;
use crate::machine::{Machine, VERSION};
use crate::output;
use crate::statistics::{Conditions, Observer};
use interrupt::Outcome;
use plan::{Plan, Setting, Value};
use rows::Row;
use vary::Vary;

const EXAMPLES: &str = "\
Examples:
  gcbench sweep
  gcbench sweep --vary threads --values 1,2,4,8 --heaps 8 --dispatch batched,steal
  gcbench sweep --vary batch-size --detector optimal,locked-counter --out batches.csv
  gcbench sweep app.heapsnapshot --vary heaps --format json

Ctrl-C stops the sweep and keeps the rows already measured.";

/// Repeat the comparison while the crossing share, threads, heaps, cells or batch size varies
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// The parameter to vary
    #[arg(long, value_enum, default_value = "cross")]
    vary: Vary,
    /// Its values, separated by commas; without it, a range that suits the parameter
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    values: Vec<String>,
    /// How to print the result; without it, as the extension of --out says, or else table
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the result to this file in place of standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    rivals: RivalArgs,
    #[command(flatten)]
    graph: GraphArgs,
}

impl AsMut<GraphArgs> for Args {
    fn as_mut(&mut self) -> &mut GraphArgs {
        &mut self.graph
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Aligned columns, for people
    Table,
    /// A header and one record for each row
    Csv,
    /// One JSON object
    Json,
}

/// The result, which is also the JSON object.
#[derive(Serialize)]
struct Sweep {
    version: &'static str,
    machine: Machine,
    conditions: Conditions,
    seed: u64,
    /// The shape, or the name of the file.
    graph: String,
    vary: Vary,
    /// The rounds asked for, or else the most that a row has.
    repeat: usize,
    /// Whether the runs of all the values were interleaved.
    interleaved: bool,
    interrupted: bool,
    rows: Vec<Row>,
}

impl Args {
    fn format(&self) -> Format {
        let implied = || -> Option<Format> {
            clap::ValueEnum::from_str(self.out.as_ref()?.extension()?.to_str()?, true).ok()
        };
        self.format.or_else(implied).unwrap_or(Format::Table)
    }

    /// A setting for each value, or the first thing wrong with the flags.
    fn settings(&self) -> Result<Vec<Setting>> {
        let vary: Vary = self.vary;
        ensure!(
            !self.given.has(&vary.to_string()),
            "--{vary} is what this sweep varies: list its values with --values, or change --vary"
        );
        if let Some(out) = &self.out {
            destination::spare_input("--out", out, &self.graph)?;
        }
        let values: Vec<Value> = vary.values(&self.values)?;
        vary.settings(&values, &self.graph, &self.rivals)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let settings: Vec<Setting> = args.settings()?;
    let mut interrupted: bool = false;
    destination::write(args.out.as_deref().unwrap_or(Path::new("-")), || {
        let sweep: Sweep = sweep(args, settings)?;
        interrupted = sweep.interrupted;
        Ok(match args.format() {
            Format::Table => table::render(&sweep) + "\n",
            Format::Csv => csv::render(&sweep)?,
            Format::Json => serde_json::to_string_pretty(&sweep)? + "\n",
        })
    })?;
    if interrupted {
        stop("kept the rows already measured");
    }
    Ok(())
}

fn sweep(args: &Args, settings: Vec<Setting>) -> Result<Sweep> {
    let plan: Arc<Plan> = Arc::new(Plan::new(settings, args.rivals.repeat, Budget::available())?);
    let observer = Observer::start();
    let Outcome { measurements, interrupted } = interrupt::measure(Arc::clone(&plan))?;
    if measurements.is_empty() {
        stop("no row was measured yet");
    }
    let rows = rows::summarise(&plan, measurements);
    Ok(Sweep {
        version: VERSION,
        machine: Machine::this(),
        conditions: observer.conditions(),
        seed: args.graph.seed,
        graph: match &args.graph.graph {
            Some(path) => path.display().to_string(),
            None => args.graph.shape.to_string(),
        },
        vary: args.vary,
        repeat: plan.repeat.or(rows.iter().map(|row| row.samples).max()).unwrap_or(0),
        interleaved: plan.groups.len() == 1,
        interrupted,
        rows,
    })
}

fn stop(message: &str) -> ! {
    output::remark(format_args!("interrupted: {message}"));
    std::process::exit(interrupt::EXIT_STATUS)
}
