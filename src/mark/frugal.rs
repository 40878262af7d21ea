//! Marking when the system may refuse any allocation.
//!
//! One thread marks, with buffers that grow while they can. A cell that finds no room in them is
//! marked all the same, and a *pass* over every marked cell later follows its pointers. Weak cells
//! are not listed either, but met again in passes.

use super::pipeline::prefetch::PrefetchQueue;
use super::pipeline::{scan, scan_span};
use super::roots::Roots;
use super::tuning::BATCH_CELLS;
use super::weak::reachable_bytes;
use crate::address::CellAddress;
use crate::heap::Heap;
use crate::paths::{Path, PathCounts};
use crate::trace::{Findings, WeakCell};

/// The most cells in a buffer when memory only pretends to be scarce.
const SCARCE_CELLS: usize = 8;
/// The room that the buffers have from the start, out of the collector's reserve.
const FIRST_CAPACITY: usize = 256;

/// Every address here is that of a cell that was live when the world stopped, and the weak cells'
/// methods run on this thread alone. That is the argument for each `unsafe` block.
struct Frugal<'a> {
    heaps: &'a [&'a Heap],
    paths: &'a mut PathCounts,
    stack: Vec<CellAddress>,
    queue: PrefetchQueue,
    findings: Findings,
    /// Some marked cell may have pointers that were not followed.
    is_incomplete: bool,
    has_marked: bool,
    has_weak_cells: bool,
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) external_bytes: usize,
    pub(super) reachable_bytes: Option<usize>,
    pub(super) has_weak_cells: bool,
}

/// Marks what `roots` keep alive, and settles the weak cells.
pub(super) fn mark(
    heaps: &[&Heap],
    roots: &Roots<'_>,
    is_scarce: bool,
    paths: &mut PathCounts,
) -> Found {
    paths.count(Path::Frugal);
    let mut marker = Frugal::new(heaps, if is_scarce { SCARCE_CELLS } else { usize::MAX }, paths);
    for root in roots.cells() {
        marker.shade(root);
        marker.drain();
    }
    roots.for_each_held(|value| {
        marker.findings.gather(|tracer| value.trace(tracer));
        marker.drain();
    });
    marker.paths.count_if(marker.is_incomplete, Path::FrugalOverflow);
    if marker.is_incomplete || marker.has_weak_cells {
        marker.complete();
    }
    let mut outcome = Found { has_weak_cells: marker.has_weak_cells, ..Found::default() };
    if marker.has_weak_cells {
        let (mut reachable, mut has_revived) = (None, true);
        while has_revived {
            let mut table_bytes = 0;
            // No queue's cells are marked until all have decided, so their order does not matter.
            has_revived = marker.visit_weak_cells(|cell, findings| {
                // SAFETY: see `Frugal`.
                findings.gather(|tracer| unsafe { cell.resurrect(tracer) });
                // SAFETY: see `Frugal`.
                table_bytes += unsafe { cell.needed_bytes() };
            });
            reachable.get_or_insert_with(|| reachable_bytes(heaps, &marker.findings, table_bytes));
            if has_revived {
                marker.paths.count(Path::FrugalResurrection);
                marker.complete();
            }
        }
        outcome.reachable_bytes = reachable;
        // SAFETY: see `Frugal`.
        marker.visit_weak_cells(|cell, _| outcome.external_bytes += unsafe { cell.prune() });
    }
    outcome.external_bytes = outcome.external_bytes.saturating_add(marker.findings.take_bytes());
    outcome
}

impl<'a> Frugal<'a> {
    fn new(heaps: &'a [&'a Heap], most_cells: usize, paths: &'a mut PathCounts) -> Self {
        let mut findings = Findings::new();
        findings.edges.reserve(FIRST_CAPACITY.min(most_cells));
        findings.spans.reserve(BATCH_CELLS);
        findings.weak_cells.reserve(BATCH_CELLS);
        findings.most_edges = most_cells;
        findings.spill = Some(mark_all);
        let stack = Vec::with_capacity(FIRST_CAPACITY.min(most_cells));
        let queue = PrefetchQueue::default();
        Self {
            heaps,
            paths,
            stack,
            queue,
            findings,
            is_incomplete: false,
            has_marked: false,
            has_weak_cells: false,
        }
    }

    fn shade(&mut self, cell: CellAddress) {
        if !cell.entry().mark() {
            return;
        }
        self.has_marked = true;
        if self.stack.len() < self.findings.most_edges && self.stack.try_reserve(1).is_ok() {
            self.stack.push(cell);
        } else {
            self.is_incomplete = true;
        }
    }

    /// Follows the edges found, and theirs, as far as there is room.
    fn drain(&mut self) {
        loop {
            while let Some(cell) = self.findings.edges.pop() {
                self.shade(cell);
            }
            if std::mem::take(&mut self.findings.has_spilled) {
                (self.has_marked, self.is_incomplete) = (true, true);
            }
            if let Some(cell) = self.findings.weak_cells.pop() {
                self.has_weak_cells = true;
                self.trace_live_values(cell.0);
            } else if scan_span(&mut self.findings).is_none() {
                if self.stack.is_empty() && self.queue.is_empty() {
                    return;
                }
                self.queue.scan_next(&mut self.stack, &mut self.findings);
            }
        }
    }

    fn trace_live_values(&mut self, cell: &dyn WeakCell) {
        // SAFETY: see `Frugal`. Nothing is pruned before the end.
        self.findings.gather(|tracer| unsafe {
            cell.entries(&mut |pair| {
                if pair.key.entry().is_marked() {
                    pair.trace_value(tracer);
                }
            });
        });
    }

    /// Makes passes until one marks nothing. That one has measured each live cell once.
    fn complete(&mut self) {
        self.has_marked = true;
        while std::mem::take(&mut self.has_marked) {
            self.paths.count(Path::FrugalPass);
            self.findings.take_bytes();
            for heap in self.heaps {
                for_each_marked(heap, |cell| {
                    scan(cell, &mut self.findings);
                    self.drain();
                });
            }
        }
    }

    /// A pass that measures each live cell and marks nothing. Returns whether it saw a pointer to an
    /// unmarked cell, which only `visit` can have made.
    fn visit_weak_cells(&mut self, mut visit: impl FnMut(&dyn WeakCell, &mut Findings)) -> bool {
        self.paths.count(Path::FrugalWeakPass);
        let findings = &mut self.findings;
        findings.take_bytes();
        findings.spill = Some(has_unmarked);
        let mut has_found = false;
        for heap in self.heaps {
            for_each_marked(heap, |cell| {
                scan(cell, findings);
                if let Some(cell) = findings.weak_cells.pop() {
                    visit(cell.0, findings);
                }
                loop {
                    has_found |= has_unmarked(&findings.edges);
                    findings.edges.clear();
                    if scan_span(findings).is_none() {
                        break;
                    }
                }
            });
        }
        findings.spill = Some(mark_all);
        has_found | std::mem::take(&mut findings.has_spilled)
    }
}

fn for_each_marked(heap: &Heap, mut visit: impl FnMut(CellAddress)) {
    // SAFETY: the marks were cleared for this marking, which sets only those of cells.
    unsafe { heap.for_each_marked(&mut visit) };
}

/// Returns whether any of `cells` was unmarked.
fn mark_all(cells: &[CellAddress]) -> bool {
    cells.iter().filter(|&&cell| cell.entry().mark()).count() > 0
}

fn has_unmarked(cells: &[CellAddress]) -> bool {
    cells.iter().any(|&cell| !cell.entry().is_marked())
}
