//! shuttle: seeded random schedules of 4 to 9 workers, under sequential consistency.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use shuttle::rand::{Rng, thread_rng};
use shuttle::{Config, FailurePersistence, Runner};

use super::scenario::{self, EARLY, Route, Sending};
use super::stalls::Stalls;
use super::{Mutant, by_depth, check, watchdog};
use crate::termination::detectors::with_each_detector;
use crate::termination::{Detector, Optimal};

/// The seed in `QUIESCE_SEED`, or a fresh one. It fixes the schedules and the routes.
fn seed() -> u64 {
    std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |seed| seed.parse().unwrap())
}

/// Raises `longest` to the number of runs begun, even if one fails.
fn explore(label: &str, seed: u64, runs: usize, longest: &Arc<AtomicUsize>, program: fn(usize)) {
    println!("model: {label}, 4 to 9 workers, up to {runs} runs, QUIESCE_SEED={seed}");
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    config.silence_warnings = true;
    let (begun, longest) = (AtomicUsize::new(0), Arc::clone(longest));
    Runner::new(Stalls::new(seed, runs), config).run(move || {
        longest.fetch_max(begun.fetch_add(1, Relaxed) + 1, Relaxed);
        program(thread_rng().gen_range(4..=9));
    });
}

fn relay<D: Detector + 'static>(workers: usize) {
    let mut rng = thread_rng();
    let routes: Vec<Route> = (0..rng.gen_range(1..=3))
        .map(|_| (0..rng.gen_range(2..=6)).map(|_| rng.gen_range(0..workers)).collect())
        .collect();
    if rng.gen_bool(0.2) {
        return scenario::cut_and_resume::<D>(workers, &routes);
    }
    let sending = if rng.gen_bool(0.5) { Sending::Eager } else { Sending::Buffered };
    scenario::relay::<D>(workers, &routes, sending);
}

fn steal(workers: usize) {
    scenario::steal(workers, 2, 3);
}

/// A search stops at its first failure, so this budget only makes it improbable to miss a mutant.
const MUTANT_RUNS: usize = 100_000;

/// Checks `program` on the real protocol, for no fewer runs than it takes to catch any of `mutants`.
fn holds(label: &'static str, program: fn(usize), mutants: &'static [Mutant]) {
    watchdog(move || {
        let (seed, usual, longest) = (seed(), by_depth(1_000, 100_000), Arc::default());
        let search = |runs| explore(label, seed, runs, &longest, program);
        let catches: Vec<_> = mutants.iter().map(|&mutant| (mutant, &[EARLY][..])).collect();
        // The real protocol goes first.
        let budget = Cell::new(usual);
        check(|| search(budget.replace(MUTANT_RUNS)), &catches);
        if longest.load(Relaxed) > usual {
            search(longest.load(Relaxed));
        }
    });
}

#[test]
fn optimal_mutants() {
    use Mutant::{NoGammaWrite, NoLateWait, NoSecondTest, NoSenderWait};
    holds("Optimal", relay::<Optimal>, &[NoSecondTest, NoSenderWait, NoLateWait, NoGammaWrite]);
}

macro_rules! check_detectors {
    ($($(#[$mark:meta])? $file:ident::$type:ident, $name:literal, $summary:literal;)*) => {$(
        #[test]
        fn $file() {
            holds($name, relay::<crate::termination::$type>, &[]);
        }
    )*};
}
with_each_detector!(check_detectors);

#[test]
fn abort() {
    holds("Optimal abort", scenario::abort::<Optimal>, &[]);
}

#[test]
fn barrier() {
    holds("Barrier", steal, &[Mutant::StealBeforeActive]);
}
