//! Statistics, the callback and the timeline.

use std::sync::mpsc::channel;
use std::time::Duration;

use quiesce_gc::{Activity, CycleStats, DetectorKind, Dispatch};

use crate::graph::Graph;
use crate::support::{KB, Mode, list, manual, rooted_list, watchdog};

#[test]
fn cells_and_bytes_are_counted_for_each_heap() {
    let collector = manual().build();
    let (first, second) = (collector.attach(), collector.attach());
    let _list = rooted_list(&first, 100);
    let _large = second.mutate(|cx| {
        list(cx, 30);
        cx.root(cx.alloc(([0_u8; 20_000], vec![0_u8; 500])))
    });
    let cycle = collector.collect();
    let large = 20_000 + size_of::<Vec<u8>>();
    let heaps: Vec<_> = (cycle.heaps.iter())
        .map(|heap| [heap.live_cells, heap.live_bytes, heap.freed_bytes, heap.block_bytes])
        .collect();
    assert_eq!(heaps, [[100, 1600, 0, 16 * KB], [1, large, 480, large]]);
    assert_eq!(
        (cycle.live_bytes, cycle.freed_bytes, cycle.external_bytes),
        (1600 + large, 480, 500)
    );
    assert_eq!(collector.stats().heap_bytes, 16 * KB + large + 500);
}

#[test]
fn external_memory_is_summed_over_the_workers() {
    watchdog(|| {
        for mode in Mode::all() {
            let mutator = mode.parallel(3).verify(true).build().attach();
            let _root = mutator
                .mutate(|cx| cx.root(cx.alloc_slice_with(5000, |_| cx.alloc(vec![0_u8; 10]))));
            for _ in 0..2 {
                assert_eq!(mutator.collect().external_bytes, 50_000, "{mode:?}");
            }
        }
    });
}

#[test]
fn the_callback_sees_each_cycle_and_the_totals_add_up() {
    let (sender, receiver) = channel();
    let mutator =
        manual().on_cycle(move |cycle| sender.send(cycle.clone()).unwrap()).build().attach();
    assert!(mutator.collector().stats().last_cycle.is_none());
    for garbage in [10, 20, 30] {
        mutator.mutate(|cx| _ = list(cx, garbage));
        mutator.collect();
    }
    let cycles: Vec<CycleStats> = receiver.try_iter().collect();
    let seen: Vec<_> = cycles.iter().map(|cycle| (cycle.number, cycle.freed_cells)).collect();
    assert_eq!(seen, [(1, 10), (2, 20), (3, 30)]);
    for cycle in &cycles {
        let phases = cycle.stop_time + cycle.mark_time + cycle.weak_time + cycle.sweep_time;
        assert!(Duration::ZERO < phases && phases <= cycle.pause && cycle.timeline.is_empty());
    }
    let (stats, pauses) = (mutator.collector().stats(), cycles.iter().map(|cycle| cycle.pause));
    assert_eq!(
        (stats.collections, stats.freed_cells, stats.last_cycle.unwrap().number),
        (3, 60, 3)
    );
    assert_eq!((stats.total_pause, Some(stats.max_pause)), (pauses.clone().sum(), pauses.max()));
}

#[test]
fn each_detector_reports_its_own_kind_of_cost() {
    watchdog(|| {
        let ring = Graph::new(100, 2, |id| id % 2, |id| vec![(id + 1) % 100]);
        for &detector in DetectorKind::BUILT_IN {
            let cycle = ring.check(&Mode(Dispatch::Eager, detector).builder(2).build());
            assert_ne!(cycle.counter_ops > 0, cycle.queries > 0, "{detector}");
            assert!(cycle.shared_writes >= cycle.counter_ops.max(1), "{detector}");
            let detected_at = cycle.detected_at.unwrap();
            assert!(cycle.detection_delay.unwrap() <= detected_at && detected_at <= cycle.pause);
        }
    });
}

#[test]
fn a_timeline_gives_each_worker_intervals_that_do_not_overlap() {
    watchdog(|| {
        for mode in Mode::each_dispatch() {
            let cycle = Graph::tree(20_000).check(&mode.parallel(3).timeline(true).build());
            for worker in 0..3 {
                let mut own = cycle.timeline.clone();
                own.retain(|interval| interval.worker == worker);
                own.sort_by_key(|interval| (interval.start, interval.end));
                let times = own.iter().flat_map(|interval| [interval.start, interval.end]);
                assert!(times.chain([cycle.pause]).is_sorted(), "{mode:?}: {own:?}");
                let did = |activity| own.iter().any(|interval| interval.activity == activity);
                assert!(did(Activity::Idling));
                assert!(worker > 0 || did(Activity::Marking) && did(Activity::Sweeping));
            }
        }
    });
}
