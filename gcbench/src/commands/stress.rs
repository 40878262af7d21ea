//! `gcbench stress`: its options, its loop over rounds, and its report.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use serde::Serialize;

use super::out::Out;
use crate::flags::{count, count_in, positive};
use crate::output::{self, Format};
use crate::stress::{Coverage, Drill, Mode, PathRow, Plan, Tally, run_round, watch};

const DEFAULT_SECONDS: u64 = 10;
const MAX_THREADS: usize = 256;
/// A drill takes as long as several rounds of mutators.
const ROUNDS_PER_DRILL: u64 = 8;

const EXAMPLES: &str = "\
A run ends with a whole round, of about 100 collections, and has at least one round for each mode.
It then goes on with drills, which are rounds on one large graph, until it has taken every marking
path, and fails if it cannot.
A seed fixes the settings and the random numbers, but not the order in which threads run.

Examples:
  gcbench stress --seconds 60 --seed 7                  a minute over all detectors and modes
  gcbench stress --collections 1M --format json         until a million collections
  gcbench stress --seed 7 --round 4120                  repeat the round that failed";

/// Check the collector against random mutators, and fail on a wrong result, a panic, a hang or
/// a marking path that was never taken
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Stop after this many seconds; without it, after 10, or no limit with --collections
    #[arg(long, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    seconds: Option<u64>,
    /// Stop after this many collections
    #[arg(long, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    collections: Option<u64>,
    /// Seed of the settings, graphs and delays
    #[arg(long, value_name = "N", default_value = "random", value_parser = seed)]
    #[arg(allow_negative_numbers = true)]
    seed: Seed,
    /// Run only this round, again and again
    #[arg(long, value_name = "N", requires = "seed", allow_negative_numbers = true)]
    #[arg(value_parser = count::<u64>)]
    round: Option<u64>,
    /// The most mutators, and the most marking threads, 1 to 256; without it, twice the cores
    /// and at least 9
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = count_in::<usize>(1..=MAX_THREADS as u64))]
    max_threads: Option<usize>,
    /// Report a hang after this many seconds without a collection
    #[arg(long, value_name = "N", default_value_t = 60)]
    #[arg(value_parser = positive, allow_negative_numbers = true)]
    hang_seconds: u64,
    /// The most drills to add at the end, for marking paths that were not taken
    #[arg(long, value_name = "N", default_value_t = 1000, allow_negative_numbers = true)]
    #[arg(value_parser = count::<u64>)]
    extra_drills: u64,
    #[command(flatten)]
    out: Out,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Seed {
    Random,
    Fixed(u64),
}

fn seed(text: &str) -> Result<Seed, String> {
    if text == "random" { Ok(Seed::Random) } else { count(text).map(Seed::Fixed) }
}

#[derive(Serialize)]
struct Row {
    dispatch: &'static str,
    detector: &'static str,
    #[serde(flatten)]
    tally: Tally,
}

#[derive(Serialize)]
struct Report {
    seed: u64,
    max_threads: usize,
    seconds: f64,
    #[serde(flatten)]
    total: Tally,
    rows: Vec<Row>,
    paths: Vec<PathRow>,
    /// Whether every required path was taken. The report is written either way.
    #[serde(skip)]
    verdict: Result<()>,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        args.round.is_none() || args.seed != Seed::Random,
        "--round needs the --seed of the run that it repeats"
    );
    let Report { seed, max_threads, verdict, .. } =
        args.out.write(args.format, || stress(args), render)?;
    verdict.with_context(|| format!("--seed {seed} --max-threads {max_threads}"))
}

/// Runs rounds until a limit is reached or one fails.
fn stress(args: &Args) -> Result<Report> {
    let seed = match args.seed {
        Seed::Random => rand::random::<u32>().into(),
        Seed::Fixed(seed) => seed,
    };
    let max_threads: usize = args.max_threads.unwrap_or((2 * crate::cores()).clamp(9, MAX_THREADS));
    // Said first, since a crash would leave no other trace of it.
    output::remark(format_args!("stress: --seed {seed} --max-threads {max_threads}"));
    let seconds: Option<u64> =
        args.seconds.or(args.collections.is_none().then_some(DEFAULT_SECONDS));

    let modes: Vec<Mode> = Mode::all();
    let mut tallies: Vec<(Mode, Tally)> = modes.iter().map(|&m| (m, Tally::default())).collect();
    let mut total: Tally = Tally::default();
    let pulse: Arc<AtomicU64> = Arc::default();
    let progress: ProgressBar = output::progress(args.collections.or(seconds).unwrap_or(0));
    let start: Instant = Instant::now();
    let mut play = |round: u64, total: &mut Tally| -> Result<()> {
        let plan = Plan::new(seed, round, max_threads);
        let beat = Arc::clone(&pulse);
        let patience = Duration::from_secs(args.hang_seconds);
        let tally =
            watch(&pulse, patience, move || run_round(&plan, &beat)).with_context(|| {
                format!("--seed {seed} --round {round} --max-threads {max_threads} ({plan})")
            })?;
        total.add(&tally);
        if let Some((_, row)) = tallies.iter_mut().find(|(mode, _)| *mode == plan.mode) {
            row.add(&tally);
        }
        progress.set_position(match args.collections {
            Some(_) => total.collections,
            None => start.elapsed().as_secs(),
        });
        Ok(())
    };
    let (mut rounds, mut drills) = (0, 0);
    while rounds < modes.len() as u64
        || (seconds.is_none_or(|limit| start.elapsed().as_secs() < limit)
            && args.collections.is_none_or(|limit| total.collections < limit))
    {
        play(args.round.unwrap_or(rounds), &mut total)?;
        rounds += 1;
        if args.round.is_none() && rounds.is_multiple_of(ROUNDS_PER_DRILL) {
            play(Drill::in_turn(drills).round(drills), &mut total)?;
            drills += 1;
        }
    }
    let coverage = Coverage { max_threads, is_one_round: args.round.is_some() };
    for attempt in drills..drills.saturating_add(args.extra_drills) {
        let Some(drill) = coverage.next_drill(&total.paths, attempt) else { break };
        play(drill.round(attempt), &mut total)?;
    }
    progress.finish_and_clear();

    let rows: Vec<Row> = (tallies.into_iter().filter(|(_, tally)| tally.rounds > 0))
        .map(|(mode, tally)| Row {
            dispatch: mode.dispatch.name(),
            detector: mode.detector_name(),
            tally,
        })
        .collect();
    let paths = coverage.rows(&total.paths);
    let verdict = coverage.check(&total.paths);
    let seconds = start.elapsed().as_secs_f64();
    Ok(Report { seed, max_threads, seconds, total, rows, paths, verdict })
}

fn render(report: &Report) -> String {
    const HEADER: [&str; 7] =
        ["dispatch", "detector", "rounds", "collections", "parallel", "jobs", "cells freed"];
    let line = |Row { dispatch, detector, tally }: &Row| -> Vec<String> {
        let Tally { rounds, collections, parallel_collections, jobs, freed_cells, .. } = tally;
        let counts: [&u64; 5] = [rounds, collections, parallel_collections, jobs, freed_cells];
        [dispatch, detector]
            .map(|&name| name.to_owned())
            .into_iter()
            .chain(counts.map(u64::to_string))
            .collect()
    };
    let Report { seed, seconds, total: Tally { collections, mutator_threads, .. }, .. } = report;
    let path_line = |row: &PathRow| {
        let required = if row.required { "yes" } else { "no" };
        vec![row.path.to_owned(), row.count.to_string(), required.to_owned()]
    };
    let paths = output::table(
        &["marking path", "taken", "required"],
        1,
        &Vec::from_iter(report.paths.iter().map(path_line)),
    );
    let verdict = if report.verdict.is_ok() { "Passed" } else { "Incomplete" };
    format!(
        "{}\n\n{paths}\n\n{verdict}: {collections} collections and {mutator_threads} mutator threads \
         in {seconds:.1} s, with seed {seed}.",
        output::table(&HEADER, 2, &report.rows.iter().map(line).collect::<Vec<Vec<String>>>())
    )
}
