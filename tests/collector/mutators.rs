//! Mutators attach, share cells, block and leave at any time.

use std::sync::Barrier;
use std::sync::mpsc::channel;
use std::thread;

use quiesce_gc::{AtomicGc, Collector, Context, Gc, Slice, Str, Trace, Weak};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{
    Mode, assert_list, counts, list, manual, on_threads, rooted_list, seed, watchdog,
};

#[test]
fn cells_outlive_their_thread_and_its_heap_is_adopted() {
    watchdog(|| {
        let collector = manual().verify(true).build();
        let resident = collector.attach();
        let make = |_| {
            let mutator = collector.attach();
            (mutator.heap(), rooted_list(&mutator, 100))
        };
        let lists: Vec<_> = (0..20).flat_map(|_| on_threads(1, make)).collect();
        let cycle = collector.collect();
        assert_eq!((cycle.heaps.len(), cycle.heaps[1].live_cells), (2, 2000));
        for (heap, head) in lists {
            assert_eq!(heap, 1);
            resident.mutate(|cx| assert_list(head.get(cx), 100));
        }
        assert_eq!(counts(collector.collect()), (0, 2000));
    });
}

#[test]
fn a_mutator_can_move_to_another_thread() {
    watchdog(|| {
        let mutator = manual().build().attach();
        let _first = rooted_list(&mutator, 10);
        let other = thread::spawn(move || (rooted_list(&mutator, 20), mutator));
        let (_second, mutator) = other.join().unwrap();
        assert_eq!(counts(mutator.collect()), (30, 0));
    });
}

#[test]
fn a_thread_blocked_outside_mutate_delays_no_collection() {
    watchdog(|| {
        let (collector, step) = (manual().build(), Barrier::new(2));
        thread::scope(|scope| {
            scope.spawn(|| {
                let mutator = collector.attach();
                let head = rooted_list(&mutator, 50);
                step.wait();
                step.wait();
                mutator.mutate(|cx| assert_list(head.get(cx), 50));
            });
            step.wait();
            let cycle = collector.collect();
            step.wait();
            assert_eq!(counts(cycle), (50, 0));
        });
    });
}

#[test]
fn a_collection_asks_a_running_mutator_to_yield_and_waits_for_it() {
    watchdog(|| {
        let (collector, (entered, is_inside)) = (manual().verify(true).build(), channel());
        let mutator = collector.attach();
        let runner = thread::spawn(move || {
            mutator.mutate(|cx| {
                let unrooted = list(cx, 50);
                entered.send(cx.should_yield()).unwrap();
                while !cx.should_yield() {
                    thread::yield_now();
                }
                cx.root(unrooted)
            })
        });
        assert!(!is_inside.recv().unwrap());
        assert_eq!(counts(collector.collect()), (50, 0));
        runner.join().unwrap();
    });
}

#[test]
fn scoped_threads_can_read_cells_inside_mutate() {
    watchdog(|| {
        manual().build().attach().mutate(|cx| {
            let head = list(cx, 100);
            assert_eq!(on_threads(2, |_| head.value), [99, 99]);
        });
    });
}

#[derive(Trace)]
struct Parcel<'gc> {
    number: u32,
    label: Gc<'gc, Str>,
    owned: String,
    /// Another thread's parcel, held strongly and weakly.
    inner: AtomicGc<'gc, Parcel<'gc>>,
    seen: Option<Weak<'gc, Parcel<'gc>>>,
}

type Shelf<'gc> = Slice<AtomicGc<'gc, Parcel<'gc>>>;

fn check_parcel(parcel: &Parcel<'_>) {
    assert_eq!(parcel.label.as_str(), parcel.number.to_string());
    assert_eq!(parcel.owned, parcel.label.as_str());
}

/// Checks a parcel from the shelf, and shelves a new one that points to it.
fn exchange<'gc>(cx: Context<'gc>, shelf: &Shelf<'gc>, rng: &mut StdRng) {
    let old = shelf[rng.random_range(0..shelf.len())].load();
    if let Some(old) = old {
        let (inner, seen) = (old.inner.swap(cx, None), old.seen.and_then(|seen| seen.upgrade(cx)));
        [Some(old), inner, seen].iter().flatten().for_each(|parcel| check_parcel(parcel));
    }
    let number: u32 = rng.random();
    let parcel = cx.alloc(Parcel {
        number,
        label: cx.alloc_str(&number.to_string()),
        owned: number.to_string(),
        inner: AtomicGc::new(old),
        seen: old.map(|old| Weak::new(cx, old)),
    });
    shelf[rng.random_range(0..shelf.len())].store(cx, Some(parcel));
}

/// Eight threads at a time start, exchange parcels and exit, until `collections` have run.
fn come_and_go(collector: Collector, collections: u64) {
    let seed = seed();
    let shelf = collector
        .attach()
        .mutate(|cx| cx.root(cx.alloc_slice_with(8, |_| AtomicGc::<Parcel>::new(None))));
    on_threads(8, |lane| {
        let mut rng = StdRng::seed_from_u64(seed ^ lane as u64);
        while collector.stats().collections < collections {
            let visit = || {
                let mutator = collector.attach();
                for _ in 0..rng.random_range(1..20) {
                    mutator.mutate(|cx| exchange(cx, &shelf.get(cx), &mut rng));
                    mutator.collect();
                }
            };
            thread::scope(|scope| scope.spawn(visit).join().unwrap());
        }
    });
    drop(shelf);
    let last = collector.collect();
    assert_eq!((last.live_cells, collector.stats().heap_bytes), (0, 0));
    assert!(last.heaps.len() <= 8);
}

#[test]
fn eight_threads_come_and_go_through_10_000_verified_collections() {
    watchdog(|| come_and_go(manual().verify(true).build(), 10_000));
}

#[test]
fn eight_threads_come_and_go_through_parallel_collections() {
    watchdog(|| {
        for mode in Mode::all() {
            come_and_go(mode.parallel(3).verify(true).build(), 50);
        }
    });
}

#[test]
fn a_mutator_held_up_by_a_pause_does_not_wait_for_the_callback() {
    watchdog(|| {
        let (entered, has_entered) = channel();
        let collector = manual().on_cycle(move |_| has_entered.recv().unwrap()).build();
        let mutator = collector.attach();
        let is_inside = Barrier::new(2);
        thread::scope(|scope| {
            scope.spawn(|| {
                is_inside.wait();
                collector.collect();
            });
            mutator.mutate(|cx| {
                is_inside.wait();
                while !cx.should_yield() {
                    thread::yield_now();
                }
            });
            // Attaching takes a turn, as an entry during the pause does.
            collector.attach().mutate(|_| entered.send(()).unwrap());
        });
        assert_eq!(collector.stats().collections, 1);
    });
}

#[test]
fn a_sleeper_does_not_wait_for_a_collection_that_waits_for_the_callback() {
    watchdog(|| {
        let (entered, has_entered) = channel();
        let report = move |cycle: &quiesce_gc::CycleStats| {
            assert_eq!(has_entered.recv(), Ok(cycle.number));
        };
        let mutator = manual().on_cycle(report).build().attach();
        let collector = mutator.collector();
        thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(|| collector.collect()));
            while collector.stats().collections < 3 {
                thread::yield_now();
            }
            mutator.mutate(|_| (1..=3).for_each(|number| entered.send(number).unwrap()));
        });
    });
}
