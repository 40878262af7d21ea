//! Crammond's global counter without the lock: queued jobs plus one token for each awake worker.

use crossbeam_utils::CachePadded;

use crate::termination::{Detector, Queues, Sleep, Tally};
use crate::threads::sync::{AtomicUsize, Ordering};

/// A global count of jobs in one atomic word, updated twice for each job.
#[derive(Debug)]
pub struct AtomicCounter {
    count: CachePadded<AtomicUsize>,
}

impl Detector for AtomicCounter {
    fn new(workers: usize) -> Self {
        Self { count: CachePadded::new(AtomicUsize::new(workers)) }
    }

    #[inline]
    fn before_send(&self, tally: &mut Tally) {
        tally.counter_ops += 1;
        // Relaxed: the queue orders this before the receiver's decrement.
        self.count.fetch_add(1, Ordering::Relaxed);
    }

    #[inline]
    fn received(&self, tally: &mut Tally) {
        tally.counter_ops += 1;
        // Relaxed: the worker's token keeps the count above zero while the job runs.
        self.count.fetch_sub(1, Ordering::Relaxed);
    }

    fn try_sleep(&self, _worker: usize, _queues: &impl Queues, tally: &mut Tally) -> Sleep {
        tally.counter_ops += 1;
        // AcqRel: each worker publishes its results, and the last one sees them all.
        match self.count.fetch_sub(1, Ordering::AcqRel) {
            1 => Sleep::Terminated,
            _ => Sleep::Asleep,
        }
    }

    fn wake_up(&self, _worker: usize, _queues: &impl Queues, tally: &mut Tally) {
        tally.counter_ops += 1;
        // Relaxed: the job in the worker's queue keeps the count above zero.
        self.count.fetch_add(1, Ordering::Relaxed);
    }
}
