//! Ephemerons, finalization queues and weak pointers, after the strong pointers have been followed.
//!
//! 1. Ephemerons are resolved to a fixed point.
//! 2. Finalization queues resurrect their dead cells, which may resolve more ephemerons.
//! 3. Whatever is still unmarked is dead, and the weak cells forget it.
//!
//! A few plain passes over the entries settle most programs. After that the entries wait in a map by
//! key, so a chain of any length and order takes linear time.

use std::collections::HashMap;

use super::dispatch::Marking;
use super::pipeline::{scan, scan_span};
use crate::address::CellAddress;
use crate::heap::Heap;
use crate::paths::Path;
use crate::trace::{Findings, Surveyed, WeakCellRef, WeakEntry};

const PLAIN_PASSES: usize = 4;

/// The cells marked so far and what they own, given what the weak cells need for them.
pub(super) fn reachable_bytes(heaps: &[&Heap], findings: &Findings, table_bytes: usize) -> usize {
    let cell_bytes: usize = heaps.iter().map(|heap| heap.marked_bytes()).sum();
    findings.bytes().saturating_add(cell_bytes + table_bytes)
}

/// The weak cells' methods are called on one thread while the world is stopped, and none is pruned
/// before the end. That is the argument for each `unsafe` block here.
#[derive(Default)]
pub(super) struct WeakPhase {
    cells: Vec<WeakCellRef>,
    /// Entries whose keys were unmarked when last seen.
    pending: Vec<WeakEntry>,
    /// The same by key, once the plain passes are used up.
    waiting: HashMap<CellAddress, Vec<WeakEntry>>,
    passes: usize,
    /// In verify mode, the cells that were marked through a weak cell.
    pub(super) seeds: Option<Vec<CellAddress>>,
    /// What was live before the first cell was resurrected, if any was.
    pub(super) reachable_bytes: Option<usize>,
}

impl WeakPhase {
    /// Marks all that the weak cells keep alive.
    pub(super) fn resolve(marking: &mut Marking<'_>, keep_seeds: bool) -> Self {
        let mut phase = Self { seeds: keep_seeds.then(Vec::new), ..Self::default() };
        let mut resurrected = 0;
        loop {
            while phase.trace_live_values(marking.findings()) {
                phase.drain(marking);
            }
            if resurrected == phase.cells.len() {
                return phase;
            }
            // Nothing is marked until all the queues have decided, so their order does not matter.
            for cell in &phase.cells[resurrected..] {
                // SAFETY: see `WeakPhase`.
                marking.findings().gather(|tracer| unsafe { cell.0.resurrect(tracer) });
            }
            resurrected = phase.cells.len();
            phase.note_seeds(&marking.findings().edges);
            if !marking.findings().edges.is_empty() {
                marking.stats.paths.count(Path::Resurrection);
                phase.note_reachable(marking);
                phase.drain(marking);
            }
        }
    }

    fn note_reachable(&mut self, marking: &mut Marking<'_>) {
        self.reachable_bytes.get_or_insert_with(|| {
            // SAFETY: see `WeakPhase`.
            let table_bytes = self.cells.iter().map(|cell| unsafe { cell.0.needed_bytes() }).sum();
            reachable_bytes(marking.heaps, marking.findings(), table_bytes)
        });
    }

    /// Traces the values whose keys are marked, and says whether that found any pointer.
    fn trace_live_values(&mut self, findings: &mut Findings) -> bool {
        for cell in findings.weak_cells.drain(..) {
            // SAFETY: see `WeakPhase`.
            unsafe { cell.0.entries(&mut |pair| self.pending.push(pair)) };
            self.cells.push(cell);
        }
        self.pending.retain(|pair| {
            let is_live = pair.key.entry().is_marked();
            if is_live {
                // SAFETY: see `WeakPhase`.
                findings.gather(|tracer| unsafe { pair.trace_value(tracer) });
            }
            !is_live
        });
        self.note_seeds(&findings.edges);
        !findings.edges.is_empty()
    }

    fn note_seeds(&mut self, cells: &[CellAddress]) {
        if let Some(seeds) = &mut self.seeds {
            seeds.extend_from_slice(cells);
        }
    }

    /// Marks from the edges in the first marker.
    fn drain(&mut self, marking: &mut Marking<'_>) {
        self.passes += 1;
        if self.passes <= PLAIN_PASSES {
            marking.stats.paths.count(Path::WeakPass);
            return marking.drain();
        }
        for pair in self.pending.drain(..) {
            self.waiting.entry(pair.key).or_default().push(pair);
        }
        marking.stats.paths.count_if(!self.waiting.is_empty(), Path::WeakWaiting);
        let findings = marking.findings();
        while !findings.edges.is_empty() || scan_span(findings).is_some() {
            let Some(cell) = findings.edges.pop().filter(|&cell| cell.entry().mark()) else {
                continue;
            };
            scan(cell, findings);
            let strong_edges = findings.edges.len();
            for pair in self.waiting.remove(&cell).unwrap_or_default() {
                // SAFETY: see `WeakPhase`.
                findings.gather(|tracer| unsafe { pair.trace_value(tracer) });
            }
            self.note_seeds(&findings.edges[strong_edges..]);
        }
    }

    /// Returns the external memory of the weak cells.
    pub(super) fn prune(self, surveyed: &mut Surveyed) -> usize {
        let prune = |cell: &WeakCellRef| {
            // SAFETY: see `WeakPhase`. The entries are not used again.
            let bytes = unsafe { cell.0.prune() };
            surveyed.add_owner(cell.address(), bytes);
            bytes
        };
        self.cells.iter().map(prune).sum()
    }
}
