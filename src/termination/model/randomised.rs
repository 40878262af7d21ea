//! shuttle: seeded random schedules of 4 to 9 workers, under sequential consistency.

use shuttle::rand::{Rng, thread_rng};
use shuttle::{Config, FailurePersistence, Runner};

use super::scenario::{self, EARLY, Route, Sending};
use super::stalls::Stalls;
use super::{Mutant, by_depth, watchdog};
use crate::termination::{Abg, AtomicCounter, Detector, LockedCounter, Optimal};

/// The seed in `QUIESCE_SEED`, or a fresh one. It fixes the schedules and the routes.
fn seed() -> u64 {
    std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |seed| seed.parse().unwrap())
}

fn explore(label: &str, runs: usize, program: fn(usize)) {
    let seed = seed();
    println!("model: {label}, 4 to 9 workers, up to {runs} runs, QUIESCE_SEED={seed}");
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    config.silence_warnings = true;
    Runner::new(Stalls::new(seed, runs), config)
        .run(move || program(thread_rng().gen_range(4..=9)));
}

fn relay<D: Detector + 'static>(workers: usize) {
    let mut rng = thread_rng();
    let routes: Vec<Route> = (0..rng.gen_range(1..=3))
        .map(|_| (0..rng.gen_range(2..=6)).map(|_| rng.gen_range(0..workers)).collect())
        .collect();
    let sending = if rng.gen_bool(0.5) { Sending::Eager } else { Sending::Buffered };
    scenario::relay::<D>(workers, &routes, sending);
}

fn steal(workers: usize) {
    scenario::steal(workers, 2, 3);
}

fn holds(label: &'static str, program: fn(usize)) {
    watchdog(move || explore(label, by_depth(1_000, 100_000), program));
}

/// The search stops at the first failure, so the large budget only makes a miss improbable.
fn caught(mutant: Mutant, program: fn(usize)) {
    let search = move || explore(&format!("{mutant:?}"), 100_000, program);
    watchdog(move || mutant.assert_caught(&[EARLY], search));
}

#[test]
fn optimal() {
    holds("Optimal", relay::<Optimal>);
}

#[test]
fn abg() {
    holds("Abg", relay::<Abg>);
}

#[test]
fn locked_counter() {
    holds("LockedCounter", relay::<LockedCounter>);
}

#[test]
fn atomic_counter() {
    holds("AtomicCounter", relay::<AtomicCounter>);
}

#[test]
fn abort() {
    holds("Optimal abort", scenario::abort::<Optimal>);
}

#[test]
fn barrier() {
    holds("Barrier", steal);
}

#[test]
fn mutant_without_the_second_test() {
    caught(Mutant::NoSecondTest, relay::<Optimal>);
}

#[test]
fn mutant_without_the_senders_wait() {
    caught(Mutant::NoSenderWait, relay::<Optimal>);
}

#[test]
fn mutant_without_the_late_wait() {
    caught(Mutant::NoLateWait, relay::<Optimal>);
}

#[test]
fn mutant_without_the_write_to_gamma() {
    caught(Mutant::NoGammaWrite, relay::<Optimal>);
}

#[test]
fn mutant_that_steals_before_it_is_active() {
    caught(Mutant::StealBeforeActive, steal);
}
