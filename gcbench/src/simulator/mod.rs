//! Leung and Ting's results on a deterministic simulated machine.
//!
//! The detectors and monitors are the library's own. Only the processors, their queues and their
//! schedule are simulated. Every figure is a count, except in [`timed`], whose machine has clocks.

pub mod lower_bound;
mod machine;
pub mod marking;
pub mod timed;
pub mod worst_case;

use anyhow::{Context, Result, ensure};
use quiesce_gc::termination::Detector;

use crate::experiment::WaitName;
use crate::graph::{Graph, GraphArgs, Shape};
use timed::{Costs, Timing};

/// The size of the largest simulated machine.
pub const MAX_PROCESSORS: usize = 4096;

/// The machine sizes simulated unless others are asked for.
pub const DEFAULT_PROCESSORS: &[usize] = &[2, 4, 16, 64, 256, 1024, 4096];

type Timed = fn(&Graph, WaitName, &Costs) -> Result<(Timing, Vec<bool>)>;

/// Both simulated machines, compiled for one detector.
#[derive(Clone, Copy, Debug)]
pub struct Simulators {
    counted: fn(&Graph, u64) -> Result<machine::Outcome>,
    timed: Timed,
}

impl Simulators {
    pub(crate) fn of<D: Detector>() -> Self {
        Self { counted: machine::mark::<D>, timed: timed::run::<D> }
    }

    /// Finds the plain faults of a detector, which on real threads could hang a command.
    pub(crate) fn try_out(self) -> Result<()> {
        for (shape, heaps) in
            [(Shape::Random, 1), (Shape::Random, 2), (Shape::List, 3), (Shape::Tree, 8)]
        {
            let graph = GraphArgs { shape, heaps, cells: 200, ..GraphArgs::default() }.build()?;
            for seed in 0..20 {
                (self.counted)(&graph, seed).with_context(|| {
                    format!("on a {shape} graph and {heaps} simulated processors")
                })?;
            }
        }
        Ok(())
    }
}

pub(crate) fn check_processors(processors: &[usize]) -> Result<()> {
    for count in processors {
        ensure!(
            (1..=MAX_PROCESSORS).contains(count),
            "--processors must be from 1 to {MAX_PROCESSORS}, not {count}"
        );
    }
    Ok(())
}

/// n + 2√n + 1, rounded up because queries are whole.
fn optimal_bound(processors: usize) -> usize {
    processors + ceil_sqrt(4 * processors) + 1
}

fn ceil_sqrt(number: usize) -> usize {
    let root: usize = number.isqrt();
    root + usize::from(root * root < number)
}
