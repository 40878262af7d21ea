//! When automatic collections are minor, and when full.

use std::sync::Arc;

use quiesce_gc::{Builder, Collector, Gc, GcCell, GcRefCell, Mutator};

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

fn full_collections(mutator: &Mutator) -> u64 {
    let stats = mutator.collector().stats();
    stats.collections - stats.minor_collections
}

#[test]
fn frequent_minor_collections_do_not_put_off_the_full_one() {
    let (mutator, token) = (automatic().build().attach(), Arc::new(()));
    let old = mutator.mutate(|cx| cx.root(cx.alloc(token.clone())));
    mutator.collect();
    drop(old);
    for _ in 0..17 * MB / (8 * KB) {
        litter(&mutator, 8 * KB);
        mutator.collector().collect_minor();
    }
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn idle_mutators_and_little_room_do_not_end_minor_collections() {
    for (idle, room) in [(0, MB), (3, 14 * MB), (100, MB)] {
        let builder = Collector::builder().generational(true).heap_limit(32 * MB + room);
        let mutator = builder.build().attach();
        let _idle = Vec::from_iter((0..idle).map(|_| mutator.collector().attach()));
        let _live = mutator.mutate(|cx| cx.root(cx.alloc(vec![0_u8; 32 * MB])));
        mutator.collect();
        let before = full_collections(&mutator);
        litter(&mutator, 64 * MB);
        assert_eq!(full_collections(&mutator), before, "{idle} idle, {room} bytes of room");
    }
}

#[test]
fn a_sleeping_mutator_keeps_its_cells_and_its_barrier() {
    let sleeper = crate::generational();
    let busy = sleeper.collector().attach();
    let slot = sleeper.mutate(|cx| cx.root(cx.alloc(GcCell::new(None::<Gc<usize>>))));
    for value in 0..6 {
        if value % 2 == 0 {
            busy.collect();
        }
        (0..3).for_each(|_| assert!(crate::minor(&busy).live_cells >= 1));
        sleeper.mutate(|cx| slot.get(cx).set(cx, Some(cx.alloc(value))));
        let cycle = crate::minor(&busy);
        assert_eq!((cycle.remembered_cells, cycle.freed_cells), (1, 0));
        assert_eq!(busy.mutate(|cx| *slot.get(cx).get().unwrap()), value);
    }
}

#[test]
fn the_list_of_written_cells_counts_until_the_next_collection() {
    let mutator = crate::generational();
    let rows = mutator.mutate(|cx| {
        cx.root(cx.alloc_slice_with(100_000, |_| cx.alloc(GcCell::new(None::<Gc<u8>>))))
    });
    mutator.collect();
    let heap_bytes = || mutator.collector().stats().heap_bytes;
    let before = heap_bytes();
    mutator.mutate(|cx| rows.get(cx).iter().for_each(|row| row.set(cx, None)));
    assert!(heap_bytes() >= before + 100_000 * size_of::<usize>());
    crate::minor(&mutator);
    assert_eq!(heap_bytes(), before);
}

#[test]
fn an_error_names_old_cells_that_may_be_garbage() {
    let mutator = automatic().automatic(false).heap_limit(8 * MB).build().attach();
    let old = mutator.mutate(|cx| cx.root(cx.alloc(vec![0_u8; 3 * MB])));
    mutator.collect();
    drop(old);
    crate::minor(&mutator);
    let allocate = || mutator.mutate(|cx| cx.try_alloc(vec![0_u8; 6 * MB]).map(drop));
    let message = allocate().unwrap_err().to_string();
    assert!(message.contains("old cells take 37% of the limit"), "{message}");
    mutator.collect();
    assert_eq!(allocate(), Ok(()));
}
