//! Which workers take part in marking, and which jobs they send.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use quiesce_gc::{Collector, Context, DetectorKind, Dispatch, Gc, Trace, Tracer};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::graph::Graph;
use crate::support::{Mode, manual, rooted_list, seed, watchdog};

const SHARING_MODES: [Dispatch; 2] = [Dispatch::Batched, Dispatch::Steal];

#[test]
fn eager_sends_one_job_for_each_crossing_pointer() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        let edges = |_| (0..rng.random_range(2..6)).map(|_| rng.random_range(0..1500)).collect();
        let graph = Graph::new(1500, 5, |id| id % 5, edges);
        let total: u64 = graph.crossings().iter().sum();
        for &detector in DetectorKind::BUILT_IN {
            for threads in [1, 2, 5] {
                let cycle = graph.check(&Mode(Dispatch::Eager, detector).builder(threads).build());
                let per_heap: Vec<u64> = cycle.heaps.iter().map(|heap| heap.jobs).collect();
                assert_eq!(per_heap, graph.crossings());
                assert_eq!((cycle.jobs, cycle.pointers_sent), (total, total));
            }
        }
    });
}

/// The second heap's owner has nothing to do until the end of a long list in the first.
#[test]
fn work_sent_to_a_sleeping_owner_is_not_lost() {
    watchdog(|| {
        let (list, nodes) = (40_000, 45_000);
        let edges = |id| match id + 1 {
            next if next < list => vec![next],
            next if next == list => (list..nodes).collect(),
            _ => Vec::new(),
        };
        let graph = Graph::new(nodes, 2, |id| usize::from(id >= list), edges);
        for mode in Mode::all() {
            let cycle = graph.check(&mode.parallel(2).build());
            assert_eq!(cycle.heaps[1].live_cells, nodes - list);
        }
    });
}

#[test]
fn a_heap_of_1000_cells_wakes_no_worker() {
    watchdog(|| {
        for dispatch in SHARING_MODES {
            let cycle = Graph::tree(1000).check(&manual().dispatch(dispatch).threads(4).build());
            assert_eq!((cycle.workers, cycle.jobs, cycle.detection_delay), (1, 0, None));
        }
    });
}

#[test]
fn a_long_list_wakes_no_worker() {
    watchdog(|| {
        for dispatch in SHARING_MODES {
            let mutator = manual().dispatch(dispatch).threads(4).build().attach();
            let _list = rooted_list(&mutator, 200_000);
            let cycle = mutator.collect();
            assert_eq!((cycle.live_cells, cycle.workers), (200_000, 1));
        }
    });
}

/// Notes the threads that trace it.
struct Witness(Arc<Mutex<HashSet<ThreadId>>>);

// SAFETY: it holds no pointer, and no mutator holds its lock during a collection.
unsafe impl Trace<'_> for Witness {
    fn trace(&self, _: &mut Tracer) {
        self.0.lock().unwrap().insert(thread::current().id());
    }
}

#[derive(Trace)]
enum Tree<'gc> {
    Leaf,
    Fork([Gc<'gc, Tree<'gc>>; 2], Option<Witness>),
}

fn tree<'gc>(cx: Context<'gc>, depth: u32, witness: &Witness) -> Gc<'gc, Tree<'gc>> {
    if depth == 0 {
        return cx.alloc(Tree::Leaf);
    }
    let children = [(); 2].map(|()| tree(cx, depth - 1, witness));
    cx.alloc(Tree::Fork(children, (depth == 6).then(|| Witness(Arc::clone(&witness.0)))))
}

#[test]
fn one_mutators_tree_is_marked_by_several_workers() {
    watchdog(|| {
        for dispatch in SHARING_MODES {
            let mutator = Collector::builder().dispatch(dispatch).threads(2).build().attach();
            let witness = Witness(Arc::default());
            let _tree = mutator.mutate(|cx| cx.root(tree(cx, 18, &witness)));
            // On a busy machine the other worker can miss a whole collection, but not every one.
            let is_shared = (0..500).any(|_| {
                witness.0.lock().unwrap().clear();
                assert_eq!(mutator.collect().live_cells, (1 << 19) - 1);
                witness.0.lock().unwrap().len() == 2
            });
            assert!(is_shared, "{dispatch}");
        }
    });
}
