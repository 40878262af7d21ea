//! Root handles: their clones, their threads and their collectors.

use std::thread;

use crate::support::{Drops, assert_list, assert_panics, counts, rooted_list, verified, watchdog};

#[test]
fn a_cell_lives_until_its_last_root_is_dropped() {
    let mutator = verified();
    let first = rooted_list(&mutator, 3);
    let (clone, second) = (first.clone(), mutator.mutate(|cx| cx.root(first.get(cx))));
    for root in [first, second, clone] {
        assert_eq!(counts(mutator.collect()), (3, 0));
        drop(root);
    }
    assert_eq!(counts(mutator.collect()), (0, 3));
}

#[test]
fn new_roots_never_take_the_place_of_old_ones() {
    let (mutator, mut kept) = (verified(), Vec::new());
    for value in 0..50_000_usize {
        let root = mutator.mutate(|cx| cx.root(cx.alloc(value)));
        kept.extend((value % 7 == 0).then_some((value, root)));
        if value % 9000 == 0 {
            kept.drain(..kept.len() / 2);
            assert_eq!(mutator.collect().live_cells, kept.len());
        }
    }
    mutator.mutate(|cx| assert!(kept.iter().all(|(value, root)| *root.get(cx) == *value)));
}

#[test]
fn roots_can_be_cloned_and_dropped_during_collections() {
    watchdog(|| {
        let mutator = verified();
        let mut root = rooted_list(&mutator, 10);
        let juggler = thread::spawn(move || {
            (0..1_000_000).for_each(|_| root = root.clone());
            root
        });
        while !juggler.is_finished() {
            assert_eq!(counts(mutator.collect()), (10, 0));
        }
        drop(juggler.join().unwrap());
        assert_eq!(counts(mutator.collect()), (0, 10));
    });
}

#[test]
fn another_collector_refuses_a_root() {
    let (home, foreign) = (verified(), verified());
    let root = rooted_list(&home, 3);
    assert!(foreign.mutate(|cx| root.try_get(cx).is_none()));
    assert_panics("another collector", || foreign.mutate(|cx| root.get(cx).value));
    assert_eq!(counts(foreign.collect()), (0, 0));
    home.mutate(|cx| assert_list(root.get(cx), 3));
}

#[test]
fn a_root_can_outlive_its_collector_but_opens_nothing() {
    let drops = Drops::new(1);
    let root = verified().mutate(|cx| cx.root(cx.alloc(drops.token(0))));
    assert_eq!(drops.counts(), [1]);
    // A new collector may well get the old one's address.
    for _ in 0..10 {
        let mutator = verified();
        let _own = rooted_list(&mutator, 1);
        let clone = root.clone();
        assert!(mutator.mutate(|cx| clone.try_get(cx).is_none()));
        drop(clone);
        assert_eq!(counts(mutator.collect()), (1, 0));
    }
}
