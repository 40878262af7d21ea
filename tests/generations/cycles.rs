//! What a minor collection frees, keeps and reports.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use quiesce_gc::{
    Ephemeron, FinalizationQueue, Gc, GcCell, GcRefCell, Rebrand, Str, Trace, Tracer, Weak,
    WeakMap, WeakSet,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{assert_panics, counts, manual, seed};
use crate::{generational, minor};

#[test]
fn old_garbage_waits_for_a_full_collection_and_each_destructor_runs_once() {
    let (mutator, token) = (generational(), Arc::new(()));
    let make = |len| mutator.mutate(|cx| cx.root(cx.alloc_slice_with(len, |_| token.clone())));
    let old = [make(1), make(5000)];
    drop([make(1), make(5000)]);
    assert_eq!(counts(minor(&mutator)), (2, 2));
    drop((old, make(1), make(5000)));
    assert_eq!(counts(minor(&mutator)), (2, 2));
    assert_eq!(Arc::strong_count(&token), 5002);
    let full = mutator.collect();
    assert!(!full.minor && counts(full) == (0, 2) && Arc::strong_count(&token) == 1);
    let stats = mutator.collector().stats();
    assert_eq!((stats.collections, stats.minor_collections, stats.freed_cells), (3, 2, 6));
    assert!(stats.minor_pause < stats.total_pause && stats.to_string().contains("2 were minor"));
}

#[test]
fn without_generations_or_without_memory_every_collection_is_full() {
    for builder in [manual(), manual().generational(true).scarce_memory(true)] {
        assert!(!builder.build().collect_minor().minor);
    }
}

#[test]
fn weak_pointers_ephemerons_and_finalizers_of_young_cells_are_settled() {
    let mutator = generational();
    let old = mutator.mutate(|cx| cx.root(cx.alloc(0_u8)));
    mutator.collect();
    let root = mutator.mutate(|cx| {
        let (dead, chained, queue) = (cx.alloc(1_u8), cx.alloc(2_u8), FinalizationQueue::new(cx));
        queue.register(cx, cx.alloc(3_u8));
        queue.register(cx, old.get(cx));
        let pairs = [(chained, cx.alloc(4_u8)), (old.get(cx), chained), (dead, cx.alloc(5))];
        cx.root(cx.alloc((
            Weak::new(cx, dead),
            pairs.map(|(key, value)| Ephemeron::new(cx, key, value)),
            queue,
        )))
    });
    drop(old);
    let state = || {
        mutator.mutate(|cx| {
            let (weak, pairs, queue) = *root.get(cx);
            assert!(weak.upgrade(cx).is_none());
            let finalized = Vec::from_iter(std::iter::from_fn(|| queue.pop(cx)).map(|cell| *cell));
            (pairs.map(|pair| pair.get(cx).map(|(_, value)| *value)), finalized)
        })
    };
    assert_eq!(minor(&mutator).freed_cells, 2);
    assert_eq!(state(), ([Some(4), Some(2), None], vec![3]));
    mutator.collect();
    assert_eq!(state().1, [0]);
}

#[test]
fn roots_of_any_age_keep_their_cells_as_the_slots_are_reused() {
    let (mutator, mut random) = (generational(), StdRng::seed_from_u64(seed()));
    let mut roots = Vec::new();
    for _ in 0..300 {
        for _ in 0..random.random_range(0..400) {
            let number: u64 = random.random();
            roots.push((number, mutator.mutate(|cx| cx.root(cx.alloc(number)))));
            while roots.len() > random.random_range(50..300) {
                roots.swap_remove(random.random_range(0..roots.len()));
            }
        }
        _ = if random.random_ratio(1, 20) { mutator.collect() } else { minor(&mutator) };
        mutator.mutate(|cx| assert!(roots.iter().all(|(number, root)| *root.get(cx) == *number)));
    }
}

#[test]
fn a_held_value_is_scanned_without_a_barrier() {
    let collector = manual().generational(true).verify(true).stress(true).build();
    collector.attach().scope(|scope| {
        let mut list = scope.hold(Vec::<Gc<Str>>::new());
        for number in 0..20 {
            list.get_mut(scope).push(scope.cx().alloc_str(&number.to_string()));
            scope.safepoint();
        }
        let texts = list.get(scope);
        assert!(texts.iter().map(|text| text.parse::<usize>().unwrap()).eq(0..20));
    });
    let stats = collector.stats();
    assert!((16..stats.collections).contains(&stats.minor_collections), "{stats}");
}

#[derive(Trace)]
struct Owners<'gc> {
    list: Gc<'gc, GcRefCell<Vec<String>>>,
    text: Gc<'gc, (String, GcCell<String>)>,
    long: Gc<'gc, quiesce_gc::Slice<(String, Option<GcCell<String>>)>>,
    outer: Gc<'gc, Vec<GcRefCell<String>>>,
    map: Gc<'gc, WeakMap<'gc, usize, u64>>,
    set: Gc<'gc, WeakSet<'gc, usize>>,
    queue: Gc<'gc, FinalizationQueue<'gc, usize>>,
    keys: Gc<'gc, GcRefCell<Vec<Gc<'gc, usize>>>>,
}

/// No old cell dies here, so a full collection must find just what the minor one reported.
#[test]
fn a_minor_collection_reports_what_a_full_one_would() {
    let (mutator, mut random) = (generational(), StdRng::seed_from_u64(seed()));
    let root = mutator.mutate(|cx| {
        cx.root(cx.alloc(Owners {
            list: cx.alloc(GcRefCell::default()),
            text: cx.alloc(("fixed".into(), GcCell::default())),
            long: cx.alloc_slice_with(2000, |index| {
                ("fixed".into(), (index == 0).then(GcCell::default))
            }),
            outer: cx.alloc(vec![GcRefCell::default()]),
            map: WeakMap::new(cx),
            set: WeakSet::new(cx),
            queue: FinalizationQueue::new(cx),
            keys: cx.alloc(GcRefCell::default()),
        }))
    });
    for number in 0..400 {
        mutator.mutate(|cx| {
            let (owners, text) = (root.get(cx), "x".repeat(random.random_range(0..3000)));
            cx.alloc(text.clone());
            let key = || {
                owners.keys.borrow_mut(cx).push(cx.alloc(number));
                *owners.keys.borrow().last().unwrap()
            };
            match random.random_range(0..8) {
                0 => owners.list.borrow_mut(cx).push(text),
                1 => _ = owners.list.borrow_mut(cx).pop(),
                2 => owners.text.1.set(cx, text),
                3 => owners.long[0].1.as_ref().unwrap().set(cx, text),
                4 => _ = owners.outer[0].replace(cx, text),
                5 => _ = owners.map.insert(cx, key(), 0),
                6 => _ = owners.set.insert(cx, key()),
                _ => owners.queue.register(cx, key()),
            }
        });
        let sizes = |cycle: quiesce_gc::CycleStats| {
            (
                cycle.live_cells,
                cycle.live_bytes,
                cycle.external_bytes,
                mutator.collector().stats().heap_bytes,
            )
        };
        let after_minor = sizes(minor(&mutator));
        if number % 20 == 19 {
            assert_eq!(after_minor, sizes(mutator.collect()));
        }
    }
}

struct Mine(Arc<AtomicBool>);

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for Mine {
    fn trace(&self, _: &mut Tracer) {
        assert!(!self.0.swap(false, Relaxed), "mine");
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Mine {
    type Output = Self;
}

#[test]
fn after_a_panic_in_trace_the_next_collection_is_full_and_exact() {
    let mutator = manual().generational(true).build().attach();
    let slot = mutator.mutate(|cx| cx.root(cx.alloc(GcCell::<Option<Gc<u64>>>::default())));
    mutator.collect();
    let _mine = mutator.mutate(|cx| {
        slot.get(cx).set(cx, Some(cx.alloc(3)));
        cx.alloc(4_u64);
        cx.root(cx.alloc(Mine(Arc::new(true.into()))))
    });
    assert_panics("mine", || mutator.collector().collect_minor());
    mutator.mutate(|cx| _ = cx.alloc(5_u64));
    let cycle = mutator.collector().collect_minor();
    assert!(!cycle.minor && counts(cycle) == (3, 2));
    assert_eq!(counts(minor(&mutator)), (3, 0));
    assert_eq!(mutator.mutate(|cx| *slot.get(cx).get().unwrap()), 3);
}

#[derive(Trace)]
struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic!("bomb");
    }
}

#[test]
fn a_panic_in_a_destructor_lets_the_minor_collection_end() {
    let mutator = generational();
    let slot = mutator.mutate(|cx| cx.root(cx.alloc(vec![GcCell::<Option<Gc<u64>>>::default()])));
    mutator.mutate(|cx| _ = cx.alloc(Bomb));
    assert_panics("bomb", || mutator.collector().collect_minor());
    mutator.mutate(|cx| slot.get(cx)[0].set(cx, Some(cx.alloc(1))));
    assert_eq!(counts(minor(&mutator)), (2, 0));
}
