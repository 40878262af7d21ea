//! When collections start by themselves.

use quiesce_gc::{Builder, Collector, Context, ExternalBytes, GcCell, GcRefCell, Lock};

use crate::support::{KB, MB, list, manual, rooted_list, watchdog};

/// The collections and the peak size of a heap in which `step` makes 64 KB of garbage 512 times.
fn churn(builder: Builder, live_bytes: usize, step: fn(Context<'_>)) -> (u64, usize) {
    let mutator = builder.base_budget(MB).build().attach();
    let _live = rooted_list(&mutator, live_bytes / 16);
    mutator.collect();
    let run_step = |_| {
        mutator.mutate(step);
        mutator.collector().stats().heap_bytes
    };
    let peak = (0..512).map(run_step).max().unwrap();
    (mutator.collector().stats().collections - 1, peak)
}

fn small_cells(cx: Context<'_>) {
    list(cx, 4 * KB);
}

#[track_caller]
fn assert_paced(step: fn(Context<'_>)) {
    let (collections, peak) = churn(Collector::builder(), 16, step);
    assert!((24..=40).contains(&collections) && peak < 2 * MB, "{collections}, {peak}");
}

#[test]
fn garbage_is_collected_once_for_each_budget() {
    assert_paced(small_cells);
    assert_paced(|cx| _ = cx.alloc_slice(&[0_u8; 64 * KB]));
}

#[test]
fn memory_that_a_small_cell_owns_counts() {
    assert_paced(|cx| _ = cx.alloc(vec![0_u8; 80 * KB]));
    assert_paced(|cx| _ = cx.alloc(vec![vec![0_u8; 64 * KB]]));
    assert_paced(|cx| _ = cx.alloc_slice_with(2, |_| vec![0_u8; 32 * KB]));
    assert_paced(|cx| _ = cx.alloc(ExternalBytes::new(64 * KB)));
}

#[test]
fn memory_that_a_cell_gains_later_counts() {
    assert_paced(|cx| cx.alloc(GcCell::new(Vec::new())).set(cx, vec![0_u8; 64 * KB]));
    assert_paced(|cx| cx.alloc(GcRefCell::new(Vec::new())).borrow_mut(cx).resize(64 * KB, 0_u8));
    assert_paced(|cx| cx.alloc(Lock::new(Vec::new())).lock(cx).resize(64 * KB, 0_u8));
    assert_paced(|cx| cx.alloc(GcCell::new(Vec::new())).set(cx, vec![vec![0_u8; 64 * KB]]));
    assert_paced(|cx| {
        cx.alloc(GcRefCell::new(Vec::new())).borrow_mut(cx).push("x".repeat(64 * KB))
    });
}

#[test]
fn the_budget_grows_with_the_live_size() {
    watchdog(|| {
        // With 3 MB live, these budgets are 1, 4 and 7 MB.
        for (percent, expected) in [(0, 30..=32), (100, 7..=8), (200, 4..=4)] {
            let builder = Collector::builder().growth_percent(percent);
            let (collections, _) = churn(builder, 3 * MB, small_cells);
            assert!(expected.contains(&collections), "{percent}%: {collections}");
        }
    });
}

#[test]
fn a_manual_collector_never_starts_by_itself() {
    let (collections, peak) = churn(manual(), 16, small_cells);
    assert!(collections == 0 && peak >= 32 * MB, "{collections}, {peak}");
}

#[test]
fn a_spent_budget_asks_for_a_yield_and_collects_at_the_next_entry() {
    let mutator = Collector::builder().base_budget(MB).build().attach();
    let cells = mutator.mutate(|cx| {
        (0..MB).map(|value| cx.alloc(value)).take_while(|_| !cx.should_yield()).count()
    });
    assert!((MB - 32 * KB..=MB).contains(&(16 * cells)), "{cells}");
    assert_eq!(mutator.collector().stats().collections, 0);
    assert!(!mutator.mutate(|cx| cx.should_yield()));
    assert_eq!(mutator.collector().stats().collections, 1);
}

#[test]
fn short_lived_mutators_are_paced_too() {
    let collector = Collector::builder().base_budget(MB).build();
    (0..512).for_each(|_| collector.attach().mutate(small_cells));
    assert!(collector.stats().heap_bytes < 2 * MB);
}

#[test]
fn stress_mode_collects_at_every_entry() {
    let mutator = Collector::builder().stress(true).build().attach();
    for entries in 1..=20 {
        assert!(mutator.mutate(|cx| *cx.alloc(true) && cx.should_yield()));
        let stats = mutator.collector().stats();
        assert_eq!((stats.collections, stats.freed_cells), (entries, entries - 1));
    }
}
