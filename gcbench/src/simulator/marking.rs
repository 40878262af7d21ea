//! What each detector writes to shared memory while the simulated machine marks a graph.
//!
//! The job queues are the same for every detector, and their writes are not counted.

use anyhow::{Context, Result, ensure};
use quiesce_gc::termination::Tally;
use serde::Serialize;

use super::check_processors;
use super::machine::Outcome;
use crate::detectors::DetectorName;
use crate::graph::{Graph, GraphArgs};

/// One detector on one machine. A figure per job is `None` if no job was sent.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Row {
    pub processors: usize,
    pub detector: &'static str,
    /// Pointers sent to another processor.
    pub jobs: u64,
    /// Writes to the one word that all processors write: γ or the counter.
    pub global_writes_per_job: Option<f64>,
    /// Writes to the words that have a single writer, such as α and β.
    pub flag_writes_per_job: Option<f64>,
    pub locks_per_job: Option<f64>,
    pub queries: u64,
    /// The queries made after the system had terminated.
    pub expensive_queries: u64,
}

/// The graph that is marked unless another is asked for.
pub fn default_graph() -> GraphArgs {
    GraphArgs { cells: 100_000, garbage: 0.0, ..GraphArgs::default() }
}

/// Every detector's row for each machine size, on `graph` generated with one heap per processor.
///
/// Each marking is checked against a serial traversal. The graph's seed also fixes the schedule.
pub fn rows(processors: &[usize], graph: &GraphArgs) -> Result<Vec<Row>> {
    check_processors(processors)?;
    ensure!(graph.graph.is_none(), "the simulated machine marks only generated graphs");
    let seed: u64 = graph.seed;
    let mut rows: Vec<Row> = Vec::new();
    for &heaps in processors {
        let graph: Graph = GraphArgs { heaps, ..graph.clone() }.build()?;
        let live: Vec<bool> = graph.live_set();
        for &kind in DetectorName::routed() {
            let row: Row = row(kind, &graph, &live, seed)
                .with_context(|| format!("{kind} on {heaps} processors, seed {seed}"))?;
            rows.push(row);
        }
    }
    Ok(rows)
}

fn row(kind: DetectorName, graph: &Graph, live: &[bool], seed: u64) -> Result<Row> {
    let outcome: Outcome = (kind.simulators()?.counted)(graph, seed)?;
    ensure!(outcome.marked == live, "the marked cells are not the live ones");
    let tally: Tally = outcome.tally;
    let per_job = |count: u64| (tally.jobs > 0).then(|| count as f64 / tally.jobs as f64);
    Ok(Row {
        processors: graph.heaps,
        detector: kind.name(),
        jobs: tally.jobs,
        global_writes_per_job: per_job(tally.gamma_writes + tally.counter_ops),
        flag_writes_per_job: per_job(tally.flag_writes),
        locks_per_job: per_job(tally.locks),
        queries: tally.queries,
        expensive_queries: outcome.expensive_queries,
    })
}
