//! A collection that has no memory of its own keeps and measures just what a normal one does.

use quiesce_gc::{Ephemeron, FinalizationQueue, Gc, GcRefCell, Trace, WeakMap};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{manual, seed, watchdog};

#[derive(Trace)]
struct Node<'gc>(usize, GcRefCell<Vec<Gc<'gc, ()>>>);

/// For three collections of a random graph: the counts, and the ids that each queue received.
fn history(seed: u64, is_scarce: bool) -> Vec<([usize; 3], Vec<Vec<usize>>)> {
    let mut random = StdRng::seed_from_u64(seed);
    let mutator = manual().scarce_memory(is_scarce).verify(true).build().attach();
    let root = mutator.mutate(|cx| {
        let nodes = Vec::from_iter((0..1500).map(|id| cx.alloc(Node(id, GcRefCell::default()))));
        let (queues, map) = ([(); 2].map(|()| FinalizationQueue::new(cx)), WeakMap::new(cx));
        for _ in 0..random.random_range(200..2000) {
            let kind = random.random_range(0..200);
            let mut any = || nodes[random.random_range(0..nodes.len())];
            let targets = match kind {
                0 => Vec::from_iter((0..60).map(|_| Gc::erase(any()))),
                1 => {
                    let few = [any(), any(), any()];
                    vec![Gc::erase(cx.alloc_slice_with(1200, |index| few[index / 400]))]
                }
                2..30 => vec![Gc::erase(Ephemeron::new(cx, any(), any()))],
                30..60 => Vec::from_iter(map.insert(cx, any(), any()).map(Gc::erase)),
                60..80 => {
                    let node = any();
                    queues[kind % 2..].iter().for_each(|queue| queue.register(cx, node));
                    Vec::new()
                }
                80..85 => {
                    let inner = FinalizationQueue::new(cx);
                    inner.register(cx, any());
                    vec![Gc::erase(inner)]
                }
                _ => vec![Gc::erase(any())],
            };
            any().1.borrow_mut(cx).extend(targets);
        }
        cx.root(cx.alloc((queues, map, nodes[..40].to_vec())))
    });
    let collect = |_| {
        let cycle = mutator.collect();
        assert_eq!(cycle.low_memory, is_scarce);
        let received = mutator.mutate(|cx| {
            root.get(cx)
                .0
                .map(|queue| {
                    Vec::from_iter(std::iter::from_fn(|| queue.pop(cx)).map(|node| node.0))
                })
                .to_vec()
        });
        ([cycle.live_cells, cycle.freed_cells, cycle.external_bytes], received)
    };
    (0..3).map(collect).collect()
}

#[test]
fn scarce_memory_changes_no_result() {
    watchdog(|| {
        let first = seed();
        for seed in (0..60).map(|offset| first.wrapping_add(offset)) {
            assert_eq!(history(seed, true), history(seed, false), "seed {seed}");
        }
    });
}
