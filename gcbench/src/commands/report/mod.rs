//! `gcbench report`: a standard set of experiments as one page of charts.

mod answer;
mod marking;
mod pacing;
mod page;
mod queries;
mod racing;
mod scaling;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use quiesce_gc::Builder;

use super::destination;
use crate::chart::{self, Chart};
use crate::flags::{count, count_in};
use crate::graph::GraphArgs;
use crate::machine::Machine;
use crate::output;
use crate::statistics::Observer;

const EXAMPLES: &str = "\
Examples:
  gcbench report --out report.html
  gcbench report --out report.html --svg-dir charts --threads 4
  gcbench report --out trial.html --quick";

const STANDALONE_WIDTH: u32 = 720;

/// Run a standard set of experiments, in under 3 minutes, and write one page of charts
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The HTML page to write; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Also write each chart as an SVG file in this directory, which is created if need be
    #[arg(long, value_name = "DIR")]
    svg_dir: Option<PathBuf>,
    /// Use tiny graphs and few runs, to try the page out
    #[arg(long)]
    quick: bool,
    /// Marking threads and heaps: one for each core, and at least 2, unless given
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(2..=Builder::MAX_THREADS as u64))]
    #[arg(default_value_t = crate::cores().clamp(2, Builder::MAX_THREADS))]
    threads: usize,
    /// Rounds of each timed experiment, 1 to 1000, however long they take; without it, rounds go on
    /// until the intervals are tight or the experiment's time is up
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(1..=1000))]
    repeat: Option<usize>,
    /// Seed of the graphs and the simulations
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(default_value_t = GraphArgs::default().seed, value_parser = count::<u64>)]
    seed: u64,
}

/// A question, and the charts that answer it.
struct Section {
    heading: &'static str,
    introduction: &'static str,
    figures: Vec<Figure>,
}

struct Figure {
    /// Its anchor in the page, and the stem of its SVG file.
    name: &'static str,
    chart: Chart,
    /// Sentences computed from the data.
    finding: String,
}

pub fn run(args: &Args) -> Result<()> {
    let started: Instant = Instant::now();
    let machine: Machine = Machine::this();
    let observer = Observer::start();
    let mut sections: Vec<Section> = Vec::new();
    // The directory comes first, since the page may be inside it.
    let created: bool = args.svg_dir.as_deref().map_or(Ok(false), prepare)?;
    let written: Result<()> = destination::write(&args.out, || {
        let answer = answer::section(args)?;
        let pace = marking::pace(args)?;
        sections = vec![
            answer,
            scaling::section(args)?,
            marking::detectors(args, pace)?,
            marking::stealing(args, pace)?,
            queries::section(args)?,
            racing::section(args)?,
        ];
        page::render(args, &machine, observer.conditions(), started.elapsed(), &sections)
    });
    let Some(folder) = &args.svg_dir else { return written };
    if written.is_err() && created {
        _ = fs::remove_dir(folder);
    }
    written?;
    let provenance: String =
        format!("{}; {}", machine.provenance(args.seed), observer.conditions());
    for Figure { name, chart, finding } in sections.iter().flat_map(|section| &section.figures) {
        let svg: String = chart::render(chart, STANDALONE_WIDTH, &[finding, &provenance])?;
        let path: PathBuf = folder.join(format!("{name}.svg"));
        output::write_file(&path, |out| Ok(out.write_all(svg.as_bytes())?))?;
    }
    Ok(())
}

/// Makes sure that files can be written in `folder`, and tells whether it had to be created.
fn prepare(folder: &Path) -> Result<bool> {
    let is_new: bool = !folder.exists();
    (fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    Ok(is_new)
}
