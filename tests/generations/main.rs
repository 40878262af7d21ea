//! Minor collections. It is a program of its own so that `scripts/check-barriers` can rebuild it quickly.

mod barriers;
mod containers;
mod cycles;
mod pacing;
#[allow(dead_code)]
#[path = "../collector/support.rs"]
mod support;
mod unprotected;

use quiesce_gc::{CycleStats, Mutator};

/// The only mutator of a generational collector that collects when told to, and verifies.
fn generational() -> Mutator {
    support::manual().generational(true).verify(true).build().attach()
}

#[track_caller]
fn minor(mutator: &Mutator) -> CycleStats {
    let cycle = mutator.collector().collect_minor();
    assert!(cycle.minor);
    cycle
}
