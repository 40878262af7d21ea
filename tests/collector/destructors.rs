//! Each destructor runs exactly once.

use quiesce_gc::{Gc, Mutator};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Drops, manual, seed, watchdog};

#[test]
fn in_the_collection_that_finds_the_cell_dead_or_with_the_collector() {
    let mut rng = StdRng::seed_from_u64(seed());
    let (drops, mutator) = (Drops::new(20_000), manual().build().attach());
    let (mut kept, mut is_dead) = (Vec::new(), vec![false; 20_000]);
    for round in 0..10 {
        mutator.mutate(|cx| {
            for id in round * 2000..(round + 1) * 2000 {
                let cell = match rng.random_range(0..100) {
                    0 => Gc::erase(cx.alloc((drops.token(id), [0_u8; 20_000]))),
                    1..30 => Gc::erase(cx.alloc_slice_with(1, |_| drops.token(id))),
                    30..60 => Gc::erase(cx.alloc(Box::new(drops.token(id)))),
                    _ => Gc::erase(cx.alloc(drops.token(id))),
                };
                kept.push((id, cx.root(cell)));
            }
        });
        // The last round's cells are left for the collector's own drop.
        if round < 9 {
            kept.extract_if(.., |_| rng.random_bool(0.4)).for_each(|(id, _)| is_dead[id] = true);
            mutator.collect();
        }
        drops.assert_dropped(|id| is_dead[id]);
    }
    drop(mutator);
    drops.assert_dropped(|_| true);
}

#[test]
fn not_until_the_last_handle_and_mutator_are_gone() {
    let (drops, collector) = (Drops::new(1), manual().build());
    let (mutator, handle) = (collector.attach(), collector.clone());
    mutator.mutate(|cx| _ = cx.alloc(drops.token(0)));
    drop((collector, mutator));
    assert_eq!(drops.counts(), [0]);
    drop(handle);
    assert_eq!(drops.counts(), [1]);
}

#[test]
fn when_the_workers_share_the_sweep() {
    watchdog(|| {
        let (drops, collector) = (Drops::new(400_000), manual().threads(3).build());
        let mutators: Vec<Mutator> = (0..4).map(|_| collector.attach()).collect();
        let mut kept = Vec::new();
        for id in 0..400_000 {
            let root = mutators[id % 4].mutate(|cx| cx.root(cx.alloc(drops.token(id))));
            kept.extend((id % 1001 == 0).then_some(root));
        }
        // So few survivors are marked serially: only the sweep can have woken the workers.
        let cycle = collector.collect();
        assert_eq!((cycle.workers, cycle.detection_delay), (3, None));
        drops.assert_dropped(|id| id % 1001 != 0);
    });
}

#[test]
fn for_every_element_of_a_slice() {
    let (drops, mutator) = (Drops::new(5000), manual().build().attach());
    let long = mutator.mutate(|cx| {
        cx.alloc_slice_with(7, |id| drops.token(id));
        cx.root(cx.alloc_slice_with(4993, |index| drops.token(7 + index)))
    });
    mutator.collect();
    drops.assert_dropped(|id| id < 7);
    drop(long);
    mutator.collect();
    drops.assert_dropped(|_| true);
}
