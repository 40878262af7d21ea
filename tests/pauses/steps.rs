//! What `Collector::step` finds to do.

use std::time::Duration;

use quiesce_gc::{Collector, Mutator};

use crate::support::{KB, MB, assert_panics, rooted_list};

const AMPLE: Duration = Duration::from_secs(100);

fn litter(mutator: &Mutator, bytes: usize) {
    mutator.mutate(|cx| (0..bytes / KB).for_each(|_| _ = cx.alloc([0_u8; KB])));
}

fn settle(collector: &Collector, length: Duration) {
    assert!((0..1_000_000).any(|_| !collector.step(length)), "more work was always left");
}

#[test]
fn with_nothing_due_it_stops_nobody() {
    let mutator = Collector::builder().pause_target(AMPLE).build().attach();
    litter(&mutator, MB);
    assert!((0..3).all(|_| !mutator.collector().step(AMPLE)));
    assert_eq!(mutator.collector().stats().slices, 0);
    mutator
        .mutate(|_| assert_panics("`step` was called inside", || mutator.collector().step(AMPLE)));
}

#[test]
fn a_step_in_each_frame_leaves_no_collection_to_the_frames() {
    for builder in
        [Collector::builder(), Collector::builder().pause_target(AMPLE).generational(true)]
    {
        let mutator = builder.base_budget(8 * MB).build().attach();
        let collector = mutator.collector();
        for _ in 0..200 {
            let before = collector.stats().slices;
            (0..10).for_each(|_| litter(&mutator, 30 * KB));
            assert_eq!(collector.stats().slices, before);
            collector.step(AMPLE);
        }
        assert!((7..70).contains(&collector.stats().collections), "{}", collector.stats());
    }
}

#[test]
fn an_idle_program_is_collected_once_and_again_if_it_drops_a_root() {
    let length = Duration::from_micros(50);
    let mutator = Collector::builder().pause_target(length).generational(true).build().attach();
    let (collector, list) = (mutator.collector(), rooted_list(&mutator, 500_000));
    settle(collector, length);
    let collections = collector.stats().collections;
    assert!((0..10).all(|_| !collector.step(length)));
    assert_eq!(collector.stats().collections, collections);
    drop(list);
    settle(collector, length);
    assert_eq!(collector.stats().heap_bytes, 0);
}

#[test]
fn a_program_that_only_seems_idle_is_not_collected_in_every_frame() {
    let mutator = Collector::builder().pause_target(AMPLE).build().attach();
    let _list = rooted_list(&mutator, 500_000);
    mutator.collect();
    let start = std::time::Instant::now();
    for _ in 0..100 {
        mutator.mutate(|_| ());
        settle(mutator.collector(), AMPLE);
    }
    let collections = mutator.collector().stats().collections;
    assert!((3..=3 + 2 * start.elapsed().as_secs()).contains(&collections), "{collections}");
}

#[test]
fn without_a_pause_target_it_starts_nothing_early_that_would_not_fit() {
    let mutator = Collector::new().attach();
    let (collector, list) = (mutator.collector(), rooted_list(&mutator, 500_000));
    collector.collect();
    drop(list);
    settle(collector, Duration::ZERO);
    assert_eq!(collector.stats().collections, 1);
    settle(collector, AMPLE);
    assert_eq!(collector.stats().heap_bytes, 0);
}
