//! The programs that the checkers run.
//!
//! Safety: a worker that hears of termination must see every job finished. The record is kept
//! with relaxed atomics, so loom also fails a protocol that does not publish the results.
//! Liveness: every worker must return, or the checker reports a deadlock.

use std::sync::Arc;

use crate::termination::{Barrier, Detector, JobSystem};
use crate::threads::sync::{AtomicUsize, Ordering::Relaxed, thread};

/// The message of a safety failure.
pub(super) const EARLY: &str = "terminated early";

/// The workers that a job visits. The first one sends it to the second, and so on.
pub(super) type Route = Vec<usize>;

/// When a worker passes a job on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sending {
    /// While it runs the job.
    Eager,
    /// From an outbox, once its queue has run dry, and with the sender's wait put off.
    Buffered,
    /// The same, and the worker then replaces its handle, so that the new one owes the wait.
    #[cfg_attr(not(quiesce_loom), expect(dead_code))]
    HandedOver,
}

/// How many jobs each worker has finished.
struct Ledger {
    finished: Vec<AtomicUsize>,
    expected: usize,
}

impl Ledger {
    fn new(workers: usize, expected: usize) -> Self {
        Self { finished: (0..workers).map(|_| AtomicUsize::new(0)).collect(), expected }
    }

    fn record(&self, worker: usize) {
        self.finished[worker].fetch_add(1, Relaxed);
    }

    fn assert_complete(&self) {
        let finished: usize = self.finished.iter().map(|count| count.load(Relaxed)).sum();
        assert!(finished == self.expected, "{EARLY}: {finished} of {} jobs", self.expected);
    }
}

pub(super) fn on_threads(workers: usize, work: impl Fn(usize) + Send + Sync + 'static) {
    let work = Arc::new(work);
    let spawn = |index| {
        let work = Arc::clone(&work);
        thread::spawn(move || work(index))
    };
    let others: Vec<_> = (1..workers).map(spawn).collect();
    work(0);
    others.into_iter().for_each(|other| other.join().unwrap());
}

/// Sends one job along each of the `routes`.
pub(super) fn relay<D: Detector + 'static>(workers: usize, routes: &[Route], sending: Sending) {
    let system = JobSystem::<Route, D>::new(workers);
    let ledger = Ledger::new(workers, routes.iter().map(|route| route.len() - 1).sum());
    let routes = routes.to_vec();
    on_threads(workers, move |me| {
        let mut worker = system.worker(me);
        let own = routes.iter().filter(|route| route[0] == me);
        let mut outbox: Vec<Route> = own.map(|route| route[1..].to_vec()).collect();
        loop {
            let mut next = if sending == Sending::Eager { None } else { worker.try_next() };
            if next.is_none() {
                for job in outbox.drain(..) {
                    match sending {
                        Sending::Eager => worker.send(job[0], job),
                        _ => worker.post(job[0], job),
                    }
                }
                if matches!(sending, Sending::HandedOver) {
                    drop(worker);
                    worker = system.worker(me);
                }
                next = worker.next_job();
            }
            let Some(job) = next else { break };
            match (&job[1..], sending) {
                ([], _) => {}
                (rest, Sending::Eager) => worker.send(rest[0], rest.to_vec()),
                (rest, _) => outbox.push(rest.to_vec()),
            }
            ledger.record(me);
        }
        ledger.assert_complete();
    });
}

/// A round that ends at its deadline, which passes when the first job has run, and the round that resumes
/// it. From the deadline on, a worker empties its outbox and only keeps the jobs that reach it.
pub(super) fn cut_and_resume<D: Detector + 'static>(workers: usize, routes: &[Route]) {
    let rounds = [(); 2].map(|()| JobSystem::<Route, D>::new(workers));
    // Each route is kept or ended once in the first round, and each job is run once in all.
    let settled = Ledger::new(workers, routes.len());
    let run = Ledger::new(workers, routes.iter().map(|route| route.len() - 1).sum());
    let (routes, jobs_run) = (routes.to_vec(), AtomicUsize::new(0));
    on_threads(workers, move |me| {
        let own = routes.iter().filter(|route| route[0] == me);
        let mut outbox: Vec<Route> = own.map(|route| route[1..].to_vec()).collect();
        let mut kept: Vec<Route> = Vec::new();
        for (system, is_first) in rounds.iter().zip([true, false]) {
            let (mut worker, mut grey) = (system.worker(me), std::mem::take(&mut kept));
            while let Some(job) = grey.pop().or_else(|| {
                outbox.drain(..).for_each(|job| worker.post(job[0], job));
                worker.next_job()
            }) {
                let is_cut = is_first && jobs_run.load(Relaxed) > 0;
                if is_first && (is_cut || job.len() == 1) {
                    settled.record(me);
                }
                if is_cut {
                    kept.push(job);
                } else {
                    outbox.extend((job.len() > 1).then(|| job[1..].to_vec()));
                    run.record(me);
                    jobs_run.fetch_add(usize::from(is_first), Relaxed);
                }
            }
            if is_first { &settled } else { &run }.assert_complete();
        }
    });
}

/// The last worker aborts while the others send to worker 0 and go to sleep.
pub(super) fn abort<D: Detector + 'static>(workers: usize) {
    let system = JobSystem::<(), D>::new(workers);
    on_threads(workers, move |me| {
        if me == workers - 1 {
            return system.abort();
        }
        let mut worker = system.worker(me);
        worker.send(0, ());
        while worker.next_job().is_some() {}
        assert!(system.is_aborted(), "{EARLY}: a worker was still awake");
    });
}

/// Worker 0 starts with `tasks` tasks, and the first `spawning` to run each push one more.
///
/// A deque is only a relaxed count of its tasks: the barrier must supply all the ordering.
pub(super) fn steal(workers: usize, tasks: usize, spawning: usize) {
    let barrier = Barrier::new(workers);
    let ledger = Ledger::new(workers, tasks + spawning);
    let initial = |owner| AtomicUsize::new(if owner == 0 { tasks } else { 0 });
    let deques: Vec<AtomicUsize> = (0..workers).map(initial).collect();
    let started = std::sync::atomic::AtomicUsize::new(0);
    on_threads(workers, move |me| {
        let take = |owner: usize| {
            deques[owner].fetch_update(Relaxed, Relaxed, |count| count.checked_sub(1)).ok()
        };
        let victims = || (0..workers).filter(|&victim| victim != me);
        let has_work = || victims().any(|victim| deques[victim].load(Relaxed) > 0);
        let steal = || victims().find_map(take);
        while take(me).or_else(|| barrier.steal_until_done(has_work, steal)).is_some() {
            if started.fetch_add(1, Relaxed) < spawning {
                deques[me].fetch_add(1, Relaxed);
            }
            ledger.record(me);
        }
        ledger.assert_complete();
    });
}

/// Worker 1 aborts, and stays active, while worker 0 looks for a task.
#[cfg(quiesce_loom)]
pub(super) fn abort_stealing() {
    let barrier = Barrier::new(2);
    on_threads(2, move |me| {
        if me == 1 {
            return barrier.abort();
        }
        barrier.steal_until_done(|| false, || None::<()>);
        assert!(barrier.is_aborted(), "{EARLY}: a worker was still active");
    });
}
