//! What the graph should be, in plain numbers that the collector never sees.
//!
//! Every access is relaxed, so that the model lends the collector no ordering that it lacks.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

/// A node's place in the model, from 1.
pub(super) type Id = usize;
/// A null pointer.
pub(super) const NONE: Id = 0;

/// The model of one pointer.
#[derive(Default)]
pub(super) struct Edge(AtomicUsize);

impl Edge {
    pub(super) fn get(&self) -> Id {
        self.0.load(Relaxed)
    }

    /// Records a swap. XOR commutes, so threads may record their swaps in any order, with no lock,
    /// and once all have done so the edge holds the last target.
    pub(super) fn record(&self, old: Id, new: Id) {
        self.0.fetch_xor(old ^ new, Relaxed);
    }
}

/// The model of one node.
#[derive(Default)]
pub(super) struct Record {
    /// The ends of the node's slice of pointers. Its other elements are null.
    pub(super) children: [Edge; 2],
    pub(super) locked: Edge,
    pub(super) atomic: Edge,
    pub(super) weak: Edge,
    pub(super) key: Edge,
    pub(super) value: Edge,
    /// The node's value in the weak map.
    pub(super) mapped: Edge,
    /// The times that its destructor has run.
    pub(super) drops: AtomicU32,
    /// Whether a weak cell was seen to have lost it.
    is_condemned: AtomicBool,
}

impl Record {
    /// The node itself, its two slices and its weak cells.
    pub(super) fn cells(&self) -> usize {
        3 + usize::from(self.weak.get() != NONE) + usize::from(self.key.get() != NONE)
    }
}

pub(super) struct Model {
    records: Box<[Record]>,
    len: AtomicUsize,
    longest_slice: usize,
    /// If not, a weak cell is cleared in the very pause that drops its key.
    is_sliced: bool,
}

impl Model {
    pub(super) fn new(capacity: usize, longest_slice: usize, is_sliced: bool) -> Self {
        Self {
            records: (0..capacity).map(|_| Record::default()).collect(),
            len: 0.into(),
            longest_slice,
            is_sliced,
        }
    }

    pub(super) fn add(&self) -> Id {
        self.len.fetch_add(1, Relaxed) + 1
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = Id> {
        1..=self.len()
    }

    pub(super) fn record(&self, id: Id) -> &Record {
        &self.records[id - 1]
    }

    /// The length of a node's slice of pointers. Some are long enough to be scanned in pieces.
    pub(super) fn slice_len(&self, id: Id) -> usize {
        if id.is_multiple_of(16) { self.longest_slice } else { 2 + id % 5 }
    }

    pub(super) fn drops(&self, id: Id) -> u32 {
        self.record(id).drops.load(Relaxed)
    }

    pub(super) fn is_dead(&self, id: Id) -> bool {
        self.drops(id) > 0 || self.record(id).is_condemned.load(Relaxed)
    }

    /// Whether a weak cell may have lost `id` ahead of its destructor. If so, it must never be seen again.
    pub(super) fn accepts_death_of(&self, id: Id) -> bool {
        self.record(id).is_condemned.fetch_or(self.is_sliced, Relaxed);
        self.is_sliced
    }

    /// For each id, whether `roots` keep it alive. No mutator may be running.
    pub(super) fn reachable(&self, roots: Vec<Id>) -> Vec<bool> {
        let mut is_live: Vec<bool> = vec![false; self.len() + 1];
        let mut stack: Vec<Id> = roots;
        while !stack.is_empty() {
            while let Some(id) = stack.pop() {
                if id != NONE && !std::mem::replace(&mut is_live[id], true) {
                    let Record { children: [first, last], locked, atomic, mapped, .. } =
                        self.record(id);
                    stack.extend([first, last, locked, atomic, mapped].map(Edge::get));
                }
            }
            // An ephemeron's value lives if both its holder and its key do.
            for record in self.ids().filter(|&id| is_live[id]).map(|id| self.record(id)) {
                if is_live[record.key.get()] && !is_live[record.value.get()] {
                    stack.push(record.value.get());
                }
            }
        }
        is_live
    }
}
