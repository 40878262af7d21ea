//! The memory that a `GcVec` or a `GcMap` takes, counts and gives back.

use quiesce_gc::{Collector, Context, GcMap, GcRefCell, GcVec, Mutator};

use crate::support::{KB, MB, counts, manual, verified};

/// The most that the heap grows in one of `steps`.
fn largest_growth(mutator: &Mutator, steps: u64, mut step: impl FnMut(Context<'_>, u64)) -> usize {
    let bytes = || mutator.collector().stats().heap_bytes;
    let growth = |number: u64| {
        let before = bytes();
        mutator.mutate(|cx| step(cx, number));
        bytes() - before
    };
    (0..steps).map(growth).max().unwrap()
}

#[test]
fn growth_takes_a_few_blocks_at_a_time() {
    let mutator = manual().build().attach();
    let vector = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<GcVec<u64>>::default())));
    let push = |cx: Context<'_>, number| vector.get(cx).borrow_mut(cx).push(cx, number);
    assert!(largest_growth(&mutator, 200_000, push) <= 64 * KB);
    let map = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<GcMap<u64, u64>>::default())));
    let insert = |cx: Context<'_>, key| _ = map.get(cx).borrow_mut(cx).insert(cx, key, key);
    assert!(largest_growth(&mutator, 200_000, insert) <= 128 * KB);
}

#[test]
fn small_containers_are_small() {
    let mutator = verified();
    mutator.mutate(|_| _ = (GcVec::<u64>::new(), GcMap::<u64, u64>::new()));
    assert_eq!(counts(mutator.collect()), (0, 0));
    let _vector = mutator.mutate(|cx| cx.root(cx.alloc(GcVec::from_iter(cx, 0..7_u64))));
    assert!(mutator.collect().live_bytes <= 96);
    let _map = mutator.mutate(|cx| cx.root(cx.alloc(GcMap::from_iter(cx, [(1_u64, 1_u64)]))));
    assert!(mutator.collect().live_bytes <= 96 + 320);
}

#[test]
fn cells_that_fall_empty_go_back() {
    let mutator = verified();
    let root = mutator.mutate(|cx| {
        let map = GcMap::from_iter(cx, (0..100_000_u64).map(|key| (key, key)));
        cx.root(cx.alloc(GcRefCell::new((GcVec::from_iter(cx, 0..1_000_000_u64), map))))
    });
    mutator.mutate(|cx| root.get(cx).borrow_mut(cx).1.clear(cx));
    assert!(mutator.collect().live_bytes <= 8_000_000 + 128 * KB);
    mutator.mutate(|cx| root.get(cx).borrow_mut(cx).0.truncate(cx, 100_000));
    assert!(mutator.collect().live_bytes <= 800_000 + 128 * KB);
    mutator.mutate(|cx| while root.get(cx).borrow_mut(cx).0.pop(cx).is_some() {});
    assert!(mutator.collect().live_cells <= 5);
}

#[test]
fn going_to_and_fro_over_the_end_of_a_cell_allocates_nothing() {
    let mutator = verified();
    mutator.mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, 0..2000_u64);
        for len in (2000..5000).flat_map(|len| [len; 3]) {
            vector.resize(cx, len + 100, 0);
            vector.pop(cx);
            vector.truncate(cx, len);
        }
    });
    assert!(mutator.collect().freed_bytes <= 65 * KB);
}

#[test]
fn what_elements_own_is_counted_as_they_enter_and_leave() {
    let text = |megabytes: usize| String::with_capacity(megabytes * MB);
    let mutator = manual().heap_limit(5 * MB).build().attach();
    mutator.mutate(|cx| {
        let (mut vector, mut map) = (GcVec::new(), GcMap::new());
        let is_over = || cx.check_limit().is_err();
        vector.extend(cx, [text(1), text(1)]);
        map.insert(cx, text(1), text(1));
        assert!(!is_over());
        vector.set(cx, 0, text(3));
        assert!(is_over());
        vector.swap_remove(cx, 0);
        assert!(!is_over());
        map.insert(cx, String::new(), text(3));
        assert!(is_over());
        map.remove(cx, "");
        vector.get_mut(cx, 0).unwrap().reserve_exact(4 * MB);
        assert!(!is_over());
        map.entry(cx, String::new()).or_default().reserve_exact(2 * MB);
        assert!(is_over());
        vector.clear(cx);
        assert!(!is_over());
    });
}

#[test]
fn growth_deep_in_an_element_brings_a_collection() {
    let mutator = Collector::builder().base_budget(MB).build().attach();
    let root = mutator.mutate(|cx| {
        cx.root(cx.alloc(GcRefCell::new(GcVec::from_iter(cx, [vec![String::new()]]))))
    });
    for size in 1..=64 {
        mutator.mutate(|cx| {
            root.get(cx).borrow_mut(cx).first_mut(cx).unwrap()[0].reserve_exact(size * 64 * KB);
        });
    }
    assert!(mutator.collector().stats().collections > 0);
}

#[test]
fn an_extension_that_finds_no_room_is_undone() {
    manual().heap_limit(MB).build().attach().mutate(|cx| {
        let mut vector = GcVec::from_iter(cx, 0..3_u64);
        assert_eq!(vector.try_extend(cx, 0..).unwrap_err().limit(), Some(MB));
        assert!(vector.try_resize(cx, MB, 0).is_err());
        assert_eq!(vector, [0, 1, 2]);
    });
}
