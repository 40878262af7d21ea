//! Credit distribution, in shared memory.
//!
//! One word counts the queued jobs, plus the credit that the workers hold. A send spends one of the
//! sender's credits on the job, and the receiver keeps it. A worker that has a job in hand always
//! holds one, so it borrows more before it spends its last. It pays all back when it sleeps, and
//! whoever brings the word to zero has seen termination.

use crossbeam_utils::CachePadded;

use crate::termination::private::Private;
use crate::termination::{Detector, Queues, Sleep, Tally};
use crate::threads::sync::{AtomicU64, Ordering};

/// What a worker starts with, and borrows at a time.
const LOAN: u64 = 1 << 30;

/// A global counter that a worker updates at most twice for each time that it sleeps, and otherwise
/// once in a billion jobs.
///
/// Its hooks need a [`Tally`] that [names the worker](Tally::for_worker).
#[derive(Debug)]
pub struct CreditCounter {
    outstanding: CachePadded<AtomicU64>,
    credits: Box<[CachePadded<Private>]>,
}

impl Detector for CreditCounter {
    fn new(workers: usize) -> Self {
        Self {
            outstanding: CachePadded::new(AtomicU64::new(workers as u64 * LOAN)),
            credits: (0..workers).map(|_| CachePadded::new(Private::new(LOAN))).collect(),
        }
    }

    #[inline]
    fn before_send(&self, tally: &mut Tally) {
        let credit: &Private = &self.credits[tally.worker()];
        if credit.get() <= 1 {
            tally.counter_ops += 1;
            // Relaxed: the queue orders this before the receiver pays the job's credit back.
            self.outstanding.fetch_add(LOAN, Ordering::Relaxed);
            credit.add(LOAN);
        }
        tally.private_updates += 1;
        credit.replace(credit.get() - 1);
    }

    #[inline]
    fn received(&self, tally: &mut Tally) {
        self.received_burst(1, tally);
    }

    #[inline]
    fn received_burst(&self, jobs: usize, tally: &mut Tally) {
        tally.private_updates += 1;
        self.credits[tally.worker()].add(jobs as u64);
    }

    fn try_sleep(&self, worker: usize, _queues: &impl Queues, tally: &mut Tally) -> Sleep {
        let credit: u64 = self.credits[worker].replace(0);
        tally.counter_ops += 1;
        // AcqRel: each worker publishes its results, and the last one sees them all.
        let outstanding: u64 = self.outstanding.fetch_sub(credit, Ordering::AcqRel);
        if outstanding == credit { Sleep::Terminated } else { Sleep::Asleep }
    }

    /// The job in the worker's queue holds a credit, which is about to be the worker's.
    fn wake_up(&self, _worker: usize, _queues: &impl Queues, _tally: &mut Tally) {}
}
