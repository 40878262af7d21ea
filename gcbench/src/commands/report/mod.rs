//! `gcbench report`: a standard set of experiments as one page of charts.

mod answer;
mod contest;
mod marking;
mod pacing;
mod queries;
mod racing;
mod scaling;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use quiesce_gc::Builder;

use super::destination;
use crate::flags::{count, count_in};
use crate::graph::GraphArgs;
use crate::present::Page;
use crate::statistics::Observer;

const EXAMPLES: &str = "\
Examples:
  gcbench report --out report.html
  gcbench report --out report.html --svg-dir charts --threads 4
  gcbench report --out trial.html --quick";

/// Run a standard set of experiments, in about 4 minutes, and write one page of charts
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The HTML page to write; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Also write each chart as an SVG slide in this directory, which is created if need be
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

pub fn run(args: &Args) -> Result<()> {
    let mut page: Option<Page> = None;
    // The directory comes first, since the page may be inside it.
    let created: bool = args.svg_dir.as_deref().map_or(Ok(false), prepare)?;
    let written: Result<()> =
        destination::write(&args.out, || page.insert(measure(args)?).render());
    let Some(folder) = &args.svg_dir else { return written };
    if written.is_err() && created {
        _ = fs::remove_dir(folder);
    }
    written?;
    let page: Page = page.expect("a page that was written was measured");
    for figure in page.sections.iter().flat_map(|section| &section.figures) {
        destination::write(&folder.join(format!("{}.svg", figure.name)), || page.slide(figure))?;
    }
    Ok(())
}

fn measure(args: &Args) -> Result<Page> {
    let (started, observer) = (Instant::now(), Observer::start());
    let (runs, study, pace) = (answer::runs(args)?, scaling::study(args)?, marking::pace(args)?);
    let sections = vec![
        answer::section(args, &runs),
        contest::section(args, &runs, &study)?,
        scaling::section(&study),
        marking::detectors(args, pace)?,
        marking::stealing(args, pace)?,
        queries::section(args)?,
        racing::section(args)?,
    ];
    let warnings: [(bool, &str); 2] = [
        (args.quick, "This is the quick set: its graphs are too small for the times to mean much."),
        (args.threads > crate::cores(), "Marking ran on more threads than there are cores."),
    ];
    Ok(Page {
        title: "quiesce-gc report",
        answer: sections[0].figures[0].finding.clone(),
        warnings: warnings.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect(),
        sections,
        notes: vec![format!("It took {:.0} s.", started.elapsed().as_secs_f64())],
        conditions: observer.conditions(),
        seed: args.seed,
    })
}

/// Makes sure that files can be written in `folder`, and tells whether it had to be created.
fn prepare(folder: &Path) -> Result<bool> {
    let is_new: bool = !folder.exists();
    (fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    Ok(is_new)
}
