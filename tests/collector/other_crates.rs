//! The containers behind optional features.
#![cfg(all(feature = "hashbrown", feature = "indexmap", feature = "smallvec"))]

use std::hash::RandomState;

use quiesce_gc::Gc;
use smallvec::SmallVec;

use crate::support::{counts, verified};

/// Keeps a container of 100 entries, with `cells` cells among them.
macro_rules! check {
    ($type:ty, $cells:literal, |$cx:ident, $id:ident| $entry:expr) => {
        let mutator = verified();
        let kept =
            mutator.mutate(|$cx| $cx.keep((0..100_u64).map(|$id| $entry).collect::<$type>()));
        let cycle = mutator.collect();
        assert!(cycle.external_bytes >= 800, "{}", stringify!($type));
        assert_eq!(counts(cycle), ($cells + 1, 0), "{}", stringify!($type));
        assert_eq!(mutator.mutate(|cx| kept.take(cx).len()), 100);
    };
}

#[test]
fn their_entries_are_traced_and_measured() {
    check!(hashbrown::HashMap<_, _, RandomState>, 200, |cx, id| (cx.alloc(id), cx.alloc(id)));
    check!(hashbrown::HashSet<_, RandomState>, 100, |cx, id| cx.alloc(id));
    check!(indexmap::IndexMap<_, _, RandomState>, 200, |cx, id| (cx.alloc(id), cx.alloc(id)));
    check!(indexmap::IndexSet<_, RandomState>, 100, |cx, id| cx.alloc(id));
    check!(SmallVec<[_; 2]>, 100, |cx, id| cx.alloc(id));
}

#[test]
fn an_inline_vector_owns_no_memory() {
    let mutator = verified();
    let _kept = mutator.mutate(|cx| cx.keep(SmallVec::<[Gc<u8>; 5]>::from_slice(&[cx.alloc(1)])));
    let cycle = mutator.collect();
    assert_eq!((cycle.live_cells, cycle.external_bytes), (2, 0));
}
