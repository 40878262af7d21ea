//! Crammond's scheme as Leung and Ting describe it: one job for each pointer into another heap.

use super::filter::{Sole, shade};
use super::marker::{Marker, entry, scan, scan_span};
use super::ring::BATCH;
use crate::heap::table::Entry;
use crate::termination::{Detector, Worker};

/// A worker with cells to scan leaves its queue alone for this many steps. Reading close behind the
/// sender would pull each cache line away while it is still being filled.
const STEPS_PER_POLL: usize = 32;
/// The most jobs that it then takes at once.
const JOBS_PER_POLL: usize = 4096;

/// The worker that serves `cell`'s heap, and alone writes its marks.
#[inline]
pub(super) fn owner_of(cell: Entry, workers: usize) -> usize {
    (cell.heap() as u32 % workers as u32) as usize
}

pub(super) fn work<D: Detector>(
    marker: &mut Marker,
    mut queues: Worker<'_, usize, D>,
    workers: usize,
) {
    let mut steps: usize = 0;
    loop {
        let Marker { stack, ring, findings, filter, log, .. } = &mut *marker;
        steps += 1;
        let is_time: bool = stack.len() < 2 * BATCH || steps.is_multiple_of(STEPS_PER_POLL);
        let jobs: usize = if is_time { JOBS_PER_POLL } else { 0 };
        for cell in std::iter::from_fn(|| queues.try_next()).take(jobs) {
            log.count_job(cell, 1);
            findings.edges.push(cell);
        }
        filter.run(Sole, &mut findings.edges, stack);

        let mut dispatch = |source: usize, edges: &mut Vec<usize>, stack: &mut Vec<usize>| {
            let heap: usize = entry(source).heap();
            for target in edges.drain(..).map(entry) {
                if target.heap() != heap {
                    queues.send(owner_of(target, workers), target.address());
                } else if shade(target) {
                    stack.push(target.address());
                }
            }
        };
        for &cell in ring.advance(stack).cells() {
            scan(cell, findings);
            dispatch(cell, &mut findings.edges, stack);
        }
        if let Some(cell) = stack.is_empty().then(|| scan_span(findings)).flatten() {
            dispatch(cell, &mut findings.edges, stack);
        }

        if !marker.has_work() {
            let Some(cell) = queues.try_next().or_else(|| marker.log.idle(|| queues.next_job()))
            else {
                break;
            };
            marker.log.count_job(cell, 1);
            marker.findings.edges.push(cell);
        }
    }
    marker.log.tally = queues.tally();
}
