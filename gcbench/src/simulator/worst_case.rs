//! Theorems 2.2 and 3.1: the most expensive queries that a monitor can be made to ask.
//!
//! A query is *expensive* if it comes after the system has terminated. Until then an adversary
//! answers as it likes, so it can steer the monitor to any reachable state. It then terminates the
//! system, leaving γ as it likes. The search tries every such state with both values of γ.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result};
use quiesce_gc::termination::{Abg, Detector, DetectorKind, Monitor, Optimal, Query, Verdict};
use serde::Serialize;

use super::{check_processors, optimal_bound};

/// One detector on one machine.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Row {
    pub processors: usize,
    pub detector: &'static str,
    /// The most expensive queries that the adversary could force.
    pub worst_case: usize,
    /// The paper's formula, rounded up.
    pub bound: usize,
}

/// The rows of `optimal` and `abg` for each machine size. The counters make no queries.
pub fn rows(processors: &[usize]) -> Result<Vec<Row>> {
    check_processors(processors)?;
    let mut rows: Vec<Row> = Vec::new();
    for &n in processors {
        rows.push(row::<Optimal>(DetectorKind::Optimal, n, optimal_bound(n))?);
        rows.push(row::<Abg>(DetectorKind::Abg, n, 2 * n + 2)?);
    }
    Ok(rows)
}

fn row<D: Detector>(kind: DetectorKind, processors: usize, bound: usize) -> Result<Row> {
    let monitor: Monitor = D::new(processors).monitor().context("the detector has no monitor")?;
    Ok(Row { processors, detector: kind.name(), worst_case: worst_case(monitor), bound })
}

/// The most expensive queries that any adversary can force from `monitor`.
pub fn worst_case(monitor: Monitor) -> usize {
    let mut known: HashMap<Ending, usize> = HashMap::new();
    (reachable(monitor).into_iter())
        .flat_map(|state| [(state.clone(), false), (state, true)])
        .map(|ending| expensive_queries(ending, &mut known))
        .max()
        .unwrap_or(0)
}

/// The monitor and γ, in a system that has terminated.
type Ending = (Monitor, bool);

/// Every state that some sequence of answers leads to.
fn reachable(start: Monitor) -> HashSet<Monitor> {
    let mut seen: HashSet<Monitor> = HashSet::from([start.clone()]);
    let mut unexplored: Vec<Monitor> = vec![start];
    while let Some(state) = unexplored.pop() {
        for bit in [false, true] {
            let mut next: Monitor = state.clone();
            if next.answer(bit) != Verdict::Terminated && seen.insert(next.clone()) {
                unexplored.push(next);
            }
        }
    }
    seen
}

/// The queries from `ending` to the report. Endings share their tails, so `known` keeps the counts.
fn expensive_queries(mut ending: Ending, known: &mut HashMap<Ending, usize>) -> usize {
    let mut path: Vec<Ending> = Vec::new();
    let tail: usize = loop {
        if let Some(&count) = known.get(&ending) {
            break count;
        }
        path.push(ending.clone());
        let (monitor, gamma): &mut Ending = &mut ending;
        let bit: bool = monitor.query() == Query::Gamma && std::mem::take(gamma);
        if monitor.answer(bit) == Verdict::Terminated {
            break 0;
        }
    };
    let total: usize = tail + path.len();
    known.extend(path.into_iter().rev().zip(tail + 1..));
    total
}
