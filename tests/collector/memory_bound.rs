//! The bound that `docs/memory.md` states, on random mixes of mutators, containers, weak tables and
//! finalization.
#![allow(clippy::box_collection, reason = "nesting is what is tested")]

use std::collections::HashMap;
use std::mem::take;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use quiesce_gc::{
    Collector, Context, FinalizationQueue, Gc, GcCell, GcRefCell, Mutator, Str, Trace, WeakMap,
    WeakSet,
};

use crate::support::{KB, MB, seed, watchdog};

const BUDGET: usize = MB / 2;
const SLOTS: usize = 16;
const LARGEST: usize = 20 * KB;
/// The program keeps at most three values of `LARGEST` bytes in each slot, and small change.
const MOST_LIVE: usize = 3 * SLOTS * LARGEST + 64 * KB;
/// One call allocates a few values, or doubles a weak table.
const LARGEST_CALL: usize = 4 * LARGEST + BUDGET;
/// The kinds of block that a mutator can have open, beside those of the live cells.
const SHAPES: usize = 8;

#[derive(Trace)]
struct State<'gc> {
    kept: GcRefCell<Vec<Gc<'gc, Vec<u8>>>>,
    rows: GcCell<Vec<Vec<u8>>>,
    table: GcRefCell<HashMap<usize, Box<String>>>,
    notes: Gc<'gc, WeakMap<'gc, Vec<u8>, [u64; 4]>>,
    names: Gc<'gc, WeakSet<'gc, Str>>,
    queue: Gc<'gc, FinalizationQueue<'gc, Vec<u8>>>,
}

fn state(cx: Context<'_>) -> State<'_> {
    State {
        kept: GcRefCell::new(vec![cx.alloc(Vec::new()); SLOTS]),
        rows: GcCell::new(vec![Vec::new(); SLOTS]),
        table: GcRefCell::default(),
        notes: WeakMap::new(cx),
        names: WeakSet::new(cx),
        queue: FinalizationQueue::new(cx),
    }
}

/// Returns at least the bytes that it has allocated.
fn act<'gc>(
    cx: Context<'gc>,
    state: &State<'gc>,
    (kind, bytes): (u8, usize),
    call: usize,
) -> usize {
    let (slot, buffer) = (call % SLOTS, || Vec::<u8>::with_capacity(bytes));
    while state.queue.pop(cx).is_some() {}
    match kind {
        0 => _ = cx.alloc(buffer()),
        1 => _ = cx.alloc_slice_with(bytes.next_multiple_of(LARGEST / 2), |_| 0_u8),
        2 => state.kept.borrow_mut(cx)[slot] = cx.alloc(buffer()),
        3 => {
            let mut rows = state.rows.take(cx);
            rows[slot] = buffer();
            state.rows.set(cx, rows);
        }
        4 => _ = state.table.borrow_mut(cx).insert(slot, Box::new(String::with_capacity(bytes))),
        5 => (0..20).for_each(|_| _ = state.notes.insert(cx, cx.alloc(Vec::new()), [0; 4])),
        6 => (0..20).for_each(|id| {
            _ = state.names.insert(cx, cx.alloc_str(&format!("{:16}", call * 20 + id)))
        }),
        7 => {
            let cell = cx.alloc(buffer());
            state.queue.register(cx, cell);
            state.notes.insert(cx, cell, [0; 4]);
        }
        _ => {
            let list = cx.alloc(GcRefCell::new(Vec::new()));
            list.borrow_mut(cx).push(buffer());
            let moved = take(&mut *list.borrow_mut(cx));
            cx.alloc(moved);
        }
    }
    2 * bytes + LARGEST
}

fn check(mutators: usize, actions: &[(u8, usize)], has_limit: bool) {
    // What a collection leaves: the live data, and one budget's worth of cells that wait for
    // finalization. The next budget is added to that.
    let period = BUDGET + MOST_LIVE + LARGEST_CALL;
    let bound = MOST_LIVE + 2 * period + mutators * SHAPES * 16 * KB;
    let limit = if has_limit { bound } else { usize::MAX };
    let collector = Collector::builder().base_budget(BUDGET).heap_limit(limit).threads(2).build();
    let mut all: Vec<Mutator> = (0..mutators).map(|_| collector.attach()).collect();
    let state = all[0].mutate(|cx| cx.root(cx.alloc(state(cx))));
    let mut allocated = 0;
    for (call, &action) in actions.iter().cycle().take(6000).enumerate() {
        let place = call * 7 % mutators;
        if call % 61 == 0 {
            drop(all.swap_remove(place));
            all.push(collector.attach());
        }
        allocated += all[place].mutate(|cx| act(cx, &state.get(cx), action, call));
        let stats = collector.stats();
        assert!(stats.heap_bytes <= bound, "call {call}: {stats}");
        assert!(stats.collections as usize <= allocated / BUDGET, "call {call}: {stats}");
    }
}

#[test]
fn with_bounded_live_data_the_heap_levels_off_and_nothing_is_refused() {
    watchdog(|| {
        let rng_seed = RngSeed::Fixed(seed());
        let config = Config { cases: 48, rng_seed, failure_persistence: None, ..Config::default() };
        let action = (0..9_u8, prop_oneof![0..100_usize, 0..=LARGEST]);
        let mix = (1..24_usize, prop::collection::vec(action, 1..8), any::<bool>());
        let result = TestRunner::new(config).run(&mix, |(mutators, actions, has_limit)| {
            check(mutators, &actions, has_limit);
            Ok(())
        });
        result.unwrap();
    });
}
