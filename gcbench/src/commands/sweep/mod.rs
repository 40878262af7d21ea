//! `gcbench sweep`: the comparison at each value of one parameter.
//!
//! `vary` turns the flags into a `plan`, `measure` runs it, and `rows` summarises the samples.

pub mod chart;
pub mod findings;
mod interrupt;
pub mod measure;
pub mod plan;
mod records;
pub mod rows;
mod table;
pub mod vary;

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::destination;
use super::given::Given;
use super::out::Out;
use crate::experiment::RivalArgs;
use crate::graph::GraphArgs;
use crate::graph::limits::Budget;
use crate::output;
use crate::present::{Figure, Format, Page, Presentable, Record, Section};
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
  gcbench sweep --vary shape --dispatch eager --out shapes.svg
  gcbench sweep app.heapsnapshot --vary heaps --format json

Ctrl-C stops the sweep and keeps the rows already measured.";

/// Repeat the comparison while one parameter of the graph or the collector varies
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
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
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

/// The result, which is also the JSON object.
#[derive(Serialize)]
struct Sweep {
    input: serde_json::Value,
    #[serde(skip)]
    caption: String,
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

impl Presentable for Sweep {
    fn table(&self) -> String {
        let (answer, notes) = (findings::of(self), table::notes(self));
        output::paragraphs([output::wrap(answer), table::of(self).text(), output::wrap(notes)])
    }

    fn records(&self) -> Vec<Record> {
        records::of(self)
    }

    fn page(&self) -> Page {
        let Self { rows, vary, caption, .. } = self;
        let (title, answer) =
            (format!("Marking time by {}", vary.axis_title()), findings::of(self).join(" "));
        let chart = chart::of(rows, *vary, title, caption, chart::by_rival(rows, *vary));
        let section = Section {
            heading: "Each detector at each value",
            figures: vec![Figure { name: "sweep", chart, finding: answer.clone() }],
            table: Some(table::of(self)),
            ..Section::default()
        };
        Page {
            title: "gcbench sweep",
            answer,
            warnings: Vec::new(),
            sections: vec![section],
            notes: table::notes(self),
            conditions: self.conditions,
            seed: self.seed,
        }
    }
}

impl Args {
    /// A setting for each value, or the first thing wrong with the flags.
    fn settings(&self) -> Result<Vec<Setting>> {
        let vary: Vary = self.vary;
        ensure!(
            !self.given.has(&vary.to_string()),
            "--{vary} is what this sweep varies: list its values with --values, or change --vary"
        );
        destination::spare_input("--out", &self.out.path, &self.graph)?;
        let values: Vec<Value> = vary.values(&self.values)?;
        vary.settings(&values, &self.graph, &self.rivals)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let settings: Vec<Setting> = args.settings()?;
    if args.out.present(args.format, || sweep(args, settings))?.interrupted {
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
        input: args.graph.record(Some(&args.vary.to_string())),
        caption: if args.vary == Vary::Shape {
            "generated graphs".to_owned()
        } else {
            args.graph.caption()
        },
        conditions: observer.conditions(),
        seed: args.graph.seed,
        graph: match &args.graph.graph {
            Some(path) => path.display().to_string(),
            None if args.vary == Vary::Shape => "of each shape".to_owned(),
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
