//! Crammond's scheme as Leung and Ting describe it: one job for each pointer into another heap.

use super::filter::{Sole, shade};
use super::marker::{Marker, entry, scan, scan_span};
use crate::heap::table::Entry;
use crate::termination::{Detector, Worker};

/// Jobs taken from the queue between two batches of cells.
const JOBS_PER_STEP: usize = 128;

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
    loop {
        let Marker { stack, ring, findings, filter, log, .. } = &mut *marker;
        for cell in std::iter::from_fn(|| queues.try_next()).take(JOBS_PER_STEP) {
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
