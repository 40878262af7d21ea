//! Eager marking on a simulated machine with a clock for each processor and coherent caches.
//!
//! A processor takes a *step*, such as one call to the detector, which has its effect at once. It
//! then pays for the step's accesses to shared memory, one at a time and in turn with the other
//! processors. Times are in nanoseconds. `docs/scaling.md` describes the model.

mod agenda;
mod costs;
mod idle;
mod line;
mod machine;
mod memory;
mod protocol;
mod queue;
mod working;

use anyhow::{Context, Result, ensure};
use quiesce_gc::termination::Detector;

pub use costs::{Cost, Costs, Price};
pub use line::Line;
pub use machine::Timing;

use super::check_processors;
use crate::detectors::DetectorName;
use crate::experiment::WaitName;
use crate::graph::Graph;
use machine::Machine;

/// The timing and the marks.
pub(super) fn run<D: Detector>(
    graph: &Graph,
    wait: WaitName,
    costs: &Costs,
) -> Result<(Timing, Vec<bool>)> {
    Machine::<D>::new(graph, wait, costs).run()
}

/// Marks `graph` with one processor for each heap. Fails unless exactly the `live` cells are
/// marked, and termination is reported only once it has happened.
pub fn mark(
    graph: &Graph,
    live: &[bool],
    detector: DetectorName,
    wait: WaitName,
    costs: &Costs,
) -> Result<Timing> {
    check_processors(&[graph.heaps])?;
    let outcome = (detector.simulators()?.timed)(graph, wait, costs);
    let case = || format!("{detector} on {} simulated processors", graph.heaps);
    let (timing, marked) = outcome.with_context(case)?;
    ensure!(marked == live, "{}: the marked cells are not the live ones", case());
    Ok(timing)
}
