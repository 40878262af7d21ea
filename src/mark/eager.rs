//! Crammond's scheme as Leung and Ting describe it: one job for each pointer into another heap.

use super::filter::{Sole, prefetch_marks, shade_all};
use super::marker::{Marker, entry, scan_span};
use super::ring::{BATCH, Batch};
use super::select::partition;
use crate::heap::table::Entry;
use crate::termination::{Detector, SenderWait, Worker};

/// A worker with cells to scan leaves its queue alone for this many steps. Reading close behind the
/// sender would pull each cache line away while it is still being filled.
const STEPS_PER_POLL: usize = 32;
/// The most slots in a queue's ring, and the most jobs that a worker takes at once. In
/// `gcbench compare --dispatch eager`, fewer lengthen the slowest runs and more gain nothing.
const RING_SLOTS: usize = 65_536;
/// The slots that all the rings together may have for each block: 6% of its size.
const SLOTS_PER_BLOCK: usize = 64;

/// The slots of each worker's ring. Each round makes them anew, so a small heap gets few.
pub(super) fn ring_slots(blocks: usize, workers: usize) -> usize {
    RING_SLOTS.min(blocks.saturating_mul(SLOTS_PER_BLOCK) / workers)
}

/// The worker that serves `cell`'s heap, and alone writes its marks.
#[inline]
pub(super) fn owner_of(cell: Entry, workers: usize) -> usize {
    let heap: usize = cell.heap();
    // The usual case needs no division.
    if heap < workers { heap } else { (heap as u32 % workers as u32) as usize }
}

/// The edges of one step, by whether they leave the heap of their source.
#[derive(Default)]
struct Targets {
    local: Vec<usize>,
    crossing: Vec<usize>,
}

impl Targets {
    /// Empties `edges`, which all come from the heap of `source`.
    #[inline(always)]
    fn sort_from(&mut self, source: usize, edges: &mut Vec<usize>) {
        let heap: usize = entry(source).heap();
        partition(edges, |cell| cell.heap() == heap, &mut self.local, &mut self.crossing);
        edges.clear();
    }
}

pub(super) fn work<D: Detector>(
    marker: &mut Marker,
    mut queues: Worker<'_, usize, D>,
    workers: usize,
    sender_wait: SenderWait,
) {
    let mut steps: usize = 0;
    let mut targets: Targets = Targets::default();
    loop {
        let Marker { stack, ring, findings, filter, log, .. } = &mut *marker;
        steps += 1;
        let is_time: bool = stack.len() < 2 * BATCH || steps.is_multiple_of(STEPS_PER_POLL);
        let jobs: usize = if is_time { RING_SLOTS } else { 0 };
        findings.edges.extend(std::iter::from_fn(|| queues.try_next()).take(jobs));
        log.count_pointer_jobs(&findings.edges);
        filter.run(Sole, &mut findings.edges, stack);

        let batch: &Batch = ring.advance(stack);
        let mut start: usize = 0;
        for cells in batch.cells().chunk_by(|&a, &b| entry(a).heap() == entry(b).heap()) {
            batch.scan_part(start..start + cells.len(), findings);
            start += cells.len();
            targets.sort_from(cells[0], &mut findings.edges);
        }
        if let Some(cell) = stack.is_empty().then(|| scan_span(findings)).flatten() {
            targets.sort_from(cell, &mut findings.edges);
        }
        // A send waits for all earlier stores, so the local marks are set after the last.
        prefetch_marks(&targets.local);
        for cell in targets.crossing.drain(..) {
            queues.send_with(sender_wait, owner_of(entry(cell), workers), cell);
        }
        shade_all::<Sole>(&targets.local, stack);
        targets.local.clear();

        if !marker.has_work() {
            let Some(cell) = queues.try_next().or_else(|| marker.log.idle(|| queues.next_job()))
            else {
                break;
            };
            marker.findings.edges.push(cell);
        }
    }
    marker.log.tally = queues.tally();
}
