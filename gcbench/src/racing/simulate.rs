//! The race in simulated time, with a processor for every worker. It uses none of the formulas.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::model::{Model, draw_task};

/// Chains repeat until this many tasks are done. The time of a task deviates by at most about its
/// mean, so the standard error is at most about 0.3%.
pub const SAMPLE_TASKS: usize = 100_000;

/// Program B also stops after this many attempts. It gets there first only when workers queue for
/// the critical section, where the time of a task is a sum of many visits and varies little.
const SAMPLE_ATTEMPTS: u64 = 1_000_000;

/// A worker's attempt at a task. Attempts order by their end.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Attempt {
    /// The bits of a time that is not negative, which order as the time does.
    end: u64,
    task: usize,
}

impl Attempt {
    fn start(task: usize, now: f64, rng: &mut SmallRng) -> Reverse<Self> {
        Reverse(Self { end: (now + draw_task(rng)).to_bits(), task })
    }
}

/// The expected time of a serial run, over the mean time of the simulated races.
pub fn speedup(model: Model, seed: u64) -> f64 {
    let mut rng: SmallRng = SmallRng::seed_from_u64(seed);
    let (mut tasks, mut attempts, mut time): (usize, u64, f64) = (0, 0, 0.0);
    while tasks < SAMPLE_TASKS && (model.section.is_none() || attempts < SAMPLE_ATTEMPTS) {
        time += run_chain(model, &mut rng, &mut attempts);
        tasks += model.tasks;
    }
    tasks as f64 * (1.0 + model.section.map_or(0.0, |section| section.mean)) / time
}

/// The time at which the last result is published. Program A's critical section takes no time.
fn run_chain(model: Model, rng: &mut SmallRng, attempts: &mut u64) -> f64 {
    let mut running: BinaryHeap<Reverse<Attempt>> =
        (0..model.workers).map(|_| Attempt::start(0, 0.0, rng)).collect();
    let mut head: usize = 0;
    // When the latest worker left the critical section. Workers enter it in order of arrival.
    let mut now: f64 = 0.0;
    while head < model.tasks {
        let Some(mut next) = running.peek_mut() else { break };
        now = now.max(f64::from_bits(next.0.end));
        now += model.section.map_or(0.0, |section| section.draw(rng));
        if next.0.task == head {
            head += 1;
        }
        *next = Attempt::start(head, now, rng);
        *attempts += 1;
    }
    now
}
