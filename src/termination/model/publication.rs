//! loom: the release and acquire pairs, one at a time.
//!
//! A whole protocol can hide a missing ordering from loom, which orders read-modify-writes as they
//! ran and makes any two `SeqCst` fences synchronise. Here only the pair under test joins two threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use loom::cell::UnsafeCell;

use super::fixed_queues::Fixed;
use super::{checks, explore};
use crate::termination::{
    Abg, AtomicCounter, Barrier, CreditCounter, Detector, FourCounter, JobSystem, Optimal, Query,
    Sleep, Tally,
};
use crate::threads::sync::thread;

/// One thread writes a cell and calls `release`. Later another calls `acquire`, and writes the cell
/// if that returns `true`. loom fails the run unless the two calls ordered the writes.
fn publishes<T: 'static>(label: &str, new: fn() -> T, release: fn(&T), acquire: fn(&T) -> bool) {
    let ever_acquired = Arc::new(AtomicBool::new(false));
    let acquired = Arc::clone(&ever_acquired);
    explore(label, 2, (2, 4), move || {
        // The flag is invisible to loom, so it orders nothing.
        let shared = Arc::new((new(), UnsafeCell::new(()), AtomicBool::new(false)));
        let (theirs, acquired) = (Arc::clone(&shared), Arc::clone(&acquired));
        let other = thread::spawn(move || {
            let (subject, cell, released) = &*theirs;
            if released.load(Relaxed) && acquire(subject) {
                cell.with_mut(|_| ());
                acquired.store(true, Relaxed);
            }
        });
        let (subject, cell, released) = &*shared;
        cell.with_mut(|_| ());
        release(subject);
        released.store(true, Relaxed);
        other.join().unwrap();
    });
    assert!(ever_acquired.load(Relaxed), "no run saw the release");
}

fn fall_asleep(detector: &impl Detector) {
    let sleep = detector.try_sleep(0, &Fixed { is_empty: true }, &mut Tally::default());
    assert_eq!(sleep, Sleep::Asleep);
}

fn sleeping_worker() -> Abg {
    let detector = Abg::new(1);
    fall_asleep(&detector);
    detector
}

fn is_last_asleep(counter: &impl Detector) -> bool {
    counter.try_sleep(1, &Fixed { is_empty: true }, &mut Tally::default()) == Sleep::Terminated
}

fn idle_thief() -> Barrier {
    let barrier = Barrier::new(2);
    barrier.set_active(false);
    barrier
}

checks! {
    a_thief_follows_every_worker_that_went_idle: publishes(
        "Barrier count",
        idle_thief,
        |barrier| barrier.set_active(false),
        |barrier| {
            barrier.set_active(true);
            true
        },
    );
    an_aborted_barrier_shows_the_cause:
        publishes("Barrier abort", idle_thief, Barrier::abort, Barrier::is_aborted);
    a_sender_follows_the_wake_up_that_it_waited_for: publishes(
        "Abg α",
        sleeping_worker,
        |abg| abg.wake_up(0, &Fixed { is_empty: false }, &mut Tally::default()),
        |abg| abg.poll_send(0, &Fixed { is_empty: false }, &mut Tally::default()),
    );
    a_sender_follows_a_worker_that_stayed_awake: publishes(
        "Abg α, refused",
        // Only so that the refusal is the one α = 1 that the sender can read.
        sleeping_worker,
        |abg| {
            let sleep = abg.try_sleep(0, &Fixed { is_empty: false }, &mut Tally::default());
            assert_eq!(sleep, Sleep::Refused);
        },
        |abg| abg.poll_send(0, &Fixed { is_empty: false }, &mut Tally::default()),
    );
    the_monitor_follows_a_worker_that_it_sees_asleep: publishes(
        "Abg β",
        || Abg::new(1),
        fall_asleep,
        |abg| !abg.query(Query::Beta(0), &mut Tally::default()),
    );
    the_last_token_follows_the_others:
        publishes("AtomicCounter", || AtomicCounter::new(2), fall_asleep, is_last_asleep);
    the_last_credit_follows_the_others:
        publishes("CreditCounter", || CreditCounter::new(2), fall_asleep, is_last_asleep);
    a_wave_follows_a_worker_whose_counts_it_reads: publishes(
        "FourCounter",
        || FourCounter::new(1),
        fall_asleep,
        |counter| !counter.query(Query::Beta(0), &mut Tally::default()),
    );
    a_handle_follows_the_one_before_it: publishes(
        "JobSystem handle",
        || JobSystem::<(), Optimal>::new(1),
        |system| drop(system.worker(0)),
        |system| {
            drop(system.worker(0));
            true
        },
    );
    a_worker_follows_the_end_of_its_system: publishes(
        "JobSystem end",
        || JobSystem::<(), Optimal>::new(1),
        JobSystem::abort,
        JobSystem::is_over,
    );
}
