//! The four-counter method, in shared memory.
//!
//! Each worker counts its sends and its receipts in private, and publishes both when it sleeps. A
//! *wave* is a round of the [`Monitor`]: each β adds up one worker's counts, and γ compares the sums
//! with those of the wave before. Two waves that find everyone asleep, and four equal sums, prove
//! termination. `docs/termination.md` has the argument.

use crossbeam_utils::CachePadded;

use crate::termination::monitor::MONITOR;
use crate::termination::private::Private;
use crate::termination::{Detector, Monitor, Query, Queues, Sleep, Tally};
use crate::threads::sync::{AtomicU64, Ordering, fence};

/// Stands for a count that says nothing: that of a worker which is awake, or of a failed wave.
const UNKNOWN: u64 = u64::MAX;

/// Counts of sends and receipts for each worker, which share nothing while it is awake.
///
/// Its hooks need a [`Tally`] that [names the worker](Tally::for_worker).
#[derive(Debug)]
pub struct FourCounter {
    workers: Box<[Counts]>,
    /// The monitor's sums in this wave.
    wave: CachePadded<Sums<Private>>,
    /// The sends, and so the receipts, that the wave before found.
    last_wave: Private,
}

/// They lie apart, so that a wave takes no cache line from a busy worker.
#[derive(Debug)]
struct Counts {
    running: CachePadded<Sums<Private>>,
    published: CachePadded<Sums<AtomicU64>>,
}

#[derive(Debug, Default)]
struct Sums<T> {
    sent: T,
    received: T,
}

impl FourCounter {
    /// Adds `worker` to the wave. Returns whether it is awake, or the last and a job is in flight.
    fn visit(&self, worker: usize, tally: &mut Tally) -> bool {
        let (wave, published) = (&self.wave, &self.workers[worker].published);
        // The rest of a failed wave reads nothing.
        if wave.received.get() == UNKNOWN {
            return true;
        }
        tally.queries += 1;
        // Acquire: pairs with `try_sleep`, for the sends and for the worker's results.
        let received: u64 = published.received.load(Ordering::Acquire);
        // Relaxed: the load above orders it.
        wave.sent.add(published.sent.load(Ordering::Relaxed));
        let sum: u64 = wave.received.get().saturating_add(received);
        let is_last: bool = worker + 1 == self.workers.len();
        let has_failed: bool = received == UNKNOWN || is_last && sum != wave.sent.get();
        wave.received.replace(if has_failed { UNKNOWN } else { sum });
        has_failed
    }

    /// Ends the wave, and returns whether it differs from the one before.
    fn compare_waves(&self) -> bool {
        self.wave.sent.replace(0);
        let jobs: u64 = self.wave.received.replace(0);
        self.last_wave.replace(jobs) != jobs && !mutant!(NoSecondWave)
    }
}

impl Detector for FourCounter {
    fn new(workers: usize) -> Self {
        let awake = || Sums { sent: AtomicU64::new(0), received: AtomicU64::new(UNKNOWN) };
        let counts = |_| Counts { running: CachePadded::default(), published: awake().into() };
        Self {
            workers: (0..workers).map(counts).collect(),
            wave: CachePadded::default(),
            last_wave: Private::new(UNKNOWN),
        }
    }

    #[inline]
    fn before_send(&self, tally: &mut Tally) {
        tally.private_updates += 1;
        self.workers[tally.worker()].running.sent.add(1);
    }

    #[inline]
    fn received(&self, tally: &mut Tally) {
        self.received_burst(1, tally);
    }

    #[inline]
    fn received_burst(&self, jobs: usize, tally: &mut Tally) {
        tally.private_updates += 1;
        self.workers[tally.worker()].running.received.add(jobs as u64);
    }

    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        let Counts { running, published } = &self.workers[worker];
        tally.flag_writes += 2;
        // Relaxed: the next store publishes it.
        published.sent.store(running.sent.get(), Ordering::Relaxed);
        queues.step();
        // Release: pairs with the monitor's read.
        published.received.store(running.received.get(), Ordering::Release);
        if worker != MONITOR {
            // The monitor may have parked after a failed wave: it sees these counts, or is seen parked.
            fence(Ordering::SeqCst);
            queues.step();
            queues.wake(MONITOR);
        }
        Sleep::Asleep
    }

    fn wake_up(&self, worker: usize, _queues: &impl Queues, tally: &mut Tally) {
        tally.flag_writes += 1;
        // Relaxed: the queues order it before the receipt of any job that this worker sends.
        self.workers[worker].published.received.store(UNKNOWN, Ordering::Relaxed);
    }

    fn monitor(&self) -> Option<Monitor> {
        Some(Monitor::with_interval(self.workers.len(), self.workers.len()))
    }

    fn query(&self, query: Query, tally: &mut Tally) -> bool {
        match query {
            Query::Beta(worker) => self.visit(worker, tally),
            Query::Gamma => self.compare_waves(),
        }
    }
}
