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

use anyhow::{Context, Result, bail, ensure};
use quiesce_gc::termination::{Abg, AtomicCounter, LockedCounter, Optimal};

pub use costs::{Cost, Costs, Price};
pub use line::Line;
pub use machine::Timing;

use super::check_processors;
use crate::experiment::{DetectorName, WaitName};
use crate::graph::Graph;
use machine::Machine;

/// The detectors that the machine runs.
pub const DETECTORS: [DetectorName; 4] = [
    DetectorName::Optimal,
    DetectorName::Abg,
    DetectorName::LockedCounter,
    DetectorName::AtomicCounter,
];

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
    let outcome = match detector {
        DetectorName::Optimal => Machine::<Optimal>::new(graph, wait, costs).run(),
        DetectorName::Abg => Machine::<Abg>::new(graph, wait, costs).run(),
        DetectorName::LockedCounter => Machine::<LockedCounter>::new(graph, wait, costs).run(),
        DetectorName::AtomicCounter => Machine::<AtomicCounter>::new(graph, wait, costs).run(),
        DetectorName::StealBarrier => bail!("the simulated machine does not steal work"),
    };
    let case = || format!("{detector} on {} simulated processors", graph.heaps);
    let (timing, marked) = outcome.with_context(case)?;
    ensure!(marked == live, "{}: the marked cells are not the live ones", case());
    Ok(timing)
}
