//! Where marking starts: the cells of the roots, and the values that scopes hold.

use crate::handshake::Stopped;
use crate::heap::held::HeldValue;
use crate::heap::roots::RootSlab;
use crate::trace::{CellAddress, Findings, Meter};

pub(crate) struct Roots<'a> {
    slabs: Vec<&'a mut RootSlab>,
    /// The slabs before this one have nothing left to scan.
    next: usize,
    frozen: Option<Vec<CellAddress>>,
    /// The roots that have been scanned.
    scanned: usize,
}

impl<'a> Roots<'a> {
    pub(crate) fn new(slabs: Vec<&'a mut RootSlab>) -> Self {
        Self { slabs, next: 0, frozen: None, scanned: 0 }
    }

    /// The cells of all the [`Root`](crate::Root)s.
    pub(crate) fn cells(&self) -> impl Iterator<Item = CellAddress> {
        self.slabs.iter().flat_map(|slab| slab.cells())
    }

    /// Those that `scan_next` has yet to visit.
    pub(super) fn unscanned_cells(&self) -> impl Iterator<Item = CellAddress> {
        self.slabs.iter().flat_map(|slab| slab.unscanned_cells())
    }

    /// Fixes what `scan_next` will give, though any thread may drop a root at any time, and returns it.
    pub(super) fn freeze(&mut self) -> Vec<CellAddress> {
        let mut cells = Vec::new();
        while self.scan_next(|cell| cells.push(cell)) {}
        self.frozen.insert(cells).clone()
    }

    pub(super) fn has_unscanned(&mut self) -> bool {
        self.next += self.slabs[self.next..].iter().take_while(|it| !it.has_unscanned()).count();
        self.next < self.slabs.len() || self.frozen.is_some()
    }

    /// Visits some of the roots that this collection has yet to see, unless there are none.
    pub(super) fn scan_next(&mut self, mut visit: impl FnMut(CellAddress)) -> bool {
        if !self.has_unscanned() {
            return false;
        }
        match self.frozen.take() {
            Some(cells) => cells.into_iter().for_each(visit),
            None => self.slabs[self.next].scan_next(|cell| {
                self.scanned += 1;
                visit(cell);
            }),
        }
        true
    }

    pub(super) fn scanned_bytes(&self) -> usize {
        self.scanned * RootSlab::SLOT_BYTES
    }

    pub(crate) fn for_each_held<'s>(
        &self,
        stopped: &'s Stopped<'_>,
        mut visit: impl FnMut(HeldValue<'s>),
    ) {
        self.slabs.iter().for_each(|slab| slab.for_each_held(stopped, &mut visit));
    }

    /// Adds an edge for each pointer in a held value.
    pub(super) fn trace_held(&self, stopped: &Stopped<'_>, findings: &mut Findings) {
        self.for_each_held(stopped, |value| findings.gather(|tracer| value.trace(tracer)));
    }

    /// The cells that the roots and the held values point to.
    pub(super) fn targets(&self, stopped: &Stopped<'_>) -> Vec<CellAddress> {
        let mut findings = Findings::new();
        findings.edges.extend(self.cells());
        self.trace_held(stopped, &mut findings);
        findings.edges
    }

    /// The bytes that the held values own, and those of their slots.
    pub(super) fn measure_held(&self, stopped: &Stopped<'_>) -> (usize, usize) {
        let (mut meter, mut slot_bytes) = (Meter::for_collection(), 0);
        self.for_each_held(stopped, |value| {
            value.measure(&mut meter);
            slot_bytes += HeldValue::SLOT_BYTES;
        });
        (meter.reading.bytes, slot_bytes)
    }
}
