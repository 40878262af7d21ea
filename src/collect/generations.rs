//! What a generational collector adds to the start and to the end of each collection.
//! docs/generations.md explains it.
//!
//! The marks stay after a collection, and a marked cell is *old*. A minor collection is one that does
//! not clear them: it marks from the new roots and the [remembered set](super::remembered), and
//! sweeps the blocks that allocation has entered.

use super::mutators::World;
use super::remembered::{Remembered, Rescan};
use crate::handshake::Stopped;
use crate::pace::Cells;
use crate::trace::{CellAddress, Surveyed};

#[derive(Default)]
pub(super) struct Generations {
    remembered: Remembered,
    /// The last collection did not end, so some marked cells may hold no value.
    is_unfinished: bool,
    /// What the old cells own. During a full collection there are none.
    old_external: usize,
    /// Of the collection that is running.
    rescan: Rescan,
}

impl Generations {
    /// Gathers the written cells. Returns `wanted`, unless only a full collection is safe.
    pub(super) fn begin(&mut self, wanted: Cells, world: &mut World<'_>) -> Cells {
        if std::mem::replace(&mut self.is_unfinished, true) || wanted == Cells::All {
            self.remembered = Remembered::unknown();
        }
        for own in &mut world.members {
            self.remembered.absorb(std::mem::take(&mut own.written));
        }
        if self.remembered.is_complete() {
            self.rescan = self.remembered.begin_rescan(&world.stopped);
            return Cells::Young;
        }
        *self = Self { is_unfinished: true, ..Self::default() };
        Cells::All
    }

    /// The old cells that this collection scans.
    pub(super) fn remembered(&self) -> &[CellAddress] {
        &self.remembered.cells
    }

    /// Their bytes, with what they own.
    pub(super) fn rescanned_bytes(&self) -> usize {
        self.rescan.cell_bytes.saturating_add(self.rescan.external_bytes)
    }

    /// The external memory of the old cells that it does not scan.
    pub(super) fn unscanned_external(&self) -> usize {
        self.old_external.saturating_sub(self.rescan.external_bytes)
    }

    /// Ends a collection that has swept, and left `external` bytes. If the next may be minor, it is given
    /// what this one `surveyed`. Returns whether the barrier can serve that.
    pub(super) fn end(
        &mut self,
        surveyed: Option<Surveyed>,
        external: usize,
        stopped: &Stopped<'_>,
    ) -> bool {
        let remembered = surveyed.and_then(|surveyed| Remembered::of_survivors(surveyed, stopped));
        self.remembered = remembered.unwrap_or_else(Remembered::unknown);
        (self.old_external, self.is_unfinished) = (external, false);
        self.remembered.is_complete()
    }
}
