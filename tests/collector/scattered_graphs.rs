//! Graphs that are scattered and large enough to be marked in the order of their addresses.

use std::sync::Mutex;

use quiesce_gc::{Dispatch, Gc, GcCell, Rebrand, Trace, Tracer};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::graph::Graph;
use crate::support::{Mode, manual, seed, watchdog};

const NODES: usize = 60_000;

/// Cells of many sizes, a few of them larger than a block, with edges that lead anywhere.
fn random_edges(rng: &mut StdRng) -> Vec<usize> {
    let degree = match rng.random_range(0..10_000) {
        0 => rng.random_range(2100..2200),
        draw => draw % 7,
    };
    (0..degree).map(|_| rng.random_range(0..NODES)).collect()
}

#[test]
fn just_the_reachable_cells_survive() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        let mut graph = Graph::new(NODES, 3, |id| id % 3, |_| random_edges(&mut rng));
        graph.roots = (0..20).collect();
        for mode in Mode::each_dispatch() {
            for threads in [1, 2, 3, 9] {
                graph.check(&mode.builder(threads).build());
                graph.check(&mode.parallel(threads).batch_size(7).build());
            }
        }
    });
}

/// Two workers pass a list to and fro until they give up, while a third is deep in its own heap.
#[test]
fn a_round_that_ends_early_loses_no_edge() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        let heap_of = |id| if id < NODES { 2 } else { id % 2 };
        let edges = |id| match id < NODES {
            true => random_edges(&mut rng),
            false => (id + 1..3 * NODES).take(1).collect(),
        };
        let mut graph = Graph::new(3 * NODES, 3, heap_of, edges);
        graph.roots = (0..NODES).step_by(30).chain([NODES]).collect();
        for _ in 0..5 {
            graph.check(&manual().threads(3).serial_cells(0).build());
        }
    });
}

/// The addresses of the `Noted` cells, as they are traced.
static TRACED: Mutex<Vec<usize>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Noted<'gc>([GcCell<Option<Gc<'gc, Self>>>; 3]);

// SAFETY: it reports every pointer, and no mutator holds the lock during a collection.
unsafe impl<'gc> Trace<'gc> for Noted<'gc> {
    fn trace(&self, tracer: &mut Tracer) {
        TRACED.lock().unwrap().push(std::ptr::from_ref(self).addr());
        self.0.trace(tracer);
    }
}

// SAFETY: only the brand changes.
unsafe impl<'from, 'to> Rebrand<'from, 'to> for Noted<'from> {
    type Output = Noted<'to>;
}

#[test]
fn each_cell_is_traced_once_and_most_beside_the_one_before() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        for (dispatch, threads) in
            [(Dispatch::Batched, 1), (Dispatch::Batched, 2), (Dispatch::Steal, 2)]
        {
            let mutator = manual().dispatch(dispatch).threads(threads).build().attach();
            let _root = mutator.mutate(|cx| {
                let nodes: Vec<_> = (0..5 * NODES).map(|_| cx.alloc(Noted::default())).collect();
                for link in nodes.iter().flat_map(|node| &node.0) {
                    link.set(cx, Some(nodes[rng.random_range(0..nodes.len())]));
                }
                cx.root(nodes[0])
            });
            let live = mutator.collect().live_cells;
            let traced = std::mem::take(&mut *TRACED.lock().unwrap());
            assert_eq!(traced.len(), live, "{dispatch}");
            let close = traced.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) < 4096).count();
            assert!(threads > 1 || close > live * 3 / 4, "{close} of {live}");
        }
    });
}
