//! Fits a sweep into its share of the report's time, whatever the machine's speed.

use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::ProgressBar;

use crate::commands::sweep::measure::{self, Measurement};
use crate::commands::sweep::plan::{Plan, Setting};
use crate::commands::sweep::rows::{self, Row};
use crate::graph::limits::Budget;
use crate::output;

const QUICK_CELLS: usize = 2000;
const QUICK_REPEAT: usize = 2;
/// Well past the cells that the collector marks serially before it wakes other threads.
const PILOT_CELLS: usize = 50_000;
const MAX_CELLS: usize = 1_000_000;
const REPEAT: usize = 7;
/// A cell costs more in a graph that has outgrown the caches.
const CAUTION: f64 = 1.5;

/// Measures `settings` on graphs as large as a pilot run says that `allowance` has room for. If that
/// proves too hopeful, the later runs are dropped, and if a row has none the pilot's rows stand.
pub fn sweep(
    name: &'static str,
    quick: bool,
    allowance: Duration,
    settings: impl Fn(usize) -> Result<Vec<Setting>>,
) -> Result<Vec<Row>> {
    let started: Instant = Instant::now();
    let deadline: Instant = started + allowance;
    if quick {
        return run(name, settings(QUICK_CELLS)?, QUICK_REPEAT, None);
    }
    let pilot: Vec<Row> = run(name, settings(PILOT_CELLS)?, 1, None)?;
    // The pilot is a warm-up and one round.
    let round: Duration = started.elapsed() / 2;
    let left: Duration = deadline.saturating_duration_since(Instant::now());
    if left < 3 * round {
        return Ok(pilot);
    }
    let growth: f64 = left.div_duration_f64(round) / (REPEAT + 1) as f64 / CAUTION;
    let cells: usize = (growth as usize).clamp(1, MAX_CELLS / PILOT_CELLS) * PILOT_CELLS;
    let rows: Vec<Row> = run(name, settings(cells)?, REPEAT, Some(deadline))?;
    Ok(if rows.len() == pilot.len() { rows } else { pilot })
}

fn run(
    name: &'static str,
    settings: Vec<Setting>,
    repeat: usize,
    deadline: Option<Instant>,
) -> Result<Vec<Row>> {
    let plan: Plan = Plan::new(settings, repeat, Budget::available())?;
    let progress: ProgressBar = output::progress(plan.steps()).with_prefix(format!("{name}: "));
    let mut measurements: Vec<Measurement> = Vec::new();
    measure::measure(&plan, deadline, &progress, |one| measurements.push(one))?;
    Ok(rows::summarise(&plan, measurements))
}
