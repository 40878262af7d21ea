//! Ephemerons and weak maps reach their fixed point, in linear time.

use std::collections::BTreeSet;

use quiesce_gc::{Ephemeron, Gc, GcRefCell, WeakMap};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Mode, counts, manual, seed, verified, watchdog};

/// Quadratic time would be over 10^11 steps, which trips the watchdog.
const CHAIN: usize = 1_000_000;

#[test]
fn a_value_that_points_to_its_key_keeps_neither_alive() {
    let mutator = verified();
    let (key, pair) = mutator.mutate(|cx| {
        let key = cx.alloc(1_u8);
        (cx.root(key), cx.root(Ephemeron::new(cx, key, cx.alloc(key))))
    });
    assert_eq!(counts(mutator.collect()), (3, 0));
    assert_eq!(mutator.mutate(|cx| **pair.get(cx).get(cx).unwrap().1), 1);
    drop(key);
    assert_eq!(counts(mutator.collect()), (1, 2));
    assert!(mutator.mutate(|cx| pair.get(cx).get(cx).is_none()));
}

#[test]
fn a_live_key_keeps_no_value_of_a_dead_table() {
    let mutator = verified();
    let _key = mutator.mutate(|cx| {
        let key = cx.alloc(1_u8);
        Ephemeron::new(cx, key, cx.alloc(2_u8));
        WeakMap::new(cx).insert(cx, key, cx.alloc(3_u8));
        cx.root(key)
    });
    assert_eq!(counts(mutator.collect()), (1, 4));
}

#[test]
fn a_chain_of_ephemerons_takes_linear_time_in_either_order() {
    watchdog(|| {
        for is_reversed in [false, true] {
            let mutator = manual().build().attach();
            let (first, _pairs) = mutator.mutate(|cx| {
                let keys: Vec<_> = (0..=CHAIN).map(|id| cx.alloc(id)).collect();
                let pairs = cx.alloc_slice_with(CHAIN, |index| {
                    let id = if is_reversed { CHAIN - 1 - index } else { index };
                    Ephemeron::new(cx, keys[id], keys[id + 1])
                });
                (cx.root(keys[0]), cx.root(pairs))
            });
            assert_eq!(counts(mutator.collect()), (2 * CHAIN + 2, 0));
            drop(first);
            assert_eq!(counts(mutator.collect()), (CHAIN + 1, CHAIN + 1));
        }
    });
}

/// Each map is found only through the one before, while a crowd of dead keys waits.
#[test]
fn a_chain_of_nested_maps_takes_linear_time() {
    watchdog(|| {
        let (depth, mutator) = (CHAIN / 5, manual().build().attach());
        let (key, _outermost) = mutator.mutate(|cx| {
            let (key, crowd) = (cx.alloc(0_u8), WeakMap::new(cx));
            (0..CHAIN).for_each(|_| _ = crowd.insert(cx, cx.alloc(0_u8), key));
            let wrap = |inner, _| {
                let map = WeakMap::new(cx);
                map.insert(cx, key, inner);
                Gc::erase(map)
            };
            let outermost = (0..depth).fold(Gc::erase(cx.alloc(())), wrap);
            (cx.root(key), cx.root(cx.alloc((crowd, outermost))))
        });
        assert_eq!(counts(mutator.collect()), (depth + 4, CHAIN));
        drop(key);
        assert_eq!(counts(mutator.collect()), (3, depth + 1));
    });
}

#[test]
fn a_weak_map_finds_keys_by_identity() {
    let mutator = verified();
    let (map, key) = mutator.mutate(|cx| {
        let (map, key, twin) = (WeakMap::new(cx), cx.alloc(1_u8), cx.alloc(1_u8));
        assert_eq!((map.insert(cx, key, 'a'), map.insert(cx, twin, 'b')), (None, None));
        assert_eq!((map.insert(cx, key, 'c'), map.len(cx)), (Some('a'), 2));
        (cx.root(map), cx.root(key))
    });
    mutator.collect();
    mutator.mutate(|cx| {
        let (map, key) = (map.get(cx), key.get(cx));
        assert_eq!((map.to_vec(cx), map.get(cx, cx.alloc(1))), (vec![(key, 'c')], None));
        assert_eq!((map.remove(cx, key), map.is_empty(cx)), (Some('c'), true));
    });
}

/// Node 0 is the root. An entry `[table, key, value]` acts as an edge once both sources are live.
fn fixed_point(edges: &[[usize; 2]], entries: &[[usize; 3]]) -> BTreeSet<usize> {
    let mut live = BTreeSet::from([0]);
    loop {
        let before = live.len();
        let strong = edges.iter().map(|&[source, target]| [source, source, target]);
        for [table, key, value] in strong.chain(entries.iter().copied()) {
            if live.contains(&table) && live.contains(&key) {
                live.insert(value);
            }
        }
        if live.len() == before {
            return live;
        }
    }
}

#[test]
fn random_graphs_of_ephemerons_agree_with_a_naive_fixed_point() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        for mode in Mode::all().into_iter().cycle().take(45) {
            // Sources mostly come before their targets, which makes long chains of dependence.
            let mut before = |id: usize| (id + 1).saturating_sub(rng.random_range(0..12));
            let edges: Vec<_> = (1..200).step_by(2).map(|id| [before(id), id]).collect();
            let entries: Vec<_> = (0..400).map(|n| [before(n / 2), before(n / 2), n / 2]).collect();
            let mutator = mode.parallel(2).verify(true).build().attach();
            let (_root, addresses) = mutator.mutate(|cx| {
                let nodes: Vec<_> =
                    (0..202).map(|_| cx.alloc(GcRefCell::new(Vec::new()))).collect();
                for &[source, target] in &edges {
                    nodes[source].borrow_mut(cx).push(Gc::erase(nodes[target]));
                }
                for &[table, key, value] in &entries {
                    let pair = Ephemeron::new(cx, nodes[key], nodes[value]);
                    nodes[table].borrow_mut(cx).push(Gc::erase(pair));
                }
                (cx.root(nodes[0]), nodes.into_iter().map(Gc::address).collect::<Vec<_>>())
            });
            mutator.collect();
            let survivors = BTreeSet::from_iter(mutator.collector().survivors());
            let live = (0..202).filter(|&id| survivors.contains(&addresses[id]));
            assert_eq!(BTreeSet::from_iter(live), fixed_point(&edges, &entries), "{mode:?}");
        }
    });
}
