//! When automatic collections are minor, and when full.

use std::sync::Arc;

use quiesce_gc::{Builder, Collector, GcRefCell, Mutator};

use crate::support::{KB, MB};

fn automatic() -> Builder {
    Collector::builder().generational(true).base_budget(MB)
}

fn litter(mutator: &Mutator, bytes: usize) {
    for _ in 0..bytes / KB {
        mutator.mutate(|cx| _ = cx.alloc([0_u8; KB]));
    }
}

#[test]
fn old_garbage_is_freed_within_sixteen_budgets_though_nothing_is_promoted() {
    let (mutator, token) = (automatic().build().attach(), Arc::new(()));
    let old = mutator.mutate(|cx| cx.root(cx.alloc(token.clone())));
    mutator.collect();
    drop(old);
    litter(&mutator, 15 * MB);
    assert_eq!(Arc::strong_count(&token), 2);
    litter(&mutator, 2 * MB);
    assert_eq!(Arc::strong_count(&token), 1);
    let stats = mutator.collector().stats();
    assert!(
        stats.minor_collections > 100 && stats.collections == stats.minor_collections + 2,
        "{stats}"
    );
}

#[test]
fn cells_that_die_old_take_no_more_memory_than_without_generations() {
    let peak = |generational| {
        let mutator = automatic().generational(generational).build().attach();
        let mut roots = std::collections::VecDeque::new();
        let sizes = (0..100_000).map(|step| {
            let root = mutator.mutate(|cx| cx.root(cx.alloc(([0_u8; 200], "x".repeat(200)))));
            if step % 20 == 0 {
                roots.push_front(root);
                roots.truncate(1000);
            }
            mutator.collector().stats().heap_bytes
        });
        sizes.max().unwrap()
    };
    let (without, with) = (peak(false), peak(true));
    assert!(with <= without + without / 8, "{with} against {without}");
}

#[test]
fn the_collection_before_an_allocation_finally_fails_is_full() {
    let mutator = automatic().base_budget(64 * MB).heap_limit(8 * MB).build().attach();
    let text = "x".repeat(6 * MB);
    let old = mutator.mutate(|cx| cx.root(cx.alloc_str(&text[..3 * MB])));
    assert!(mutator.collector().collect_minor().minor);
    drop(old);
    assert!(mutator.mutate_with_retry(|cx| cx.try_alloc_str(&text).map(drop)).is_ok());
    assert!(!mutator.collector().stats().last_cycle.unwrap().minor);
}

#[test]
fn old_garbage_never_fills_the_limit() {
    let mutator = automatic().base_budget(64 * MB).heap_limit(4 * MB).build().attach();
    for _ in 0..200 {
        let _old = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new(vec![0_u8; 100 * KB]))));
        mutator.collector().collect_minor();
    }
    assert!(mutator.collector().stats().freed_cells > 150);
}

#[test]
fn a_huge_vec_that_is_always_written_makes_minor_collections_rare() {
    let collections = |is_written| {
        let mutator = automatic().build().attach();
        let list =
            mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::new(vec![cx.alloc(0_u8); MB / 4]))));
        for _ in 0..300 {
            mutator.mutate(|cx| {
                if is_written {
                    list.get(cx).borrow_mut(cx)[0] = cx.alloc(1);
                }
            });
            litter(&mutator, 100 * KB);
        }
        mutator.collector().stats().collections
    };
    assert!(collections(true) * 8 < collections(false));
}
