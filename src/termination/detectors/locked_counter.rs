//! Crammond's global counter, as Leung and Ting describe it in section 1.
//!
//! The count is the queued jobs plus one token for each awake worker. The tokens fold "every
//! processor has stopped" into the same word, so whoever brings it to zero has seen termination.

use crossbeam_utils::CachePadded;

use crate::termination::{Detector, Queues, Sleep, Tally};
use crate::threads::sync::{Mutex, lock};

/// A global count of jobs under a mutex, locked twice for each job. This is the baseline.
#[derive(Debug)]
pub struct LockedCounter {
    count: CachePadded<Mutex<usize>>,
}

impl LockedCounter {
    /// Adds `change` and returns the new count.
    #[inline]
    fn add(&self, change: isize, tally: &mut Tally) -> usize {
        tally.counter_ops += 1;
        tally.locks += 1;
        let count: &mut usize = &mut lock(&self.count);
        *count = count.wrapping_add_signed(change);
        *count
    }
}

impl Detector for LockedCounter {
    fn new(workers: usize) -> Self {
        Self { count: CachePadded::new(Mutex::new(workers)) }
    }

    #[inline]
    fn before_send(&self, tally: &mut Tally) {
        self.add(1, tally);
    }

    #[inline]
    fn received(&self, tally: &mut Tally) {
        // The worker's token covers the job while it runs.
        self.add(-1, tally);
    }

    fn try_sleep(&self, _worker: usize, _queues: &impl Queues, tally: &mut Tally) -> Sleep {
        if self.add(-1, tally) == 0 { Sleep::Terminated } else { Sleep::Asleep }
    }

    fn wake_up(&self, _worker: usize, _queues: &impl Queues, tally: &mut Tally) {
        self.add(1, tally);
    }
}
