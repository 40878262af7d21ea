//! The settings of one round, drawn from the seed and the round's number.

use std::fmt;
use std::time::Duration;

use quiesce_gc::termination::Jitter;
use quiesce_gc::{Builder, Collector, Dispatch, SenderWait};
use rand::{RngExt, SeedableRng};

use super::{Drill, Random};
use crate::detectors::DetectorName;

/// A way to mark in parallel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub dispatch: Dispatch,
    /// Stealing has its own barrier, and no detector.
    pub detector: Option<DetectorName>,
}

impl Mode {
    pub fn all() -> Vec<Self> {
        let mut modes: Vec<Self> = Vec::new();
        for &dispatch in Dispatch::ALL {
            match dispatch {
                Dispatch::Steal => modes.push(Self { dispatch, detector: None }),
                _ => modes.extend(
                    DetectorName::routed()
                        .iter()
                        .map(|&kind| Self { dispatch, detector: Some(kind) }),
                ),
            }
        }
        modes
    }

    pub fn detector_name(self) -> &'static str {
        self.detector.map_or("barrier", DetectorName::name)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub round: u64,
    /// `None` in a round of mutator threads.
    pub drill: Option<Drill>,
    pub mode: Mode,
    pub sender_wait: SenderWait,
    pub workers: usize,
    pub mutators: usize,
    /// The most roots that the mutators keep in all.
    pub roots: usize,
    /// The length of the longest slices of pointers. Only a great one keeps marking going until a
    /// thief has woken.
    pub longest_slice: usize,
    pub batch_size: usize,
    pub serial_cells: usize,
    /// A small one makes the mutators collect as they enter `mutate`.
    pub budget: usize,
    pub jitter: bool,
    pub stress_mode: bool,
    /// Whether to make enough garbage for a parallel sweep.
    pub litter: bool,
    pub scarce_memory: bool,
    pub always_stage: bool,
    pub generational: bool,
    /// With one, the mutators mostly run slices in place of whole collections.
    pub pause_target: Option<Duration>,
    /// The seed of the round's graphs and delays.
    pub seed: u64,
}

impl Plan {
    /// Consecutive rounds take the modes in turn.
    pub fn new(seed: u64, round: u64, max_threads: usize) -> Self {
        let run: u64 = Random::seed_from_u64(seed).random();
        let random: &mut Random = &mut Random::seed_from_u64(run ^ round);
        let modes: Vec<Mode> = Mode::all();
        let mode: Mode = modes[(round % modes.len() as u64) as usize];
        let odds_of_long: u32 = if mode.dispatch == Dispatch::Steal { 2 } else { 16 };
        // Few threads race most tightly and collect most often, so most rounds have few.
        let mut threads = || match random.random_ratio(1, 8) {
            true => random.random_range(max_threads.div_ceil(2)..=max_threads),
            false => pick(random, &[1, 2, 2, 2, 2, 3, 3, 4]).min(max_threads),
        };
        let mut plan = Self {
            round,
            drill: Drill::of_round(round),
            mode,
            workers: threads(),
            mutators: threads(),
            roots: pick(random, &[4, 16, 64, 128]),
            longest_slice: if random.random_ratio(1, odds_of_long) { 50_000 } else { 600 },
            batch_size: pick(random, &[1, 2, 3, 8, 512]),
            serial_cells: pick(random, &[0, 0, 0, 0, 1, 7, 50, 16_384]),
            budget: pick(random, &[1, 64 << 10, 8 << 20]),
            jitter: random.random_ratio(3, 4),
            stress_mode: random.random_ratio(1, 8),
            litter: random.random_ratio(1, 16),
            seed: random.random(),
            sender_wait: pick(random, &[SenderWait::Blocking, SenderWait::Deferred]),
            scarce_memory: random.random_ratio(1, 16) && round >= modes.len() as u64,
            always_stage: false,
            generational: random.random_ratio(1, 2),
            pause_target: None,
        };
        if random.random_ratio(1, 4) {
            plan.pause_target = Some(Duration::from_nanos(pick(random, &[0, 100, 5000])));
            plan.stress_mode = true;
        }
        if let Some(drill) = plan.drill {
            drill.adapt(&mut plan, random, max_threads);
        }
        plan
    }

    pub(super) fn builder(&self) -> Builder {
        let builder =
            self.pause_target.into_iter().fold(Collector::builder(), Builder::pause_target);
        (self.mode.detector.unwrap_or(DetectorName::StealBarrier).configure(builder))
            .verify(true)
            .dispatch(self.mode.dispatch)
            .sender_wait(self.sender_wait)
            .threads(self.workers)
            .batch_size(self.batch_size)
            .serial_cells(self.serial_cells)
            .base_budget(self.budget)
            .generational(self.generational)
            .stress(self.stress_mode)
            .scarce_memory(self.scarce_memory)
            .always_stage(self.always_stage)
            .jitter(if self.jitter { Jitter::new(self.seed) } else { Jitter::off() })
    }
}

pub(super) fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mode, workers, mutators, batch_size, serial_cells, .. } = self;
        if let Some(drill) = self.drill {
            write!(f, "{drill:?} drill, ")?;
        }
        write!(f, "{}, {}, ", mode.dispatch, mode.detector_name())?;
        if self.generational {
            write!(f, "generational, ")?;
        }
        if let Some(target) = self.pause_target {
            write!(f, "slices of {target:?}, ")?;
        }
        write!(f, "{workers} workers, {mutators} mutators, ")?;
        write!(f, "batch size {batch_size}, {serial_cells} serial cells")
    }
}
