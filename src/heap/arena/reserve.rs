//! Memory that is set aside, and never touched, for when the system refuses more.

/// For the program, to report the error with, and for the small lists of one collection.
const SHARE_BYTES: usize = 512 << 10;
/// What those lists take for each heap.
const BYTES_PER_HEAP: usize = 256;

#[derive(Default)]
pub(crate) struct Reserve {
    for_program: Vec<u8>,
    for_collection: Vec<u8>,
    pub(crate) heaps: usize,
    has_been_refused: bool,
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
        (self.for_program, self.has_been_refused) = (Vec::new(), true);
    }

    /// Frees the collection's share if the system has refused memory since the last call, or if
    /// memory `is_scarce` now. Returns whether it did.
    pub(crate) fn open(&mut self, is_scarce: bool) -> bool {
        let is_scarce = std::mem::take(&mut self.has_been_refused) || is_scarce;
        if is_scarce {
            self.for_collection = Vec::new();
        }
        is_scarce
    }
}
