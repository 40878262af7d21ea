//! The speed-up of each program by number of workers: simulated, in theory, and measured.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::measure::{self, Sleeper, Times};
use super::model::{Distribution, Model, Section};
use super::{repeat, simulate, theory};
use crate::statistics::{Ratio, Rounds};

/// The default mean sleep of a task: long beside the time to wake a thread.
pub const DEFAULT_TASK_MICROS: u64 = 2000;

/// One of the paper's two programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Program {
    /// No critical section.
    A,
    /// An exponential critical section after each task.
    B,
}

impl Program {
    /// Both programs.
    pub const ALL: [Self; 2] = [Self::A, Self::B];

    /// The name in tables and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::A => "a",
            Self::B => "b",
        }
    }

    /// The most workers to run on real threads. Beyond it, Program A measures the cost of waking
    /// threads, and Program B takes time in proportion to the queue for its critical section.
    pub fn max_threads(self) -> usize {
        match self {
            Self::A => 64,
            Self::B => 16,
        }
    }
}

/// What to race.
#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    /// The numbers of workers.
    pub workers: Vec<usize>,
    /// The length of the chain.
    pub tasks: usize,
    /// The mean sleep of a task on real threads, or `None` to start no threads.
    pub task_micros: Option<u64>,
    /// τ/(τ+β) for Program B.
    pub task_share: f64,
    /// The seed of all random times.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            workers: vec![2, 3, 4, 8, 16, 64, 256],
            tasks: 500,
            task_micros: Some(DEFAULT_TASK_MICROS),
            task_share: 0.9,
            seed: 1,
        }
    }
}

impl Settings {
    /// The races in one round.
    pub fn races(&self) -> usize {
        let is_raced = |(program, model): &(Program, Model)| {
            self.task_micros.is_some() && model.workers <= program.max_threads()
        };
        self.cases().into_iter().filter(is_raced).count()
    }

    fn cases(&self) -> Vec<(Program, Model)> {
        let section = Section::with_task_share(Distribution::Exponential, self.task_share);
        let case = |program: Program, workers: usize| {
            let section = (program == Program::B).then_some(section);
            (program, Model { workers, tasks: self.tasks, section })
        };
        (Program::ALL.into_iter())
            .flat_map(|program| self.workers.iter().map(move |&workers| case(program, workers)))
            .collect()
    }
}

/// The speed-up over one worker.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Row {
    /// The program.
    pub program: Program,
    /// The number of workers.
    pub workers: usize,
    /// In simulated time.
    pub simulated: f64,
    /// From Theorem 5.1 or 6.1, where one applies.
    pub theory: Option<f64>,
    /// On real threads, where they were run.
    pub measured: Option<f64>,
    /// `measured` with its interval.
    pub vs_one: Option<Ratio>,
    /// The races behind `measured`.
    pub rounds: usize,
}

/// A row for each program and number of workers. Calls `step` after each race on real threads.
pub fn rows(settings: &Settings, rounds: Rounds, mut step: impl FnMut()) -> Result<Vec<Row>> {
    let sleeper = settings.task_micros.map(Duration::from_micros).map(Sleeper::calibrate);
    let cases = settings.cases();
    let race = |(program, model): (Program, Model), seed: u64| {
        (sleeper.filter(|_| model.workers <= program.max_threads()))
            .map(|sleeper| measure::times(model, sleeper, seed).inspect(|_| step()))
            .transpose()
    };
    let ratios = |all: &[Vec<_>]| all.iter().filter_map(|races| vs_one(races)).collect();
    let results = repeat::in_rounds(&cases, rounds, settings.seed, race, ratios)?;
    let row = |(&(program, model), races): (&(Program, Model), &Vec<Option<Times>>)| {
        let vs_one = vs_one(races);
        Row {
            program,
            workers: model.workers,
            simulated: simulate::speedup(model, settings.seed),
            theory: theory::speedup(model),
            measured: vs_one.map(|ratio| ratio.speedup),
            vs_one,
            rounds: races.iter().flatten().count(),
        }
    };
    Ok(cases.iter().zip(&results).map(row).collect())
}

/// `None` for a case that did not run on real threads.
fn vs_one(races: &[Option<Times>]) -> Option<Ratio> {
    let (raced, serial): (Vec<f64>, Vec<f64>) =
        races.iter().flatten().map(|times| (times.raced, times.serial)).unzip();
    (!raced.is_empty()).then(|| Ratio::paired(&raced, &serial))
}

/// What `rows` show, in sentences.
pub fn findings(rows: &[Row]) -> Vec<String> {
    let mut sentences: Vec<String> =
        Program::ALL.into_iter().filter_map(|program| best_measured(rows, program)).collect();
    for program in Program::ALL {
        let own = || rows.iter().filter(move |row| row.program == program && row.workers > 1);
        let Some(best) = own().max_by(|a, b| a.simulated.total_cmp(&b.simulated)) else { continue };
        let name: String = program.name().to_uppercase();
        if best.simulated <= 1.0 {
            sentences.push(format!("In simulation, Program {name} never beats one worker."));
            continue;
        }
        sentences.push(format!(
            "In simulation, Program {name} does best with {} workers: {:.2} times as fast as one, \
             for {:.1} times the processor time.",
            best.workers,
            best.simulated,
            best.workers as f64 / best.simulated,
        ));
        if let Some(slow) = own().filter(|row| row.simulated < 1.0).min_by_key(|row| row.workers) {
            sentences.push(format!("With {} workers it is slower than with one.", slow.workers));
        }
    }
    let largest_gap = |figure: fn(&Row) -> Option<f64>| -> Option<f64> {
        let gap = |row: &Row| Some((figure(row)? / row.theory? - 1.0).abs() * 100.0);
        rows.iter().filter_map(gap).reduce(f64::max)
    };
    if let Some(gap) = largest_gap(|row| Some(row.simulated)) {
        sentences.push(format!("Simulation differs from theory by at most {gap:.2}%."));
    }
    if let Some(gap) = largest_gap(|row| row.measured) {
        sentences.push(format!("Measurement differs from theory by at most {gap:.1}%."));
    }
    sentences
}

fn best_measured(rows: &[Row], program: Program) -> Option<String> {
    let (workers, ratio) = (rows.iter().filter(|row| row.program == program && row.workers > 1))
        .filter_map(|row| Some((row.workers, row.vs_one?)))
        .max_by(|(_, a), (_, b)| a.speedup.total_cmp(&b.speedup))?;
    let (name, against) = (program.name().to_uppercase(), ratio.describe("one worker"));
    Some(format!(
        "On real threads, Program {name} at its best, with {workers} workers, is {against}."
    ))
}
