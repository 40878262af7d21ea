//! `gcbench scale`: the detectors on more processors than this machine has.
//!
//! [`study`] takes the costs from probes of this machine, measures the counts of processors that
//! it has cores for, and simulates them all.

mod calibration;
mod cost_flags;
mod measure;
mod probes;
mod slices;
mod study;
mod tables;

use anyhow::Result;

pub use calibration::{CostRow, Source};
pub use measure::Measured;
pub use study::{Settings, Simulated, Study, study};

use super::out::Out;
use crate::experiment::WaitName;
use crate::flags::{count, share, with_commas};
use crate::graph::{GraphArgs, Shape};
use crate::output::{self, Format};
use cost_flags::CostFlags;

const EXAMPLES: &str = "\
Examples:
  gcbench scale                                        2 to 1,024 processors
  gcbench scale --processors 2,64 --format json        two sizes, as JSON
  gcbench scale --simulate-only --transfer-ns 200      a machine whose cores are far apart";

/// Predict the detectors' speed on many processors, from costs measured on this machine
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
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
    /// Shape of the generated graph
    #[arg(long, value_enum, default_value_t = GraphArgs::default().shape, help_heading = "Graph")]
    shape: Shape,
    /// Number of cells, garbage included
    #[arg(long, value_name = "N", default_value_t = GraphArgs::default().cells)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<usize>)]
    cells: usize,
    /// Pointers in each cell
    #[arg(long, value_name = "N", default_value_t = GraphArgs::default().degree)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<usize>)]
    degree: usize,
    /// Share of pointers that cross heaps, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = GraphArgs::default().cross)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = share)]
    cross: f64,
    /// Share of cells that are unreachable, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = GraphArgs::default().garbage)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = share)]
    garbage: f64,
    /// The same seed gives the same graph
    #[arg(long, value_name = "N", default_value_t = GraphArgs::default().seed)]
    #[arg(allow_negative_numbers = true, help_heading = "Graph", value_parser = count::<u64>)]
    seed: u64,
    #[command(flatten)]
    costs: CostFlags,
}

impl Args {
    fn settings(&self) -> Settings {
        let Args { shape, cells, degree, cross, garbage, seed, .. } = *self;
        Settings {
            processors: self.processors.clone(),
            graph: GraphArgs { shape, cells, degree, cross, garbage, seed, ..GraphArgs::default() },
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
    let settings = args.settings();
    let measure = || study(&settings, &output::progress(0));
    args.out.write(args.format, measure, |study| tables::render(study, &settings))?;
    Ok(())
}
