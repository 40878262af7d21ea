//! Where marking starts: the cells of the roots, the values that scopes hold, and in a minor
//! collection the remembered set.

use crate::handshake::Stopped;
use crate::heap::held::HeldValue;
use crate::heap::roots::RootSlab;
use crate::pace::Cells;
use crate::trace::{CellAddress, Findings, Meter};

pub(crate) struct Roots<'a> {
    slabs: &'a [&'a RootSlab],
    cells: Cells,
    /// Old cells, which are marked already, and may point to young ones.
    pub(super) remembered: &'a [CellAddress],
    frozen: Option<Vec<CellAddress>>,
}

impl<'a> Roots<'a> {
    pub(crate) fn new(
        slabs: &'a [&'a RootSlab],
        cells: Cells,
        remembered: &'a [CellAddress],
    ) -> Self {
        Self { slabs, cells, remembered, frozen: None }
    }

    /// Those of a full collection.
    pub(super) fn all(&self) -> Self {
        Self { slabs: self.slabs, cells: Cells::All, remembered: &[], frozen: None }
    }

    /// Makes every later reading the same, though any thread may drop a root at any time.
    pub(super) fn freeze(&mut self) {
        self.frozen = Some(self.cells().collect());
    }

    /// The cells of the [`Root`](crate::Root)s.
    pub(crate) fn cells(&self) -> impl Iterator<Item = CellAddress> {
        let slabs = if self.frozen.is_some() { &[] } else { self.slabs };
        self.frozen
            .iter()
            .flatten()
            .copied()
            .chain(slabs.iter().flat_map(|slab| slab.cells(self.cells)))
    }

    pub(crate) fn for_each_held<'s>(
        &self,
        stopped: &'s Stopped<'_>,
        mut visit: impl FnMut(HeldValue<'s>),
    ) {
        self.slabs.iter().for_each(|slab| slab.for_each_held(stopped, &mut visit));
    }

    /// Adds an edge for each root, and for each pointer in a held value. Returns the bytes of the
    /// roots' slots.
    pub(super) fn trace(&self, stopped: &Stopped<'_>, findings: &mut Findings) -> usize {
        let before = findings.edges.len();
        // Nested iterators run faster from the inside.
        self.cells().for_each(|cell| findings.edges.push(cell));
        let slot_bytes = (findings.edges.len() - before) * RootSlab::SLOT_BYTES;
        self.for_each_held(stopped, |value| findings.gather(|tracer| value.trace(tracer)));
        slot_bytes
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
