//! Racing a chain: order, survival, stalls and space, for Programs A and B.

use std::collections::HashSet;
use std::marker::PhantomData;
use std::panic;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use quiesce_gc::race::{Race, RaceError};

/// Runs `test` on its own thread, and fails if it hangs.
fn watchdog(test: impl FnOnce() + Send + 'static) {
    let (alive, ended) = mpsc::channel::<()>();
    let thread = thread::spawn(move || {
        let _alive = alive;
        test();
    });
    let outcome = ended.recv_timeout(Duration::from_secs(120));
    assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected), "the race hung");
    thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
}

type Program = fn(Race<u64>) -> Result<u64, RaceError>;

/// Runs `test` under the watchdog with each program, reduced to its last result.
fn with_both_programs(test: fn(Program)) {
    watchdog(move || test(|race| race.keep_all().map(|all| *all.last().unwrap())));
    watchdog(move || test(Race::keep_last));
}

/// A step whose result depends on the order of all the steps before it.
fn mix(index: usize, x: &u64) -> u64 {
    x.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(index as u64).rotate_left(17)
}

fn serial(tasks: usize) -> Vec<u64> {
    let step = |x: &mut u64, index| {
        *x = mix(index, x);
        Some(*x)
    };
    (0..tasks).scan(1, step).collect()
}

#[test]
fn results_equal_those_of_a_serial_run() {
    watchdog(|| {
        for (tasks, workers) in [(1, 1), (1, 8), (2, 3), (1000, 1), (20_000, 2), (5000, 16)] {
            let race = || Race::new(tasks, 1, mix).workers(workers);
            assert_eq!(race().keep_all().unwrap(), serial(tasks));
            assert_eq!(race().keep_last().unwrap(), serial(tasks)[tasks - 1]);
        }
    });
}

#[test]
fn an_empty_chain_runs_nothing() {
    watchdog(|| {
        let race = || Race::new(0, 9, |_, _: &u64| unreachable!());
        assert_eq!(race().keep_all(), Ok(vec![]));
        assert_eq!(race().keep_last(), Ok(9));
    });
}

#[test]
fn all_workers_build_on_the_same_winner() {
    with_both_programs(|program| {
        // The barrier makes every worker finish every task, each with a result of its own.
        let inputs = Arc::new(Mutex::new(HashSet::new()));
        let (seen, barrier) = (Arc::clone(&inputs), Barrier::new(4));
        let task = move |worker: &mut usize, index, x: &u64| {
            seen.lock().unwrap().insert((index, *x));
            barrier.wait();
            mix(*worker, x)
        };
        program(Race::with_state(300, 1, |worker| worker, task).workers(4)).unwrap();
        assert_eq!(inputs.lock().unwrap().len(), 300, "a task was given two different inputs");
    });
}

#[test]
fn the_caller_does_not_wait_for_a_stalled_loser_which_then_skips_to_the_end() {
    with_both_programs(|program| {
        let (stalled, release) = (Barrier::new(2), Arc::new(Barrier::new(2)));
        let released = Arc::clone(&release);
        let (attempt, attempts) = mpsc::channel();
        let task = move |worker: &mut usize, index, x: &u64| {
            if index == 0 {
                stalled.wait();
            }
            if *worker == 0 {
                released.wait();
                attempt.send(index).unwrap();
                return 0;
            }
            mix(index, x)
        };
        assert_eq!(program(Race::with_state(50, 1, |worker| worker, task)), Ok(serial(50)[49]));
        release.wait();
        // The channel closes when the last worker exits and drops the task.
        assert_eq!(attempts.iter().collect::<Vec<_>>(), [0]);
    });
}

#[test]
fn the_caller_does_not_wait_for_worker_state_to_drop() {
    /// The marker shows that state need not be `Send`.
    struct Stalls(Arc<Barrier>, PhantomData<Rc<()>>);
    impl Drop for Stalls {
        fn drop(&mut self) {
            self.0.wait();
        }
    }
    with_both_programs(|program| {
        let release = Arc::new(Barrier::new(3));
        let released = Arc::clone(&release);
        let start = move |_| Stalls(Arc::clone(&released), PhantomData);
        let race = Race::with_state(5, 1, start, |_, index, x| mix(index, x));
        assert_eq!(program(race), Ok(serial(5)[4]));
        release.wait();
    });
}

#[test]
fn the_chain_completes_while_one_worker_survives() {
    with_both_programs(|program| {
        // The first worker to reach each of these tasks dies in it.
        let traps = Mutex::new(HashSet::from([0, 40, 99]));
        let task = move |index, x: &u64| {
            let trapped = traps.lock().unwrap().remove(&index);
            assert!(!trapped, "a planned death");
            mix(index, x)
        };
        assert_eq!(program(Race::new(100, 1, task).workers(4)), Ok(serial(100)[99]));
    });
}

#[test]
fn the_chain_survives_workers_that_fail_to_start() {
    with_both_programs(|program| {
        let start = |worker| assert_eq!(worker, 2, "a planned death");
        let race = Race::with_state(100, 1, start, |(), index, x| mix(index, x)).workers(3);
        assert_eq!(program(race), Ok(serial(100)[99]));
    });
}

#[test]
fn the_death_of_every_worker_is_an_error() {
    with_both_programs(|program| {
        let task = |index, x: &u64| if index == 7 { panic!("bad task {index}") } else { x + 1 };
        let error = program(Race::new(10, 1, task).workers(3)).unwrap_err();
        assert!(matches!(error, RaceError::NoSurvivor { completed: 7, .. }), "{error:?}");
        let text = error.to_string();
        assert!(text.starts_with("no worker survived to complete task 7: worker "), "{text}");
        assert!(text.ends_with("panicked: bad task 7"), "{text}");
    });
}

#[test]
fn impossible_settings_are_errors() {
    with_both_programs(|program| {
        for workers in [0, 1025, usize::MAX] {
            let error = program(Race::new(1, 1, mix).workers(workers)).unwrap_err();
            assert_eq!(error.to_string(), format!("a race needs 1 to 1024 workers, not {workers}"));
        }
    });
    for workers in [1, 2] {
        let error = Race::new(usize::MAX, 1, mix).workers(workers).keep_all().unwrap_err();
        assert!(matches!(error, RaceError::TooManyTasks { tasks: usize::MAX, .. }));
    }
}

/// The most results alive at once while `program` runs a chain. Each holds a count of one `Arc`.
fn peak_results(tasks: usize, workers: usize, program: fn(Race<Arc<()>>)) -> usize {
    let peak = Arc::new(AtomicUsize::new(0));
    let (recorded, barrier) = (Arc::clone(&peak), Barrier::new(workers));
    let task = move |_, input: &Arc<()>| {
        let result = Arc::clone(input);
        // Relaxed: the barrier orders this before the end of the race.
        recorded.fetch_max(Arc::strong_count(input), Relaxed);
        barrier.wait();
        result
    };
    program(Race::new(tasks, Arc::new(()), task).workers(workers));
    peak.load(Relaxed)
}

#[test]
fn program_b_uses_constant_space() {
    watchdog(|| {
        let peak = peak_results(500, 3, |race| drop(race.keep_last().unwrap()));
        assert!((2..=3 * 3 + 1).contains(&peak), "{peak} results were alive");
    });
}

#[test]
fn program_a_keeps_the_winners_and_drops_the_losers() {
    watchdog(|| {
        let peak = peak_results(500, 3, |race| drop(race.keep_all().unwrap()));
        assert!((500..=500 + 3).contains(&peak), "{peak} results were alive");
    });
}

#[test]
fn program_b_runs_destructors_outside_the_critical_section() {
    /// The initial value holds the barrier, and stalls whichever worker drops it.
    #[derive(Clone)]
    struct Value(u64, Option<Arc<Barrier>>);
    impl Drop for Value {
        fn drop(&mut self) {
            self.1.as_deref().map(Barrier::wait);
        }
    }
    watchdog(|| {
        let release = Arc::new(Barrier::new(2));
        let initial = Value(0, Some(Arc::clone(&release)));
        let last = Race::new(100, initial, |_, x| Value(x.0 + 1, None)).keep_last().unwrap();
        assert_eq!(last.0, 100);
        release.wait();
    });
}
