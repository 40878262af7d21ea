//! Each setting that involves a thread, a clock or a sleep works with or without them.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use std::{panic, thread};

use quiesce_gc::race::{Race, RaceError};
use quiesce_gc::termination::Jitter;
use quiesce_gc::{
    Builder, Collector, DetectorKind, Dispatch, FinalizationQueue, Gc, GcRefCell, GcVec, Weak,
    WeakMap,
};

const IS_WASM: bool = cfg!(target_family = "wasm");
const CELLS: usize = 5000;

/// Fails if `test` hangs. On WebAssembly that is left to the script's time limit.
fn watchdog(test: fn()) {
    if IS_WASM {
        return test();
    }
    let (alive, finished) = channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        test();
    });
    assert_ne!(finished.recv_timeout(Duration::from_secs(300)), Err(RecvTimeoutError::Timeout));
    runner.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
}

fn check(builder: Builder) {
    let mutator = builder.heap_limit(8 << 20).verify(true).timeline(true).build().attach();
    let root = mutator.mutate(|cx| {
        let cells = cx.alloc_slice_with(CELLS, |id| cx.alloc(Some(cx.alloc(id as u128))));
        let (map, queue) = (WeakMap::new(cx), FinalizationQueue::new(cx));
        map.insert(cx, cells[0], cx.alloc_str("kept"));
        map.insert(cx, cx.alloc(None), cx.alloc_str("lost"));
        queue.register(cx, cx.alloc(7_u8));
        cx.root(cx.alloc((cells, map, queue, Weak::new(cx, cx.alloc(0_u8)))))
    });
    let cycle = mutator.collect();
    assert_eq!(cycle.workers, if IS_WASM { 1 } else { 4 });
    assert_eq!(cycle.pause.is_zero(), IS_WASM);
    assert!(!cycle.timeline.is_empty());
    mutator.mutate(|cx| {
        let (cells, map, queue, weak) = *root.get(cx);
        assert!(cells.iter().map(|cell| *cell.unwrap()).eq(0..CELLS as u128));
        assert_eq!((map.len(cx), map.get(cx, cells[0]).unwrap().len()), (1, 4));
        assert_eq!(queue.pop(cx).as_deref(), Some(&7));
        assert!(weak.upgrade(cx).is_none());
        let refusal = cx.try_alloc_slice_with(9 << 20, |_| 0_u8).err().unwrap();
        assert_eq!(refusal.limit(), Some(8 << 20));
    });
    drop(root);
    assert_eq!(mutator.collect().live_cells, 0);
}

#[test]
fn every_way_of_marking_finds_the_live_cells() {
    watchdog(|| {
        for &dispatch in Dispatch::ALL {
            for &detector in DetectorKind::BUILT_IN {
                for (stress, seed) in [(false, 1), (true, 2)] {
                    let builder = Collector::builder().threads(4).serial_cells(0).stress(stress);
                    check(builder.dispatch(dispatch).detector(detector).jitter(Jitter::new(seed)));
                }
            }
        }
    });
}

#[test]
fn a_pause_target_cuts_collections_with_or_without_a_clock() {
    watchdog(|| {
        for (&dispatch, generational) in Dispatch::ALL.iter().zip([false, true, true]) {
            let builder =
                Collector::builder().pause_target(Duration::from_micros(4)).base_budget(1 << 20);
            let mutator = builder.dispatch(dispatch).generational(generational).build().attach();
            let root = mutator.mutate(|cx| {
                cx.root(cx.alloc(GcRefCell::new(GcVec::<Gc<Option<Gc<usize>>>>::new())))
            });
            for id in 0..CELLS {
                mutator.mutate(|cx| {
                    cx.alloc([0_u8; 2000]);
                    root.get(cx).borrow_mut(cx).push(cx, cx.alloc(Some(cx.alloc(id))));
                });
            }
            mutator.collector().step(Duration::ZERO);
            assert!(
                mutator.mutate(|cx| root
                    .get(cx)
                    .borrow()
                    .iter()
                    .map(|it| *it.unwrap())
                    .eq(0..CELLS))
            );
            let stats = mutator.collector().stats();
            assert!(stats.collections > 0 && stats.slices > 2 * stats.collections, "{stats}");
        }
    });
}

#[test]
fn jitter_goes_on_after_drawing_a_sleep() {
    // One step in 512 sleeps.
    let jitter = Jitter::new(1);
    for _ in 0..10_000 {
        jitter.step();
    }
    assert!((0..100).any(|_| jitter.spurious()));
}

#[test]
fn a_race_needs_threads() {
    watchdog(|| {
        let race = || Race::new(3, 0, |_, sum: &u32| sum + 1);
        for result in [race().keep_last(), race().keep_all().map(|all| all[2])] {
            if IS_WASM {
                assert!(matches!(result, Err(RaceError::NoSurvivor { completed: 0, .. })));
            } else {
                assert_eq!(result, Ok(3));
            }
        }
    });
}

#[test]
fn a_cell_as_large_as_the_address_space_is_refused() {
    let mutator = Collector::new().attach();
    for len in [isize::MAX as usize, usize::MAX] {
        assert!(mutator.mutate(|cx| cx.try_alloc_slice_with(len, |_| 0_u8).is_err()));
    }
}
