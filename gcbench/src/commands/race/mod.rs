//! `gcbench race`: its options, and the order of its experiments.

mod tables;

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::out::Out;
use crate::flags::{Choice, count, count_in, percent_in, share_from, with_commas};
use crate::output::{self, Format};
use crate::racing::{figure5, list, speedup};
use crate::statistics::{Conditions, DEFAULT_ALLOWANCE, MIN_ROUNDS, Observer, Rounds};

const EXAMPLES: &str = "\
Examples:
  gcbench race                                    every experiment, in about 45 seconds
  gcbench race --workers 2,4,16 --format json     the same for three numbers of workers, as JSON
  gcbench race --simulate-only                    only the figures that need no quiet machine
  gcbench race --only speedup --task-share 0.5    Program B with a long critical section
  gcbench race --only list --stall-percent 1      whether racing a list pays when stalls are rare";

/// The most segments of a list. Program A keeps a root for each.
const MAX_SEGMENTS: usize = 100_000;
/// The list's time when it shares the command with the speed-ups, whose rounds are much longer.
const LIST_SHARE: Duration = Duration::from_secs(5);

/// Race a serial chain of tasks on redundant workers (Baudet, Brent and Kung, 1980)
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Experiments to run, separated by commas
    #[arg(long, value_delimiter = ',', value_name = "EXPERIMENTS", default_value = "all")]
    only: Vec<Choice<Experiment>>,
    /// Start no threads, and give only theory and simulation
    #[arg(long)]
    simulate_only: bool,
    /// Numbers of workers, 1 to 1024. Real threads run up to 64 for Program A and 16 for B
    #[arg(long, value_delimiter = ',', value_parser = count_in::<usize>(1..=1024))]
    #[arg(default_value = with_commas(&defaults().workers))]
    workers: Vec<usize>,
    /// Tasks in the chain, 1 to 100000
    #[arg(long, value_parser = count_in::<usize>(1..=100_000), default_value_t = defaults().tasks)]
    tasks: usize,
    /// Mean sleep of a task on real threads, 100 to 100000 microseconds
    #[arg(long, value_parser = count_in::<u64>(100..=100_000))]
    #[arg(default_value_t = speedup::DEFAULT_TASK_MICROS)]
    task_micros: u64,
    /// Share of a serial run of Program B spent outside its critical section, 0.1 to 1
    #[arg(long, value_parser = share_from(0.1), default_value_t = defaults().task_share)]
    task_share: f64,
    /// Rounds of each timed experiment, 1 to 1000; without it, until the intervals are tight or
    /// its time is up, and at least 5
    #[arg(long, value_name = "N", value_parser = count_in::<usize>(1..=1000), allow_negative_numbers = true)]
    repeat: Option<usize>,
    /// Seed of all random choices
    #[arg(long, default_value_t = defaults().seed, value_parser = count::<u64>)]
    seed: u64,
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    list: ListArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The list experiment")]
struct ListArgs {
    /// Numbers of workers to compare with one, 1 to 64
    #[arg(long, value_delimiter = ',', value_parser = count_in::<usize>(1..=64))]
    #[arg(default_value = with_commas(&list_defaults().workers))]
    list_workers: Vec<usize>,
    /// Cells in the list, 1 to 50000000
    #[arg(long, value_parser = count_in::<usize>(1..=50_000_000))]
    #[arg(default_value_t = list_defaults().cells)]
    cells: usize,
    /// Cells that one task walks, 1 to 50000000, for at most 100000 segments
    #[arg(long, value_parser = count_in::<usize>(1..=50_000_000))]
    #[arg(default_value_t = list_defaults().segment_cells)]
    segment_cells: usize,
    /// Chance that an attempt at a segment stalls, 1 to 100 percent
    #[arg(long, value_parser = percent_in(1..=100))]
    #[arg(default_value_t = list_defaults().stall_percent)]
    stall_percent: u32,
    /// Length of a stall, 1 to 1000000 microseconds
    #[arg(long, value_parser = count_in::<u64>(1..=1_000_000))]
    #[arg(default_value_t = list_defaults().stall_micros)]
    stall_micros: u64,
    /// Rounds of the list alone, 3 to 100; without it, as for --repeat
    #[arg(long, value_parser = count_in::<usize>(3..=100))]
    repeats: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Experiment {
    /// Programs A and B by number of workers
    Speedup,
    /// Program B by length of critical section
    Figure5,
    /// A walk along a linked list of collector cells, with and without stalls
    List,
}

impl Args {
    fn runs(&self, experiment: Experiment) -> bool {
        self.only.iter().any(|choice| choice.includes(experiment))
    }

    fn settings(&self) -> speedup::Settings {
        speedup::Settings {
            workers: distinct(&self.workers),
            tasks: self.tasks,
            task_micros: (!self.simulate_only).then_some(self.task_micros),
            task_share: self.task_share,
            seed: self.seed,
        }
    }

    fn list_settings(&self) -> list::Settings {
        list::Settings {
            workers: distinct(&self.list.list_workers),
            cells: self.list.cells,
            segment_cells: self.list.segment_cells,
            stall_percent: self.list.stall_percent,
            stall_micros: self.list.stall_micros,
            seed: self.seed,
        }
    }

    fn list_repeat(&self) -> Option<usize> {
        self.list.repeats.or(self.repeat)
    }

    /// Refuses options that are valid alone but not together.
    fn check(&self) -> Result<()> {
        ensure!(
            !(self.simulate_only && self.only.contains(&Choice::One(Experiment::List))),
            "--only list needs real threads, which --simulate-only rules out"
        );
        let least: usize = self.list.cells.div_ceil(MAX_SEGMENTS);
        ensure!(
            self.list.segment_cells >= least,
            "--segment-cells must be at least {least} for {} cells: the limit is {MAX_SEGMENTS} \
             segments",
            self.list.cells
        );
        Ok(())
    }
}

fn defaults() -> speedup::Settings {
    speedup::Settings::default()
}

fn list_defaults() -> list::Settings {
    list::Settings::default()
}

/// What to call after each race. The bar grows by a round whenever one more begins.
pub(super) fn progress(name: &'static str, races: usize, repeat: Option<usize>) -> impl FnMut() {
    let bar = output::progress((races * repeat.unwrap_or(MIN_ROUNDS)) as u64).with_message(name);
    move || {
        if bar.length() == Some(bar.position()) {
            bar.inc_length(races as u64);
        }
        bar.inc(1);
    }
}

/// `counts` in order, without repeats.
fn distinct(counts: &[usize]) -> Vec<usize> {
    let mut seen: HashSet<usize> = HashSet::new();
    counts.iter().copied().filter(|&count| seen.insert(count)).collect()
}

/// The JSON object. An experiment that was not run has no rows.
#[derive(Serialize)]
struct Report {
    rows: Vec<speedup::Row>,
    figure5: Vec<figure5::Curve>,
    list: Vec<list::Row>,
    settings: speedup::Settings,
    list_settings: ListSettings,
    /// `None` if nothing was timed.
    conditions: Option<Conditions>,
}

#[derive(Serialize)]
struct ListSettings {
    #[serde(flatten)]
    walk: list::Settings,
    /// The walks behind each row.
    repeats: usize,
}

/// Runs the chosen experiments and prints them.
pub fn run(args: &Args) -> Result<()> {
    args.check()?;
    args.out.write(args.format, || measure(args), tables::render)?;
    Ok(())
}

fn measure(args: &Args) -> Result<Report> {
    let observer = Observer::start();
    let mut report = Report {
        rows: Vec::new(),
        figure5: Vec::new(),
        list: Vec::new(),
        settings: args.settings(),
        list_settings: ListSettings {
            walk: args.list_settings(),
            repeats: args.list_repeat().unwrap_or(MIN_ROUNDS),
        },
        conditions: None,
    };
    if args.runs(Experiment::Speedup) {
        let step = progress("speed-up", report.settings.races(), args.repeat);
        let rounds = Rounds::new(args.repeat, DEFAULT_ALLOWANCE);
        report.rows = speedup::rows(&report.settings, rounds, step)?;
    }
    if args.runs(Experiment::Figure5) {
        report.figure5 = figure5::curves(args.seed);
    }
    if args.runs(Experiment::List) && !args.simulate_only {
        let ListSettings { walk, repeats } = &mut report.list_settings;
        let step = progress("list", walk.walks(), args.list_repeat());
        let allowance = if args.runs(Experiment::Speedup) { LIST_SHARE } else { DEFAULT_ALLOWANCE };
        report.list = list::rows(walk, Rounds::new(args.list_repeat(), allowance), step)?;
        *repeats = report.list[0].wall_samples_ms.len();
    }
    let was_timed = !report.list.is_empty() || report.rows.iter().any(|row| row.rounds > 0);
    report.conditions = was_timed.then(|| observer.conditions());
    Ok(report)
}
