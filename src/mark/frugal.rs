//! Marking when the system may refuse any allocation.
//!
//! One thread marks, with buffers that grow while they can. A cell that finds no room in them is
//! marked all the same, and a *pass* over every marked cell later follows its pointers. Weak cells
//! are not listed either, but met again in passes.

use super::marker::{entry, scan, scan_span};
use super::paths::{Path, PathCounts};
use super::ring::{BATCH, Ring};
use super::{Outcome, Roots};
use crate::heap::Heap;
use crate::trace::{Findings, WeakCell};

/// The room that the buffers have from the start, out of the collector's reserve.
const FIRST_CAPACITY: usize = 256;

/// Every address here is that of a cell that was live when the world stopped, and the weak cells'
/// methods run on this thread alone. That is the argument for each `unsafe` block.
struct Frugal<'a> {
    heaps: &'a [&'a Heap],
    paths: &'a mut PathCounts,
    stack: Vec<usize>,
    ring: Ring,
    findings: Findings,
    /// Some marked cell may have pointers that were not followed.
    is_incomplete: bool,
    has_marked: bool,
    has_weak_cells: bool,
}

/// Marks what `roots` keep alive, and settles the weak cells. No buffer grows past `most_cells`.
/// Also returns whether any weak cell is live.
pub(super) fn mark(
    heaps: &[&Heap],
    roots: &Roots<'_>,
    most_cells: usize,
    paths: &mut PathCounts,
) -> (Outcome, bool) {
    paths.count(Path::Frugal);
    let mut marker = Frugal::new(heaps, most_cells, paths);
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
    let mut outcome = Outcome::default();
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
            reachable.get_or_insert_with(|| {
                super::reachable_bytes(heaps, &marker.findings, table_bytes)
            });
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
    (outcome, marker.has_weak_cells)
}

impl<'a> Frugal<'a> {
    fn new(heaps: &'a [&'a Heap], most_cells: usize, paths: &'a mut PathCounts) -> Self {
        let mut findings = Findings::new();
        findings.edges.reserve(FIRST_CAPACITY.min(most_cells));
        findings.spans.reserve(BATCH);
        findings.weak_cells.reserve(BATCH);
        findings.most_edges = most_cells;
        findings.spill = Some(mark_all);
        let stack = Vec::with_capacity(FIRST_CAPACITY.min(most_cells));
        let ring = Ring::new();
        Self {
            heaps,
            paths,
            stack,
            ring,
            findings,
            is_incomplete: false,
            has_marked: false,
            has_weak_cells: false,
        }
    }

    fn shade(&mut self, cell: usize) {
        if !entry(cell).mark() {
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
                if self.stack.is_empty() && self.ring.is_empty() {
                    return;
                }
                self.ring.advance(&mut self.stack).scan(&mut self.findings);
            }
        }
    }

    fn trace_live_values(&mut self, cell: &dyn WeakCell) {
        // SAFETY: see `Frugal`. Nothing is pruned before the end.
        self.findings.gather(|tracer| unsafe {
            cell.entries(&mut |pair| {
                if entry(pair.key).is_marked() {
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
                heap.for_each_marked(&mut |cell| {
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
}

/// Returns whether any of `cells` was unmarked.
fn mark_all(cells: &[usize]) -> bool {
    cells.iter().filter(|&&cell| entry(cell).mark()).count() > 0
}

fn has_unmarked(cells: &[usize]) -> bool {
    cells.iter().any(|&cell| !entry(cell).is_marked())
}
