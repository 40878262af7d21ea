//! The remembered set: the parts of marked cells that must be scanned again.
//!
//! A scanned cell points only to cells that are marked, or soon will be. So once the program has run, a
//! pointer from it to any other lies in a part that has been *written* since, or in an *unprotected*
//! one, whose changes the barrier cannot see. Both kinds are dirty. The same set serves a minor
//! collection, and a marking that goes on in another slice.

use crate::handshake::Stopped;
use crate::heap::watch::{Watch, Watched};
use crate::heap::written::Written;
use crate::pace::scale;
use crate::trace::{Part, Surveyed};

#[derive(Default)]
pub(crate) struct Remembered {
    pub(super) written: Written,
    /// The written parts that came before this pause, and those that it has taken.
    arrived: usize,
    taken: usize,
    unprotected: Vec<Part>,
    /// There was no memory to list an unprotected part, or to record what a part owns.
    is_incomplete: bool,
    /// What the marked cells owned when this marking began.
    external: usize,
    /// The external memory of the parts that it has measured again, as it was on record.
    superseded: usize,
    /// Its number since the last full collection began.
    marking: usize,
    /// The cells that it has scanned again, and the bytes of those parts with what they owned.
    pub(crate) rescanned: usize,
    pub(crate) rescanned_bytes: usize,
}

impl Remembered {
    /// For marked cells that the barrier does not watch.
    pub(crate) fn unknown() -> Self {
        Self { is_incomplete: true, ..Self::default() }
    }

    pub(crate) fn is_complete(&self) -> bool {
        !self.is_incomplete && self.written.is_complete()
    }

    /// Takes over the mutators' lists, as a pause begins.
    pub(crate) fn absorb(&mut self, lists: impl Iterator<Item = Written>) {
        (self.arrived, self.taken) = (0, 0);
        for list in lists {
            self.arrived += list.len();
            self.written.absorb(list);
        }
    }

    /// What is left of a slice's `work` once it has made up for the writes before it. So where the program
    /// writes as fast as the slices rescan, they come more often.
    pub(crate) fn net_work(&self, work: usize) -> usize {
        match self.taken {
            0 => work,
            taken => scale(work, taken.saturating_sub(self.arrived), taken),
        }
    }

    /// The next written part, which the caller must scan.
    pub(super) fn take_written<'s>(&mut self, stopped: &'s Stopped<'_>) -> Option<Watched<'s>> {
        let part = self.written.pop()?;
        self.taken += 1;
        Some(self.clean(part, stopped))
    }

    /// The same for the unprotected parts. Their scans list them again.
    pub(super) fn take_unprotected<'s>(&mut self, stopped: &'s Stopped<'_>) -> Option<Watched<'s>> {
        self.unprotected.pop().map(|part| self.clean(part, stopped))
    }

    fn clean<'s>(&mut self, part: Part, stopped: &'s Stopped<'_>) -> Watched<'s> {
        let part = Watch::of(part, stopped).expect("only a watched part can be dirty");
        part.set_dirty(false);
        let owned = part.replace_owned(0).unwrap_or(0);
        self.superseded = self.superseded.saturating_add(owned);
        self.rescanned += usize::from(part.is_first_of_cell(self.marking));
        self.rescanned_bytes =
            self.rescanned_bytes.saturating_add(owned.saturating_add(part.addresses().len()));
        part
    }

    /// Every part that waits to be scanned again.
    pub(super) fn parts(&self) -> impl Iterator<Item = Part> {
        self.written.parts().chain(self.unprotected.iter().copied())
    }

    /// Takes over the lists of `surveyed`. Their cells must be watched by now.
    pub(crate) fn record(&mut self, surveyed: &mut Surveyed, stopped: &Stopped<'_>) {
        self.is_incomplete |=
            !surveyed.is_complete() || self.try_record(surveyed, stopped).is_none();
    }

    fn try_record(&mut self, surveyed: &mut Surveyed, stopped: &Stopped<'_>) -> Option<()> {
        let (owners, unprotected) = (surveyed.owners.drain(..), surveyed.unprotected.drain(..));
        for (part, bytes) in owners {
            let before = Watch::of(part, stopped)?.replace_owned(bytes)?;
            self.superseded = self.superseded.saturating_add(before);
        }
        self.unprotected.try_reserve(unprotected.len()).ok()?;
        for part in unprotected {
            // One that is dirty already is in one of the lists.
            if !Watch::of(part, stopped)?.set_dirty(true) {
                self.unprotected.push(part);
            }
        }
        Some(())
    }

    /// Ends a marking whose scans have `measured` that much external memory. Returns what all the
    /// marked cells own.
    pub(crate) fn end_marking(&mut self, measured: usize) -> usize {
        let superseded = std::mem::take(&mut self.superseded);
        self.external = self.external.saturating_add(measured).saturating_sub(superseded);
        (self.rescanned, self.rescanned_bytes) = (0, 0);
        self.marking = self.marking.wrapping_add(1);
        self.external
    }
}
