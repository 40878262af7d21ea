//! A panic frees no live cell, hangs no thread, and leaves the collector usable.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::channel;
use std::thread;

use quiesce_gc::{Ephemeron, Lock, Mutator, Rebrand, Trace, Tracer, Weak};

use crate::support::{
    Drops, Mode, Token, assert_list, assert_panics, counts, list, manual, on_threads, rooted_list,
    verified, watchdog,
};

/// Panics in `trace` while it is armed. `Relaxed`: starting a collection publishes the flag.
#[derive(Clone)]
struct Mine(Arc<AtomicBool>);

impl Mine {
    fn armed() -> Self {
        Self(Arc::new(true.into()))
    }

    fn disarm(&self) {
        self.0.store(false, Relaxed);
    }
}

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for Mine {
    fn trace(&self, _: &mut Tracer) {
        assert!(!self.0.load(Relaxed), "trace failed");
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for Mine {
    type Output = Self;
}

#[derive(Trace)]
struct Bomb(Token);

impl Drop for Bomb {
    fn drop(&mut self) {
        assert!(!self.0.id.is_multiple_of(10), "drop failed");
    }
}

#[test]
fn a_panic_in_trace_frees_nothing_on_any_worker() {
    watchdog(|| {
        for (mode, mined_heap) in Mode::all().into_iter().flat_map(|mode| [(mode, 0), (mode, 2)]) {
            let (drops, mine) = (Drops::new(3), Mine::armed());
            let collector = mode.parallel(3).build();
            let mutators: Vec<Mutator> = (0..3).map(|_| collector.attach()).collect();
            let fill = |heap: usize| {
                mutators[heap].mutate(|cx| {
                    cx.alloc((drops.token(heap), list(cx, 7)));
                    let mine = (heap == mined_heap).then(|| mine.clone());
                    cx.root(cx.alloc((mine, cx.alloc_slice_with(3000, |_| list(cx, 2)))))
                })
            };
            let roots = [0, 1, 2].map(fill);
            for _ in 0..2 {
                assert_panics("trace failed", || collector.collect());
                // These would overwrite any live cell that the failed marking left unmarked.
                mutators.iter().for_each(|mutator| mutator.mutate(|cx| _ = list(cx, 500)));
            }
            drops.assert_dropped(|_| false);
            mine.disarm();
            assert_eq!(collector.collect().live_cells, 3 * 6002, "{mode:?}");
            drops.assert_dropped(|_| true);
            for root in roots {
                mutators[0].mutate(|cx| root.get(cx).1.iter().for_each(|&two| assert_list(two, 2)));
            }
        }
    });
}

#[test]
fn the_collection_after_a_panic_in_trace_counts_exactly() {
    let (mine, mutator) = (Mine::armed(), manual().build().attach());
    let _root = mutator.mutate(|cx| cx.root(cx.alloc((mine.clone(), list(cx, 5)))));
    for _ in 0..2 {
        mutator.mutate(|cx| _ = list(cx, 10));
        assert_panics("trace failed", || mutator.collect());
    }
    mine.disarm();
    assert_eq!(counts(mutator.collect()), (6, 20));
    assert_eq!(counts(mutator.collect()), (6, 0));
}

#[test]
fn a_panic_in_the_weak_phase_clears_no_weak_pointer() {
    let (mine, mutator) = (Mine::armed(), manual().build().attach());
    let root = mutator.mutate(|cx| {
        let (key, behind) = (cx.alloc(0_u8), list(cx, 3));
        let pair = Ephemeron::new(cx, key, cx.alloc((mine.clone(), behind)));
        cx.root(cx.alloc((Weak::new(cx, behind), key, pair)))
    });
    assert_panics("trace failed", || mutator.collect());
    mutator.mutate(|cx| assert_list(root.get(cx).0.upgrade(cx).unwrap(), 3));
    mine.disarm();
    assert_eq!(mutator.collect().live_cells, 8);
}

#[test]
fn a_panic_in_a_destructor_lets_the_sweep_finish() {
    let (drops, mutator) = (Drops::new(100), verified());
    let kept = rooted_list(&mutator, 5);
    mutator.mutate(|cx| {
        (0..95).for_each(|id| _ = cx.alloc(Bomb(drops.token(id + 5))));
        cx.alloc_slice_with(5, |id| Bomb(drops.token(id)));
    });
    assert_panics("drop failed", || mutator.collect());
    assert_eq!(mutator.collector().stats().freed_cells, 96);
    assert_eq!(counts(mutator.collect()), (5, 0));
    mutator.mutate(|cx| assert_list(kept.get(cx), 5));
    drops.assert_dropped(|_| true);
}

#[test]
fn the_payloads_of_later_panics_are_dropped_even_if_that_panics() {
    /// Throws a payload that holds the token, and that panics when it is dropped.
    #[derive(Trace)]
    struct Thrower(Option<Token>, bool);

    impl Drop for Thrower {
        fn drop(&mut self) {
            let Self(token, is_payload) = self;
            resume_unwind(match is_payload {
                false => Box::new(Self(token.take(), true)),
                true => Box::new(()),
            });
        }
    }

    let (drops, mutator) = (Drops::new(5), verified());
    mutator.mutate(|cx| (0..5).for_each(|id| _ = cx.alloc(Thrower(Some(drops.token(id)), false))));
    let first = catch_unwind(AssertUnwindSafe(|| mutator.collect())).unwrap_err();
    drops.assert_dropped(|id| id > 0);
    assert!(catch_unwind(AssertUnwindSafe(|| drop(first))).is_err());
    drops.assert_dropped(|_| true);
}

#[test]
fn a_panic_in_a_destructor_lets_the_collector_drop_the_rest() {
    let (drops, mutator) = (Drops::new(30), verified());
    mutator.mutate(|cx| (0..30).for_each(|id| _ = cx.alloc(Bomb(drops.token(id)))));
    assert_panics("drop failed", || drop(mutator));
    drops.assert_dropped(|_| true);
}

#[test]
fn a_panic_in_the_callback_comes_after_a_complete_collection() {
    watchdog(|| {
        let builder = manual().on_cycle(|cycle| assert!(cycle.number > 1, "callback failed"));
        let mutator = builder.build().attach();
        mutator.mutate(|cx| _ = list(cx, 4));
        assert_panics("callback failed", || mutator.collect());
        let _kept = rooted_list(&mutator, 2);
        assert_eq!(counts(mutator.collect()), (2, 0));
    });
}

#[test]
fn a_panic_in_an_automatic_collection_holds_up_no_other_thread() {
    watchdog(|| {
        let (mine, collector) = (Mine::armed(), manual().stress(true).build());
        let _root = collector.attach().mutate(|cx| cx.root(cx.alloc(mine.clone())));
        on_threads(4, |_| {
            let mutator = collector.attach();
            (0..5).for_each(|_| assert_panics("trace failed", || mutator.mutate(|_| ())));
        });
        mine.disarm();
        assert_eq!(counts(collector.collect()), (1, 0));
    });
}

#[test]
fn a_mutator_that_panics_releases_its_lock_and_the_waiting_collection() {
    watchdog(|| {
        let (resident, (entered, is_inside)) = (verified(), channel());
        let lock = resident.mutate(|cx| cx.root(cx.alloc(Lock::new(list(cx, 1)))));
        let (mutator, shared) = (resident.collector().attach(), lock.clone());
        let doomed = thread::spawn(move || {
            mutator.mutate(|cx| {
                let lock = shared.get(cx);
                let mut guard = lock.lock(cx);
                *guard = list(cx, 3);
                entered.send(()).unwrap();
                while !cx.should_yield() {
                    thread::yield_now();
                }
                panic!("mutator failed");
            })
        });
        is_inside.recv().unwrap();
        assert_eq!(counts(resident.collect()), (4, 1));
        assert!(doomed.join().is_err());
        resident.mutate(|cx| assert_list(*lock.get(cx).lock(cx), 3));
    });
}

#[test]
fn a_panic_while_filling_a_slice_drops_only_the_elements_made() {
    for len in [10, 10_000] {
        let (drops, mutator) = (Drops::new(len), verified());
        let element = |id| if id < 6 { drops.token(id) } else { panic!("element failed") };
        assert_panics("element failed", || {
            mutator.mutate(|cx| _ = cx.alloc_slice_with(len, element))
        });
        assert_eq!(counts(mutator.collect()), (0, 1));
        drops.assert_dropped(|id| id < 6);
    }
}

#[test]
fn a_collection_during_unwinding_is_complete() {
    struct CollectOnDrop<'a>(&'a Mutator);
    impl Drop for CollectOnDrop<'_> {
        fn drop(&mut self) {
            self.0.collect();
        }
    }

    watchdog(|| {
        for mode in Mode::all() {
            let mutator = mode.parallel(3).build().attach();
            let _root = mutator.mutate(|cx| cx.root(cx.alloc_slice_with(5000, |_| list(cx, 2))));
            assert_panics("unwinding", || {
                let _guard = CollectOnDrop(&mutator);
                panic!("unwinding");
            });
            assert_eq!(counts(mutator.collector().stats().last_cycle.unwrap()), (10_001, 0));
        }
    });
}
