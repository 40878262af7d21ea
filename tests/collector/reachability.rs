//! Exactly the reachable cells survive, with every detector and dispatch mode.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use quiesce_gc::termination::Jitter;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::graph::Graph;
use crate::support::{Mode, seed, watchdog};

fn small_graphs(heaps: usize) -> impl Strategy<Value = Graph> {
    (1..200_usize, 1..7_usize).prop_flat_map(move |(nodes, degree)| {
        let edges = vec(vec(0..nodes, 0..=degree), nodes);
        (vec(0..heaps, nodes), edges, vec(0..nodes, 0..4))
            .prop_map(move |(heap_of, edges, roots)| Graph { heaps, heap_of, edges, roots })
    })
}

fn check_small_graphs(heaps: usize) {
    watchdog(move || {
        let seed = seed();
        let rng_seed = RngSeed::Fixed(seed);
        let config = Config { cases: 24, rng_seed, failure_persistence: None, ..Config::default() };
        let batch_sizes = prop_oneof![Just(1), 2..8_usize, Just(512)];
        let cases = (small_graphs(heaps), 1..=5_usize, batch_sizes, any::<bool>());
        let result = TestRunner::new(config).run(&cases, |(graph, threads, batch, jitter)| {
            for mode in Mode::all() {
                let jitter = if jitter { Jitter::new(seed) } else { Jitter::off() };
                let builder = mode.parallel(threads).batch_size(batch).jitter(jitter);
                assert_eq!(graph.check(&builder.build()).workers, threads);
            }
            Ok(())
        });
        result.unwrap();
    });
}

#[test]
fn small_graphs_in_1_heap() {
    check_small_graphs(1);
}

#[test]
fn small_graphs_in_2_heaps() {
    check_small_graphs(2);
}

#[test]
fn small_graphs_in_3_heaps() {
    check_small_graphs(3);
}

#[test]
fn small_graphs_in_5_heaps() {
    check_small_graphs(5);
}

#[test]
fn small_graphs_in_16_heaps() {
    check_small_graphs(16);
}

/// With default settings, so the graph must be large enough to outlast the serial start.
fn check_large_graph(make: fn(&mut StdRng) -> Graph) {
    watchdog(move || {
        let graph = make(&mut StdRng::seed_from_u64(seed()));
        for mode in Mode::all() {
            assert_eq!(graph.check(&mode.builder(3).build()).workers, 3, "{mode:?}");
        }
    });
}

#[test]
fn a_large_scattered_graph() {
    check_large_graph(|rng| {
        let nodes = 60_000;
        let edges = |_| (0..2).map(|_| rng.random_range(0..nodes)).collect();
        Graph { roots: (0..8).collect(), ..Graph::new(nodes, 5, |id| id % 5, edges) }
    });
}

#[test]
fn a_large_clustered_graph() {
    check_large_graph(|rng| {
        let nodes = 60_000;
        let edges = |id: usize| {
            let reach = if rng.random_bool(0.01) { nodes } else { 12 };
            (0..3).map(|_| (id + rng.random_range(0..reach)) % nodes).collect()
        };
        let roots = (0..nodes).step_by(500).collect();
        Graph { roots, ..Graph::new(nodes, 4, |id| id * 4 / nodes, edges) }
    });
}

#[test]
fn long_slices_that_point_to_each_other() {
    check_large_graph(|rng| {
        // These lengths lie around the sizes at which a slice is scanned in steps, and is split.
        let lengths = [60_000, 511, 512, 513, 2047, 2048, 2049, 10_000];
        let edges = |id: usize| match lengths.get(id) {
            Some(&len) => (0..len).map(|_| rng.random_range(0..80_000)).chain(0..3).collect(),
            None => Vec::new(),
        };
        Graph { roots: (0..8).collect(), ..Graph::new(80_000, 3, |id| id % 3, edges) }
    });
}

#[test]
fn a_wide_start_then_a_list_that_hops_heaps_then_a_wide_end() {
    watchdog(|| {
        let (wide, list_end) = (30_000, 31_000);
        let edges = |id| match id {
            0 => (1..=wide).collect(),
            _ if id == list_end => (list_end + 1..list_end + wide).collect(),
            _ if (wide..list_end).contains(&id) => vec![id + 1],
            _ => Vec::new(),
        };
        let graph = Graph::new(list_end + wide + 100, 2, |id| id % 2, edges);
        for mode in Mode::all() {
            assert_eq!(graph.check(&mode.builder(2).build()).freed_cells, 100);
            assert_eq!(graph.check(&mode.parallel(2).batch_size(3).build()).freed_cells, 100);
        }
    });
}

#[test]
fn a_cycle_across_heaps_with_no_roots_is_freed() {
    watchdog(|| {
        let ring = Graph::new(1000, 5, |id| id % 5, |id| vec![(id + 1) % 1000]);
        let ring = Graph { roots: Vec::new(), ..ring };
        for mode in Mode::all() {
            let cycle = ring.check(&mode.parallel(3).build());
            assert_eq!((cycle.live_cells, cycle.freed_cells, cycle.jobs), (0, 1000, 0));
        }
    });
}

#[test]
fn a_collector_with_no_heaps_collects() {
    watchdog(|| {
        for mode in Mode::all() {
            let cycle = mode.parallel(3).build().collect();
            assert_eq!((cycle.live_cells, cycle.heaps.len()), (0, 0));
        }
    });
}

#[test]
fn sixty_four_threads_finish() {
    watchdog(|| {
        let mut rng = StdRng::seed_from_u64(seed());
        let edges = |_| (0..3).map(|_| rng.random_range(0..2000)).collect();
        let graph = Graph::new(2000, 64, |id| id % 64, edges);
        for mode in Mode::all() {
            assert_eq!(graph.check(&mode.parallel(64).build()).workers, 64);
        }
    });
}
