//! What else can happen while a collection is between two slices.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use quiesce_gc::{
    Builder, Collector, Gc, GcCell, GcRefCell, Lock, Mutator, Rebrand, Trace, Tracer,
};

use crate::support::{
    Drops, KB, MB, Mode, assert_list, assert_panics, list, on_threads, rooted_list, watchdog,
};
use crate::{SHORTEST, finish, make_due, slice, stepped};

const TOKENS: usize = 12;

/// Calls `interrupt` after each number of slices, with the even tokens rooted and the odd ones dead.
fn at_any_slice(builder: impl Fn() -> Builder, interrupt: impl Fn(Mutator, &Drops)) {
    for is_minor in [false, true] {
        for slices in 1.. {
            let mutator = stepped(builder()).generational(is_minor).verify(true).build().attach();
            let drops = Drops::new(TOKENS);
            let mut roots = mutator.mutate(|cx| {
                Vec::from_iter((0..TOKENS).map(|id| cx.root(cx.alloc(cx.alloc(drops.token(id))))))
            });
            roots = roots.into_iter().step_by(2).collect();
            let _list = rooted_list(&mutator, 8);
            make_due(&mutator, is_minor);
            if (0..slices).any(|_| slice(mutator.collector(), SHORTEST).is_some()) {
                assert!(slices > 15, "only {slices} slices");
                drops.assert_dropped(|id| id % 2 == 1);
                break;
            }
            interrupt(mutator, &drops);
            drops.assert_dropped(|_| true);
            drop(roots);
        }
    }
}

#[test]
fn dropping_the_collector_drops_each_cell_once() {
    at_any_slice(Collector::builder, |mutator, _| drop(mutator));
}

#[test]
fn collect_is_exact() {
    at_any_slice(Collector::builder, |mutator, drops| {
        let late = rooted_list(&mutator, 5);
        slice(mutator.collector(), SHORTEST);
        drop(late);
        let cycle = mutator.collect();
        assert_eq!((cycle.live_cells, cycle.slices, cycle.minor), (TOKENS + 8, 1, false));
        drops.assert_dropped(|id| id % 2 == 1);
        assert_eq!(mutator.collector().survivors().len(), TOKENS + 8);
    });
}

#[test]
fn a_minor_collection_and_a_snapshot_come_after_the_running_collection() {
    at_any_slice(Collector::builder, |mutator, drops| {
        assert!(mutator.collector().survivors().len() >= TOKENS + 8);
        assert_eq!(mutator.collector().collect_minor().number, 2);
        drops.assert_dropped(|id| id % 2 == 1);
    });
    at_any_slice(Collector::builder, |mutator, _| {
        let mut json = Vec::new();
        mutator.collector().write_heap_snapshot(&mut json).unwrap();
        let snapshot: serde_json::Value = serde_json::from_slice(&json).unwrap();
        assert_eq!(snapshot["snapshot"]["node_count"], 2 + TOKENS + 8);
    });
}

#[test]
fn an_allocation_that_fails_is_followed_by_an_exact_collection() {
    at_any_slice(
        || Collector::builder().heap_limit(64 * MB),
        |mutator, _| {
            mutator.mutate(|cx| while cx.try_alloc(Vec::<u8>::with_capacity(MB)).is_ok() {});
            mutator.collector().step(SHORTEST);
            assert!(mutator.collector().stats().heap_bytes < MB);
        },
    );
}

#[test]
fn the_callback_hears_of_each_collection_once_with_its_slices() {
    let (sender, cycles) = mpsc::channel();
    let builder = stepped(Collector::builder()).timeline(true);
    let mutator =
        builder.on_cycle(move |cycle| sender.send(cycle.clone()).unwrap()).build().attach();
    let _list = rooted_list(&mutator, 100);
    make_due(&mutator, false);
    finish(mutator.collector(), SHORTEST);
    let ([cycle], stats) = (&Vec::from_iter(cycles.try_iter())[..], mutator.collector().stats())
    else {
        panic!("one collection has ended");
    };
    assert_eq!((cycle.live_cells, cycle.freed_cells), (100, 1));
    assert_eq!(
        (cycle.slices, cycle.pause, cycle.longest_slice),
        (stats.slices, stats.total_pause, stats.max_pause)
    );
    assert!(cycle.slices > 100 && cycle.timeline.is_sorted_by_key(|interval| interval.start));
    assert!(cycle.stop_time + cycle.mark_time + cycle.weak_time + cycle.sweep_time <= cycle.pause);
}

#[test]
fn external_memory_is_counted_once_however_often_its_cell_is_scanned() {
    for is_minor in [false, true] {
        let mutator = stepped(Collector::builder()).generational(is_minor).build().attach();
        let texts = mutator.mutate(|cx| {
            let text = |_| GcCell::new(String::from("a"));
            cx.root(cx.alloc((cx.alloc_slice_with(2000, text), GcRefCell::new(Vec::<u8>::new()))))
        });
        make_due(&mutator, is_minor);
        let cycle = (0..).find_map(|round| {
            mutator.mutate(|cx| {
                if round < 20 {
                    texts.get(cx).0[round * 100].set(cx, String::from("abc"));
                    *texts.get(cx).1.borrow_mut(cx) = vec![0; round + 1];
                }
            });
            slice(mutator.collector(), SHORTEST)
        });
        let cycle = cycle.unwrap();
        assert_eq!((cycle.minor, cycle.external_bytes), (is_minor, 2000 + 20 * 2 + 20));
    }
}

struct Fragile(Arc<AtomicBool>);

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for Fragile {
    fn trace(&self, _: &mut Tracer) {
        assert!(!self.0.load(Relaxed), "trace failed");
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Fragile {
    type Output = Self;
}

#[test]
fn a_panic_in_trace_frees_nothing_and_the_next_collection_starts_anew() {
    let mutator = stepped(Collector::builder()).generational(true).verify(true).build().attach();
    let (drops, fails, collector) =
        (Drops::new(1), Arc::new(AtomicBool::new(false)), mutator.collector());
    let kept = mutator.mutate(|cx| {
        cx.alloc(drops.token(0));
        cx.root(cx.alloc((Fragile(fails.clone()), list(cx, 50))))
    });
    make_due(&mutator, true);
    assert!((0..20).all(|_| slice(collector, SHORTEST).is_none()));
    fails.store(true, Relaxed);
    assert_panics("trace failed", || finish(collector, SHORTEST));
    drops.assert_dropped(|_| false);
    fails.store(false, Relaxed);
    let later = rooted_list(&mutator, 50);
    assert!(!finish(collector, SHORTEST).minor);
    drops.assert_dropped(|_| true);
    mutator.mutate(|cx| [kept.get(cx).1, later.get(cx)].map(|head| assert_list(head, 50)));
}

#[test]
fn a_panic_in_a_destructor_comes_out_of_its_slice_and_the_sweep_goes_on() {
    #[derive(Trace)]
    struct Bomb(crate::support::Token);
    impl Drop for Bomb {
        fn drop(&mut self) {
            assert_ne!(self.0.id, 3, "drop failed");
        }
    }
    let (mutator, drops) = (stepped(Collector::builder()).build().attach(), Drops::new(10));
    mutator.mutate(|cx| (0..10).for_each(|id| _ = cx.alloc(Bomb(drops.token(id)))));
    make_due(&mutator, false);
    assert_panics("drop failed", || finish(mutator.collector(), SHORTEST));
    drops.assert_dropped(|id| id <= 3);
    assert_eq!(finish(mutator.collector(), SHORTEST).freed_cells, 11);
    drops.assert_dropped(|_| true);
}

#[test]
fn threads_that_trade_lists_lose_none_in_any_mode() {
    watchdog(|| {
        for (index, mode) in Mode::all().into_iter().enumerate() {
            let builder =
                mode.parallel(3).automatic(true).base_budget(256 * KB).verify(index % 4 == 0);
            let collector =
                builder.pause_target(Duration::from_micros(3)).generational(index % 2 == 0).build();
            let shelves = (collector.attach())
                .mutate(|cx| cx.root(cx.alloc_slice_with(64, |_| Lock::new(list(cx, 100)))));
            on_threads(3, |thread| {
                let mutator = collector.attach();
                for round in 0..600 {
                    mutator.mutate(|cx| {
                        let mut carried: Gc<_> = list(cx, 100);
                        for place in [round * 7 + thread, round * 13] {
                            std::mem::swap(&mut carried, &mut shelves.get(cx)[place % 64].lock(cx));
                            assert_list(carried, 100);
                        }
                    });
                }
            });
            let stats = collector.stats();
            assert!(
                stats.collections > 2 && stats.slices > 2 * stats.collections,
                "{mode:?}: {stats}"
            );
            assert_eq!(collector.collect().live_cells, 1 + 64 * 100);
        }
    });
}
