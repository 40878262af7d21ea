//! Crammond's scheme as Leung and Ting describe it: one job for each pointer into another heap.

use super::log::Log;
use super::round::Round;
use crate::heap::Heap;
use crate::mark::pipeline::access::Sole;
use crate::mark::pipeline::marker::Marker;
use crate::mark::pipeline::scan_span;
use crate::mark::pipeline::select::partition;
use crate::mark::tuning::{
    BATCH_CELLS, EAGER_PAUSE_SPINS, EAGER_RING_SLOTS, EAGER_SLICE_BLOCKS, EAGER_SLOTS_PER_BLOCK,
    EAGER_STEPS_PER_POLL,
};
use crate::termination::{Detector, SenderWait, Worker};
use crate::trace::CellAddress;

/// The slots of each worker's ring. Each round makes them anew, so a small heap or a slice gets few.
pub(super) fn ring_slots(heaps: &[&Heap], workers: usize, is_slice: bool) -> usize {
    let blocks: usize = heaps.iter().map(|heap| heap.grid_count()).sum();
    let blocks = if is_slice { blocks.min(EAGER_SLICE_BLOCKS) } else { blocks };
    EAGER_RING_SLOTS.min(blocks.saturating_mul(EAGER_SLOTS_PER_BLOCK) / workers)
}

/// The worker that serves `cell`'s heap, and alone writes its marks.
#[inline]
fn owner_of(cell: CellAddress, workers: usize) -> usize {
    let heap = cell.entry().heap();
    // The usual case needs no division.
    if heap < workers { heap } else { (heap as u32 % workers as u32) as usize }
}

/// A root is not a pointer between heaps, so it starts with its owner and is no job. So does all
/// that is grey, since a worker marks the neighbours of what it scans.
pub(super) fn hand_out_roots(markers: &mut [&mut Marker]) {
    let mut grey = std::mem::take(&mut markers[0].stack);
    markers[0].queue.empty_into(&mut grey);
    for span in std::mem::take(&mut markers[0].findings.spans) {
        markers[owner_of(span.cell(), markers.len())].findings.spans.push(span);
    }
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

/// Keeps a worker that has run dry from reading right behind a busy sender, which would pull the
/// ring's cache lines away at every job. It pauses for as long as that gathers many jobs.
#[derive(Default)]
struct Patience {
    /// The times that it will run dry before the next pause, and after that one if it fails too.
    skips: usize,
    backoff: usize,
}

impl Patience {
    /// Fills the empty `jobs`, or gives `None` at termination.
    fn wait<D: Detector>(
        &mut self,
        queues: &mut Worker<'_, CellAddress, D>,
        jobs: &mut Vec<CellAddress>,
    ) -> Option<()> {
        if self.skips == 0 {
            (0..EAGER_PAUSE_SPINS).for_each(|_| std::hint::spin_loop());
            queues.take_burst(jobs);
            let has_paid = jobs.len() >= EAGER_PAUSE_SPINS / 16;
            self.backoff =
                if has_paid { 0 } else { (2 * self.backoff).clamp(4, EAGER_PAUSE_SPINS) };
            self.skips = self.backoff;
        } else {
            self.skips -= 1;
        }
        if jobs.is_empty() {
            jobs.push(queues.next_job()?);
        }
        Some(())
    }
}

/// One of the workers of `round`, which serve `heaps` between them.
pub(super) fn work<D: Detector>(
    marker: &mut Marker,
    log: &mut Log,
    mut queues: Worker<'_, CellAddress, D>,
    round: &Round,
    heaps: usize,
    sender_wait: SenderWait,
) {
    let (workers, mut progress) = (round.workers, round.join());
    // A worker that serves one heap need not look.
    let share_a_heap =
        |a: &CellAddress, b: &CellAddress| heaps <= workers || a.entry().heap() == b.entry().heap();
    let mut steps = 0_usize;
    let (mut targets, mut patience) = (Targets::default(), Patience::default());
    loop {
        steps += 1;
        let is_running_dry = marker.stack.len() < 2 * BATCH_CELLS && !marker.backlog.is_open();
        if is_running_dry || steps.is_multiple_of(EAGER_STEPS_PER_POLL) {
            queues.take_burst(&mut marker.findings.edges);
        }
        for jobs in marker.findings.edges.chunk_by(share_a_heap) {
            log.count_pointer_jobs(jobs);
        }
        marker.mark_edges(Sole);

        if !round.goes_on() {
            // Its jobs only turn cells grey now.
            match log.idle(|| queues.next_job()) {
                Some(job) => marker.findings.edges.push(job),
                None => break,
            }
            continue;
        }

        let Marker { stack, queue, findings, backlog, .. } = &mut *marker;
        if stack.len() < BATCH_CELLS && backlog.is_open() {
            backlog.refill(Sole, stack);
        }
        let batch = queue.advance(stack);
        let mut start = 0;
        for cells in batch.cells().chunk_by(share_a_heap) {
            batch.scan(start..start + cells.len(), findings);
            start += cells.len();
            targets.sort_from(cells[0], &mut findings.edges);
        }
        if let Some(cell) = stack.is_empty().then(|| scan_span(findings)).flatten() {
            targets.sort_from(cell, &mut findings.edges);
        }
        for cell in targets.crossing.drain(..) {
            queues.send_with(sender_wait, owner_of(cell, workers), cell);
        }
        // A send waits for all earlier stores, so the local marks are set after the last.
        std::mem::swap(&mut targets.local, &mut findings.edges);
        marker.mark_edges(Sole);
        round.mind_deadline(marker, &mut progress);

        if !marker.has_work()
            && log.idle(|| patience.wait(&mut queues, &mut marker.findings.edges)).is_none()
        {
            break;
        }
    }
    log.tally = queues.tally();
}
