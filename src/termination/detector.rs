//! The contract between a job system and its detector.

use std::ops::AddAssign;

use super::{Monitor, Query};
use crate::threads::sync::{Ordering, fence};

/// Decides when a job system has terminated. No method waits for another worker to make progress,
/// beyond a short critical section.
///
/// [`JobSystem`](super::JobSystem) makes these calls for you. A system with its own queues makes
/// them as follows, for workers `0..n` that all start awake.
///
/// - **To send:** [`before_send`](Self::before_send), enqueue, [`after_send`](Self::after_send),
///   then [`poll_send`](Self::poll_send) until it returns `true`. The sender may do other work
///   meanwhile, but may not try to sleep.
/// - **To receive:** dequeue, then [`received`](Self::received).
/// - **With nothing left to do or to send:** [`try_sleep`](Self::try_sleep). A sleeper watches its
///   queue, and calls [`wake_up`](Self::wake_up) once that is non-empty, before it dequeues.
/// - **Worker 0, while asleep,** also runs the [`monitor`](Self::monitor) if there is one, passing
///   each of its queries to [`query`](Self::query).
///
/// Each worker passes a [`Tally`] of its own, which tells the hooks [who calls](Tally::worker).
/// A detector with a monitor must [wake](Queues::wake) worker 0 whenever another falls asleep.
///
/// A detector serves one computation: it cannot be restarted after termination.
/// [`Builder::custom_detector`](crate::Builder::custom_detector) lets your own end a collector's marking.
///
/// ```
/// use quiesce_gc::termination::{Detector, Optimal, Queues, Sleep, Tally, Verdict};
///
/// struct NoJobs;
/// impl Queues for NoJobs {
///     fn is_empty(&self, _worker: usize) -> bool { true }
///     fn wake(&self, _worker: usize) {}
/// }
///
/// let detector = Optimal::new(4);
/// let mut tally = Tally::default();
/// for worker in 0..4 {
///     assert_eq!(detector.try_sleep(worker, &NoJobs, &mut tally), Sleep::Asleep);
/// }
/// let mut monitor = detector.monitor().unwrap();
/// while monitor.answer(detector.query(monitor.query(), &mut tally)) != Verdict::Terminated {}
/// assert_eq!(tally.queries, 6); // β β γ β β γ
/// ```
pub trait Detector: Send + Sync + Sized {
    /// A detector for `workers` workers, all awake.
    fn new(workers: usize) -> Self;

    /// A job is about to be enqueued.
    #[inline]
    fn before_send(&self, _tally: &mut Tally) {}

    /// A job is now in the queue of `to`. Wakes that worker if it may be asleep.
    #[inline]
    fn after_send(&self, to: usize, queues: &impl Queues) {
        // Orders the enqueue before `wake` tests whether the receiver is parked.
        fence(Ordering::SeqCst);
        queues.wake(to);
    }

    /// One test of the sender's wait. The send is complete when this returns `true`.
    #[inline]
    fn poll_send(&self, _to: usize, _queues: &impl Queues, _tally: &mut Tally) -> bool {
        true
    }

    /// An awake worker has dequeued a job.
    #[inline]
    fn received(&self, _tally: &mut Tally) {}

    /// An awake worker has dequeued `jobs` at once, perhaps none. This stands for as many calls of
    /// [`received`](Self::received).
    #[inline]
    fn received_burst(&self, jobs: usize, tally: &mut Tally) {
        (0..jobs).for_each(|_| self.received(tally));
    }

    /// `worker` found its queue empty and has no work in hand or in any buffer.
    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep;

    /// The sleeping `worker` has seen a job in its queue, and has not dequeued it yet.
    fn wake_up(&self, worker: usize, queues: &impl Queues, tally: &mut Tally);

    /// The monitor for worker 0 to run, or `None` if [`try_sleep`](Self::try_sleep) reports
    /// termination itself.
    fn monitor(&self) -> Option<Monitor> {
        None
    }

    /// Reads the bit that the monitor asks for. Reading γ also resets it.
    ///
    /// A detector with no monitor answers `true`, which never leads to termination.
    fn query(&self, _query: Query, _tally: &mut Tally) -> bool {
        true
    }
}

/// What a [`Detector`] needs from the job queues and their owners.
///
/// Enqueuing and dequeuing must have release ordering, and [`is_empty`](Self::is_empty) acquire.
pub trait Queues {
    /// Whether the queue of `worker` is empty. Any worker may ask.
    fn is_empty(&self, worker: usize) -> bool;

    /// Unparks `worker` if it is parked.
    ///
    /// The detector issues a `SeqCst` fence first. So no wake-up is lost if a worker announces
    /// that it will park, issues such a fence, and looks for work once more before it parks.
    fn wake(&self, worker: usize);

    /// Called between the steps of a protocol, where a stress test may add a delay.
    #[inline]
    fn step(&self) {}
}

/// The outcome of [`Detector::try_sleep`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Sleep {
    /// A job has arrived, and the worker is still awake.
    Refused,
    /// The worker is asleep.
    Asleep,
    /// The worker was the last one awake and no job is left. It must tell the others.
    Terminated,
}

/// What one worker has done. Only that worker writes these counts, so they cost no sharing.
///
/// A detector reports its accesses here, and `gcbench scale` charges it for them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Jobs sent.
    pub jobs: u64,
    /// The monitor's reads of shared words, such as β and γ.
    pub queries: u64,
    /// Updates of the global counter.
    pub counter_ops: u64,
    /// Acquisitions of the global counter's lock.
    pub locks: u64,
    /// Writes to γ.
    pub gamma_writes: u64,
    /// Writes to words that others read and only this worker writes, such as its α and β.
    pub flag_writes: u64,
    /// Tests of the sender's wait. Each reads the receiver's α, and if it succeeds, γ.
    pub polls: u64,
    /// Updates of words that no other worker uses.
    pub private_updates: u64,
    pub(super) worker: Option<usize>,
}

impl Tally {
    /// No counts yet, for the calls that `worker` makes to a [`Detector`].
    pub fn for_worker(worker: usize) -> Self {
        Self { worker: Some(worker), ..Self::default() }
    }

    /// The worker that is calling the hook.
    ///
    /// # Panics
    ///
    /// If the tally did not come from [`for_worker`](Self::for_worker). Those that a
    /// [`JobSystem`](super::JobSystem) passes always do.
    #[inline]
    #[track_caller]
    pub fn worker(&self) -> usize {
        self.worker.expect("this detector must know its caller: pass it `Tally::for_worker`")
    }

    /// The detector's writes to words that another worker uses.
    pub fn shared_writes(&self) -> u64 {
        self.counter_ops + self.gamma_writes + self.flag_writes
    }
}

/// Adds the counts. The worker stays the same.
impl AddAssign for Tally {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.jobs += other.jobs;
        self.queries += other.queries;
        self.counter_ops += other.counter_ops;
        self.locks += other.locks;
        self.gamma_writes += other.gamma_writes;
        self.flag_writes += other.flag_writes;
        self.polls += other.polls;
        self.private_updates += other.private_updates;
    }
}
