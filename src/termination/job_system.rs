//! The state that the workers of a job system share.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::CachePadded;

use super::parker::Parker;
use super::{Detector, Jitter, Queue, Queues, Worker};
use crate::threads::sync::{AtomicBool, Ordering, fence};

/// Workers that send each other jobs of type `J` until the detector `D` sees that none is left.
///
/// Every worker starts awake, so the system cannot terminate before each one has called
/// [`Worker::next_job`]. The queues are unbounded. A system serves one computation.
///
/// ```
/// use quiesce_gc::termination::{JobSystem, Optimal};
///
/// // Job k sends job k - 1 to both workers, so job 9 unfolds into a binary tree.
/// let system = JobSystem::<u32, Optimal>::new(2);
/// let run = |index: usize| {
///     let mut worker = system.worker(index);
///     if index == 0 {
///         worker.send(1, 9);
///     }
///     let mut done = 0;
///     while let Some(depth) = worker.next_job() {
///         done += 1;
///         if depth > 0 {
///             worker.send(0, depth - 1);
///             worker.send(1, depth - 1);
///         }
///     }
///     done
/// };
/// let total = std::thread::scope(|scope| {
///     let other = scope.spawn(|| run(1));
///     run(0) + other.join().unwrap()
/// });
/// assert_eq!(total, 1023);
/// ```
pub struct JobSystem<J, D> {
    pub(super) detector: D,
    pub(super) mailboxes: Mailboxes<J>,
    /// The paper's FINISH. Written only at the end, so it can share a line with read-only fields.
    over: AtomicBool,
    aborted: AtomicBool,
}

/// The system as its detector sees it.
pub(super) struct Mailboxes<J> {
    pub(super) of: Box<[Mailbox<J>]>,
    pub(super) jitter: Jitter,
}

/// What belongs to one worker.
pub(super) struct Mailbox<J> {
    pub(super) queue: Queue<J>,
    pub(super) parker: CachePadded<Parker>,
    /// The worker is asleep. Only a hint: no protocol reads it.
    pub(super) idle: CachePadded<AtomicBool>,
    /// A [`Worker`] for this index exists.
    pub(super) taken: AtomicBool,
    owed_waits: Mutex<Vec<usize>>,
}

impl<J> Mailbox<J> {
    /// The deferred waits that a dropped [`Worker`] leaves to the next one for this index.
    pub(super) fn owed_waits(&self) -> MutexGuard<'_, Vec<usize>> {
        self.owed_waits.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<J, D: Detector> JobSystem<J, D> {
    /// A system of `workers` workers, numbered from 0, with empty queues.
    pub fn new(workers: usize) -> Self {
        Self::with_rings(workers, 0)
    }

    /// The same, where the first `ring_slots` jobs in each queue take a faster path, out of order. The
    /// slots take time to make, so they pay only if jobs are many and of one word.
    pub(crate) fn with_rings(workers: usize, ring_slots: usize) -> Self {
        let mailbox = |_: usize| Mailbox {
            queue: Queue::new(ring_slots),
            parker: CachePadded::new(Parker::new()),
            idle: CachePadded::new(AtomicBool::new(false)),
            taken: AtomicBool::new(false),
            owed_waits: Mutex::default(),
        };
        Self {
            detector: D::new(workers),
            mailboxes: Mailboxes { of: (0..workers).map(mailbox).collect(), jitter: Jitter::off() },
            over: AtomicBool::new(false),
            aborted: AtomicBool::new(false),
        }
    }

    /// Injects `jitter` at each protocol step and before each park.
    #[must_use]
    pub fn with_jitter(mut self, jitter: Jitter) -> Self {
        self.mailboxes.jitter = jitter;
        self
    }

    /// The handle of worker `index`. Others may send to it before this is called.
    ///
    /// # Panics
    ///
    /// If there is no such worker, or if its handle already exists.
    pub fn worker(&self, index: usize) -> Worker<'_, J, D> {
        let workers: usize = self.mailboxes.of.len();
        assert!(index < workers, "no worker {index} in a job system of {workers}");
        // Acquire: pairs with the drop of an earlier handle.
        let taken: bool = self.mailboxes.of[index].taken.swap(true, Ordering::Acquire);
        assert!(!taken, "worker {index} is already in use");
        Worker::new(self, index)
    }
}

impl<J, D> JobSystem<J, D> {
    /// Ends the computation early: every wait returns, and no more jobs are handed out.
    ///
    /// Jobs still queued are dropped with the system.
    pub fn abort(&self) {
        // Relaxed: `finish` publishes it.
        self.aborted.store(true, Ordering::Relaxed);
        self.finish();
    }

    /// Whether the system was aborted. Tells a worker that got `None` if work may be left undone.
    pub fn is_aborted(&self) -> bool {
        // Relaxed: a worker that got `None` has acquired `over`.
        self.aborted.load(Ordering::Relaxed)
    }

    /// The workers whose queues hold a job. After a true termination there are none.
    pub(crate) fn workers_with_jobs(&self) -> usize {
        self.mailboxes.of.iter().filter(|mailbox| !mailbox.queue.is_empty()).count()
    }

    /// Tells every worker to stop.
    pub(super) fn finish(&self) {
        // Release: passes on the results that the detector acquired from all the workers.
        self.over.store(true, Ordering::Release);
        // As `Parker::wake` requires.
        fence(Ordering::SeqCst);
        self.mailboxes.of.iter().for_each(|mailbox| mailbox.parker.wake());
    }

    #[inline]
    pub(super) fn is_over(&self) -> bool {
        // Acquire: pairs with `finish`.
        self.over.load(Ordering::Acquire)
    }
}

impl<J> Queues for Mailboxes<J> {
    #[inline]
    fn is_empty(&self, worker: usize) -> bool {
        self.of[worker].queue.is_empty()
    }

    #[inline]
    fn wake(&self, worker: usize) {
        self.of[worker].parker.wake();
    }

    #[inline]
    fn step(&self) {
        self.jitter.step();
    }
}

impl<J, D> fmt::Debug for JobSystem<J, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobSystem")
            .field("workers", &self.mailboxes.of.len())
            .finish_non_exhaustive()
    }
}
