//! `gcbench scale`: the detectors on more processors than this machine has.
//!
//! [`study`] takes the costs from probes of this machine, measures the counts of processors that
//! it has cores for, and simulates them all.

mod calibration;
mod cost_flags;
pub mod findings;
mod formats;
mod machines;
mod measure;
mod predict;
mod probes;
mod slices;
mod study;
mod tables;

use anyhow::{Result, ensure};

pub use calibration::{CostRow, Source};
pub use measure::Measured;
pub use predict::Simulated;
pub use study::{Settings, Study, study};

use super::destination;
use super::given::Given;
use super::out::Out;
use crate::experiment::WaitName;
use crate::flags::{count, with_commas};
use crate::graph::GraphArgs;
use crate::output;
use crate::present::Format;
use cost_flags::CostFlags;

const EXAMPLES: &str = "\
Examples:
  gcbench scale                                        2 to 1,024 processors
  gcbench scale --processors 2,64 --format json        two sizes, as JSON
  gcbench scale app.heapsnapshot -o scaling.svg        a file's graph, as a chart
  gcbench scale --simulate-only --transfer-ns 200      a machine whose cores are far apart";

/// Predict the detectors' speed on many processors, from costs measured on this machine
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("heaps", |flag| flag.hide(true)))]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// Sizes of the simulated machine, 1 to 4096, separated by commas
    #[arg(long, value_delimiter = ',', value_name = "N", allow_negative_numbers = true)]
    #[arg(default_value = with_commas(&Settings::default().processors), value_parser = count::<usize>)]
    processors: Vec<usize>,
    /// When optimal and abg wait for a job's receiver to wake
    #[arg(long, value_enum, value_name = "WAIT", default_value_t)]
    sender_wait: WaitName,
    /// Rounds of probes and real collections; without it, as many as fit in 15 seconds
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = count::<usize>)]
    repeat: Option<usize>,
    /// Skip the real collections that check the prediction
    #[arg(long)]
    simulate_only: bool,
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    graph: GraphArgs,
    #[command(flatten)]
    costs: CostFlags,
}

impl AsMut<GraphArgs> for Args {
    fn as_mut(&mut self) -> &mut GraphArgs {
        &mut self.graph
    }
}

impl Args {
    fn settings(&self) -> Settings {
        Settings {
            processors: self.processors.clone(),
            graph: self.graph.clone(),
            sender_wait: self.sender_wait,
            given_costs: self.costs.0.clone(),
            measures: !self.simulate_only,
            repeat: self.repeat,
            ..Settings::default()
        }
    }
}

/// Runs the study and prints it.
pub fn run(args: &Args) -> Result<()> {
    ensure!(!args.given.has("heaps"), "--heaps does not apply: each of --processors has one");
    destination::spare_input("--out", &args.out.path, &args.graph)?;
    args.out.present(args.format, || study(&args.settings(), &output::progress(0)))?;
    Ok(())
}
