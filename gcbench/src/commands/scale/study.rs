//! The whole experiment, as a function from settings to results.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::resume_unwind;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use quiesce_gc::Builder;
use serde::Serialize;

use super::calibration::{Calibration, CostRow};
use super::measure::{self, Measured};
use crate::experiment::{DetectorName, WaitName};
use crate::graph::{Graph, GraphArgs};
use crate::machine::Machine;
use crate::simulator::check_processors;
use crate::simulator::timed::{self, Cost, Costs, DETECTORS, Timing};
use crate::statistics::{Conditions, Observer};

const MAX_REPEAT: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Settings {
    pub processors: Vec<usize>,
    /// It is generated anew for each count of processors, with that many heaps.
    pub graph: GraphArgs,
    pub sender_wait: WaitName,
    /// The costs that are not to be probed, in nanoseconds.
    pub given_costs: BTreeMap<Cost, f64>,
    /// Whether to run the real collector on each count that this machine has cores for.
    pub measures: bool,
    /// The rounds of probes and real collections. `None` lets `allowance` decide.
    pub repeat: Option<usize>,
    pub allowance: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            processors: vec![2, 4, 8, 16, 64, 256, 1024],
            graph: GraphArgs::default(),
            sender_wait: WaitName::default(),
            given_costs: BTreeMap::new(),
            measures: true,
            repeat: None,
            allowance: Duration::from_secs(15),
        }
    }
}

impl Settings {
    /// A small graph and the fewest rounds that give an interval: for a smoke test.
    pub fn quick() -> Self {
        let graph = GraphArgs { cells: 20_000, ..GraphArgs::default() };
        Self { processors: vec![2, 4, 16, 64], graph, allowance: Duration::ZERO, ..Self::default() }
    }

    pub(super) fn graph_for(&self, processors: usize) -> Result<Graph> {
        let graph = GraphArgs { heaps: processors, ..self.graph.clone() }.build()?;
        ensure!(!graph.roots.is_empty(), "--cells and --garbage leave no live cell to mark");
        Ok(graph)
    }

    fn validate(&self) -> Result<()> {
        ensure!(!self.processors.is_empty(), "--processors needs a count");
        check_processors(&self.processors)?;
        for (cost, &ns) in &self.given_costs {
            cost.check(ns)?;
        }
        if let Some(repeat) = self.repeat {
            let is_in_range = (1..=MAX_REPEAT).contains(&repeat);
            ensure!(is_in_range, "--repeat must be from 1 to {MAX_REPEAT}, not {repeat}");
        }
        ensure!(self.graph.graph.is_none(), "the simulated machine marks only generated graphs");
        GraphArgs { cells: 0, ..self.graph.clone() }.validate()?;
        // Only the size is left to be wrong, and its message names no flag.
        self.graph.validate().context("--cells and --degree")
    }
}

/// One detector on one simulated machine.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Simulated {
    pub processors: usize,
    pub detector: DetectorName,
    /// Live cells over the time until termination is reported.
    pub cells_per_second: f64,
    /// From the end of the last job until then.
    pub detection_us: f64,
    pub speedup_vs_locked: f64,
    pub jobs: u64,
    /// Always true. It labels a row that is copied out of its context.
    pub simulated: bool,
}

/// Both lists of results are in ascending order of processors.
#[derive(Clone, Debug, Serialize)]
pub struct Study {
    pub rows: Vec<Simulated>,
    pub measured: Vec<Measured>,
    pub costs: Vec<CostRow>,
    /// During the probes and the real collections. `None` if there were none.
    pub conditions: Option<Conditions>,
    pub machine: Machine,
}

impl Study {
    pub fn simulated(&self, processors: usize, detector: DetectorName) -> Option<&Simulated> {
        self.rows.iter().find(|row| (row.processors, row.detector) == (processors, detector))
    }
}

/// Probes, measures and simulates. It sets the length of `progress`, which may be hidden.
pub fn study(settings: &Settings, progress: &ProgressBar) -> Result<Study> {
    settings.validate()?;
    let counts = BTreeSet::from_iter(settings.processors.iter().copied());
    progress.set_length(counts.len() as u64 + 1);

    let cores = if settings.measures { crate::cores().min(Builder::MAX_THREADS) } else { 0 };
    let real_graphs: Vec<Graph> =
        counts.range(..=cores).map(|&count| settings.graph_for(count)).collect::<Result<_>>()?;
    let mut calibration = Calibration::new(&settings.given_costs);
    let (mut measured, mut conditions) = (Vec::new(), None);
    if !real_graphs.is_empty() || settings.given_costs.len() < Cost::ALL.len() {
        let observer = Observer::start();
        measured = measure::in_rounds(&real_graphs, settings, &mut calibration, progress)?;
        conditions = Some(observer.conditions());
    }
    drop(real_graphs);
    progress.inc(1);

    let costs = Costs::new(|cost| calibration.row(cost).ns)?;
    let mut rows = Vec::new();
    for count in counts {
        progress.set_message(format!("simulating {count} processors"));
        rows.extend(simulate(&settings.graph_for(count)?, settings.sender_wait, &costs)?);
        progress.inc(1);
    }
    let costs = Cost::ALL.map(|cost| calibration.row(cost)).to_vec();
    Ok(Study { rows, measured, costs, conditions, machine: Machine::this() })
}

fn simulate(graph: &Graph, wait: WaitName, costs: &Costs) -> Result<Vec<Simulated>> {
    let live = graph.live_set();
    let live_cells = live.iter().filter(|&&is_live| is_live).count();
    let timings: Vec<Timing> = thread::scope(|scope| {
        let live = &live;
        let start = |detector| {
            let mark = move || timed::mark(graph, live, detector, wait, costs);
            thread::Builder::new().spawn_scoped(scope, mark).context("cannot start a thread")
        };
        let runs = DETECTORS.map(start).into_iter();
        runs.map(|run| run?.join().unwrap_or_else(|panic| resume_unwind(panic)))
            .collect::<Result<_>>()
    })?;
    let results = || DETECTORS.into_iter().zip(&timings);
    let (_, locked) = (results().find(|&(detector, _)| detector == DetectorName::LockedCounter))
        .expect("every detector runs");
    let row = |(detector, timing): (DetectorName, &Timing)| Simulated {
        processors: graph.heaps,
        detector,
        cells_per_second: live_cells as f64 / timing.mark_ns * 1e9,
        detection_us: timing.detection_ns / 1e3,
        speedup_vs_locked: locked.mark_ns / timing.mark_ns,
        jobs: timing.tally.jobs,
        simulated: true,
    };
    Ok(results().map(row).collect())
}
