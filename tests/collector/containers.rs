//! The standard containers report their pointers and their memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};

use quiesce_gc::{Gc, GcCell, GcRefCell, Lock};

use crate::support::{counts, verified};

/// Each container is made from two pointers, and must keep both alive.
macro_rules! keeps_both {
    (|$a:ident, $b:ident| $($container:expr),* $(,)?) => {$({
        let mutator = verified();
        let _root = mutator.mutate(|cx| {
            let ($a, $b) = (cx.alloc(1_u32), cx.alloc(2_u32));
            cx.root(cx.alloc($container))
        });
        assert_eq!(counts(mutator.collect()), (3, 0), "{}", stringify!($container));
    })*};
}

#[test]
fn sequences() {
    keeps_both!(|a, b| [a, b], vec![a, b], Box::<[_]>::from([a, b]), LinkedList::from([a, b]));
    keeps_both!(|a, b| {
        let mut wrapped = VecDeque::from([a]);
        wrapped.push_front(b);
        wrapped
    });
}

#[test]
fn sets_and_maps() {
    keeps_both!(|a, b| BinaryHeap::from([a, b]), BTreeSet::from([a, b]), HashSet::from([a, b]));
    keeps_both!(|a, b| BTreeMap::from([(a, b)]), HashMap::from([(a, b)]));
}

#[test]
fn wrappers_and_tuples() {
    keeps_both!(|a, b| (Some(a), Reverse(b)), [Ok(a), Err(b)], Box::new((a, b)));
    keeps_both!(|a, b| (a, (), 'c', 1.5_f64, true, "text", 0_u8, 0_i16, 0_u32, 0_i64, (), b));
    keeps_both!(|a, b| GcCell::new((a, b)), GcRefCell::new((a, b)), Lock::new((a, b)));
}

/// Each container owns a string of 10,000 bytes, and a little of its own.
macro_rules! measures_its_text {
    (|$text:ident| $($container:expr),* $(,)?) => {$({
        let (mutator, $text) = (verified(), "x".repeat(10_000));
        let _root = mutator.mutate(|cx| cx.root(cx.alloc($container)));
        let bytes = mutator.collect().external_bytes;
        assert!((10_000..10_500).contains(&bytes), "{}: {bytes}", stringify!($container));
    })*};
}

#[test]
fn owned_memory_is_counted_at_any_depth() {
    measures_its_text!(|text| text.into_boxed_str(), text.into_bytes(), vec![vec![text]]);
    measures_its_text!(|text| Box::new(Some(text)), [(1_u8, text)], VecDeque::from([text]));
    measures_its_text!(|text| HashSet::from([text]), BTreeMap::from([(1_u8, text)]));
    measures_its_text!(|text| GcCell::new(text), GcRefCell::new(text), Lock::new(text));
}

#[test]
fn a_pointer_compares_as_its_value_does() {
    verified().mutate(|cx| {
        let (first, twin, other) = (cx.alloc_str("a"), cx.alloc_str("a"), cx.alloc_str("b"));
        assert!(first == twin && first < other && !Gc::ptr_eq(first, twin));
        assert_eq!(HashSet::from([first, twin, other]).len(), 2);
    });
}
