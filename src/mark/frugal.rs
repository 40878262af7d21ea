//! Marking when the system may refuse any allocation.
//!
//! One thread marks, with buffers that grow while they can. A cell that finds no room in them is
//! marked all the same, and a *pass* over every marked cell later follows its pointers. Weak cells
//! are not listed either, but met again in passes.

use super::Marked;
use super::pipeline::prefetch::PrefetchQueue;
use super::pipeline::{scan, scan_span};
use super::roots::Roots;
use super::tuning::BATCH_CELLS;
use super::weak::{self, Resolver};
use crate::handshake::Stopped;
use crate::heap::Heap;
use crate::stats::paths::{Path, PathCounts};
use crate::trace::{CellAddress, Findings, WeakCell};

/// The most cells in a buffer when memory only pretends to be scarce.
const SCARCE_CELLS: usize = 8;
/// The room that the buffers have from the start, out of the collector's reserve.
const FIRST_CAPACITY: usize = 256;

struct Frugal<'a> {
    heaps: &'a [&'a Heap],
    paths: &'a mut PathCounts,
    stopped: &'a Stopped<'a>,
    stack: Vec<CellAddress>,
    queue: PrefetchQueue,
    findings: Findings,
    /// Some marked cell may have pointers that were not followed.
    is_incomplete: bool,
    has_marked: bool,
    has_weak_cells: bool,
    /// What the weak cells needed in the latest pass that revived.
    table_bytes: usize,
}

/// Marks what `roots` keep alive, and settles the weak cells. Also returns whether there were any.
pub(super) fn mark(
    heaps: &[&Heap],
    roots: &mut Roots<'_>,
    is_scarce: bool,
    paths: &mut PathCounts,
    stopped: &mut Stopped<'_>,
) -> (Marked, bool) {
    paths.count(Path::Frugal);
    let mut marker =
        Frugal::new(heaps, if is_scarce { SCARCE_CELLS } else { usize::MAX }, paths, stopped);
    let mut marked = Marked::default();
    while roots.scan_next(|root| {
        marker.shade(root);
        marker.drain();
    }) {}
    marked.slot_bytes = roots.scanned_bytes();
    roots.for_each_held(stopped, |value| {
        marker.findings.gather(|tracer| value.trace(tracer));
        marker.drain();
    });
    marker.paths.count_if(marker.is_incomplete, Path::FrugalOverflow);
    weak::resolve(&mut marker, &mut marked.reachable_bytes);
    let (mut findings, has_weak_cells) = (marker.findings, marker.has_weak_cells);
    if has_weak_cells {
        visit_weak_cells(heaps, &mut findings, |cell, _| {
            marked.external_bytes += cell.prune(stopped)
        });
    }
    marked.external_bytes = marked.external_bytes.saturating_add(findings.take_bytes());
    (marked, has_weak_cells)
}

impl Resolver for Frugal<'_> {
    /// Makes passes until one marks nothing. That one has measured each live cell once.
    fn mark_dependents(&mut self) -> bool {
        self.has_marked = self.is_incomplete || self.has_weak_cells;
        while std::mem::take(&mut self.has_marked) {
            self.paths.count(Path::FrugalPass);
            self.findings.take_bytes();
            for heap in self.heaps {
                heap.for_each_marked(&mut |cell| {
                    scan(cell, &mut self.findings);
                    self.drain();
                });
            }
        }
        true
    }

    fn revive(&mut self) -> bool {
        self.table_bytes = 0;
        self.paths.count_if(self.has_weak_cells, Path::FrugalWeakPass);
        let has_revived = self.has_weak_cells
            && visit_weak_cells(self.heaps, &mut self.findings, |cell, findings| {
                // SAFETY: this marker keeps nothing of a weak cell between calls.
                findings.gather(|tracer| unsafe { cell.resurrect(self.stopped, tracer) });
                self.table_bytes += cell.needed_bytes(self.stopped);
            });
        self.paths.count_if(has_revived, Path::FrugalResurrection);
        has_revived
    }

    fn marked_bytes(&mut self) -> usize {
        weak::marked_bytes(self.heaps, usize::MAX, &self.findings, self.table_bytes)
    }
}

impl<'a> Frugal<'a> {
    fn new(
        heaps: &'a [&'a Heap],
        most_cells: usize,
        paths: &'a mut PathCounts,
        stopped: &'a Stopped<'a>,
    ) -> Self {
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
            stopped,
            table_bytes: 0,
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
        self.findings.gather(|tracer| {
            cell.entries(self.stopped, &mut |pair| {
                if pair.key.entry().is_marked() {
                    pair.trace_value(tracer);
                }
            });
        });
    }
}

/// A pass that measures each live cell and marks nothing. Returns whether it saw a pointer to an
/// unmarked cell, which only `visit` can have made.
fn visit_weak_cells(
    heaps: &[&Heap],
    findings: &mut Findings,
    mut visit: impl FnMut(&dyn WeakCell, &mut Findings),
) -> bool {
    findings.take_bytes();
    findings.spill = Some(has_unmarked);
    let mut has_found = false;
    for heap in heaps {
        heap.for_each_marked(&mut |cell| {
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

/// Returns whether any of `cells` was unmarked.
fn mark_all(cells: &[CellAddress]) -> bool {
    cells.iter().filter(|&&cell| cell.entry().mark()).count() > 0
}

fn has_unmarked(cells: &[CellAddress]) -> bool {
    cells.iter().any(|&cell| !cell.entry().is_marked())
}
