//! A young cell that only an old one points to survives, whichever setter stored it.

use quiesce_gc::{
    AtomicGc, FinalizationQueue, Gc, GcCell, GcRefCell, GcRefMut, Lock, WeakMap, WeakSet,
};

use crate::support::{MB, Mode, counts, on_threads, watchdog};
use crate::{generational, minor};

type Link<'gc> = Option<Gc<'gc, u64>>;

/// Each test writes twice, since a cell must become clean again.
macro_rules! setters {
    ($($name:ident: |$cx:ident, $old:ident, $young:ident| $make:expr, $write:expr, $read:expr;)*) => {$(
        #[test]
        fn $name() {
            let mutator = generational();
            let root = mutator.mutate(|$cx| $cx.root($make));
            mutator.collect();
            for number in [7_u64, 8] {
                assert_eq!(minor(&mutator).remembered_cells, 0);
                mutator.mutate(|$cx| {
                    let ($old, $young) = (root.get($cx), $cx.alloc(number));
                    $write;
                    $cx.alloc(0_u64);
                });
                let cycle = minor(&mutator);
                assert_eq!((cycle.remembered_cells, cycle.freed_cells), (1, 1));
                mutator.mutate(|$cx| {
                    let $old = root.get($cx);
                    assert_eq!($read.map(|cell: Gc<u64>| *cell), Some(number));
                });
                minor(&mutator);
            }
        }
    )*};
}

setters! {
    cell: |cx, old, young| cx.alloc(GcCell::<Link>::default()), old.set(cx, Some(young)), old.get();
    borrow: |cx, old, young| cx.alloc(GcRefCell::<Vec<Gc<u64>>>::default()),
        old.borrow_mut(cx).push(young), old.borrow().last().copied();
    try_borrow: |cx, old, young| cx.alloc(GcRefCell::<Link>::default()),
        *old.try_borrow_mut(cx).unwrap() = Some(young), *old.borrow();
    mapped_borrow: |cx, old, young| cx.alloc(GcRefCell::<(u8, Link)>::default()),
        *GcRefMut::map(old.borrow_mut(cx), |pair| &mut pair.1) = Some(young), old.borrow().1;
    lock: |cx, old, young| cx.alloc(Lock::<Link>::default()), *old.lock(cx) = Some(young), *old.lock(cx);
    try_lock: |cx, old, young| cx.alloc(Lock::<Link>::default()),
        *old.try_lock(cx).unwrap() = Some(young), *old.lock(cx);
    atomic_store: |cx, old, young| cx.alloc(AtomicGc::<u64>::default()), old.store(cx, Some(young)), old.load();
    atomic_swap: |cx, old, young| cx.alloc(AtomicGc::<u64>::default()), old.swap(cx, Some(young)), old.load();
    atomic_exchange: |cx, old, young| cx.alloc(AtomicGc::<u64>::default()),
        old.compare_exchange(cx, old.load(), Some(young)).unwrap(), old.load();
    end_of_a_slice: |cx, old, young| cx.alloc_slice_with(600, |_| GcCell::<Link>::default()),
        old[599].set(cx, Some(young)), old[599].get();
    end_of_a_large_slice: |cx, old, young| cx.alloc_slice_with(100_000, |_| GcCell::<Link>::default()),
        old[99_999].set(cx, Some(young)), old[99_999].get();
    end_of_a_large_value: |cx, old, young| cx.alloc(([0_u8; 40_000], GcCell::<Link>::default())),
        old.1.set(cx, Some(young)), old.1.get();
    weak_map: |cx, old, young| cx.alloc((WeakMap::<u8, Gc<u64>>::new(cx), cx.alloc(0_u8))),
        old.0.insert(cx, old.1, young), old.0.get(cx, old.1);
}

#[test]
fn a_leaked_guard_has_had_its_barrier() {
    let mutator = generational();
    let root = mutator.mutate(|cx| cx.root(cx.alloc(GcRefCell::<Link>::default())));
    mutator.collect();
    mutator.mutate(|cx| {
        let old = root.get(cx);
        let mut guard = old.borrow_mut(cx);
        *guard = Some(cx.alloc(1));
        std::mem::forget(guard);
    });
    assert_eq!(counts(minor(&mutator)), (2, 0));
}

#[test]
fn an_old_weak_set_forgets_a_young_cell() {
    let mutator = generational();
    let set = mutator.mutate(|cx| cx.root(WeakSet::<u64>::new(cx)));
    mutator.collect();
    mutator.mutate(|cx| _ = set.get(cx).insert(cx, cx.alloc(1)));
    assert_eq!(counts(minor(&mutator)), (1, 1));
    assert!(mutator.mutate(|cx| set.get(cx).is_empty(cx)));
}

#[test]
fn an_old_queue_receives_a_young_cell() {
    let mutator = generational();
    let queue = mutator.mutate(|cx| cx.root(FinalizationQueue::<Gc<u64>>::new(cx)));
    mutator.collect();
    mutator.mutate(|cx| queue.get(cx).register(cx, cx.alloc(cx.alloc(5))));
    assert_eq!(counts(minor(&mutator)), (3, 0));
    assert_eq!(mutator.mutate(|cx| **queue.get(cx).pop(cx).unwrap()), 5);
}

#[test]
fn only_the_written_cells_are_scanned_and_each_once() {
    let mutator = generational();
    let cells = mutator.mutate(|cx| {
        cx.root(cx.alloc_slice_with(10_000, |_| {
            cx.alloc((1_u64, GcCell::<Link>::default(), GcCell::new(0_u64)))
        }))
    });
    mutator.collect();
    mutator.mutate(|cx| {
        for _ in 0..3 {
            cells.get(cx).iter().step_by(10).for_each(|cell| cell.1.set(cx, Some(cx.alloc(0))));
            cells.get(cx).iter().for_each(|cell| cell.2.set(cx, 1));
        }
    });
    let cycle = minor(&mutator);
    assert_eq!((cycle.remembered_cells, cycle.freed_cells), (1000, 2000));
}

#[test]
fn threads_that_write_the_same_cells_are_marked_in_parallel() {
    watchdog(|| {
        for mode in Mode::all() {
            let collector = mode.builder(3).generational(true).verify(true).serial_cells(0).build();
            let slots = collector.attach().mutate(|cx| {
                cx.root(cx.alloc_slice_with(2000, |_| cx.alloc(AtomicGc::<Gc<u64>>::default())))
            });
            collector.collect();
            on_threads(3, |_| {
                collector.attach().mutate(|cx| {
                    slots
                        .get(cx)
                        .iter()
                        .for_each(|slot| slot.store(cx, Some(cx.alloc(cx.alloc(1)))));
                });
            });
            let cycle = collector.collect_minor();
            assert_eq!(
                (cycle.minor, cycle.workers, cycle.remembered_cells),
                (true, 3, 2000),
                "{mode:?}"
            );
            assert_eq!(counts(cycle), (6001, 8000), "{mode:?}");
        }
    });
}

#[test]
fn a_write_with_another_collector_s_context_is_not_remembered_there() {
    watchdog(|| {
        let (first, second) = (generational(), generational());
        let text = first.mutate(|cx| cx.root(cx.alloc(Lock::new(String::new()))));
        first.collect();
        let second = first.mutate(|cx| {
            let text: &Lock<String> = &text.get(cx);
            let write = move || {
                second.mutate(|other| text.lock(other).push('a'));
                second
            };
            std::thread::scope(|scope| scope.spawn(write).join().unwrap())
        });
        assert_eq!(minor(&second).remembered_cells, 0);
        first.mutate(|cx| text.get(cx).lock(cx).reserve_exact(MB));
        assert_eq!(minor(&first).external_bytes, MB + 1);
    });
}
