//! Finalization queues hand dead cells back whole.

use quiesce_gc::{FinalizationQueue, Weak, WeakMap};

use crate::support::{Drops, Mode, assert_list, counts, list, verified, watchdog};

#[test]
fn dead_cells_arrive_once_in_order_with_all_they_point_to() {
    watchdog(|| {
        for mode in Mode::all() {
            let mutator = mode.parallel(2).verify(true).build().attach();
            let (queue, _kept) = mutator.mutate(|cx| {
                let (queue, lists) = (FinalizationQueue::new(cx), [30, 5, 10].map(|n| list(cx, n)));
                lists.into_iter().for_each(|head| queue.register(cx, head));
                (cx.root(queue), cx.root(lists[1]))
            });
            for _ in 0..2 {
                assert_eq!(counts(mutator.collect()), (46, 0));
            }
            mutator.mutate(|cx| {
                assert_list(queue.get(cx).pop(cx).unwrap(), 30);
                assert_list(queue.get(cx).pop(cx).unwrap(), 10);
            });
            assert_eq!(counts(mutator.collect()), (6, 40));
            assert!(mutator.mutate(|cx| queue.get(cx).pop(cx).is_none()));
        }
    });
}

#[test]
fn a_popped_cell_can_be_kept_and_is_dropped_only_when_freed() {
    let (drops, mutator) = (Drops::new(1), verified());
    let queue = mutator.mutate(|cx| {
        let queue = FinalizationQueue::new(cx);
        queue.register(cx, cx.alloc(drops.token(0)));
        cx.root(queue)
    });
    mutator.collect();
    let revived = mutator.mutate(|cx| cx.root(queue.get(cx).pop(cx).unwrap()));
    mutator.collect();
    assert_eq!(drops.counts(), [0]);
    drop(revived);
    mutator.collect();
    assert_eq!(drops.counts(), [1]);
}

#[test]
fn a_waiting_cell_keeps_its_weak_pointers_and_map_entries() {
    let mutator = verified();
    let root = mutator.mutate(|cx| {
        let (queue, map) = (FinalizationQueue::new(cx), WeakMap::new(cx));
        // Its own weak pointer is first seen after the resurrection, and must still be cleared.
        let cell = cx.alloc(Weak::new(cx, cx.alloc(0_u8)));
        queue.register(cx, cell);
        map.insert(cx, cell, list(cx, 3));
        cx.root(cx.alloc((queue, map, Weak::new(cx, cell))))
    });
    assert_eq!(mutator.collect().freed_cells, 1);
    mutator.mutate(|cx| {
        let (queue, map, weak) = *root.get(cx);
        let cell = queue.pop(cx).unwrap();
        assert!(weak.upgrade(cx).is_some() && cell.upgrade(cx).is_none());
        assert_list(map.get(cx, cell).unwrap(), 3);
    });
    assert_eq!(mutator.collect().freed_cells, 5);
}

#[test]
fn every_queue_that_watches_a_cell_receives_it() {
    let mutator = verified();
    let queues = mutator.mutate(|cx| {
        let (queues, cell) = ([(); 2].map(|()| FinalizationQueue::new(cx)), cx.alloc(7_u8));
        queues.iter().for_each(|queue| queue.register(cx, cell));
        cx.root(cx.alloc(queues))
    });
    mutator.collect();
    assert_eq!(mutator.mutate(|cx| queues.get(cx).map(|queue| *queue.pop(cx).unwrap())), [7, 7]);
}

#[test]
fn a_dead_queue_keeps_nothing() {
    let mutator = verified();
    mutator.mutate(|cx| FinalizationQueue::new(cx).register(cx, list(cx, 3)));
    assert_eq!(counts(mutator.collect()), (0, 4));
}
