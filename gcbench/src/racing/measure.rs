//! The race on real threads, whose tasks sleep. Sleepers need no processor, so the paper's
//! assumption of one for every worker nearly holds on a small machine.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use quiesce_gc::race::Race;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::model::{Model, draw_task};

/// Sleeps for times given in units of τ.
#[derive(Clone, Copy, Debug)]
pub struct Sleeper {
    mean_task: Duration,
    /// How late the system wakes a thread. Left in, it would add a constant to every task.
    lateness: Duration,
}

impl Sleeper {
    /// Takes the lateness from the median of a few short sleeps.
    pub fn calibrate(mean_task: Duration) -> Self {
        const PROBE: Duration = Duration::from_micros(500);
        let probe = |_: usize| -> Duration {
            let start: Instant = Instant::now();
            thread::sleep(PROBE);
            start.elapsed().saturating_sub(PROBE)
        };
        let mut samples: Vec<Duration> = (0..31).map(probe).collect();
        samples.sort();
        Self { mean_task, lateness: samples[samples.len() / 2] }
    }

    /// Returns the time that the sleep really took.
    fn sleep(self, time: f64) -> Duration {
        let start: Instant = Instant::now();
        thread::sleep(self.mean_task.mul_f64(time).saturating_sub(self.lateness));
        start.elapsed()
    }
}

/// A worker's attempts, and their time without any wait for the critical section.
#[derive(Clone, Copy, Default)]
struct Effort {
    attempts: u64,
    time: Duration,
}

struct Worker {
    rng: SmallRng,
    effort: Effort,
    report: Sender<Effort>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        // The receiver is gone only if the race has failed.
        self.report.send(self.effort).ok();
    }
}

/// The two sides of a speed-up, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    /// The wall time of the race.
    pub raced: f64,
    /// The number of tasks times the mean time that an attempt really took in this race, so that
    /// both sides of the ratio see the same machine at the same moment.
    pub serial: f64,
}

/// Runs one race.
pub fn times(model: Model, sleeper: Sleeper, seed: u64) -> Result<Times> {
    let (report, reports): (Sender<Effort>, Receiver<Effort>) = mpsc::channel();
    let start = move |worker: usize| Worker {
        rng: SmallRng::seed_from_u64(seed.wrapping_add(worker as u64)),
        effort: Effort::default(),
        report: report.clone(),
    };
    // The library's critical section only swaps a pointer. This lock, held just before it,
    // stands for the paper's, which copies a large result.
    let lock: Mutex<()> = Mutex::new(());
    let task = move |worker: &mut Worker, _: usize, _: &()| {
        worker.effort.attempts += 1;
        worker.effort.time += sleeper.sleep(draw_task(&mut worker.rng));
        if let Some(section) = model.section {
            let _held: MutexGuard<'_, ()> = lock.lock().unwrap_or_else(PoisonError::into_inner);
            worker.effort.time += sleeper.sleep(section.draw(&mut worker.rng));
        }
    };
    let race: Race<()> = Race::with_state(model.tasks, (), start, task).workers(model.workers);
    let begun: Instant = Instant::now();
    match model.section {
        None => drop(race.keep_all()?),
        Some(_) => race.keep_last()?,
    }
    let wall: Duration = begun.elapsed();

    let efforts: Vec<Effort> = reports.iter().collect();
    ensure!(efforts.len() == model.workers, super::too_few_threads(model.workers));
    let attempts: u64 = efforts.iter().map(|effort| effort.attempts).sum();
    let time: Duration = efforts.iter().map(|effort| effort.time).sum();
    let serial = model.tasks as f64 / attempts as f64 * time.as_secs_f64();
    Ok(Times { raced: wall.as_secs_f64(), serial })
}
