//! Queues for the programs that call a detector directly.

use crate::termination::Queues;

/// Queues that order nothing, and are all empty or all not.
pub(super) struct Fixed {
    pub(super) is_empty: bool,
}

impl Queues for Fixed {
    fn is_empty(&self, _worker: usize) -> bool {
        self.is_empty
    }

    fn wake(&self, _worker: usize) {}
}
