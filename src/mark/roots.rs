//! Where marking starts: the cells of the roots, the values that scopes hold, and in a minor
//! collection the remembered set.

use crate::address::CellAddress;
use crate::heap::Cells;
use crate::heap::held::HeldValue;
use crate::heap::roots::RootSlab;
use crate::trace::{Findings, Meter};

pub(crate) struct Roots<'a> {
    slabs: &'a [&'a RootSlab],
    cells: Cells,
    /// Old cells, which are marked already, and may point to young ones.
    pub(super) remembered: &'a [CellAddress],
    frozen: Option<Vec<CellAddress>>,
}

impl<'a> Roots<'a> {
    /// # Safety
    /// The world is stopped for as long as the result lives.
    pub(crate) unsafe fn new(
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

    pub(crate) fn for_each_held(&self, mut visit: impl FnMut(HeldValue)) {
        for slab in self.slabs {
            // SAFETY: the world is stopped, by the contract of `new`.
            unsafe { slab.for_each_held(&mut visit) };
        }
    }

    /// Adds an edge for each root, and for each pointer in a held value.
    pub(super) fn trace(&self, findings: &mut Findings) {
        // Nested iterators run faster from the inside.
        self.cells().for_each(|cell| findings.edges.push(cell));
        self.for_each_held(|value| findings.gather(|tracer| value.trace(tracer)));
    }

    /// The memory that the held values own.
    pub(super) fn held_bytes(&self) -> usize {
        let mut meter = Meter::for_collection();
        self.for_each_held(|value| value.measure(&mut meter));
        meter.reading.bytes
    }
}
