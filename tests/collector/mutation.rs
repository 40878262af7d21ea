//! The cells that can be written: `GcCell`, `GcRefCell`, `AtomicGc` and `Lock`.

use std::sync::Barrier;

use quiesce_gc::{AtomicGc, Collector, Gc, GcCell, GcRefCell, Lock};

use crate::support::{
    KB, Link, assert_list, assert_panics, counts, manual, on_threads, verified, watchdog,
};

#[test]
fn a_write_keeps_the_new_target_and_frees_the_old() {
    let mutator = verified();
    let root = mutator.mutate(|cx| {
        let old = || cx.alloc(0_u32);
        let shared = (AtomicGc::new(Some(old())), Lock::new(old()));
        cx.root(cx.alloc((GcCell::new(old()), GcRefCell::new(vec![old()]), shared)))
    });
    assert_eq!(counts(mutator.collect()), (5, 0));
    mutator.mutate(|cx| {
        let (cell, list, (slot, lock)) = &*root.get(cx);
        cell.set(cx, cx.alloc(1));
        list.borrow_mut(cx)[0] = cx.alloc(2);
        assert_eq!(slot.swap(cx, Some(cx.alloc(3))).as_deref(), Some(&0));
        *lock.lock(cx) = cx.alloc(4);
    });
    assert_eq!(counts(mutator.collect()), (5, 4));
    mutator.mutate(|cx| {
        let (cell, list, (slot, lock)) = &*root.get(cx);
        let cells = [cell.get(), list.borrow()[0], slot.load().unwrap(), *lock.lock(cx)];
        assert_eq!(cells.map(|cell| *cell), [1, 2, 3, 4]);
    });
}

#[test]
fn conflicting_borrows_are_refused() {
    watchdog(|| {
        verified().mutate(|cx| {
            let (cell, lock) = (cx.alloc(GcRefCell::new(0_u8)), cx.alloc(Lock::new(0_u8)));
            let guards = (cell.borrow_mut(cx), lock.lock(cx));
            assert!(cell.try_borrow().is_err() && cell.try_borrow_mut(cx).is_err());
            assert!(lock.try_lock(cx).is_none());
            assert_panics("already holds", || lock.lock(cx));
            drop(guards);
            assert!(cell.try_borrow_mut(cx).is_ok() && lock.try_lock(cx).is_some());
        });
    });
}

#[test]
fn tracing_takes_no_lock_and_sees_past_leaked_guards() {
    watchdog(|| {
        let mutator = verified();
        let root = mutator.mutate(|cx| {
            let cell = cx.alloc((Lock::new(cx.alloc(1_u8)), GcRefCell::new(cx.alloc(2_u8))));
            std::mem::forget((cell.0.lock(cx), cell.1.borrow_mut(cx)));
            cx.root(cell)
        });
        assert_eq!(counts(mutator.collect()), (3, 0));
        drop(root);
        assert_eq!(counts(mutator.collect()), (0, 3));
    });
}

#[test]
fn threads_push_onto_shared_lists_between_collections() {
    watchdog(|| {
        let collector = Collector::builder().base_budget(16 * KB).build();
        let heads = collector.attach().mutate(|cx| {
            cx.root(cx.alloc((AtomicGc::<Link>::new(None), Lock::new(None::<Gc<Link>>))))
        });
        on_threads(4, |_| {
            let mutator = collector.attach();
            for _ in 0..5000 {
                mutator.mutate(|cx| {
                    let link = |next: Option<_>| {
                        let value = next.as_deref().map_or(0, |next: &Link| next.value + 1);
                        Some(cx.alloc(Link { value, next }))
                    };
                    let (slot, lock) = &*heads.get(cx);
                    let mut seen = slot.load();
                    while let Err(newer) = slot.compare_exchange(cx, seen, link(seen)) {
                        seen = newer;
                    }
                    let mut head = lock.lock(cx);
                    *head = link(*head);
                });
            }
        });
        assert!(collector.stats().collections > 0);
        assert_eq!(collector.collect().live_cells, 40_001);
        collector.attach().mutate(|cx| {
            assert_list(heads.get(cx).0.load().unwrap(), 20_000);
            assert_list(heads.get(cx).1.lock(cx).unwrap(), 20_000);
        });
    });
}

#[test]
fn mutators_of_two_collectors_can_share_a_lock() {
    watchdog(|| {
        let (lock, start) = (Lock::new(0_usize), Barrier::new(2));
        on_threads(2, |_| {
            let mutator = manual().build().attach();
            start.wait();
            mutator.mutate(|cx| {
                for _ in 0..200 {
                    let mut count = lock.lock(cx);
                    std::thread::yield_now();
                    *count += 1;
                }
            });
        });
        assert_eq!(lock.into_inner(), 400);
    });
}

#[test]
fn a_mapped_borrow_stays_exclusive_and_counts_its_growth() {
    use quiesce_gc::{Collector, GcRefCell, GcRefMut, MappedGcRefMut};
    Collector::builder().heap_limit(1 << 20).build().attach().mutate(|cx| {
        let cell = cx.alloc(GcRefCell::new((None::<u8>, (Vec::<u8>::new(),))));
        let whole = GcRefMut::filter_map(cell.borrow_mut(cx), |pair| pair.0.as_mut()).unwrap_err();
        let mut bytes =
            MappedGcRefMut::map(GcRefMut::map(whole, |pair| &mut pair.1), |one| &mut one.0);
        bytes.resize(2 << 20, 7);
        assert!(cell.try_borrow().is_err() && cx.check_limit().is_ok());
        drop(bytes);
        assert!(cell.borrow().1.0[99] == 7 && cx.check_limit().is_err());
    });
}

#[test]
fn cells_clone_and_compare_as_their_values() {
    use quiesce_gc::{Collector, GcCell, GcRefCell};
    Collector::new().attach().mutate(|cx| {
        let first = GcRefCell::new(vec![cx.alloc(1_u8)]);
        let second = first.clone();
        assert_eq!(first, second);
        second.borrow_mut(cx).push(cx.alloc(2));
        assert!(
            first < second && GcCell::new(1) < GcCell::new(2) && GcCell::new(1) == GcCell::new(1)
        );
        assert_eq!((second.take(cx).len(), second.borrow().len()), (2, 0));
    });
}
