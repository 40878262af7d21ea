//! How a probe is timed.
//!
//! A probe times short slices and takes their median, so that a preemption spoils only one. A probe
//! of two cores drops each slice in which its threads did not run side by side, and gives `None` if
//! it runs out of patience with too few.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crate::statistics::Spread;

const SLICES: usize = 9;
/// The longest that a probe of two cores tries for.
const PATIENCE: Duration = Duration::from_millis(100);
/// A helper that takes longer to answer is not running.
const LONGEST_ANSWER: Duration = Duration::from_micros(500);

/// Keeps a value away from its neighbours' lines, which the hardware may fetch in pairs.
#[derive(Default)]
#[repr(align(128))]
pub struct Alone<T>(pub T);

pub fn on_one_core<T>(operations: usize, operation: impl Fn() -> T) -> Option<f64> {
    Some(Spread::of((0..SLICES).map(|_| time_each(operations, &operation)))?.median)
}

/// The median of the good slices, while another thread calls `help` again and again.
pub fn on_two_cores(help: impl Fn() + Sync, slice: impl Fn() -> Option<f64>) -> Option<f64> {
    if crate::cores() < 2 {
        return None;
    }
    let is_over = Alone(AtomicBool::new(false));
    let helper = || {
        while !is_over.0.load(Relaxed) {
            help();
        }
    };
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, helper).ok()?;
        let (start, mut slices) = (Instant::now(), Vec::new());
        while slices.len() < SLICES && start.elapsed() < PATIENCE {
            match slice() {
                Some(time) => slices.push(time),
                // The threads may share a core. On waking, this one can move to another.
                None => thread::sleep(LONGEST_ANSWER),
            }
        }
        is_over.0.store(true, Relaxed);
        Some(Spread::of(slices).filter(|spread| spread.samples.len() > SLICES / 2)?.median)
    })
}

/// Spins until `is_ready`, or gives `None` if the helper was too slow. A short wait reads no clock.
pub fn wait_until(is_ready: impl Fn() -> bool) -> Option<()> {
    let mut start = None;
    loop {
        let has_answer = (0..1000).any(|_| is_ready());
        if start.is_some_and(|start: Instant| start.elapsed() > LONGEST_ANSWER) {
            return None;
        }
        if has_answer {
            return Some(());
        }
        start.get_or_insert_with(Instant::now);
    }
}

fn time_each<T>(operations: usize, operation: impl Fn() -> T) -> f64 {
    let start = Instant::now();
    for _ in 0..operations {
        operation();
    }
    nanoseconds_since(start) / operations as f64
}

pub fn nanoseconds_since(start: Instant) -> f64 {
    start.elapsed().as_nanos() as f64
}
