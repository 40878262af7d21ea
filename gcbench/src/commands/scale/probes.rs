//! Small timings of this machine's hardware, in nanoseconds. None of them runs the collector.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{self, AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::slices::{Alone, nanoseconds_since, on_one_core, on_two_cores, wait_until};

const OPERATIONS_PER_SLICE: usize = 10_000;

/// Words that fill a line, like the slots of a queue.
#[derive(Default)]
#[repr(align(64))]
struct Slots([AtomicUsize; 8]);

pub fn hit() -> Option<f64> {
    let word = AtomicUsize::new(0);
    on_one_core(OPERATIONS_PER_SLICE, || black_box(&word).load(Acquire))
}

pub fn fence() -> Option<f64> {
    let word = AtomicUsize::new(0);
    on_one_core(OPERATIONS_PER_SLICE, || {
        black_box(&word).store(1, Relaxed);
        atomic::fence(SeqCst);
    })
}

/// The spins and yields of the library's `Backoff::linger`.
pub fn linger() -> Option<f64> {
    on_one_core(1, || {
        for _ in 0..63 {
            spin_loop();
        }
        thread::yield_now();
        thread::yield_now();
    })
}

pub fn atomic() -> Option<f64> {
    on_one_core(OPERATIONS_PER_SLICE, atomic_counter())
}

pub fn contended_atomic() -> Option<f64> {
    contended(atomic_counter())
}

pub fn lock() -> Option<f64> {
    on_one_core(OPERATIONS_PER_SLICE, locked_counter())
}

pub fn contended_lock() -> Option<f64> {
    contended(locked_counter())
}

/// Two threads pass a token to and fro. They wait with exchanges, because a thread that waited with
/// reads would need the line twice for each pass: once to read it, and once to write.
pub fn transfer() -> Option<f64> {
    const ROUND_TRIPS: usize = 200;
    let token = Alone(AtomicBool::new(false));
    let pass = |from: bool| token.0.compare_exchange(from, !from, AcqRel, Relaxed).is_ok();
    let slice = || {
        let start = Instant::now();
        for _ in 0..ROUND_TRIPS {
            wait_until(|| pass(false))?;
        }
        Some(nanoseconds_since(start) / (2 * ROUND_TRIPS) as f64)
    };
    on_two_cores(|| _ = pass(true), slice)
}

/// What it adds to a pass over a buffer, for each line, that another core made the last pass.
pub fn stream() -> Option<f64> {
    const LINES: usize = 1024;
    let buffer: Vec<Slots> = (0..LINES).map(|_| Slots::default()).collect();
    let timed_pass = || {
        let (start, place) = (Instant::now(), Alone(AtomicUsize::new(0)));
        for slot in buffer.iter().flat_map(|line| &line.0) {
            // As in a queue, an atomic update between the slots limits how far misses overlap.
            let seen = slot.load(Acquire);
            black_box(&place.0).fetch_add(1, SeqCst);
            slot.store(seen + 1, Release);
        }
        nanoseconds_since(start)
    };
    let is_helpers_turn = Alone(AtomicBool::new(false));
    let help = || {
        if is_helpers_turn.0.load(Acquire) {
            timed_pass();
            is_helpers_turn.0.store(false, Release);
        }
    };
    on_two_cores(help, || {
        is_helpers_turn.0.store(true, Release);
        wait_until(|| !is_helpers_turn.0.load(Acquire))?;
        let (fetching, holding) = (timed_pass(), timed_pass());
        Some((fetching - holding) / LINES as f64)
    })
}

/// Each call adds 1 and returns the count.
fn atomic_counter() -> impl Fn() -> usize + Sync {
    let count = Box::new(Alone(AtomicUsize::new(0)));
    move || count.0.fetch_add(1, Relaxed) + 1
}

fn locked_counter() -> impl Fn() -> usize + Sync {
    let count = Box::new(Alone(Mutex::new(0)));
    move || {
        let mut count = count.0.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        *count
    }
}

/// The time in which two threads that do nothing else make one increment between them.
fn contended(increment: impl Fn() -> usize + Sync) -> Option<f64> {
    let slice = || {
        let (start, before) = (Instant::now(), increment());
        for _ in 0..OPERATIONS_PER_SLICE {
            increment();
        }
        let both = (increment() - before) as f64;
        let own_share = OPERATIONS_PER_SLICE as f64 / both;
        (0.2..0.8).contains(&own_share).then(|| nanoseconds_since(start) / both)
    };
    on_two_cores(|| _ = increment(), slice)
}
