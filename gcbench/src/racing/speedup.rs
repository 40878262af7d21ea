//! The speed-up of each program by number of workers: simulated, in theory, and measured.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::measure::{self, Sleeper};
use super::model::{Distribution, Model, Section};
use super::{simulate, theory};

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
}

/// A row for each program and number of workers. Calls `step` after each.
pub fn rows(settings: &Settings, mut step: impl FnMut()) -> Result<Vec<Row>> {
    let sleeper: Option<Sleeper> =
        settings.task_micros.map(Duration::from_micros).map(Sleeper::calibrate);
    let section: Section = Section::with_task_share(Distribution::Exponential, settings.task_share);
    let mut rows: Vec<Row> = Vec::new();
    for program in Program::ALL {
        for &workers in &settings.workers {
            let section: Option<Section> = (program == Program::B).then_some(section);
            let model: Model = Model { workers, tasks: settings.tasks, section };
            let measured: Option<f64> = (sleeper.filter(|_| workers <= program.max_threads()))
                .map(|sleeper| measure::speedup(model, sleeper, settings.seed))
                .transpose()?;
            let simulated: f64 = simulate::speedup(model, settings.seed);
            rows.push(Row {
                program,
                workers,
                simulated,
                theory: theory::speedup(model),
                measured,
            });
            step();
        }
    }
    Ok(rows)
}

/// What `rows` show, in sentences.
pub fn findings(rows: &[Row]) -> Vec<String> {
    let mut sentences: Vec<String> = Vec::new();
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
