use gcbench::graph::{Ephemeron, Graph};
use proptest::collection::vec;
use proptest::prelude::*;

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn agrees_with_naive_iteration(
        edges in vec((0..12u32, 0..12u32), 0..14),
        pairs in vec((0..12u32, 0..12u32, 0..12u32), 0..14),
        roots in vec(0..12u32, 0..4),
    ) {
        let mut live: Vec<bool> = (0..12).map(|cell| roots.contains(&cell)).collect();
        for _ in 0..12 {
            for (a, b, to) in edges.iter().map(|&(from, to)| (from, from, to)).chain(pairs.clone()) {
                live[to as usize] |= live[a as usize] && live[b as usize];
            }
        }
        let ephemerons =
            pairs.iter().map(|&(table, key, value)| Ephemeron { table, key, value }).collect();
        let graph = Graph { roots, ephemerons, ..Graph::from_edges(12, &edges) };
        prop_assert_eq!(graph.live_set(), live);
    }
}

#[test]
fn resolves_a_long_backward_chain_of_ephemerons() {
    let ephemerons = (0..999_998).rev().map(|key| Ephemeron { table: 0, key, value: key + 1 });
    let graph = Graph {
        roots: vec![0],
        ephemerons: ephemerons.collect(),
        ..Graph::from_edges(1_000_000, &[])
    };
    assert_eq!(graph.live_count(), 999_999);
}
