//! Verify mode: a plain serial traversal that uses no marks, compared with the marks.

use std::collections::HashMap;

use super::marker::{entry, scan, scan_span};
use crate::heap::Heap;
use crate::trace::Tracer;

/// Panics unless exactly the cells reachable from `seeds` are marked, and all of them hold a value.
pub(super) fn verify(heaps: &[&Heap], seeds: Vec<usize>) {
    let mut reached: HashMap<usize, bool> = HashMap::new();
    for heap in heaps {
        heap.for_each_occupied(&mut |cell| _ = reached.insert(cell, false));
    }
    let mut tracer: Tracer = Tracer::new();
    tracer.edges = seeds;
    while !tracer.edges.is_empty() || scan_span(&mut tracer).is_some() {
        let Some(cell) = tracer.edges.pop() else { continue };
        let Some(is_reached) = reached.get_mut(&cell) else {
            panic!("verify: a live cell points to {cell:#x}, which has been freed");
        };
        if !std::mem::replace(is_reached, true) {
            scan(&[cell], &mut tracer);
        }
    }
    for (cell, is_reached) in reached {
        match (is_reached, entry(cell).is_marked()) {
            (true, false) => {
                panic!("verify: the cell at {cell:#x} is reachable but was not marked")
            }
            (false, true) => {
                panic!("verify: the cell at {cell:#x} was marked but is not reachable")
            }
            _ => {}
        }
    }
}
