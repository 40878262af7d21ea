//! The whole experiment, as a function from settings to results.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use quiesce_gc::Builder;
use serde::Serialize;

use super::calibration::{Calibration, CostRow};
use super::machines::{self, Plausible};
use super::measure::{self, Measured};
use super::predict::{self, Simulated};
use crate::detectors::DetectorName;
use crate::experiment::WaitName;
use crate::graph::{Graph, GraphArgs};
use crate::simulator::check_processors;
use crate::simulator::timed::Cost;
use crate::statistics::{Conditions, Observer};

const MAX_REPEAT: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Settings {
    pub processors: Vec<usize>,
    /// It has a heap for each processor.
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

    fn graph_for(&self, processors: usize, file: Option<&Graph>) -> Result<Graph> {
        let Some(mut graph) = file.cloned() else {
            let graph = GraphArgs { heaps: processors, ..self.graph.clone() }.build()?;
            ensure!(!graph.roots.is_empty(), "--cells and --garbage leave no live cell to mark");
            return Ok(graph);
        };
        ensure!(!graph.roots.is_empty(), "the file has no root, and so no live cell to mark");
        graph.assign_heaps(processors, self.graph.skew);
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
        GraphArgs { cells: 0, ..self.graph.clone() }.validate()?;
        // Only the size is left to be wrong, and its message names no flag.
        self.graph.validate().context("--cells and --degree")
    }
}

/// Both lists of results are in ascending order of processors.
#[derive(Clone, Debug, Serialize)]
pub struct Study {
    pub input: serde_json::Value,
    /// The shape, or the name of the file.
    pub graph: String,
    #[serde(skip)]
    pub caption: String,
    pub cells: usize,
    pub seed: u64,
    pub sender_wait: WaitName,
    pub rows: Vec<Simulated>,
    pub measured: Vec<Measured>,
    pub costs: Vec<CostRow>,
    /// What the ranges are over.
    pub machines: Vec<Plausible>,
    /// During the probes and the real collections. `None` if there were none.
    pub conditions: Option<Conditions>,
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
    // A file is read once, since it may be standard input. The model knows only pointers.
    let file = settings.graph.graph.as_ref().map(|_| settings.graph.build()).transpose()?;
    let file = file.map(|graph| Graph { names: None, ..graph.without_ephemerons() });
    let graph_for = |processors: usize| settings.graph_for(processors, file.as_ref());
    let real_graphs: Vec<Graph> =
        counts.range(..=cores).map(|&count| graph_for(count)).collect::<Result<_>>()?;
    let mut calibration = Calibration::new(&settings.given_costs);
    let (mut measured, mut conditions) = (Vec::new(), None);
    if !real_graphs.is_empty() || settings.given_costs.len() < Cost::ALL.len() {
        let observer = Observer::start();
        // Two heaps are the fewest that make jobs.
        measured =
            measure::in_rounds(&real_graphs, &graph_for(2)?, settings, &mut calibration, progress)?;
        conditions = Some(observer.conditions());
    }
    drop(real_graphs);
    progress.inc(1);

    let machines = machines::plausible(&calibration, &settings.given_costs)?;
    let mut rows = Vec::new();
    for count in counts {
        progress.set_message(format!("simulating {count} processors"));
        rows.extend(predict::rows(&graph_for(count)?, settings.sender_wait, &machines)?);
        progress.inc(1);
    }
    Ok(Study {
        input: settings.graph.record(Some("heaps")),
        graph: settings.graph.name(),
        caption: settings.graph.caption(),
        cells: file.map_or(settings.graph.cells, |graph| graph.cells()),
        seed: settings.graph.seed,
        sender_wait: settings.sender_wait,
        rows,
        measured,
        costs: Cost::ALL.map(|cost| calibration.row(cost)).to_vec(),
        machines,
        conditions,
    })
}
