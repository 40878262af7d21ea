//! Leung and Ting's results on a deterministic simulated machine.
//!
//! The detectors and monitors are the library's own. Only the processors, their queues and their
//! schedule are simulated. Every figure is a count, except in [`timed`], whose machine has clocks.

pub mod lower_bound;
mod machine;
pub mod marking;
pub mod timed;
pub mod worst_case;

use anyhow::{Result, ensure};

/// The size of the largest simulated machine.
pub const MAX_PROCESSORS: usize = 4096;

/// The machine sizes simulated unless others are asked for.
pub const DEFAULT_PROCESSORS: &[usize] = &[2, 4, 16, 64, 256, 1024, 4096];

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
