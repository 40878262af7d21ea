//! Fits the sweeps into their share of the report's time, whatever the machine's speed.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::Args;
use crate::commands::sweep::measure;
use crate::commands::sweep::plan::{Plan, Setting};
use crate::commands::sweep::rows::{self, Row};
use crate::graph::limits::Budget;
use crate::output;

pub(super) const QUICK_CELLS: usize = 2000;
pub(super) const QUICK_REPEAT: usize = 2;
/// The time for each sweep.
const ALLOWANCE: Duration = Duration::from_secs(15);
/// Well past the cells that the collector marks serially before it wakes other threads.
const PILOT_CELLS: usize = 50_000;
const MAX_CELLS: usize = 1_000_000;
/// The rounds to leave room for. A cell costs more in a graph that has outgrown the caches, so
/// fewer will fit.
const HOPED_ROUNDS: f64 = 14.0;

/// The size of the graph that all the sweeps use, so that their charts can be compared.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub(super) cells: usize,
    repeat: Option<usize>,
}

impl Pace {
    /// Times a pilot run of `settings`, and picks as large a graph as there is time for.
    pub(super) fn by_pilot(
        args: &Args,
        settings: impl FnOnce(usize) -> Result<Vec<Setting>>,
    ) -> Result<Self> {
        if args.quick {
            return Ok(Self { cells: QUICK_CELLS, repeat: args.repeat.or(Some(QUICK_REPEAT)) });
        }
        let started = Instant::now();
        Self { cells: PILOT_CELLS, repeat: Some(1) }.sweep("pilot", settings(PILOT_CELLS)?)?;
        let growth = ALLOWANCE.div_duration_f64(started.elapsed()) / HOPED_ROUNDS;
        let cells = (growth as usize).clamp(1, MAX_CELLS / PILOT_CELLS) * PILOT_CELLS;
        Ok(Self { cells, repeat: args.repeat })
    }

    pub(super) fn sweep(self, name: &str, settings: Vec<Setting>) -> Result<Vec<Row>> {
        let plan = Plan::new(settings, self.repeat, Budget::available())?;
        let progress = output::progress(plan.steps()).with_prefix(format!("{name}: "));
        let mut measurements = Vec::new();
        measure::measure(&plan, ALLOWANCE, &progress, |one| measurements.push(one))?;
        Ok(rows::summarise(&plan, measurements))
    }
}
