//! One worker's side of a job system: the paper's `task` and `sendJob`, for any detector.

use std::fmt;

use super::backoff::Backoff;
use super::job_system::{Mailbox, Mailboxes};
use super::monitor::MONITOR;
use super::{Detector, JobSystem, Monitor, Queues, Sleep, Tally, Verdict};
use crate::threads::sync::{MODEL, Ordering};

/// When the sender of a job waits for a sleeping receiver to wake, as the αβγ detectors require.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SenderWait {
    /// At once, as the paper prints it: see [`Worker::send`].
    Blocking,
    /// When the sender has nothing else to do: see [`Worker::post`].
    #[default]
    Deferred,
}

/// Sends and receives the jobs of one worker of a [`JobSystem`].
///
/// A worker is awake except inside [`next_job`](Self::next_job), and must keep calling that until
/// it returns `None`, or abort the system. Dropping the handle during a panic aborts the system.
pub struct Worker<'a, J, D> {
    system: &'a JobSystem<J, D>,
    own: &'a Mailbox<J>,
    index: usize,
    monitor: Option<Monitor>,
    /// The receivers of [`post`](Self::post) for which the sender's wait is still owed.
    awaited: Vec<usize>,
    tally: Tally,
}

impl<'a, J, D: Detector> Worker<'a, J, D> {
    pub(super) fn new(system: &'a JobSystem<J, D>, index: usize) -> Self {
        let own: &Mailbox<J> = &system.mailboxes.of[index];
        let awaited: Vec<usize> = std::mem::take(&mut own.owed_waits());
        let tally: Tally = Tally::for_worker(index);
        let mut worker: Self = Self { system, own, index, monitor: None, awaited, tally };
        // Last, so that a panic in the detector drops the handle, which releases the other workers.
        worker.monitor = system.detector.monitor().filter(|_| index == MONITOR);
        worker
    }

    /// Queues `job` for worker `to`, which may be this one.
    ///
    /// Under the αβγ detectors, a send to a sleeping worker waits for it to wake, which can take
    /// milliseconds. [`post`](Self::post) does not.
    ///
    /// # Panics
    ///
    /// If there is no such worker.
    #[inline]
    pub fn send(&mut self, to: usize, job: J) {
        if !self.enqueue(to, job) {
            self.wait_for_receiver(to);
        }
    }

    /// Like [`send`](Self::send), but never waits. The protocol needs only that the sender's wait
    /// ends before the sender sleeps, so [`next_job`](Self::next_job) does what is left of it.
    ///
    /// ```
    /// use quiesce_gc::termination::{JobSystem, Optimal};
    ///
    /// let system = JobSystem::<u32, Optimal>::new(1);
    /// let mut worker = system.worker(0);
    /// worker.post(0, 7);
    /// assert_eq!((worker.next_job(), worker.next_job()), (Some(7), None));
    /// ```
    ///
    /// # Panics
    ///
    /// If there is no such worker.
    #[inline]
    pub fn post(&mut self, to: usize, job: J) {
        if !self.enqueue(to, job) && !self.awaited.contains(&to) && !mutant!(NoLateWait) {
            self.awaited.push(to);
        }
    }

    #[inline(always)]
    pub(crate) fn send_with(&mut self, wait: SenderWait, to: usize, job: J) {
        match wait {
            SenderWait::Blocking => self.send(to, job),
            SenderWait::Deferred => self.post(to, job),
        }
    }

    /// Returns whether the send is complete.
    #[inline(always)]
    fn enqueue(&mut self, to: usize, job: J) -> bool {
        let JobSystem { detector, mailboxes, .. } = self.system;
        let target: &Mailbox<J> = &mailboxes.of[to];
        self.tally.jobs += 1;
        detector.before_send(&mut self.tally);
        mailboxes.step();
        target.queue.push(job);
        mailboxes.step();
        detector.after_send(to, mailboxes);
        detector.poll_send(to, mailboxes, &mut self.tally)
    }

    /// Takes a job if one is queued and the system is not aborted. The worker stays awake.
    #[inline]
    pub fn try_next(&mut self) -> Option<J> {
        if self.system.is_over() {
            return None;
        }
        let job: J = self.own.queue.pop()?;
        self.system.mailboxes.step();
        self.system.detector.received(&mut self.tally);
        Some(job)
    }

    /// Appends the jobs that are ready. It may miss some that [`try_next`](Self::try_next) would find.
    #[inline]
    pub(crate) fn take_burst(&mut self, jobs: &mut Vec<J>)
    where
        J: Copy,
    {
        let before: usize = jobs.len();
        self.own.queue.pop_burst(jobs);
        self.system.mailboxes.step();
        self.system.detector.received_burst(jobs.len() - before, &mut self.tally);
    }

    /// Waits for a job. Returns `None` once the system has terminated or been aborted.
    ///
    /// Calling this declares that the worker has no work left: send any buffered jobs first.
    /// After termination, everything that any worker did before its last call is visible.
    #[inline]
    pub fn next_job(&mut self) -> Option<J> {
        self.try_next().or_else(|| self.wait_for_job())
    }

    /// Whether worker `other` seems to be asleep with nothing queued. It may be stale: use it to
    /// share out work, never to decide termination.
    ///
    /// # Panics
    ///
    /// If there is no such worker.
    #[inline]
    pub fn is_idle(&self, other: usize) -> bool {
        let mailbox: &Mailbox<J> = &self.system.mailboxes.of[other];
        // Relaxed: a hint.
        mailbox.idle.load(Ordering::Relaxed) && mailbox.queue.is_empty()
    }

    /// What this handle has done so far.
    pub fn tally(&self) -> Tally {
        Tally { worker: None, ..self.tally }
    }

    /// The sender's wait. It cannot deadlock, because a worker with α = 0 is never sending.
    #[cold]
    fn wait_for_receiver(&mut self, to: usize) {
        let JobSystem { detector, mailboxes, .. } = self.system;
        let mut backoff: Backoff = Backoff::default();
        while !self.system.is_over() {
            backoff.nap();
            if detector.poll_send(to, mailboxes, &mut self.tally) {
                return;
            }
        }
    }

    #[inline(never)]
    fn wait_for_job(&mut self) -> Option<J> {
        let JobSystem { detector, mailboxes, .. } = self.system;
        let mut backoff: Backoff = Backoff::default();
        while !self.system.is_over() {
            self.awaited.retain(|&to| !detector.poll_send(to, mailboxes, &mut self.tally));
            // Even with no wait owed, stay awake for a moment: a job is often on its way, and sleeping
            // writes shared words. Yielding awake matters when threads share a core: a sender would
            // wait for a sleeper, and pay two context switches for each job.
            if !self.awaited.is_empty() {
                backoff.nap();
            } else if !backoff.linger() {
                mailboxes.step();
                match detector.try_sleep(self.index, mailboxes, &mut self.tally) {
                    Sleep::Refused => {}
                    Sleep::Asleep => self.sleep(),
                    Sleep::Terminated => self.system.finish(),
                }
            }
            if let Some(job) = self.try_next() {
                return Some(job);
            }
        }
        None
    }

    /// Returns awake with a job queued, or when the system is over. A spurious wake-up changes
    /// nothing that the detector can see.
    fn sleep(&mut self) {
        let own: &Mailbox<J> = self.own;
        let mailboxes: &Mailboxes<J> = &self.system.mailboxes;
        let mut backoff: Backoff = Backoff::default();
        // Relaxed, here and below: a hint.
        own.idle.store(true, Ordering::Relaxed);
        while own.queue.is_empty() {
            if self.system.is_over() {
                return;
            }
            mailboxes.step();
            if backoff.snooze() {
                self.run_monitor();
            } else if !mailboxes.jitter.spurious() {
                own.parker.park_unless(|| {
                    let ready: bool =
                        !own.queue.is_empty() || self.run_monitor() || self.system.is_over();
                    mailboxes.step();
                    ready
                });
            }
        }
        own.idle.store(false, Ordering::Relaxed);
        mailboxes.step();
        self.system.detector.wake_up(self.index, mailboxes, &mut self.tally);
    }

    /// Runs the monitor, if this worker has it, until a job arrives or it learns something.
    /// Returns `false` if it is safe to park: there is no monitor, or it saw an awake worker,
    /// which will wake it on falling asleep.
    fn run_monitor(&mut self) -> bool {
        let Some(monitor) = &mut self.monitor else { return false };
        loop {
            self.system.mailboxes.step();
            match monitor.answer(self.system.detector.query(monitor.query(), &mut self.tally)) {
                Verdict::Continue => {}
                Verdict::Busy => return false,
                Verdict::Retry if self.own.queue.is_empty() => {}
                Verdict::Retry => return true,
                Verdict::Terminated => {
                    self.system.finish();
                    return true;
                }
            }
        }
    }
}

impl<J, D> Drop for Worker<'_, J, D> {
    fn drop(&mut self) {
        // A model checker's primitives cannot be used while it unwinds from a failure.
        if std::thread::panicking() {
            if MODEL {
                return;
            }
            self.system.abort();
        }
        *self.own.owed_waits() = std::mem::take(&mut self.awaited);
        // Release: pairs with `JobSystem::worker`.
        self.own.taken.store(false, Ordering::Release);
    }
}

impl<J, D> fmt::Debug for Worker<'_, J, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Worker").field("index", &self.index).field("tally", &self.tally))
            .finish_non_exhaustive()
    }
}
