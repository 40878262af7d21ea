//! Collections that are cut into slices. They assert the work of a slice, and never its time.

mod bounds;
mod cycles;
mod moves;
mod steps;
#[allow(dead_code)]
#[path = "../collector/support.rs"]
mod support;

use std::time::Duration;

use quiesce_gc::{Builder, Collector, CycleStats, Mutator};

/// A slice of this length does one step of work.
const SHORTEST: Duration = Duration::ZERO;

/// A collector that runs a slice only when told to.
fn stepped(builder: Builder) -> Builder {
    builder.automatic(false).pause_target(SHORTEST).base_budget(support::MB).growth_percent(0)
}

/// Makes a collection due, with one dead cell. It is minor if `is_minor` and that is possible.
fn make_due(mutator: &Mutator, is_minor: bool) {
    let bytes = if is_minor { support::MB / 4 } else { 20 * support::MB };
    mutator.mutate(|cx| _ = cx.alloc(Vec::<u8>::with_capacity(bytes)));
}

/// Runs a slice, and returns the collection if that has ended it.
fn slice(collector: &Collector, length: Duration) -> Option<CycleStats> {
    let before = collector.stats();
    collector.step(length);
    let after = collector.stats();
    assert_eq!(after.slices, before.slices + 1, "no collection was running or due");
    after.last_cycle.filter(|_| after.collections > before.collections)
}

fn finish(collector: &Collector, length: Duration) -> CycleStats {
    (0..1_000_000).find_map(|_| slice(collector, length)).expect("the collection never ended")
}
