//! Crammond's scheme as Leung and Ting describe it: one job for each pointer into another heap.

use super::log::Log;
use crate::address::CellAddress;
use crate::heap::Heap;
use crate::mark::pipeline::access::{Sole, prefetch_marks, shade_all};
use crate::mark::pipeline::marker::Marker;
use crate::mark::pipeline::scan_span;
use crate::mark::pipeline::select::partition;
use crate::mark::tuning::{
    BATCH_CELLS, EAGER_RING_SLOTS, EAGER_SLOTS_PER_BLOCK, EAGER_STEPS_PER_POLL,
};
use crate::termination::{Detector, SenderWait, Worker};

/// The slots of each worker's ring. Each round makes them anew, so a small heap gets few.
pub(super) fn ring_slots(heaps: &[&Heap], workers: usize) -> usize {
    let blocks: usize = heaps.iter().map(|heap| heap.grid_count()).sum();
    EAGER_RING_SLOTS.min(blocks.saturating_mul(EAGER_SLOTS_PER_BLOCK) / workers)
}

/// The worker that serves `cell`'s heap, and alone writes its marks.
#[inline]
fn owner_of(cell: CellAddress, workers: usize) -> usize {
    let heap = cell.entry().heap();
    // The usual case needs no division.
    if heap < workers { heap } else { (heap as u32 % workers as u32) as usize }
}

/// A root is not a pointer between heaps, so it starts with its owner and is no job.
pub(super) fn hand_out_roots(markers: &mut [&mut Marker]) {
    let grey = std::mem::take(&mut markers[0].stack);
    let roots = std::mem::take(&mut markers[0].findings.edges);
    for cell in grey.into_iter().chain(roots.into_iter().filter(|root| root.entry().mark())) {
        markers[owner_of(cell, markers.len())].stack.push(cell);
    }
}

/// The edges of one step, by whether they leave the heap of their source.
#[derive(Default)]
struct Targets {
    local: Vec<CellAddress>,
    crossing: Vec<CellAddress>,
}

impl Targets {
    /// Empties `edges`, which all come from the heap of `source`.
    #[inline(always)]
    fn sort_from(&mut self, source: CellAddress, edges: &mut Vec<CellAddress>) {
        let heap = source.entry().heap();
        partition(edges, |cell| cell.entry().heap() == heap, &mut self.local, &mut self.crossing);
        edges.clear();
    }
}

pub(super) fn work<D: Detector>(
    marker: &mut Marker,
    log: &mut Log,
    mut queues: Worker<'_, CellAddress, D>,
    workers: usize,
    sender_wait: SenderWait,
) {
    let mut steps = 0_usize;
    let mut targets = Targets::default();
    loop {
        steps += 1;
        let is_time =
            marker.stack.len() < 2 * BATCH_CELLS || steps.is_multiple_of(EAGER_STEPS_PER_POLL);
        let jobs = if is_time { EAGER_RING_SLOTS } else { 0 };
        marker.findings.edges.extend(std::iter::from_fn(|| queues.try_next()).take(jobs));
        log.count_pointer_jobs(prefetch_marks(&marker.findings.edges));
        marker.mark_edges(Sole);

        let Marker { stack, queue, findings, .. } = &mut *marker;
        let batch = queue.advance(stack);
        let mut start = 0;
        for cells in batch.cells().chunk_by(|&a, &b| a.entry().heap() == b.entry().heap()) {
            batch.scan(start..start + cells.len(), findings);
            start += cells.len();
            targets.sort_from(cells[0], &mut findings.edges);
        }
        if let Some(cell) = stack.is_empty().then(|| scan_span(findings)).flatten() {
            targets.sort_from(cell, &mut findings.edges);
        }
        // A send waits for all earlier stores, so the local marks are set after the last.
        prefetch_marks(&targets.local);
        for cell in targets.crossing.drain(..) {
            queues.send_with(sender_wait, owner_of(cell, workers), cell);
        }
        shade_all::<Sole>(&targets.local, stack);
        targets.local.clear();

        if !marker.has_work() {
            let Some(cell) = queues.try_next().or_else(|| log.idle(|| queues.next_job())) else {
                break;
            };
            marker.findings.edges.push(cell);
        }
    }
    log.tally = queues.tally();
}
