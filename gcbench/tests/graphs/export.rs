use clap::ValueEnum;
use gcbench::graph::{Ephemeron, Graph, GraphArgs, Names, Shape, export};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{load, name, named_edges};

fn reloaded(graph: &Graph) -> Graph {
    let mut file = vec![];
    export::edge_list(graph, &mut file).unwrap();
    let loaded = load(file, "").unwrap();
    assert_eq!(loaded.notes, [""; 0]);
    loaded.graph
}

fn fates(graph: &Graph) -> Vec<(String, bool)> {
    let mut fates: Vec<_> =
        (0..).zip(graph.live_set()).map(|(c, live)| (name(graph, c), live)).collect();
    fates.sort();
    fates
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_generated_graph_loads_back_unchanged(
        shape in select(Shape::value_variants()),
        (cells, degree, heaps) in (0..40usize, 0..4usize, 1..5usize),
        cross in select(&[0.0, 0.5][..]),
        garbage in select(&[0.0, 0.3, 1.0][..]),
        seed: u64,
    ) {
        let args = GraphArgs { shape, cells, degree, heaps, cross, garbage, seed, ..Default::default() };
        let graph = args.build().unwrap();
        let mut back = Graph { names: None, ..reloaded(&graph) };
        back.assign_heaps(heaps, None);
        prop_assert_eq!(back, graph);
    }

    #[test]
    fn awkward_names_and_ephemerons_load_back(
        ids in btree_set("[a07é \t\n\"',;#%`.>-]{1,4}", 8),
        edges in vec((0..8u32, 0..8u32), 0..8),
        entries in vec((0..8u32, 0..8u32, 0..8u32), 0..4),
        roots in vec(0..8u32, 0..3),
    ) {
        let mut names = Names::default();
        ids.iter().for_each(|id| names.push(id));
        let ephemerons =
            entries.iter().map(|&(table, key, value)| Ephemeron { table, key, value }).collect();
        let graph = Graph { roots, ephemerons, names: Some(names), ..Graph::from_edges(8, &edges) };
        let back = reloaded(&graph);
        prop_assert_eq!(named_edges(&back), named_edges(&graph));
        prop_assert_eq!(fates(&back), fates(&graph));
    }
}

#[test]
fn dot_clusters_heaps_greys_garbage_and_keeps_names_as_text() {
    let mut graph = load("a,\"<b>\"\"];\\N&lt;\"\nc,a\n", "--separator comma").unwrap().graph;
    graph.assign_heaps(2, None);
    let mut dot = vec![];
    export::dot(&graph, &mut dot).unwrap();
    let expected = r#"digraph cells {
  node [shape=box, style="rounded,filled", fillcolor=white];
  subgraph cluster_0 {
    label="heap 0";
    0 [label="a"] [peripheries=2];
    1 [label="&lt;b&gt;\"];\\N&amp;lt;"];
  }
  subgraph cluster_1 {
    label="heap 1";
    2 [label="c"] [color=grey60, fillcolor=grey90, fontcolor=grey35];
  }
  0 -> 1;
  2 -> 0 [color=grey60];
}
"#;
    assert_eq!(String::from_utf8(dot).unwrap(), expected);
}
