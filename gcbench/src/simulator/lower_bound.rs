//! Theorem 3.2: the oracle of section 3.2, played against every interval between reads of γ.

use std::ops::Range;

use anyhow::Result;
use quiesce_gc::termination::{Monitor, Query, Verdict};
use serde::Serialize;

use super::{ceil_sqrt, check_processors, optimal_bound};

/// Every interval on one machine.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Row {
    pub processors: usize,
    /// n + 2√n + 1, rounded up.
    pub bound: usize,
    /// The fewest expensive queries with any interval.
    pub best: usize,
    /// ⌈√n⌉, the interval of `optimal`.
    pub root_interval: usize,
    /// The expensive queries with each interval from 1 to n.
    pub by_interval: Vec<usize>,
}

impl Row {
    /// The expensive queries with `interval`, which is from 1 to n.
    pub fn at(&self, interval: usize) -> usize {
        self.by_interval[interval - 1]
    }
}

/// One row for each machine size.
pub fn rows(processors: &[usize]) -> Result<Vec<Row>> {
    check_processors(processors)?;
    let row = |&n: &usize| -> Row {
        let by_interval: Vec<usize> = (1..=n).map(|interval| play(n, interval)).collect();
        let best: usize = by_interval.iter().copied().min().unwrap_or(0);
        let root_interval: usize = ceil_sqrt(n);
        Row { processors: n, bound: optimal_bound(n), best, root_interval, by_interval }
    };
    Ok(processors.iter().map(row).collect())
}

/// The expensive queries that the oracle forces from the monitor with this `interval`.
fn play(processors: usize, interval: usize) -> usize {
    let mut monitor: Monitor = Monitor::with_interval(processors, interval);
    let mut oracle: Oracle = Oracle { processors, ..Oracle::default() };
    while monitor.answer(oracle.answer(monitor.query())) != Verdict::Terminated {}
    // The system terminated just before the last active block.
    oracle.asked - oracle.active.map_or(0, |block| block.start)
}

/// The paper's oracle F. A *block* is the β-queries between two γ-queries, and is *active* if the
/// γ-query after it is answered with 1.
#[derive(Default)]
struct Oracle {
    processors: usize,
    /// Queries so far.
    asked: usize,
    /// The number of the first query in the current block.
    block_start: usize,
    /// The numbers of the queries in the last active block.
    active: Option<Range<usize>>,
    /// The β-queries in the completed blocks since then.
    inactive: usize,
}

impl Oracle {
    fn answer(&mut self, query: Query) -> bool {
        let block: Range<usize> = self.block_start..self.asked;
        self.asked += 1;
        if query != Query::Gamma {
            return false;
        }
        self.block_start = self.asked;
        let active: bool = self.active.as_ref().is_none_or(|last| {
            last.len() < block.len()
                && block.len() < optimal_bound(self.processors) - 1
                && self.inactive < self.processors
        });
        if active {
            (self.active, self.inactive) = (Some(block), 0);
        } else {
            self.inactive += block.len();
        }
        active
    }
}
