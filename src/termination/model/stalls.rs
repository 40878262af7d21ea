//! A shuttle scheduler that stalls threads.
//!
//! A wrong detector fails only when, say, the monitor stops in mid-round while a whole send and
//! wake-up go by. A uniformly random choice at each step almost never leaves a thread out so long.

use std::collections::HashMap;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

/// Picks threads at random, and now and then leaves the chosen one out for many steps.
pub(super) struct Stalls {
    random: StdRng,
    runs_left: usize,
    /// In this run, one step in `rarity` is followed by a stall of up to `longest` steps.
    rarity: u32,
    longest: u64,
    now: u64,
    stalled_until: HashMap<TaskId, u64>,
}

impl Stalls {
    pub(super) fn new(seed: u64, runs: usize) -> Self {
        let random = StdRng::seed_from_u64(seed);
        let stalled_until = HashMap::new();
        Self { random, runs_left: runs, rarity: 1, longest: 0, now: 0, stalled_until }
    }
}

impl Scheduler for Stalls {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.runs_left = self.runs_left.checked_sub(1)?;
        self.rarity = 1 << self.random.random_range(2..=5);
        self.longest = 1 << self.random.random_range(5..=8);
        self.stalled_until.clear();
        Some(Schedule::new(0))
    }

    fn next_task(&mut self, runnable: &[&Task], _: Option<TaskId>, _: bool) -> Option<TaskId> {
        let resumes = |task: &&Task| self.stalled_until.get(&task.id()).copied().unwrap_or(0);
        self.now = (self.now + 1).max(runnable.iter().map(resumes).min()?);
        let ready: Vec<_> = runnable.iter().filter(|task| resumes(task) <= self.now).collect();
        let chosen = ready[self.random.random_range(0..ready.len())].id();
        if self.random.random_ratio(1, self.rarity) {
            let stall = self.random.random_range(0..=self.longest);
            self.stalled_until.insert(chosen, self.now + stall);
        }
        Some(chosen)
    }

    fn next_u64(&mut self) -> u64 {
        self.random.random()
    }
}
