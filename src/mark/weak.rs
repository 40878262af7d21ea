//! Ephemerons, finalization queues and weak pointers, after the strong pointers have been followed.
//!
//! [`resolve`] has their order, for both markers. Whatever is unmarked after it is dead, and the weak
//! cells are pruned of it.

use std::collections::HashMap;

use super::dispatch::Marking;
use super::pipeline::{scan, scan_span};
use crate::handshake::Stopped;
use crate::heap::Heap;
use crate::stats::paths::Path;
use crate::trace::{CellAddress, Findings, WeakCellRef, WeakEntry};

const PLAIN_PASSES: usize = 4;
/// The blocks of each class from which a slice estimates the marked bytes.
const SAMPLE_BLOCKS: usize = 1024;

/// The steps of [`resolve`].
pub(super) trait Resolver {
    /// Marks from the revived cells, and from each value whose key is marked, to a fixed point. Returns
    /// false if the deadline came first.
    fn mark_dependents(&mut self) -> bool;

    /// Has the finalization queues revive their unmarked cells, and says whether there were any. It
    /// marks nothing, so the order of the queues does not matter.
    fn revive(&mut self) -> bool;

    /// The cells marked so far, and what they own. It matters only to a full collection.
    fn marked_bytes(&mut self) -> usize;
}

/// Marks all that the weak cells keep alive, and says whether it got to the end. When it first revives a
/// cell, it notes the bytes that were live before.
///
/// A later slice may start it anew. A cell that it has revived was unreachable then, and is grey now.
pub(super) fn resolve(resolver: &mut impl Resolver, reachable_bytes: &mut Option<usize>) -> bool {
    while resolver.mark_dependents() {
        if !resolver.revive() {
            return true;
        }
        reachable_bytes.get_or_insert_with(|| resolver.marked_bytes());
    }
    false
}

/// The cells marked so far and what they own, given what the weak cells need for them. It looks at
/// `most` blocks of each class.
pub(super) fn marked_bytes(
    heaps: &[&Heap],
    most: usize,
    findings: &Findings,
    table_bytes: usize,
) -> usize {
    let cell_bytes: usize = heaps.iter().map(|heap| heap.marked_bytes(most)).sum();
    findings.bytes().saturating_add(cell_bytes + table_bytes)
}

/// The fast marker's resolver, which lists the weak cells and their entries.
///
/// A few plain passes over the entries settle most programs. After that the entries wait in a map by
/// key, so a chain of any length and order takes linear time.
pub(super) struct Listed<'a, 'm> {
    marking: &'a mut Marking<'m>,
    stopped: &'a Stopped<'a>,
    cells: Vec<WeakCellRef>,
    /// How many of them have had their turn to revive.
    asked: usize,
    /// Entries whose keys were unmarked when last seen.
    pending: Vec<WeakEntry<'a>>,
    /// The same by key, once the plain passes are used up.
    waiting: HashMap<CellAddress, Vec<WeakEntry<'a>>>,
    passes: usize,
    /// In verify mode, the cells that were marked through a weak cell.
    seeds: Option<Vec<CellAddress>>,
}

impl Resolver for Listed<'_, '_> {
    fn mark_dependents(&mut self) -> bool {
        while self.trace_live_values() {
            if !self.drain() {
                return false;
            }
        }
        true
    }

    fn revive(&mut self) -> bool {
        let findings = self.marking.findings();
        for cell in &self.cells[self.asked..] {
            // SAFETY: only entries are kept between calls, and a queue has none.
            findings.gather(|tracer| unsafe { cell.0.resurrect(self.stopped, tracer) });
        }
        self.asked = self.cells.len();
        let has_revived = !findings.edges.is_empty();
        self.marking.stats.paths.count_if(has_revived, Path::Resurrection);
        has_revived
    }

    fn marked_bytes(&mut self) -> usize {
        if self.marking.stats.minor {
            return usize::MAX;
        }
        let most = if self.marking.deadline.is_finite() { SAMPLE_BLOCKS } else { usize::MAX };
        let table_bytes = self.cells.iter().map(|cell| cell.0.needed_bytes(self.stopped)).sum();
        marked_bytes(self.marking.heaps, most, self.marking.findings(), table_bytes)
    }
}

impl<'a, 'm> Listed<'a, 'm> {
    pub(super) fn new(marking: &'a mut Marking<'m>, stopped: &'a Stopped<'a>) -> Self {
        let seeds = marking.settings.verify.then(Vec::new);
        if marking.deadline.is_finite() {
            // A cell that was written between two slices has been scanned twice.
            let cells = &mut marking.findings().weak_cells;
            cells.sort_unstable_by_key(WeakCellRef::address);
            cells.dedup_by_key(|cell| cell.address());
        }
        let (cells, pending, waiting) = Default::default();
        Self { marking, stopped, cells, asked: 0, pending, waiting, passes: 0, seeds }
    }

    /// The live weak cells, and the seeds.
    pub(super) fn finish(self) -> (Vec<WeakCellRef>, Vec<CellAddress>) {
        (self.cells, self.seeds.unwrap_or_default())
    }

    /// Traces the values whose keys are marked, and says whether there is any pointer to follow.
    fn trace_live_values(&mut self) -> bool {
        let findings = self.marking.findings();
        for cell in findings.weak_cells.drain(..) {
            cell.0.entries(self.stopped, &mut |pair| self.pending.push(pair));
            self.cells.push(cell);
        }
        self.pending.retain(|pair| {
            let is_live = pair.key.entry().is_marked();
            if is_live {
                findings.gather(|tracer| pair.trace_value(tracer));
            }
            !is_live
        });
        if let Some(seeds) = &mut self.seeds {
            seeds.extend_from_slice(&findings.edges);
        }
        !findings.edges.is_empty()
    }

    /// Marks from the edges in the first marker. Returns false if the deadline came first.
    fn drain(&mut self) -> bool {
        self.passes += 1;
        if self.passes <= PLAIN_PASSES {
            self.marking.stats.paths.count(Path::WeakPass);
            self.marking.deadline.excuse(None, self.cells.len() + self.pending.len());
            return self.marking.drain(self.stopped);
        }
        for pair in self.pending.drain(..) {
            self.waiting.entry(pair.key).or_default().push(pair);
        }
        self.marking.stats.paths.count_if(!self.waiting.is_empty(), Path::WeakWaiting);
        self.marking.deadline.excuse(None, self.cells.len() + self.waiting.len());
        loop {
            let deadline = &self.marking.deadline;
            if deadline.is_finite() && deadline.lap() <= self.marking.findings().surveyed.work {
                self.marking.take_stock(self.stopped);
                if self.marking.deadline.is_over() {
                    return false;
                }
            }
            let findings = self.marking.findings();
            if findings.edges.is_empty() && scan_span(findings).is_none() {
                return true;
            }
            let Some(cell) = findings.edges.pop().filter(|&cell| cell.entry().mark()) else {
                continue;
            };
            scan(cell, findings);
            let strong_edges = findings.edges.len();
            for pair in self.waiting.remove(&cell).unwrap_or_default() {
                findings.gather(|tracer| pair.trace_value(tracer));
            }
            if let Some(seeds) = &mut self.seeds {
                seeds.extend_from_slice(&findings.edges[strong_edges..]);
            }
        }
    }
}
