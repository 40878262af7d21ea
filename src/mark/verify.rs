//! Verify mode: a plain serial traversal that uses no marks, compared with the marks.

use std::collections::{HashMap, HashSet};

use super::dispatch::Marking;
use super::pipeline::{scan, scan_span};
use super::roots::Roots;
use crate::handshake::Stopped;
use crate::heap::Heap;
use crate::heap::watch::Watch;
use crate::trace::{CellAddress, Findings, WeakCellRef};

pub(super) struct Verifier {
    /// Every cell that holds a value, and whether a traversal has reached it.
    reached: HashMap<usize, bool>,
    weak_cells: Vec<WeakCellRef>,
}

impl Verifier {
    pub(super) fn new(heaps: &[&Heap]) -> Self {
        let mut reached = HashMap::new();
        for heap in heaps {
            heap.for_each_occupied(&mut |cell| _ = reached.insert(cell, false));
        }
        Self { reached, weak_cells: Vec::new() }
    }

    /// Follows the strong pointers from `seeds`. Panics if one leads to a cell that holds no value.
    pub(super) fn traverse(&mut self, seeds: Vec<CellAddress>) {
        let mut findings = Findings::new();
        findings.edges = seeds;
        while !findings.edges.is_empty() || scan_span(&mut findings).is_some() {
            let Some(cell) = findings.edges.pop() else { continue };
            let Some(is_reached) = self.reached.get_mut(&cell.get()) else {
                panic!("verify: a live cell points to {cell:?}, which has been freed");
            };
            if !std::mem::replace(is_reached, true) {
                scan(cell, &mut findings);
            }
        }
        self.weak_cells.append(&mut findings.weak_cells);
    }

    /// Follows every pointer that the weak cells still have after pruning. A minor collection prunes only
    /// those that it has scanned, so this shows a write to any other.
    pub(super) fn traverse_weak_cells(&mut self, stopped: &Stopped<'_>) {
        while let Some(cell) = self.weak_cells.pop() {
            let mut findings = Findings::new();
            findings.gather(|tracer| cell.0.trace_strongly(stopped, tracer));
            self.traverse(findings.edges);
        }
    }

    /// Panics unless the cells that the traversals reached are marked, and no other unless
    /// `allows_more`.
    pub(super) fn compare_with_marks(self, allows_more: bool) {
        for (cell, is_reached) in self.reached {
            // SAFETY: the heaps listed it as occupied.
            match (is_reached, unsafe { CellAddress::new(cell) }.entry().is_marked()) {
                (true, false) => {
                    panic!("verify: the cell at {cell:#x} is reachable but was not marked")
                }
                (false, true) if !allows_more => {
                    panic!("verify: the cell at {cell:#x} was marked but is not reachable")
                }
                _ => {}
            }
        }
    }
}

/// Panics unless the slices to come would mark every reachable cell: each is marked, or unmarked cells
/// lead to it from what is grey, remembered, held, or rooted and not yet scanned.
pub(super) fn check_slice(marking: &mut Marking<'_>, roots: &Roots<'_>, stopped: &Stopped<'_>) {
    let mut to_come = Findings::new();
    to_come.edges.extend(roots.unscanned_cells());
    roots.trace_held(stopped, &mut to_come);
    for part in marking.remembered.parts().filter_map(|part| Watch::of(part, stopped)) {
        match part.span() {
            Some(span) => to_come.spans.push(span),
            None => scan(part.cell, &mut to_come),
        }
    }
    let marker = marking.first_marker();
    to_come.edges.extend(&marker.findings.edges);
    to_come.spans.extend_from_slice(&marker.findings.spans);
    marker.grey_cells().for_each(|cell| scan(cell, &mut to_come));
    let mut will_mark = HashSet::new();
    while !to_come.edges.is_empty() || scan_span(&mut to_come).is_some() {
        if let Some(cell) = to_come.edges.pop()
            && !cell.entry().is_marked()
            && will_mark.insert(cell)
        {
            scan(cell, &mut to_come);
        }
    }
    let mut verifier = Verifier::new(marking.heaps);
    verifier.traverse(roots.targets(stopped));
    for (cell, _) in verifier.reached.into_iter().filter(|&(_, is_reached)| is_reached) {
        // SAFETY: the heaps listed it as occupied.
        let cell = unsafe { CellAddress::new(cell) };
        assert!(
            cell.entry().is_marked() || will_mark.contains(&cell),
            "verify: the cell at {cell:?} is reachable, but no later slice would mark it"
        );
    }
}
