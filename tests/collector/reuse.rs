//! Swept memory is used again.

use std::collections::HashSet;

use quiesce_gc::Gc;

use crate::support::{KB, MB, assert_list, list, manual, rooted_list};

#[test]
fn the_gaps_between_survivors_are_filled_before_the_heap_grows() {
    let mutator = manual().build().attach();
    let kept: Vec<_> = mutator.mutate(|cx| {
        let cells: Vec<_> = (0..30_000).map(|value| cx.alloc([value; 3])).collect();
        cells.into_iter().step_by(3).map(|cell| cx.root::<[usize; 3]>(cell)).collect()
    });
    assert_eq!(mutator.collect().freed_cells, 20_000);
    let before = mutator.collector().stats().heap_bytes;
    mutator.mutate(|cx| {
        (0..20_000).for_each(|_| _ = cx.alloc([usize::MAX; 3]));
        assert!(kept.iter().enumerate().all(|(index, cell)| *cell.get(cx) == [3 * index; 3]));
    });
    assert_eq!(mutator.collector().stats().heap_bytes, before);
}

#[test]
fn an_empty_block_serves_another_type() {
    let mutator = manual().build().attach();
    let block = |address: usize| address / (16 * KB);
    let used: HashSet<usize> = mutator
        .mutate(|cx| (0..10_000_u64).map(|value| block(Gc::address(cx.alloc(value)))).collect());
    mutator.collect();
    let next = mutator.mutate(|cx| Gc::address(cx.alloc_str("of another type and size")));
    assert!(used.contains(&block(next)));
}

#[test]
fn blocks_that_went_back_to_the_system_can_be_used_again() {
    let mutator = manual().build().attach();
    let kept = rooted_list(&mutator, 1000);
    mutator.mutate(|cx| _ = list(cx, MB / 2));
    let released = mutator.collect().released_bytes + mutator.collect().released_bytes;
    assert!((7 * MB..=8 * MB).contains(&released), "{released}");
    let again = rooted_list(&mutator, MB / 2);
    mutator.collect();
    mutator.mutate(|cx| {
        assert_list(kept.get(cx), 1000);
        assert_list(again.get(cx), MB / 2);
    });
}
