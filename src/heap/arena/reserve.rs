//! Memory that is set aside, and never touched, for when the system refuses more.

use crate::sys::memory;

/// For the program, to report the error with, and for the small lists of one collection.
const SHARE_BYTES: usize = 512 << 10;
/// What those lists take for each heap.
const BYTES_PER_HEAP: usize = 256;

#[derive(Default)]
pub(crate) struct Reserve {
    for_program: Vec<u8>,
    for_collection: Vec<u8>,
    pub(crate) heaps: usize,
    /// Since the last collection began, and at any time.
    was_refused_lately: bool,
    pub(super) was_ever_refused: bool,
}

impl Reserve {
    /// The heaps may grow only if this succeeds.
    pub(crate) fn refill(&mut self) -> Option<()> {
        let bytes = SHARE_BYTES + self.heaps.next_power_of_two() * BYTES_PER_HEAP;
        self.for_collection.try_reserve_exact(bytes).ok()?;
        self.for_program.try_reserve_exact(SHARE_BYTES).ok()
    }

    /// Notes that the system has refused memory, and frees the program's share.
    pub(crate) fn note_refusal(&mut self) {
        self.for_program = Vec::new();
        (self.was_refused_lately, self.was_ever_refused) = (true, true);
    }

    /// Frees the collection's share if the system has just refused memory.
    pub(crate) fn open_if_refused(&mut self) {
        if self.was_refused_lately {
            self.for_collection = Vec::new();
        }
    }

    /// Frees the collection's share if the system has just refused memory, or could not give `bytes`
    /// more. Returns whether it did.
    pub(crate) fn open_unless_room_for(&mut self, bytes: usize) -> bool {
        // An allocator may have a cap of its own. Asking it is not free, so that waits for a sign.
        let is_capped = || {
            let mut trial = Vec::<u8>::new();
            let is_refused = trial.try_reserve_exact(bytes).is_err();
            std::hint::black_box(trial);
            is_refused
        };
        let is_scarce = std::mem::take(&mut self.was_refused_lately)
            || !memory::has_room(bytes)
            || self.was_ever_refused && is_capped();
        if is_scarce {
            self.for_collection = Vec::new();
        }
        is_scarce
    }
}
