//! The detectors and the barrier on real threads.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use crossbeam_deque::{Stealer, Worker as Deque};
use quiesce_gc::termination::{
    AtomicCounter, Barrier, CreditCounter, Detector, DetectorKind, DetectorVisitor, FourCounter,
    Jitter, JobSystem, LockedCounter, Monitor, Optimal, Query, Queues, Sleep, Tally,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Fails if `test` hangs.
fn watchdog(test: impl FnOnce() + Send + 'static) {
    let (alive, finished) = channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        test();
    });
    let outcome = finished.recv_timeout(Duration::from_secs(300));
    assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the test hung");
    runner.join().unwrap_or_else(|panic| resume_unwind(panic));
}

/// The seed in `QUIESCE_SEED`, or a fresh one.
fn seed() -> u64 {
    let seed =
        std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |s| s.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    seed
}

fn on_threads<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || work(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Job k sends `fan_out` jobs k - 1 to random workers. Every worker checks, as soon as it hears of
/// termination, that the whole tree has run.
fn run_tree<D: Detector>(
    workers: usize,
    fan_out: u64,
    depth: u32,
    seed: u64,
    jitter: Jitter,
) -> Vec<Tally> {
    let expected: u64 = (0..=depth).map(|level| fan_out.pow(level)).sum();
    let system = JobSystem::<u32, D>::new(workers).with_jitter(jitter);
    let done = AtomicU64::new(0);
    let results = on_threads(workers, |index| {
        let mut rng = StdRng::seed_from_u64(seed ^ index as u64);
        let mut worker = system.worker(index);
        if index == workers - 1 {
            worker.send(0, depth);
        }
        while let Some(depth) = worker.next_job() {
            for _ in 0..if depth > 0 { fan_out } else { 0 } {
                let to = rng.random_range(0..workers);
                if rng.random() { worker.send(to, depth - 1) } else { worker.post(to, depth - 1) }
            }
            done.fetch_add(1, Relaxed);
        }
        assert_eq!(done.load(Relaxed), expected, "{workers} workers stopped early");
        assert_eq!(worker.next_job(), None);
        worker.tally()
    });
    assert!(!system.is_aborted());
    assert_eq!(results.iter().map(|tally| tally.jobs).sum::<u64>(), expected);
    results
}

fn runs_every_job<D: Detector>() {
    let seed = seed();
    for workers in [1, 2, 3, 5, 16, 64] {
        run_tree::<D>(workers, 2, 9, seed, Jitter::off());
        run_tree::<D>(workers, 1, 100, seed, Jitter::off());
    }
}

fn survives_jitter<D: Detector>() {
    let seed = seed();
    for round in 0..40 {
        let seed = seed.wrapping_add(round);
        run_tree::<D>(2 + round as usize % 5, 1 + round % 2, 5, seed, Jitter::new(seed));
    }
}

fn terminates_without_jobs<D: Detector>() {
    for workers in [1, 2, 7] {
        let system = JobSystem::<u32, D>::new(workers);
        assert_eq!(on_threads(workers, |i| system.worker(i).next_job()), vec![None; workers]);
    }
}

fn keeps_jobs_for_a_late_worker<D: Detector>() {
    let system = JobSystem::<u32, D>::new(2);
    let mut early = system.worker(0);
    (0..100).for_each(|job| early.send(1, job));
    assert_eq!(early.try_next(), None);
    assert!(!early.is_idle(1));
    thread::scope(|scope| {
        scope.spawn(move || assert_eq!(early.next_job(), None));
        let mut late = system.worker(1);
        while !late.is_idle(0) {
            thread::yield_now();
        }
        assert!(std::iter::from_fn(|| late.next_job()).eq(0..100));
    });
}

fn a_panic_releases_the_others<D: Detector>() {
    for victim in 0..3 {
        let system = JobSystem::<u32, D>::new(3);
        let outcomes = on_threads(3, |index| {
            let work = || {
                let mut worker = system.worker(index);
                assert!(index != victim, "deliberate");
                worker.next_job()
            };
            catch_unwind(AssertUnwindSafe(work)).ok()
        });
        assert!((0..3).all(|index| outcomes[index] == (index != victim).then_some(None)));
        assert!(system.is_aborted());
    }
}

fn abort_withholds_queued_jobs<D: Detector>() {
    let system = JobSystem::<u32, D>::new(2);
    let mut worker = system.worker(0);
    worker.send(0, 1);
    system.abort();
    worker.send(1, 2);
    assert_eq!((worker.try_next(), worker.next_job()), (None, None));
}

macro_rules! for_each_detector {
    ($($test:ident),*) => {$(
        mod $test {
            use super::*;

            struct Test;
            impl DetectorVisitor for Test {
                type Output = ();
                fn visit<D: Detector + 'static>(self) {
                    watchdog($test::<D>)
                }
            }

            #[test]
            fn under_each_detector() {
                for kind in DetectorKind::BUILT_IN {
                    println!("{kind}");
                    kind.visit(Test);
                }
            }
        }
    )*};
}

for_each_detector!(
    runs_every_job,
    survives_jitter,
    terminates_without_jobs,
    keeps_jobs_for_a_late_worker,
    a_panic_releases_the_others,
    abort_withholds_queued_jobs
);

#[test]
fn tallies_show_what_each_detector_pays() {
    watchdog(|| {
        // Two operations for each of 15 jobs, and one to give up the token.
        let locked = run_tree::<LockedCounter>(1, 2, 3, 0, Jitter::off())[0];
        assert_eq!((locked.counter_ops, locked.locks, locked.queries), (31, 31, 0));
        let atomic = run_tree::<AtomicCounter>(1, 2, 3, 0, Jitter::off())[0];
        assert_eq!((atomic.counter_ops, atomic.locks, atomic.queries), (31, 0, 0));
        // γ is set once and reset once, which takes two rounds.
        let optimal = run_tree::<Optimal>(1, 2, 3, 0, Jitter::off())[0];
        assert_eq!((optimal.counter_ops, optimal.gamma_writes, optimal.queries), (0, 2, 4));
        // Neither of these shares a word until it sleeps.
        let credit = run_tree::<CreditCounter>(1, 2, 3, 0, Jitter::off())[0];
        assert_eq!((credit.shared_writes(), credit.private_updates, credit.queries), (1, 30, 0));
        let four = run_tree::<FourCounter>(1, 2, 3, 0, Jitter::off())[0];
        assert_eq!((four.shared_writes(), four.private_updates, four.queries), (2, 30, 2));
    });
}

#[test]
#[should_panic(expected = "worker 0 is already in use")]
fn a_worker_has_one_handle_at_a_time() {
    let system = JobSystem::<u32, Optimal>::new(1);
    drop(system.worker(0));
    let _handles = (system.worker(0), system.worker(0));
}

#[test]
#[should_panic(expected = "pass it `Tally::for_worker`")]
fn a_detector_that_must_know_its_caller_does_not_guess() {
    CreditCounter::new(2).before_send(&mut Tally::default());
}

#[test]
fn detector_names_round_trip() {
    let names: Vec<String> = DetectorKind::ALL.iter().map(DetectorKind::to_string).collect();
    assert_eq!(names, ["optimal", "abg", "locked-counter", "atomic-counter"]);
    assert!(DetectorKind::BUILT_IN.starts_with(DetectorKind::ALL));
    assert!(DetectorKind::BUILT_IN.iter().all(|&kind| kind.name().parse() == Ok(kind)));
    let error = "best".parse::<DetectorKind>().unwrap_err().to_string();
    assert!(error.contains("\"best\"") && error.contains("four-counter"), "{error}");
}

#[test]
fn the_barrier_waits_for_every_stolen_task() {
    watchdog(|| {
        let seed = seed();
        for workers in [1, 2, 3, 5, 16, 64] {
            let barrier = Barrier::new(workers).with_jitter(Jitter::new(seed));
            let deques: Vec<Deque<u32>> = (0..workers).map(|_| Deque::new_lifo()).collect();
            let stealers: Vec<Stealer<u32>> = deques.iter().map(Deque::stealer).collect();
            let done = AtomicU64::new(0);
            deques[0].push(14);
            let work = |deque: Deque<u32>| {
                let has_work = || stealers.iter().any(|victim| !victim.is_empty());
                let steal = || stealers.iter().find_map(|victim| victim.steal().success());
                while let Some(depth) =
                    deque.pop().or_else(|| barrier.steal_until_done(has_work, steal))
                {
                    (0..if depth > 0 { 2 } else { 0 }).for_each(|_| deque.push(depth - 1));
                    done.fetch_add(1, Relaxed);
                }
                assert_eq!(done.load(Relaxed), (1 << 15) - 1);
            };
            thread::scope(|scope| {
                for deque in deques {
                    scope.spawn(|| work(deque));
                }
            });
            assert!(barrier.is_terminated() && !barrier.is_aborted());
        }
    });
}

#[test]
fn aborting_the_barrier_releases_a_thief() {
    watchdog(|| {
        let barrier = Barrier::new(2);
        assert!(!barrier.has_idle());
        thread::scope(|scope| {
            let thief = scope.spawn(|| barrier.steal_until_done(|| false, || Some(1)));
            while !barrier.has_idle() {
                thread::yield_now();
            }
            barrier.abort();
            assert_eq!(thief.join().unwrap(), None);
        });
        assert!(barrier.is_aborted() && !barrier.is_terminated());
    });
}

/// Stops in `try_sleep` once asleep, until `RESUME` is set.
struct Drowsy(Optimal);

static ASLEEP: AtomicU64 = AtomicU64::new(0);
static RESUME: AtomicU64 = AtomicU64::new(0);

impl Detector for Drowsy {
    fn new(workers: usize) -> Self {
        Self(Optimal::new(workers))
    }
    fn after_send(&self, to: usize, queues: &impl Queues) {
        self.0.after_send(to, queues)
    }
    fn poll_send(&self, to: usize, queues: &impl Queues, tally: &mut Tally) -> bool {
        self.0.poll_send(to, queues, tally)
    }
    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        let sleep = self.0.try_sleep(worker, queues, tally);
        ASLEEP.store(1, Relaxed);
        while RESUME.load(Relaxed) == 0 {
            thread::yield_now();
        }
        sleep
    }
    fn wake_up(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) {
        self.0.wake_up(worker, queues, tally)
    }
    fn monitor(&self) -> Option<Monitor> {
        self.0.monitor()
    }
    fn query(&self, query: Query, tally: &mut Tally) -> bool {
        self.0.query(query, tally)
    }
}

#[test]
fn a_post_does_not_wait_and_its_debt_outlives_the_handle() {
    watchdog(|| {
        let system = JobSystem::<u32, Drowsy>::new(2);
        let results = on_threads(2, |index| {
            if index == 0 {
                while ASLEEP.load(Relaxed) == 0 {
                    thread::yield_now();
                }
                system.worker(0).post(1, 7);
                RESUME.store(1, Relaxed);
            }
            let mut worker = system.worker(index);
            (Vec::from_iter(std::iter::from_fn(|| worker.next_job())), worker.tally())
        });
        assert_eq!(results[1].0, [7]);
        // The second handle finished the wait and set γ, and its monitor then reset it.
        assert_eq!(results[0].1.gamma_writes, 2);
    });
}
