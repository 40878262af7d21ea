//! The improved algorithm: Leung and Ting, section 3.1.
//!
//! `task` and `sendJob` are those of αβγ. Only the monitor differs: it reads γ after every ⌈√n⌉
//! reads of β, so a round that is bound to fail is given up early.

use super::Abg;
use crate::termination::{Detector, Monitor, Query, Queues, Sleep, Tally};

/// Leung and Ting's improved detector: 2n + 1 bits, no lock and no read-modify-write.
///
/// It reports termination at most n + ⌈2√n⌉ + 1 queries after the event, which is their lower
/// bound.
#[derive(Debug)]
pub struct Optimal(Abg);

impl Detector for Optimal {
    fn new(workers: usize) -> Self {
        Self(Abg::new(workers))
    }

    fn monitor(&self) -> Option<Monitor> {
        let workers: usize = self.0.workers();
        let root: usize = workers.isqrt();
        Some(Monitor::with_interval(workers, root + usize::from(root * root < workers)))
    }

    #[inline]
    fn after_send(&self, to: usize, queues: &impl Queues) {
        self.0.after_send(to, queues);
    }

    #[inline]
    fn poll_send(&self, to: usize, queues: &impl Queues, tally: &mut Tally) -> bool {
        self.0.poll_send(to, queues, tally)
    }

    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        self.0.try_sleep(worker, queues, tally)
    }

    fn wake_up(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) {
        self.0.wake_up(worker, queues, tally);
    }

    fn query(&self, query: Query, tally: &mut Tally) -> bool {
        self.0.query(query, tally)
    }
}
